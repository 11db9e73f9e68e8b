#include "plant/environment.h"

#include "rotation.h"

/* scale * moment x (the vector in body axes) */
static void cross_in_body(double scale, const double moment[3], const double q[4], const double vector[3], double out[3]) {
    double in_body[3];
    quat_unrotate(q, vector, in_body);
    vec_cross(moment, in_body, out);
    for (int k = 0; k < 3; k++) out[k] *= scale;
}

void gs_environment_torques(const gs_environment *environment, const gs_track_point *point, const double q[4],
                            const double inertia[9], const double dipole[3], double torques[]) {
    const double *r = point->position, *v = point->velocity, squared = vec_dot(r, r);
    const double airspeed[3] = {v[0] + environment->earth_rate * r[1], v[1] - environment->earth_rate * r[0], v[2]};
    const double pressure = gs_track_in_shadow(environment->track, point) ? 0.0 : point->pressure;
    double position[3], moment[3], *gradient = torques + 3 * GS_TORQUE_GRADIENT;
    quat_unrotate(q, r, position);
    mat_vec(inertia, position, moment);
    vec_cross(position, moment, gradient);
    for (int k = 0; k < 3; k++) gradient[k] *= 3.0 * environment->gravity_parameter / (squared * squared * sqrt(squared));
    cross_in_body(1.0, dipole, q, point->field, torques + 3 * GS_TORQUE_MAGNETIC);
    cross_in_body(-0.5 * point->density * vec_norm(airspeed), environment->drag_moment, q, airspeed, torques + 3 * GS_TORQUE_DRAG);
    cross_in_body(-pressure, environment->solar_moment, q, point->sun, torques + 3 * GS_TORQUE_SOLAR);
}
