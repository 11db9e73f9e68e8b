/* The torques on a vehicle in orbit. docs/orbit.md has the equations. */
#ifndef GYROSTAT_PLANT_ENVIRONMENT_H
#define GYROSTAT_PLANT_ENVIRONMENT_H

#include "frames.h"
#include "orbit/track.h"

/* cffi:begin */
#define GS_TORQUE_GRADIENT 0
#define GS_TORQUE_MAGNETIC 1
#define GS_TORQUE_DRAG 2
#define GS_TORQUE_SOLAR 3
#define GS_ORBIT_TORQUES 4

typedef struct {
    const gs_track *track;    /* null without an orbit */
    double fastest_turn;      /* of the position, at perigee */
    double earth_rate;        /* the air turns with the Earth */
    double gravity_parameter; /* 0 leaves the gravity gradient out */
    double residual_dipole[3];
    double drag_moment[3];  /* drag coefficient times area times the centre of pressure */
    double solar_moment[3]; /* (1 + reflectivity) times area times the centre of pressure */
} gs_environment;

/* Each kind of torque, a row each, in body axes. `dipole` is the whole vehicle's. */
void gs_environment_torques(const gs_environment *environment, const gs_track_point *point, const double q[4],
                            const double inertia[9], const double dipole[3], double torques[]);
/* cffi:end */

#endif
