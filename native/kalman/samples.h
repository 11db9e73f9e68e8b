/* Which samples an estimator may use. */
#ifndef GYROSTAT_KALMAN_SAMPLES_H
#define GYROSTAT_KALMAN_SAMPLES_H

#include "../frames.h"
#include "../rotation.h"

/* A stamp can be later than its tick's slot when the tick starts late, but not by this much. */
#define MAX_STAMP_LEAD_NS 1000000000
#define MAX_GYRO_RATE 1000.0

/* The comparisons are written so that a NaN fails them. */
static inline int gyro_usable(const gs_vector_sample *gyro, int64_t now_ns) {
    return gyro->valid && gyro->stamp_ns <= now_ns + MAX_STAMP_LEAD_NS &&
           vec_dot(gyro->value, gyro->value) < MAX_GYRO_RATE * MAX_GYRO_RATE;
}

static inline int attitude_usable(const gs_reading_place *attitude, int64_t now_ns) {
    const double *q = attitude->value;
    return *attitude->valid && *attitude->stamp_ns <= now_ns + MAX_STAMP_LEAD_NS &&
           fabs(q[0] * q[0] + vec_dot(q + 1, q + 1) - 1.0) < 0.2;
}

static inline double seconds_between(int64_t from_ns, int64_t to_ns) {
    return 1e-9 * ((double)to_ns - (double)from_ns);
}

/* `q` after turning at `rate` for `dt`, and then with the reference frame turned by `heading`. */
static inline void carry_forward(const double heading[4], const double q[4], const double rate[3], double dt,
                                 double out[4]) {
    if (dt == 0.0) {
        quat_multiply(heading, q, out);
        return;
    }
    const double vector[3] = {rate[0] * dt, rate[1] * dt, rate[2] * dt};
    double turn[4], ahead[4];
    quat_from_rotation_vector(vector, turn);
    quat_multiply(q, turn, ahead);
    quat_multiply(heading, ahead, out);
}

#endif
