/* Simulated gyro, accelerometer, magnetometer, star trackers and Sun sensor. */
#ifndef GYROSTAT_SENSORS_H
#define GYROSTAT_SENSORS_H

#include "../frames.h"
#include "../orbit/exclusion.h"

/* cffi:begin */
#define GS_SENSORS_HISTORY 512
#define GS_MAX_SUN_HEADS 16

/* reading = response * signal + bias + drift + noise. For a star tracker the last three are a small rotation. */
typedef struct {
    int64_t present;
    int64_t continuous; /* samples at every call, and renews only its noise once a period */
    double period_ns;
    int64_t delay_ns;
    double response[9];
    double noise[9]; /* turns three standard normal draws into one sample's noise */
    double bias[3];
    double drift_sigma; /* first-order Gauss-Markov */
    double drift_time_s;
    uint64_t random;

    int64_t period_index;
    double drift[3];
    double error[3];
} gs_sensors_channel;

typedef struct {
    gs_sensors_channel channel;
    gs_sample *sample;
    const gs_exclusion *exclusion; /* null if nothing blinds it */
    int64_t reacquire_ns;
    int64_t *blind;     /* why its last sample was missing: the GS_BLIND_ bits */
    int64_t blinded_ns; /* the last sample with a cause */
} gs_sensors_tracker;

typedef struct {
    int64_t t_ns;
    double q[4];
    double w[3], filtered_w[3];
    double a[3];
    double stray_field[3];
} gs_sensors_motion;

typedef struct {
    const gs_truth *truth;
    gs_readings *readings;
    double *gyro_bias;
    gs_sensors_channel gyro, accel, mag, sun;
    int64_t trackers;
    gs_sensors_tracker tracker[GS_MAX_TRACKERS];
    int64_t gyro_lag_ns; /* of its filter, if it has one. A sample shows the rate of this long before, and is so stamped */
    double gravity;
    double accel_position[3];
    double field[3];       /* on the ground, in reference axes */
    const gs_track *track; /* in orbit; else null */

    int64_t sun_heads;
    double sun_boresight[3 * GS_MAX_SUN_HEADS];
    double sun_cosine; /* of each head's half angle */

    /* Each motor's stray field lies along its spin axis, which is spin_axis cos(gimbal) + torque_axis sin(gimbal). */
    int64_t motors;
    double spin_axis[48];
    double torque_axis[48];
    double field_per_torque;
    double field_per_speed;
    double field_per_dipole; /* of the magnetorquers */

    int64_t spacing_ns; /* of the history, so that it spans the longest delay at any rate of calls */
    int64_t count;
    gs_sensors_motion history[GS_SENSORS_HISTORY];
} gs_sensors;

void gs_sensors_sample(gs_sensors *sensors, int64_t now_ns);
void gs_sensors_copy_truth(const gs_sensors *sensors, int64_t now_ns);
/* cffi:end */

#endif
