/* Shares a demand among the actuators, within their limits. */
#ifndef GYROSTAT_FLIGHT_ALLOCATION_H
#define GYROSTAT_FLIGHT_ALLOCATION_H

#include "flight/duty.h"
#include "flight/vehicle.h"

/* cffi:begin */
#define GS_DRIVE_OK 0
#define GS_DRIVE_NOT_FINITE 1
#define GS_DRIVE_ROTORS_CHANGED 2

typedef struct {
    int speed_commands, duty_commands; /* else they are torques */
    double max_torque, max_speed, tick_s;
    double usable_speed, approach_s, setpoint_lead; /* flight/actuators/wheel_drive.py explains these */
    double null_motion_s, null_torque, run_down_torque, braking_power;
    double coulomb, viscous, sticking_speed;
    int working[GS_MAX_UNITS];
    double pseudoinverse[3 * GS_MAX_UNITS]; /* of the working wheels' axes, a row for each wheel */
    double resting_speed[GS_MAX_UNITS];     /* where null motion leads */
    double probe[GS_MAX_UNITS];             /* added to the torque of a wheel whose answer is in doubt */
    gs_duty duty;
    const gs_vehicle *vehicle;
    gs_commands *commands;
    double *modelled_speed; /* with no tachometers, the readings that are to take the model's speeds; else null */

    double torque[GS_MAX_UNITS];   /* asked of each wheel, net of friction */
    double followed[GS_MAX_UNITS]; /* the speed set-point, as far as the torque limit lets a wheel follow it */
} gs_allocation;

typedef struct {
    double max_rate, max_accel, reaction_s; /* the last is the time for a command to take effect */
    double min_angle[GS_MAX_UNITS], max_angle[GS_MAX_UNITS];
    int locked[GS_MAX_UNITS];
    double probe[GS_MAX_UNITS]; /* the least rate to ask of a gimbal whose response is in doubt */
    double known_speed[GS_MAX_UNITS], speed_tolerance; /* the rotor speeds that the steering law was last told */
    const gs_vehicle *vehicle;
    gs_commands *commands;
} gs_gimbal_guard;

int gs_allocate(gs_allocation *allocation);
/* Takes a caller's own torques, speeds or duties, and changes only those that would pass a limit. */
int gs_allocate_given(gs_allocation *allocation, const double commands[]);
/* Brings every wheel that is not coasting toward rest, all at the same moment. */
void gs_allocate_run_down(gs_allocation *allocation);
/* Brings those wheels gently to their resting speeds. */
void gs_allocate_spin_up(gs_allocation *allocation);
/* Writes the command that keeps a wheel at its speed, and forgets the last. */
void gs_allocate_hold(gs_allocation *allocation, int i);
/* Has the last word on any steering law's rates: finite, within the rate limit, and short of the angle limits. */
int gs_guard_gimbals(gs_gimbal_guard *guard);
/* cffi:end */

/* The torque that a healthy wheel would feel from its latest command, net of the known friction. */
double gs_allocation_net_torque(const gs_allocation *allocation, int i);

#endif
