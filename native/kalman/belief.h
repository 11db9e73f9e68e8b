/* The multiplicative Kalman filter's equations. The error state is a small rotation in reference axes, taking the
 * estimate to the truth, and the gyro bias's error in body axes. */
#ifndef GYROSTAT_KALMAN_BELIEF_H
#define GYROSTAT_KALMAN_BELIEF_H

#include <stdint.h>

/* cffi:begin */
#define GS_KALMAN_ATTITUDE 0
#define GS_KALMAN_GRAVITY 1
#define GS_KALMAN_FIELD 2
#define GS_KALMAN_SOURCES 3

typedef struct {
    double q[4];
    double bias[3];
    double covariance[6][6];
} gs_kalman_belief;

typedef struct {
    double attitude_axes[9]; /* rows: the principal axes of the attitude sensor's noise, in body axes */
    double attitude_variance[3];
    double gravity_variance; /* of one sample's direction */
    double field_variance;   /* likewise */
} gs_kalman_noise;

typedef struct {
    double value[4];       /* a quaternion or a unit vector */
    double extra_variance; /* from carrying it beyond the gyro's samples */
    double weight;         /* 0: absent or rejected; below 1: outside the gate */
    int64_t reset;         /* adopt it outright */
    double bias_variance;  /* added on a reset */
} gs_kalman_measurement;
/* cffi:end */

/* The turn over `dt` under a rate that goes linearly from `start` to `end`, both less `bias`. */
void gs_kalman_turn(const double start[3], const double end[3], const double bias[3], double dt, double turn[4]);

void gs_kalman_propagate(const gs_kalman_belief *before, const double turn[4], double dt, double angle_variance,
                         double bias_variance, gs_kalman_belief *after);

/* Returns the normalised innovation squared, and gives the innovation as a rotation vector in reference axes. */
double gs_kalman_correct(gs_kalman_belief *belief, const gs_kalman_noise *noise, int source,
                         const gs_kalman_measurement *measurement, double innovation[3]);

/* Each body axis in reference axes. */
static inline void gs_kalman_body_axes(const double q[4], double axes[3][3]) {
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        axes[i][i] = 1.0 - 2.0 * (q[1 + j] * q[1 + j] + q[1 + k] * q[1 + k]);
        axes[i][j] = 2.0 * (q[1 + i] * q[1 + j] + q[0] * q[1 + k]);
        axes[i][k] = 2.0 * (q[1 + i] * q[1 + k] - q[0] * q[1 + j]);
    }
}

/* The variance, along a unit direction, of the attitude (block 0) or the bias (block 3). */
static inline double gs_kalman_variance(const gs_kalman_belief *belief, int block, const double direction[3]) {
    double sum = 0.0;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) sum += direction[i] * belief->covariance[block + i][block + j] * direction[j];
    return sum > 0.0 ? sum : 0.0;
}

#endif
