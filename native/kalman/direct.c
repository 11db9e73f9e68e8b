#include "direct.h"

#include "samples.h"

void gs_direct_update(gs_direct *direct, int64_t now_ns) {
    static const double unturned[4] = {1.0, 0.0, 0.0, 0.0};
    const gs_readings *readings = direct->readings;
    gs_estimate *estimate = direct->estimate;
    double mean_rate[3], q[4];
    vec_copy(estimate->w, mean_rate);
    if (gyro_usable(&readings->gyro, now_ns)) {
        vec_copy(readings->gyro.value, estimate->w);
        direct->gyro_stamp_ns = readings->gyro.stamp_ns;
        if (!direct->has_rate) vec_copy(estimate->w, mean_rate);
        direct->has_rate = 1;
    }
    for (int k = 0; k < 3; k++) mean_rate[k] = 0.5 * (mean_rate[k] + estimate->w[k]);
    const gs_reading_place *attitude = direct->attitude, *end = attitude + direct->sensors;
    while (attitude < end && !attitude_usable(attitude, now_ns)) attitude++;
    const int measured = attitude < end;
    if (measured && (!direct->has_attitude || *attitude->stamp_ns != direct->attitude_stamp_ns)) {
        quat_copy(attitude->value, direct->q);
        direct->t_ns = direct->attitude_stamp_ns = *attitude->stamp_ns;
        direct->has_attitude = 1;
    }
    if (!direct->has_attitude) return;
    carry_forward(unturned, direct->q, mean_rate, seconds_between(direct->t_ns, now_ns), q);
    if (fabs(q[0] * q[0] + vec_dot(q + 1, q + 1) - 1.0) > 1e-12) quat_normalise(q);
    quat_copy(q, direct->q);
    direct->t_ns = now_ns;
    quat_multiply(direct->heading, q, estimate->q);
    estimate->valid = direct->has_rate && seconds_between(direct->gyro_stamp_ns, now_ns) <= direct->gyro_timeout_s;
    estimate->settled = estimate->valid && measured;
}
