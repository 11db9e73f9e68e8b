/* Shares a demand among the actuators, within their limits. */
#ifndef GYROSTAT_FLIGHT_ALLOCATION_H
#define GYROSTAT_FLIGHT_ALLOCATION_H

#include "flight/vehicle.h"

/* cffi:begin */
#define GS_DRIVE_OK 0
#define GS_DRIVE_NOT_FINITE 1
#define GS_DRIVE_ROTORS_CHANGED 2

typedef struct {
    int speed_commands;
    double max_torque, max_speed, tick_s;
    double coulomb, viscous, sticking_speed;
    int working[GS_MAX_UNITS];
    double pseudoinverse[3 * GS_MAX_UNITS]; /* of the working wheels' axes, a row for each wheel */
    double resting_speed[GS_MAX_UNITS];     /* where null motion leads */
    double probe[GS_MAX_UNITS];             /* the least torque to put on a wheel whose answer is in doubt */
    const gs_vehicle *vehicle;
    gs_commands *commands;

    double torque[GS_MAX_UNITS]; /* asked of each wheel, net of friction */
} gs_allocation;

typedef struct {
    double max_rate, max_accel, reaction_s; /* the last is the time for a command to take effect */
    double min_angle[GS_MAX_UNITS], max_angle[GS_MAX_UNITS];
    int locked[GS_MAX_UNITS];
    double known_speed[GS_MAX_UNITS], speed_tolerance; /* the rotor speeds that the steering law was last told */
    const gs_vehicle *vehicle;
    gs_commands *commands;
} gs_gimbal_guard;

int gs_allocate(gs_allocation *allocation);
/* Brings every wheel that is not coasting toward rest, all at the same moment. */
void gs_allocate_run_down(gs_allocation *allocation);
/* Has the last word on any steering law's rates: finite, within the rate limit, and short of the angle limits. */
int gs_guard_gimbals(gs_gimbal_guard *guard);
/* cffi:end */

#endif
