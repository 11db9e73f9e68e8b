/* The vehicle as the flight code believes it to be, brought up to date from the actuators' feedback. */
#ifndef GYROSTAT_FLIGHT_VEHICLE_H
#define GYROSTAT_FLIGHT_VEHICLE_H

#include "frames.h"

/* cffi:begin */
#define GS_MAX_TORQUE_SOURCES 4

typedef struct {
    int units, has_gimbals, hinged;
    double hinge[3]; /* if hinged, the only axis about which the body turns */
    double fixed_inertia[9];
    double spin_axis[3 * GS_MAX_UNITS], gimbal_axis[3 * GS_MAX_UNITS], torque_axis[3 * GS_MAX_UNITS]; /* at angle 0 */
    double rotor_inertia[GS_MAX_UNITS];
    double unit_inertia[3];  /* about the gimbal, spin and torque axes */
    double weight_moment[3]; /* weight times the centre of mass's offset */
    double gravity_parameter; /* of the Earth, in orbit; else 0 */
    double dipole[3];         /* that the magnetorquers were last given */
    const double *field;      /* that it acts on, in body axes */
    int sources;
    double source_torque[GS_MAX_TORQUE_SOURCES][3]; /* other outside torques, which Python keeps up to date */
    const gs_readings *readings;
    const gs_estimate *estimate;
    gs_demand *demand; /* takes the actuators' momentum and the outside torque */

    double gravity_torque[3]; /* the part of the outside torque that is weight or the gravity gradient */
    double inertia[9], inertia_rate[9];
    double jacobian[3 * GS_MAX_UNITS]; /* momentum rate for each rad/s of each gimbal */
} gs_vehicle;

void gs_vehicle_update(gs_vehicle *vehicle);
/* Drops the parts of a vector about which the body cannot turn. */
void gs_vehicle_constrain(const gs_vehicle *vehicle, double vector[3]);
/* cffi:end */

void gs_vehicle_gravity_torque(const gs_vehicle *vehicle, const double q[4], double torque[3]);

#endif
