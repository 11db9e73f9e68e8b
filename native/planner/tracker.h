/* Follows a planned gimbal path while delivering the momentum rate that is really asked for. All is SI. */
#ifndef GYROSTAT_PLANNER_TRACKER_H
#define GYROSTAT_PLANNER_TRACKER_H

#include "frames.h"
#include "steering/gyrostat_steering.h"

/* cffi:begin */
typedef struct {
    gs_steering *inverse; /* a damped law with no rate limit; it also knows which units may move */
    double period;        /* between calls */
    double gain;          /* toward the planned angles, 1/s */
    double max_rate;
    double servo_lag;     /* time constant of the gimbals' rate servo, or 0 */

    const double *angles, *hdot;
    double *rates, *delivered, *planned;

    int knots;            /* at least 2; the path stands still before the first and after the last */
    int knot;
    const double *times;
    const double *path;   /* knots x units */

    double wanted[GS_MAX_UNITS]; /* the rates before the servo's lag was allowed for */
    double lagged[GS_MAX_UNITS]; /* and as far as it has been */
    double drift;                /* from the planned momentum to the real one */
    double stray;                /* the furthest that a gimbal is from its planned angle */
} gs_plan_tracker;

/* Writes the rates, what they deliver and the planned angles. If an input is not finite: zero rates, and non-zero. */
int gs_plan_track(gs_plan_tracker *tracker, double t);
/* cffi:end */

#endif
