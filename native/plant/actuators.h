/* How the drives answer their commands. Their lags are solved exactly, so no bandwidth makes a step unstable. */
#ifndef GYROSTAT_PLANT_ACTUATORS_H
#define GYROSTAT_PLANT_ACTUATORS_H

#include "plant/plant.h"

/* The vehicle's inverse inertia and its CMGs' momentum at one instant. */
typedef struct {
    double inertia[9], inverse_inertia[9];
    double momentum[3];
} gs_plant_pose;

/* An ideal servo changes rate at once, so this comes before each step. */
void gs_plant_gimbal_targets(gs_plant_cmgs *cmgs, const gs_commands *commands, double target[]);
void gs_plant_move_cmgs(gs_plant_cmgs *cmgs, const gs_commands *commands, const double target[], double dt,
                        double rotor_torque[]);
void gs_plant_find_pose(const gs_plant *plant, gs_plant_pose *pose);

/* Each wheel's motor torque at the start, middle and end of a step. */
void gs_plant_wheel_torques(gs_plant_wheels *wheels, const gs_commands *commands, const double speed[], double dt,
                            double torque[3][GS_MAX_UNITS]);
double gs_plant_wheel_friction(const gs_plant_wheels *wheels, double speed);
/* The rods' dipoles together, each within its limit. */
void gs_plant_rod_dipole(const gs_plant_rods *rods, const gs_commands *commands, double dipole[3]);
void gs_plant_add_room_torque(const gs_plant_rods *rods, const double dipole[3], const double q[4], double sum[3]);

#endif
