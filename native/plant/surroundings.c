#include "plant/surroundings.h"

#include "rotation.h"

int gs_plant_near_stop(const gs_plant_surroundings *surroundings, const double q[4], double reach) {
    return isfinite(surroundings->tilt_limit) && quat_tilt(q) + reach >= surroundings->tilt_limit;
}

static void add_stop_torque(double limit, const double up[3], const double w[3], const double inverse_inertia[9],
                            double torque[3]) {
    const double lean = hypot(up[0], up[1]);
    const double depth = atan2(lean, up[2]) - limit;
    if (depth <= 0.0 || lean == 0.0) return;
    const double tilting[3] = {up[1] / lean, -up[0] / lean, 0.0};
    double response[3];
    mat_vec(inverse_inertia, tilting, response);
    const double push = GS_PLANT_STOP_FREQUENCY * (GS_PLANT_STOP_FREQUENCY * depth + 2.0 * vec_dot(tilting, w));
    if (push > 0.0) vec_add_scaled(torque, -push / vec_dot(tilting, response), tilting);
}

void gs_plant_outside_torque(const gs_plant_surroundings *surroundings, int near_stop, double t, const double q[4],
                             const double w[3], const double inverse_inertia[9], double torque[3]) {
    double up[3], disturbance[3];
    quat_up(q, up);
    vec_cross(up, surroundings->weight_moment, torque);
    vec_add_scaled(torque, -surroundings->drag, w);
    vec_add_scaled(torque, 1.0, surroundings->injected);
    vec_add_scaled(torque, 1.0, surroundings->actuated);
    vec_copy(surroundings->constant, disturbance);
    if (surroundings->frequency > 0.0) vec_add_scaled(disturbance, sin(surroundings->frequency * t), surroundings->amplitude);
    if (surroundings->in_reference_frame) {
        double in_body[3];
        quat_unrotate(q, disturbance, in_body);
        vec_copy(in_body, disturbance);
    }
    vec_add_scaled(torque, 1.0, disturbance);
    if (near_stop) add_stop_torque(surroundings->tilt_limit, up, w, inverse_inertia, torque);
}
