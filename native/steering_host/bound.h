/* A law tied to its inputs and outputs, so that a step from Python has only the time to convert. */
#ifndef GYROSTAT_STEERING_BOUND_H
#define GYROSTAT_STEERING_BOUND_H

#include "steering/gyrostat_steering.h"

/* cffi:begin */
typedef struct {
    gs_steering *steering;
    const double *angles;
    const double *hdot;
    double *rates;
    double *delivered;
} gs_bound_steering;

/* Returns a gs_steering_status. On failure the rates and the delivered torque are zero. */
int gs_bound_steering_step(const gs_bound_steering *bound, double t);
/* cffi:end */

#endif
