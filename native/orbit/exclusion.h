/* Where a star tracker cannot see. */
#ifndef GYROSTAT_ORBIT_EXCLUSION_H
#define GYROSTAT_ORBIT_EXCLUSION_H

#include "track.h"

/* cffi:begin */
#define GS_BLIND_SUN 1
#define GS_BLIND_EARTH 2
#define GS_BLIND_RATE 4
#define GS_BLIND_REACQUIRING 8 /* none of those, but one was a short time ago */

typedef struct {
    double boresight[3];
    double sun, earth; /* rad, from the Sun's centre and from the limb; -infinity for no limit */
    double limb_radius;
    double max_rate;
} gs_exclusion;

/* The causes that hold when each angle is wider by `margin`. `point` is null outside an orbit. */
int gs_blindness(const gs_exclusion *exclusion, const gs_track_point *point, const double q[4], double rate,
                 double margin);
/* cffi:end */

#endif
