/* A motor that takes a duty: its back-EMF and dead band are cancelled, and an observer finds what that leaves.
 * flight/actuators/duty.py has the equations. Torques are net of friction, and `drag` is that friction. */
#ifndef GYROSTAT_FLIGHT_DUTY_H
#define GYROSTAT_FLIGHT_DUTY_H

#include "frames.h"

/* cffi:begin */
typedef struct {
    double per_speed, per_drag, per_torque; /* the duty that each unit of these takes, beyond the dead band */
    double dead_band, least;                /* `least` is -1, or 0 for a one-way drive */
    double observer_gain, max_disturbance, more_per_speed;

    double disturbance[GS_MAX_UNITS]; /* the torque on each wheel that the model does not have */
    double last_speed[GS_MAX_UNITS];
    int anchored[GS_MAX_UNITS]; /* there is a last speed, and the wheel was driven since */
} gs_duty;

double gs_duty_for(const gs_duty *drive, int i, double torque, double speed, double drag);
/* cffi:end */

/* The inverse of that. */
double gs_duty_torque(const gs_duty *drive, int i, double duty, double speed, double drag);
/* Takes in a new speed. `per_change` is the wheel's inertia over the tick, and `expected` its torque in the last one. */
void gs_duty_observe(gs_duty *drive, int i, double speed, double per_change, double expected);

#endif
