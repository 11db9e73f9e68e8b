#include "flight/likelihood.h"

#include "rotation.h"

static void add_totals(const gs_sign_test *test, gs_totals *sum, double factor, const gs_totals *totals) {
    vec_add_scaled(sum->residual, factor, totals->residual);
    vec_add_scaled(sum->motion, factor, totals->motion);
    for (int i = 0; i < test->suspects; i++) vec_add_scaled(sum->signature[i], factor, totals->signature[i]);
}

static void weigh(gs_sign_test *test, const gs_time_scale *scale) {
    static const double THIRD_DIFFERENCE[4] = {-1.0, 3.0, -3.0, 1.0};
    gs_totals change = {0};
    for (int k = 0; k < 4; k++) add_totals(test, &change, THIRD_DIFFERENCE[k], &scale->mean[(scale->windows + k) % 4]);
    const double motion = vec_norm(change.motion), model_error = test->model_error * motion;
    const double variance = 3.0 * scale->noise * scale->noise + model_error * model_error;
    test->most_evidence = 0.0;
    for (int i = 0; i < test->suspects; i++) {
        const double size = vec_norm(change.signature[i]);
        if (size > test->sigmas * scale->noise + model_error) {
            double left[3];
            for (int k = 0; k < 3; k++) left[k] = change.residual[k] - change.signature[i][k];
            const double ratio = (vec_dot(change.residual, change.residual) + variance) / (vec_dot(left, left) + variance);
            const double most = motion > test->least_motion * size ? test->most_weight : 0.0;
            test->evidence[i] += clamp(log(ratio), -test->most_weight, most) - test->doubt;
        }
        if (test->evidence[i] > test->most_evidence) test->most_evidence = test->evidence[i];
    }
}

/* Call it once a sample has been added to `sum`. Each pair of windows makes one of the next time scale. */
static void count_sample(gs_sign_test *test) {
    if (++test->samples < test->window) return;
    gs_totals mean = {0};
    add_totals(test, &mean, 1.0 / test->window, &test->sum);
    test->sum = (gs_totals){0};
    test->samples = 0;
    for (gs_time_scale *scale = test->scale; scale < test->scale + GS_TIME_SCALES; scale++) {
        scale->mean[scale->windows++ % 4] = mean;
        if (scale->windows >= 4) weigh(test, scale);
        if (scale->windows % 2) return;
        mean = (gs_totals){0};
        for (int back = 1; back <= 2; back++) add_totals(test, &mean, 0.5, &scale->mean[(scale->windows - back) % 4]);
    }
}

/* After a gap in the samples. The evidence stays, since a sign does not change in flight. */
static void restart(gs_sign_test *test) {
    if (test->samples) test->sum = (gs_totals){0};
    test->samples = 0;
    for (int scale = 0; scale < GS_TIME_SCALES; scale++) test->scale[scale].windows = 0;
}

void gs_unit_signs_step(gs_unit_signs *signs, const gs_vehicle *vehicle, int judged, double dt) {
    gs_sign_test *test = &signs->test;
    if (!judged || !test->suspects) {
        restart(test);
        return;
    }
    const double *w = vehicle->estimate->w;
    double body[3], total[3], torque[3];
    mat_vec(vehicle->inertia, vehicle->readings->gyro.value, body);
    mat_vec(vehicle->inertia, w, total);
    vec_add_scaled(total, 1.0, vehicle->demand->momentum);
    vec_cross(total, w, torque);
    vec_add_scaled(torque, 1.0, vehicle->demand->outside_torque);
    for (int k = 0; k < 3; k++) {
        total[k] = body[k] + vehicle->demand->momentum[k] - (signs->impulse[k] + 0.5 * dt * torque[k]);
        signs->impulse[k] += dt * torque[k];
    }
    gs_vehicle_constrain(vehicle, total);
    gs_vehicle_constrain(vehicle, body);
    vec_add_scaled(test->sum.residual, 1.0, total);
    vec_add_scaled(test->sum.motion, 1.0, body);
    for (int i = 0; i < test->suspects; i++) {
        /* Twice a wheel's momentum, or twice what a gimbal has turned out of its first spin axis. */
        const double excess = vehicle->has_gimbals ? -2.0 * vec_dot(vehicle->jacobian + 3 * i, signs->spin_axis[i])
                                                   : 2.0 * vehicle->rotor_inertia[i] * vehicle->readings->spin.speed[i];
        double across[3];
        vec_cross(w, signs->axis[i], across);
        for (int k = 0; k < 3; k++) {
            const double carried = excess * across[k] * dt;
            test->sum.signature[i][k] += excess * signs->axis[i][k] + signs->carried[i][k] + 0.5 * carried;
            signs->carried[i][k] += carried;
        }
    }
    count_sample(test);
}

static void add_attitude(gs_gyro_signs *signs, const gs_vehicle *vehicle, const gs_channel *sensor) {
    double step[4], by_gyro[3], by_sensor[3];
    quat_between(signs->q, sensor->screened.value, step);
    const double sine = vec_norm(step + 1);
    vec_add_scaled(signs->by_sensor, sine > 0.0 ? quat_angle(step) / sine : 0.0, step + 1);
    vec_copy(signs->by_sensor, by_sensor);
    vec_copy(signs->by_gyro, by_gyro);
    vec_add_scaled(by_gyro, 1e-9 * (double)(sensor->accepted_ns - signs->gyro_ns), signs->rate);
    gs_vehicle_constrain(vehicle, by_gyro);
    gs_vehicle_constrain(vehicle, by_sensor);
    for (int k = 0; k < 3; k++) {
        signs->test.sum.residual[k] += by_gyro[k] - by_sensor[k];
        signs->test.sum.motion[k] += by_sensor[k];
        signs->test.sum.signature[k][k] += 2.0 * by_gyro[k];
    }
    count_sample(&signs->test);
}

void gs_gyro_signs_step(gs_gyro_signs *signs, const gs_vehicle *vehicle, int judged) {
    if (!signs->test.suspects) return;
    const gs_vector_sample *gyro = &vehicle->readings->gyro;
    const gs_channel *sensor = signs->sensor[signs->in_use];
    if (!judged || sensor->unusable != 0.0) {
        signs->in_use = (signs->in_use + 1) % signs->sensors;
        signs->anchored = 0;
        restart(&signs->test);
        return;
    }
    const double dt = signs->anchored ? 1e-9 * (double)(gyro->stamp_ns - signs->gyro_ns) : 0.0;
    for (int k = 0; k < 3; k++) signs->by_gyro[k] += 0.5 * dt * (signs->rate[k] + gyro->value[k]);
    vec_copy(gyro->value, signs->rate);
    signs->gyro_ns = gyro->stamp_ns;
    if (signs->anchored && sensor->accepted_ns == signs->attitude_ns) return;
    if (signs->anchored) add_attitude(signs, vehicle, sensor);
    quat_copy(sensor->screened.value, signs->q);
    signs->attitude_ns = sensor->accepted_ns;
    signs->anchored = 1;
}
