/* Compares the body's motion with the torque that it is given. Both are taken relative to the reference's motion,
 * and a rate is weighted by the inertia, so that it is a momentum. flight/protection/signs.py has the equations. */
#ifndef GYROSTAT_FLIGHT_BODY_H
#define GYROSTAT_FLIGHT_BODY_H

#include "flight/response.h"

/* cffi:begin */
/* One axis's motion from a peak to the next, which is half a cycle of an oscillation. */
typedef struct {
    double size, duration_s, saturated_s, samples;
    /* Sums of the body's momentum, the impulse that it was given by the feedback's account and by the model's, and
     * the reference's momentum; and of their products. */
    double body, measured, modelled, reference;
    double body_body, body_measured, measured_measured, body_modelled, modelled_modelled, reference_reference;
} gs_swing;

typedef struct {
    double body, measured, modelled, reference; /* high-passed */
    double lagged_measured, lagged_modelled;    /* through a lag of half the gyro's delay */
    double direction, peak, last_peak, hysteresis;
    gs_swing present, last;
    int swings; /* in a row that were large enough to count, of which `last` is the latest */
} gs_axis_swings;

#define GS_MAX_SUSPECTS 19 /* every unit, then every axis of the gyro */

/* A part that may be reversed. It would then cause an unexplained torque, its signature, along its own axis. */
typedef struct {
    double axis[3];
    double signature, mean_signature;
    /* Sums of products of what varies along the axis, with a fading memory. The acceleration is the body's whole. */
    double signature_signature, signature_unexplained, accel_accel;
} gs_suspect;

typedef struct {
    double smoothing_s, least_torque, accel_noise, least_ratio, inertia_error; /* for `opposition` */
    double high_pass_s, least_swing, least_swing_torque, relative_hysteresis; /* for the swings */
    double memory_s, least_fit, least_signature, least_motion, accel_sigma;   /* for `reversal` */
    int suspects;
    gs_suspect suspect[GS_MAX_SUSPECTS];
    const gs_reference *reference;
    const double *excitation; /* if not null, a test torque. It swings the body on purpose, as a reference does */

    int anchored;
    double error[3];            /* J (w - w_ref) */
    double accel[3], torque[3]; /* the rate of that, as measured and as expected */
    double opposition;          /* over 1 when the first clearly goes against the second */
    double reference_torque[3];
    double mean_unexplained[3], mean_torque[3], unexplained_unexplained;
    double reversal; /* over 1 when the signature of `likeliest` explains the motion */
    int likeliest;
    double last_reference[3], last_actuators[3];
    gs_axis_swings axis[3];
} gs_body;
/* cffi:end */

/* Returns whether a swing that counts has ended. */
int gs_body_step(gs_body *body, const gs_vehicle *vehicle, const gs_response *response, int judged, int saturated,
                 double gyro_age_s, double dt);

#endif
