/* Quaternion PD control, with optional feed-forward, inertia scheduling, integral term, observer and filters.
 * flight/control/__init__.py has the equation. */
#ifndef GYROSTAT_FLIGHT_CONTROL_H
#define GYROSTAT_FLIGHT_CONTROL_H

#include "flight/vehicle.h"

/* cffi:begin */
#define GS_MAX_FILTERS 4

typedef struct {
    double matrix[9];   /* from the two states and the input, to the next states and the output */
    double state[3][2]; /* for each axis */
} gs_filter;

typedef struct {
    double disturbance[3];
    double t, momentum[3], known[3]; /* on its last tick; the known torque is all but the actuators' */
} gs_observer;

typedef struct {
    double kp, kd, integral_frequency, observer_gain, tick_s;
    double fading; /* the share that an integral or an observer gives up on each tick, once it is switched off */
    int feedforward, scheduled, cancel_gravity, filters;
    gs_filter filter[GS_MAX_FILTERS];
    double inertia[9];      /* unless scheduled */
    double free_inertia[9]; /* the wheels' share of it, which a torque command does not turn with the body */
    const gs_vehicle *vehicle;
    const gs_estimate *estimate;
    const gs_reference *reference;
    gs_demand *demand;
    gs_commands *commands; /* takes the reference's piezo voltages */

    double integral[3];
    gs_observer observer;
    double excitation[3];                         /* a test torque, which the law meets as it would an outside one */
    double attitude_error[3], rate_error[3];      /* vector part of the error quaternion; body axes */
    double reference_rate[3], reference_accel[3]; /* body axes */
} gs_control;

/* What a user's law is told. flight/control/own.py describes each field. */
typedef struct {
    double attitude[4], rate[3], attitude_error[3], rate_error[3];
    double reference_attitude[4], reference_rate[3], reference_accel[3], reference_torque[3];
    double inertia[9], inertia_rate[9], free_inertia[9];
    double momentum[3], shortfall[3], outside_torque[3], mag[3];
    double gimbal_angles[GS_MAX_UNITS], rotor_speeds[GS_MAX_UNITS];
} gs_control_input;

/* Returns 1 if the reference is a rate alone. */
int gs_control_input_fill(gs_control *control, gs_control_input *input);
/* 0 in open loop, with no gyro, and with no attitude unless the reference is a rate alone. */
int gs_control_has_feedback(const gs_control *control);
/* Makes `hdot` the demand, in place of the law's. */
void gs_control_apply(gs_control *control, const double hdot[3]);
/* Forgets the integral, and what the observer and the filters hold. */
void gs_control_reset(gs_control *control);
void gs_control_step(gs_control *control, double t);
/* cffi:end */

#endif
