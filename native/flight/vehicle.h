/* The vehicle as the flight code believes it to be, brought up to date from the actuators' feedback. */
#ifndef GYROSTAT_FLIGHT_VEHICLE_H
#define GYROSTAT_FLIGHT_VEHICLE_H

#include "frames.h"

/* cffi:begin */
typedef struct {
    int units, has_gimbals;
    double fixed_inertia[9];
    double spin_axis[3 * GS_MAX_UNITS], gimbal_axis[3 * GS_MAX_UNITS], torque_axis[3 * GS_MAX_UNITS]; /* at angle 0 */
    double rotor_inertia[GS_MAX_UNITS];
    double unit_inertia[3];  /* about the gimbal, spin and torque axes */
    double weight_moment[3]; /* weight times the centre of mass's offset */
    const gs_readings *readings;
    gs_demand *demand; /* takes the actuators' momentum */

    double inertia[9], inertia_rate[9];
    double jacobian[3 * GS_MAX_UNITS]; /* momentum rate for each rad/s of each gimbal */
} gs_vehicle;

void gs_vehicle_update(gs_vehicle *vehicle);
/* cffi:end */

void gs_vehicle_gravity_torque(const gs_vehicle *vehicle, const double q[4], double torque[3]);

#endif
