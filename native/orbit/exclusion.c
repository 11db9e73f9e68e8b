#include "orbit/exclusion.h"

#include "rotation.h"

int gs_blindness(const gs_exclusion *exclusion, const gs_track_point *point, const double q[4], double rate,
                 double margin) {
    int causes = rate > exclusion->max_rate ? GS_BLIND_RATE : 0;
    if (!point) return causes;
    double boresight[3];
    quat_rotate(q, exclusion->boresight, boresight);
    const double distance = vec_norm(point->position);
    const double from_sun = acos(clamp(vec_dot(boresight, point->sun), -1.0, 1.0));
    const double from_nadir = acos(clamp(-vec_dot(boresight, point->position) / distance, -1.0, 1.0));
    const double from_limb = from_nadir - asin(fmin(exclusion->limb_radius / distance, 1.0));
    if (from_sun < exclusion->sun + margin) causes |= GS_BLIND_SUN;
    if (from_limb < exclusion->earth + margin) causes |= GS_BLIND_EARTH;
    return causes;
}
