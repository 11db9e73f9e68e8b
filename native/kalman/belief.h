/* The multiplicative Kalman filter's equations. The error state is a small rotation in reference axes, taking the
 * estimate to the truth, and the gyro bias's error in body axes. At a slow rate there are two more, the errors of the
 * integration's two corrections, which are allowed for and not estimated (Schmidt). In orbit the magnetometer's offset
 * comes last. */
#ifndef GYROSTAT_KALMAN_BELIEF_H
#define GYROSTAT_KALMAN_BELIEF_H

#include <stdint.h>

/* cffi:begin */
/* The kinds of measurement. */
#define GS_KALMAN_ATTITUDE 0
#define GS_KALMAN_GRAVITY 1
#define GS_KALMAN_FIELD 2       /* on the ground: heading alone */
#define GS_KALMAN_SUN 3         /* this and the next are directions that a model predicts */
#define GS_KALMAN_ORBIT_FIELD 4

#define GS_KALMAN_CORRECTIONS 6 /* where those states begin */
#define GS_KALMAN_OFFSET 8
#define GS_KALMAN_STATES 11

typedef struct {
    double q[4];
    double bias[3];
    double mag_offset[3]; /* tesla */
    int64_t states;       /* how many are in use */
    double covariance[GS_KALMAN_STATES][GS_KALMAN_STATES];
} gs_kalman_belief;

typedef struct {
    int kind;
    double axes[9];     /* of an attitude sensor: rows are the principal axes of its noise, in body axes */
    double variance[3]; /* of one sample about each; a direction has one, and the field in orbit has it in tesla^2 */
} gs_kalman_sensor;

typedef struct {
    double value[4];       /* a quaternion, a unit vector, or in orbit the field */
    double predicted[3];   /* the model's vector, in reference axes */
    double extra_variance; /* from carrying it to the time of a gyro sample */
    double weight;         /* 0: absent or rejected; below 1: outside the gate */
    int64_t reset;         /* adopt it outright */
    double bias_variance;  /* added on a reset */
} gs_kalman_measurement;
/* cffi:end */

/* The turn over `dt` under a rate that goes linearly from `start` to `end`, both less `bias`. */
void gs_kalman_turn(const double start[3], const double end[3], const double bias[3], double dt, double turn[4]);

void gs_kalman_propagate(const gs_kalman_belief *before, const double turn[4], double dt, double angle_variance,
                         double bias_variance, gs_kalman_belief *after);

/* The turn was corrected by `term`, in body axes. Its lasting relative error is the state at `index`, and it has one
 * of `step_sigma` on this step alone. */
void gs_kalman_allow_for(gs_kalman_belief *belief, int index, const double term[3], double step_sigma);

/* Returns the normalised innovation squared, and gives the innovation as a rotation vector in reference axes. */
double gs_kalman_correct(gs_kalman_belief *belief, const gs_kalman_sensor *sensor,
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
