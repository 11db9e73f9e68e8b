/* Torques from outside the vehicle: gravity, drag, the tilt stop and disturbances. */
#ifndef GYROSTAT_PLANT_SURROUNDINGS_H
#define GYROSTAT_PLANT_SURROUNDINGS_H

#include "plant/plant.h"

/* The tilt stop is a critically damped spring of this natural frequency, in rad/s. */
#define GS_PLANT_STOP_FREQUENCY 300.0

int gs_plant_near_stop(const gs_plant_surroundings *surroundings, const double q[4], double reach);
void gs_plant_outside_torque(const gs_plant_surroundings *surroundings, int near_stop, double t, const double q[4],
                             const double w[3], const double inverse_inertia[9], double torque[3]);

#endif
