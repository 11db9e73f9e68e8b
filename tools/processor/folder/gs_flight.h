/* Gyrostat's controller for one vehicle: C99 and libm, with no heap, no globals and no clock of its own.
 * README.md has a main loop, and frames.h describes the readings and the commands. */
#ifndef GYROSTAT_GS_FLIGHT_H
#define GYROSTAT_GS_FLIGHT_H

#ifdef __cplusplus
extern "C" {
#endif

#include "flight/control.h"
#include "flight/monitor.h"
#include "flight/motion.h"
#include "gs_sizes.h"

#define GS_MAX_EVENTS 8 /* in one step; any more are dropped */
#define GS_LOOKS_KEPT 8

/* The values of `demand.mode`. */
enum { GS_MODE_IDLE, GS_MODE_RATE_DAMPING, GS_MODE_POINTING, GS_MODE_SAFE, GS_MODE_STOPPING, GS_MODE_STOPPED };

/* Its text is `message` and then `detail`. The strings last for ever. */
typedef struct {
    const char *kind, *message, *detail;
    int unit; /* from 1; 0 for none */
} gs_event;

typedef struct {
    gs_slew slew;
    gs_turn turn[4]; /* two that fade out the old motion, and two to the target */
    double end_s;
    int number; /* in the scenario's list, from 1; 0 for any other */
} gs_motion;

typedef struct {
    double t, accel[3], torque[3], size;
} gs_look;

typedef struct {
    gs_watch *doubt;
    int probing;
    double start_s, give_up_s, first, missing, expected, measured;
} gs_prober;

/* It points into itself, so it must stay where gs_flight_init found it. It is too large for most stacks. */
typedef struct {
    /* Read these after a step. */
    gs_estimate estimate;
    gs_reference reference;
    gs_demand demand;
    gs_commands commands;
    const char *fault; /* why it gave up the mission, or null */
    int events;        /* of the last step */
    gs_event event[GS_MAX_EVENTS];

    /* The rest is private. First come the kernels, which are those of the Python loop. */
    gs_readings raw, readings;
    gs_vehicle vehicle;
    gs_estimator estimator;
#if GS_HISTORY_STEPS
    gs_kalman_step history[GS_HISTORY_STEPS];
#endif
    gs_control control;
#if GS_HAS_GIMBALS
    gs_steering steering;
    gs_gimbal_guard guard;
    double rotor_fraction;
#else
    gs_allocation allocation;
#endif
    gs_monitor monitor;
    gs_channel channel[GS_CHANNELS];
    double no_residual; /* for the watches of detectors that only Python has */

    struct {
        int arm, slew, stop, halt;
        double attitude[4];
    } order;
    int phase, lost[GS_MAX_UNITS];
    double t, armed_s, stop_began_s, damped_to, damped_s;
    struct {
        gs_motion motion[2];
        int now, next_is_made, next_slew;
        int64_t legs; /* motions begun so far */
    } guidance;

    struct {
        uint8_t answered, times;
    } rule[GS_RULES];
    gs_prober prober[GS_MAX_UNITS];
    struct {
        gs_watch *watch;
        int raised, looks;
        double start_s, due_s, peak, pushed, expected[GS_MAX_UNITS], measured[GS_MAX_UNITS];
        gs_look first, recent[GS_LOOKS_KEPT];
    } wrong_way;
    struct {
        gs_watch *watch;
        int raised, lasting;
        double start_s, peak;
        gs_look first;
    } reversal;
    struct {
        gs_watch *watch, *saturated;
        int raised;
        double since_s, error, rate_error;
    } control_lost;
} gs_flight;

/* Forgets everything. Nothing is driven until it is armed. */
void gs_flight_init(gs_flight *flight);

/* Call it every GS_TICK_NS, with each sensor's latest sample and a time that counts from about gs_flight_init.
 * The commands are always finite and within their limits. */
const gs_commands *gs_flight_step(gs_flight *flight, const gs_readings *readings, int64_t now_ns);

/* The orders take effect in the next step. Those that can be refused return 0 then, and else 1. */

/* Brings what must spin up to speed, closes the loop, and flies the scenario's slews. */
int gs_flight_arm(gs_flight *flight);
/* Drops the remaining slews for one to this quaternion. Refused unless pointing, and past the tilt limit. */
int gs_flight_slew(gs_flight *flight, const double attitude[4]);
/* The orderly stop: brakes the body. On an air bearing it also levels it, and runs down all that spins. */
void gs_flight_stop(gs_flight *flight);
/* The immediate stop: everything coasts, for good. */
void gs_flight_halt(gs_flight *flight);

#ifdef __cplusplus
}
#endif

#endif
