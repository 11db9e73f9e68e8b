/* The simulated vehicle: a body with CMGs or wheels, bending modes, and the torques of its surroundings.
 * Total angular momentum is integrated rather than the rate. That takes in the changing inertia and the
 * actuators' reaction torques with no algebraic loop. */
#ifndef GYROSTAT_PLANT_H
#define GYROSTAT_PLANT_H

#include "frames.h"
#include "plant/environment.h"

/* cffi:begin */
#define GS_PLANT_OK 0
#define GS_PLANT_NEEDS_NOISE 1
#define GS_PLANT_DIVERGED 2
#define GS_PLANT_NEEDS_TRACK 3 /* nothing was done */

typedef struct {
    int count;
    double gimbal_axis[3 * GS_MAX_UNITS], spin_axis[3 * GS_MAX_UNITS], torque_axis[3 * GS_MAX_UNITS]; /* at angle 0 */
    double rotor_inertia[GS_MAX_UNITS];
    double unit_inertia[3]; /* about the gimbal, spin and torque axes */
    double max_rate, max_accel, rate_step, lag;
    double min_angle[GS_MAX_UNITS], max_angle[GS_MAX_UNITS];
    double rotor_accel, rotor_coast_time;
    double rotor_gain; /* the speed that a rotor settles at, over its command */
    int stuck[GS_MAX_UNITS], rotor_off[GS_MAX_UNITS];
    double angle[GS_MAX_UNITS], rate[GS_MAX_UNITS], speed[GS_MAX_UNITS];
} gs_plant_cmgs;

typedef struct {
    int count, speed_commands, duty_commands, no_tachometer;
    double axis[3 * GS_MAX_UNITS];
    double inertia, max_torque, max_speed, lag, speed_lag;
    double dead_band, least_duty;
    double slip_speed; /* a stepper that is further than this from its command has lost its steps */
    double coulomb, viscous, sticking_speed, stiction;
    int off[GS_MAX_UNITS], seized[GS_MAX_UNITS];
    double torque[GS_MAX_UNITS];
    double dry_friction[GS_MAX_UNITS]; /* in the last step, if there is stiction */
} gs_plant_wheels;

typedef struct {
    int count;
    double axis[3 * GS_MAX_UNITS], max_dipole[GS_MAX_UNITS];
    double room_field[3]; /* on a bed, in the reference frame */
    int off[GS_MAX_UNITS];
} gs_plant_rods;

/* Clamped-hub modes: eta'' + 2 zeta W eta' + W^2 eta + c . w' = piezo . volts */
typedef struct {
    int count, piezos;
    double frequency[GS_MAX_MODES], damping[GS_MAX_MODES], tip[GS_MAX_MODES];
    double coupling[3 * GS_MAX_MODES];
    double piezo[GS_MAX_MODES * GS_MAX_PIEZOS], max_voltage;
} gs_plant_modes;

typedef struct {
    double weight_moment[3]; /* weight times the centre of mass's offset */
    double drag, tilt_limit;
    double constant[3], amplitude[3], frequency;
    int in_reference_frame;
    double injected[3]; /* a fault's torque, in body axes */
    double actuated[3]; /* that of the actuators which Python models, likewise */
} gs_plant_surroundings;

typedef struct {
    int fitted;
    double axis[3]; /* a unit vector in body axes */
    double torsion; /* N m for each radian turned since the start */
} gs_plant_hinge;

typedef struct {
    double inertia[9]; /* of all that does not change, less what wheels and modes carry as momenta of their own */
    double carried_inertia[9]; /* what was left out of that */
    gs_plant_cmgs cmgs;
    gs_plant_wheels wheels;
    gs_plant_rods rods;
    gs_plant_modes modes;
    gs_plant_surroundings surroundings;
    gs_environment environment;
    gs_plant_hinge hinge;
    double max_step; /* that the servos and modes allow */
    double first_step; /* after each command, in orbit */
    double gyro_lag; /* of its filter, which is stepped here since it sees what happens between ticks; 0 for none */
    int held;
    int64_t now_ns;
    /* Attitude, total momentum, each wheel's own momentum, each mode's coordinate and momentum, a hinge's angle. */
    double state[8 + GS_MAX_UNITS + 2 * GS_MAX_MODES];
    gs_commands commands;
    gs_truth *truth;
    gs_readings *readings;
    const double *tachometer_noise;
    int noise_left;
} gs_plant;

/* Takes the starting attitude, rate, wheel speeds and modes from `truth`. */
void gs_plant_start(gs_plant *plant);
void gs_plant_command(gs_plant *plant, const gs_commands *commands, int64_t now_ns);
/* Steps to `now_ns`, then writes the truth, the actuators' feedback and the navigation receiver's readings. */
int gs_plant_advance(gs_plant *plant, int64_t now_ns);
/* cffi:end */

#endif
