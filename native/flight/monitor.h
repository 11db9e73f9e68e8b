/* Computes every residual on each tick, and checks each against a table of limits.
 * flight/protection/ fills the table, and decides what it means when a watch is raised. */
#ifndef GYROSTAT_FLIGHT_MONITOR_H
#define GYROSTAT_FLIGHT_MONITOR_H

#include "flight/body.h"
#include "flight/likelihood.h"
#include "flight/response.h"

/* cffi:begin */
#define GS_MAX_WATCHES 192

/* Raised once its residual has been over the limit for `persistence` ticks in a row, and cleared after `clearing`
 * ticks at or under it. */
typedef struct {
    const double *residual;
    double limit;
    int64_t persistence, clearing, count;
    int raised;
} gs_watch;

typedef struct {
    double tick_s;
    double rotor_speed;                         /* the set speed; 0 for wheels */
    double relative_shortfall, least_shortfall; /* of the torque demand, that count as saturation */
    int has_tilt_limit;
    const gs_vehicle *vehicle;
    const gs_commands *commands;
    gs_screen screen;
    gs_response response;
    gs_body body;
    gs_gyro_signs gyro_signs;
    gs_unit_signs unit_signs;
    int closed_loop, pointing, running_down; /* set by the modes */
    int slow_law; /* magnetic pointing takes an orbit to mend an error, so neither it nor the torque is judged */

    /* Each is 0 while it does not apply. */
    double speed[GS_MAX_UNITS], speed_deficit[GS_MAX_UNITS], tilt, rate, error, saturated;

    int watches;
    gs_watch watch[GS_MAX_WATCHES];
    int changed;     /* a watch has been raised or cleared; Python resets it */
    double review_s; /* when Python next wants to look, whatever happens */
    double dt;
    int64_t last_ns;
} gs_monitor;

/* Before the estimator: screens the readings. */
void gs_monitor_screen(gs_monitor *monitor, int64_t now_ns);
/* After it. Returns whether there is anything for Python to look at. */
int gs_monitor_step(gs_monitor *monitor, int64_t now_ns);
/* cffi:end */

#endif
