/* The multiplicative Kalman filter in flight: which samples it takes, at what time, and what it reports.
 * It keeps its recent past, so a late sample is fused when it was measured and the steps since are taken again. */
#ifndef GYROSTAT_KALMAN_H
#define GYROSTAT_KALMAN_H

#include "../frames.h"
#include "belief.h"

/* cffi:begin */
#define GS_KALMAN_SOURCES 7 /* the trackers, gravity, the field and the Sun */

/* Corrections to the trapezoid rule. flight/estimation/integration.py has their equations. */
typedef struct {
    int64_t used;
    double step_gain, ripple_gain;
    double sigma[2], sideways_sigma;
    double inverse_inertia[9];
} gs_kalman_integration;

typedef struct {
    int64_t t_ns;
    double gyro[3];
    double angle_variance; /* gained since the step before */
    double commanded[3];   /* angular acceleration, since the step before */
    double term[2][3];     /* the corrections for the measured and for the commanded acceleration */
    gs_kalman_measurement measurement[GS_KALMAN_SOURCES];
    gs_kalman_belief belief; /* after those measurements */
} gs_kalman_step;

typedef struct {
    gs_kalman_sensor sensor;
    gs_reading_place sample;
    int64_t optional;            /* the estimate can be settled without it */
    int64_t seen, stamp_ns;      /* of the last sample looked at */
    int64_t aligned, aligned_ns; /* the first one was adopted */
    int64_t accepted_ns;         /* the last one inside the gate */
    int64_t outliers, resets;    /* totals */
    int64_t outvoted;            /* it kept disagreeing while another attitude sensor agreed */
    double misfit;               /* the sum of its normalised innovations squared, each capped at the gate */
    double predicted[3];         /* of a modelled direction, for the present sample */

    /* The present run of samples outside the gate. */
    int64_t run_length, run_start_ns;
    double run_sum[3], run_squares;
} gs_kalman_source;

typedef struct {
    double gyro_period_s;
    double gyro_late_s;    /* without a sample for this long, it goes on with the last rate */
    double gyro_timeout_s; /* and after this long the estimate is not valid */
    double angle_walk;     /* rad^2 per second */
    double bias_walk;      /* (rad/s)^2 per second */
    double turn_walk;      /* rad^2 per radian turned, for scale errors and misalignment */
    gs_kalman_integration integration;
    double unseen_accel;   /* rad/s^2, assumed while the gyro is not looking */
    double gate;           /* on the normalised innovation squared */
    double recovery_s;
    double max_delay_s;
    double tilt_floor, heading_floor; /* variances that averaging cannot remove: the vector sensors' offsets */
    double settled_variance, settled_bias_variance;
    double settled_age_s;
} gs_kalman_tuning;

typedef struct {
    const gs_readings *readings;
    const gs_demand *demand;
    gs_estimate *estimate;
    gs_kalman_tuning tuning;
    double heading[4];
    gs_kalman_belief initial; /* at the first gyro sample after `count` is set to 0 */
    int sources;
    gs_kalman_source source[GS_KALMAN_SOURCES];

    int64_t gyro_stamp_ns;
    int64_t attitude_ns;              /* of the last attitude sample that was believed */
    double field_strength, field_dip; /* of the undisturbed field, as learnt */
    int64_t field_trusted_ns;

    int64_t capacity, count;
    gs_kalman_step *steps; /* a ring, whose capacity is a power of two */
} gs_kalman;

void gs_kalman_update(gs_kalman *filter, int64_t now_ns);
/* cffi:end */

/* Weighs a measurement against `belief`, and fuses as much of it as it deserves. */
void gs_kalman_judge(const gs_kalman *filter, gs_kalman_source *history, int64_t stamp_ns,
                     gs_kalman_measurement *measurement, gs_kalman_belief *belief);

#endif
