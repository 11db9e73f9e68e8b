/* Weighs the evidence that a part is reversed, from measurements alone.
 * flight/protection/likelihood.py has the equations. */
#ifndef GYROSTAT_FLIGHT_LIKELIHOOD_H
#define GYROSTAT_FLIGHT_LIKELIHOOD_H

#include "flight/screen.h"
#include "flight/vehicle.h"

/* cffi:begin */
#define GS_TIME_SCALES 8 /* each window is twice as long as the one before */

/* Running totals; only their changes count. */
typedef struct {
    double residual[3], motion[3];
    double signature[GS_MAX_UNITS][3]; /* the residual, were that part reversed */
} gs_totals;

typedef struct {
    double noise;      /* 1 sigma of an axis of a third difference */
    int64_t windows;   /* so far */
    gs_totals mean[4]; /* a ring of the last four */
} gs_time_scale;

typedef struct {
    int suspects; /* 0 switches it off */
    int window;   /* samples in the shortest one */
    double sigmas, model_error, least_motion, most_weight, doubt;
    double evidence[GS_MAX_UNITS], most_evidence;

    int samples;
    gs_totals sum;
    gs_time_scale scale[GS_TIME_SCALES];
} gs_sign_test;

/* Each unit's momentum against the body's. */
typedef struct {
    gs_sign_test test;
    double axis[GS_MAX_UNITS][3];      /* of each unit's torque, at the start */
    double spin_axis[GS_MAX_UNITS][3]; /* of each CMG, at the start */
    double impulse[3], carried[GS_MAX_UNITS][3];
} gs_unit_signs;

/* The gyro's turn against an attitude sensor's. */
typedef struct {
    gs_sign_test test;
    int sensors, in_use;
    const gs_channel *sensor[GS_MAX_TRACKERS];
    int anchored;
    int64_t gyro_ns, attitude_ns;
    double rate[3], q[4];             /* the last samples */
    double by_gyro[3], by_sensor[3];  /* the integral of the body rate */
} gs_gyro_signs;
/* cffi:end */

void gs_unit_signs_step(gs_unit_signs *signs, const gs_vehicle *vehicle, int judged, double dt);
void gs_gyro_signs_step(gs_gyro_signs *signs, const gs_vehicle *vehicle, int judged);

#endif
