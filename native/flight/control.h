/* Quaternion PD control, with optional feed-forward, inertia scheduling and an integral term. */
#ifndef GYROSTAT_FLIGHT_CONTROL_H
#define GYROSTAT_FLIGHT_CONTROL_H

#include "flight/vehicle.h"

/* cffi:begin */
typedef struct {
    double kp, kd, integral_frequency, tick_s;
    int feedforward, scheduled, cancel_gravity;
    double inertia[9];      /* unless scheduled */
    double free_inertia[9]; /* the wheels' share of it, which a torque command does not turn with the body */
    const gs_vehicle *vehicle;
    const gs_estimate *estimate;
    const gs_reference *reference;
    gs_demand *demand;
    gs_commands *commands; /* takes the reference's piezo voltages */

    double integral[3];
    double attitude_error[3], rate_error[3];      /* vector part of the error quaternion; body axes */
    double reference_rate[3], reference_accel[3]; /* body axes */
} gs_control;

/* Fills the errors and the reference in body axes, and nothing else. */
void gs_control_errors(gs_control *control);
void gs_control_step(gs_control *control, double t);
/* cffi:end */

#endif
