/* The fault detectors. They only raise and clear watches; `flight/protection/` decides what to do. */
#ifndef GYROSTAT_FLIGHT_MONITOR_H
#define GYROSTAT_FLIGHT_MONITOR_H

#include "flight/allocation.h"
#include "flight/screen.h"

/* cffi:begin */
/* Raised once its condition has held for `persistence` ticks in a row; cleared after `clearing` ticks without it. */
typedef struct {
    int64_t persistence, clearing, count;
    int raised, cause;
} gs_watch;

/* What a unit was asked to do and what it did, each summed with a short memory. */
typedef struct {
    int anchored, in_doubt;
    double position, rate, asked, done;
    double doubt_s, doubt_asked, doubt_done;
} gs_response;

typedef struct {
    double tick_s;
    double max_rate, max_tilt, max_error, max_speed, min_rotor_speed;
    double max_torque; /* of one unit */
    double max_command, max_command_accel, lag, response_floor, response_noise;
    const gs_vehicle *vehicle;
    const gs_screen *screen;
    const gs_estimate *estimate;
    const gs_reference *reference;
    const gs_commands *commands;
    gs_allocation *allocation; /* null with CMGs */
    int closed_loop, pointing, running_down;

    gs_watch unsound[GS_CHANNELS], lost[GS_CHANNELS];
    gs_watch unresponsive[GS_MAX_UNITS], speed[GS_MAX_UNITS];
    gs_watch rate, tilt, saturated, control_lost, unstable, wrong_way;

    int changed, anchored;
    int64_t last_ns;
    gs_response response[GS_MAX_UNITS];
    double last_body[3], last_actuators[3], expected[3], felt[3], steady_push[3];
    double saturated_share, reversals, saturated_demand[3];
} gs_monitor;

/* Returns whether any watch was raised or cleared. */
int gs_monitor_step(gs_monitor *monitor, int64_t now_ns);
/* cffi:end */

#endif
