/* The tick and the modes. Follows flight/computer.py and flight/modes.py. */
#include <string.h>

#include "gs_internal.h"

enum { IDLE, AWAITING_ATTITUDE, DAMPING, POINTING, BRAKING, LEVELLING, RUNNING_DOWN, STOPPED };

#define FARTHEST_NS (INT64_MAX / 4) /* differences of such times cannot overflow */

static const double STILL[3] = {0.0, 0.0, 0.0};

void gs_report(gs_flight *f, gs_event event) {
    if (f->events < GS_MAX_EVENTS) f->event[f->events++] = event;
}

static void say(gs_flight *f, const char *kind, const char *message, const char *detail) {
    gs_report(f, (gs_event){kind, message, detail, 0});
}

static int too_fast(const gs_flight *f) { return vec_norm(f->estimate.w) > fmax(DAMP_ABOVE, RATE_NOISE); }

/* Nothing that the last mode wanted outlives it. */
static void enter(gs_flight *f, int mode, int phase) {
    const int closed = phase > IDLE && phase < RUNNING_DOWN;
    f->demand.mode = mode;
    f->phase = phase;
    vec_copy(STILL, f->demand.hdot);
    vec_copy(STILL, f->demand.delivered);
    f->monitor.closed_loop = closed;
    f->monitor.pointing = phase == POINTING;
    f->monitor.running_down = phase == RUNNING_DOWN;
    f->monitor.body.anchored = 0;
    if (!closed) return;
    gs_control_reset(&f->control);
    gs_drive_engage(f);
}

static void finish(gs_flight *f) {
    enter(f, GS_MODE_STOPPED, STOPPED);
    memset(&f->commands, 0, sizeof f->commands);
    for (int i = 0; i < GS_MAX_UNITS; i++) f->commands.coast[i] = 1;
}

void gs_halt(gs_flight *f, const char *fault) {
    if (f->phase == STOPPED) return;
    if (!f->fault) f->fault = fault;
    finish(f);
    say(f, "halted", "immediate stop: ", fault ? fault : "as ordered");
}

static void run_down(gs_flight *f) {
    f->stop_began_s = f->t;
    enter(f, GS_MODE_STOPPING, RUNNING_DOWN);
}

static void bring_to_rest(gs_flight *f, int mode) {
    f->stop_began_s = f->t;
    gs_guidance_damp(f, f->estimate.q);
    enter(f, mode, BRAKING);
}

static void stop(gs_flight *f, const char *reason) {
    if (f->phase >= BRAKING) return;
    if (!f->commands.enabled) {
        finish(f);
        return;
    }
    say(f, "stopping", "orderly stop: ", reason);
    if (f->phase == IDLE) run_down(f);
    else bring_to_rest(f, GS_MODE_STOPPING);
}

void gs_go_safe(gs_flight *f, const char *reason) {
    if (!f->fault) f->fault = reason;
    if (f->phase == IDLE) {
        stop(f, reason);
    } else if (f->phase < BRAKING) {
        say(f, "safe", "giving up the mission: ", reason);
        bring_to_rest(f, GS_MODE_SAFE);
    }
}

/* Deals with whatever keeps the mission from being flown. Returns 0 if nothing does. */
static int must_wait(gs_flight *f) {
    if (f->estimate.valid && !too_fast(f)) return 0;
    gs_guidance_damp(f, GS_HOME);
    if (f->estimate.valid) say(f, "rate_damping", "damping the rate first", "");
    else say(f, "awaiting_attitude", "there is no attitude yet, so the mission waits", "");
    enter(f, GS_MODE_RATE_DAMPING, f->estimate.valid ? DAMPING : AWAITING_ATTITUDE);
    f->damped_to = INFINITY;
    return 1;
}

static void take_up_mission(gs_flight *f) {
    if (must_wait(f)) return;
    say(f, "pointing", "the rate is low and the attitude known; taking up the mission", "");
    gs_guidance_start(f, f->estimate.q, f->estimate.w);
    enter(f, GS_MODE_POINTING, POINTING);
}

static void arm(gs_flight *f) {
    double error[4];
    f->armed_s = f->t;
    say(f, "armed", "the loop is closed", "");
    if (must_wait(f)) return;
    quat_between(GS_HOME, f->estimate.q, error);
    gs_guidance_start(f, quat_angle(error) > AWAY_FROM_HOME ? f->estimate.q : GS_HOME, STILL);
    enter(f, GS_MODE_POINTING, POINTING);
}

static void review_damping(gs_flight *f, double rate) {
    if (rate < DAMPED * DAMP_ABOVE) {
        take_up_mission(f);
    } else if (rate < DAMPING_PROGRESS * f->damped_to) {
        f->damped_to = rate;
        f->damped_s = f->t;
    } else if (f->t - f->damped_s > SETTLING_S && !too_fast(f)) {
        take_up_mission(f);
    } else if (f->t - f->damped_s > STOP_TIMEOUT_S) {
        gs_go_safe(f, "the actuators cannot damp the rate");
    }
}

static void at_rest(gs_flight *f) {
    if (ON_A_BEARING) {
        run_down(f);
    } else {
        finish(f);
        say(f, "stopped", "the body has been braked, and the actuators coast", "");
    }
}

static void review(gs_flight *f) {
    if (f->phase == POINTING) return;
    const double rate = vec_norm(f->estimate.w), stopping_s = f->t - f->stop_began_s;
    const int out_of_time = stopping_s > STOP_TIMEOUT_S;
    switch (f->phase) {
    case IDLE:
        f->commands.enabled = f->order.arm;
        if (f->order.arm && gs_drive_is_up_to_speed(f)) arm(f);
        break;
    case AWAITING_ATTITUDE:
        if (f->estimate.valid) take_up_mission(f);
        break;
    case DAMPING: review_damping(f, rate); break;
    case BRAKING:
        if (LEVELS && rate < LEVELLING_RATE * MAX_RATE) {
            gs_guidance_level(f);
            f->phase = LEVELLING;
        } else if (rate < REST_RATE || out_of_time) {
            at_rest(f);
        }
        break;
    case LEVELLING: {
        const int arrived = f->t >= f->guidance.motion[f->guidance.now].end_s && rate < LEVEL_RATE;
        if ((arrived && quat_tilt(f->estimate.q) < LEVEL_ERROR) || out_of_time) at_rest(f);
        break;
    }
    case RUNNING_DOWN:
        if (gs_drive_is_still(f)) {
            int driven = 0;
            for (int i = 0; i < f->vehicle.units; i++) driven |= !f->commands.coast[i];
            finish(f);
            say(f, "stopped", driven ? "all that was driven is still" : "the wheels coast, and will turn the body as they slow: hold it", "");
        } else if (stopping_s > RUN_DOWN_TIMEOUT_S) {
            gs_halt(f, "the orderly stop ran out of time, so what still spins is coasting");
        }
        break;
    default: break;
    }
}

static void obey(gs_flight *f) {
    if (f->order.halt) {
        gs_halt(f, NULL);
    } else if (f->order.stop) {
        stop(f, "as ordered");
    } else if (f->order.slew && f->phase == POINTING) {
        gs_guidance_go_to(f, f->order.attitude);
        say(f, "go_to", "going to a new attitude; the remaining slews are dropped", "");
    }
    f->order.slew = 0;
}

static void command(gs_flight *f) {
    int finite = 1;
    if (f->monitor.closed_loop) {
        gs_guidance_update(f);
        gs_control_step(&f->control, f->t);
        finite = gs_drive_steer(f);
    } else {
        quat_copy(f->estimate.q, f->reference.q);
        vec_copy(STILL, f->reference.w);
        vec_copy(STILL, f->reference.a);
        if (f->phase == RUNNING_DOWN) gs_drive_run_down(f);
        else if (f->commands.enabled) gs_drive_spin_up(f);
    }
    for (int i = 0; i < f->vehicle.units; i++) finite = finite && isfinite(f->commands.unit[i]);
    if (!finite) gs_halt(f, "the torque demand or the commands are not finite");
}

static int is_a_time(int64_t ns) { return ns > -FARTHEST_NS && ns < FARTHEST_NS; }

/* The kernels take a stamp to be near the present. And a sample that the Kalman filter's history no longer reaches
 * must count as missing, or its sensor would seem sound. The gyro's channel is the first. */
static void take_readings(gs_flight *f, const gs_readings *readings, int64_t now_ns) {
    f->raw = *readings;
    for (int i = 0; i < GS_CHANNELS; i++) {
        const gs_reading_place *sample = &f->channel[i].raw;
        if (!is_a_time(*sample->stamp_ns)) *sample->stamp_ns = *sample->valid = 0;
        const int is_fused = GS_HISTORY_STEPS > 0 && i > 0 && i < SENSORS && *sample->stamp_ns != f->channel[i].stamp_ns;
        if (is_fused && (double)(now_ns - *sample->stamp_ns) > 1e9 * LATEST_S) *sample->valid = 0;
    }
}

const gs_commands *gs_flight_step(gs_flight *f, const gs_readings *readings, int64_t now_ns) {
    f->events = 0;
    if (!is_a_time(now_ns) || now_ns < f->monitor.last_ns) {
        gs_halt(f, "the clock has gone backwards");
        return &f->commands;
    }
    f->t = (double)now_ns / 1e9;
    take_readings(f, readings, now_ns);
    gs_monitor_screen(&f->monitor, now_ns);
    gs_update_estimate(f, now_ns);
    gs_vehicle_update(&f->vehicle);
    if (gs_monitor_step(&f->monitor, now_ns)) gs_protect(f);
    obey(f);
    review(f);
    command(f);
    return &f->commands;
}

void gs_flight_init(gs_flight *f) {
    memset(f, 0, sizeof *f);
    gs_set_constants(f);
    f->armed_s = NAN;
    f->wrong_way.start_s = f->wrong_way.due_s = f->reversal.start_s = f->control_lost.since_s = INFINITY;
}

int gs_flight_arm(gs_flight *f) {
    if (f->phase != IDLE) return 0;
    f->order.arm = 1;
    return 1;
}

int gs_flight_slew(gs_flight *f, const double attitude[4]) {
    const double length = sqrt(attitude[0] * attitude[0] + vec_dot(attitude + 1, attitude + 1));
    if (f->phase != POINTING || !(fabs(length - 1.0) < UNIT_TOLERANCE) || quat_tilt(attitude) >= MAX_TILT) return 0;
    double target[4], turn[4], about_hinge[3];
    for (int k = 0; k < 4; k++) target[k] = attitude[k] / length;
    quat_between(GS_HOME, target, turn);
    vec_copy(turn + 1, about_hinge);
    gs_vehicle_constrain(&f->vehicle, about_hinge);
    vec_add_scaled(about_hinge, -1.0, turn + 1);
    if (vec_norm(about_hinge) > UNIT_TOLERANCE) return 0; /* a table turns about one axis alone */
    quat_copy(target, f->order.attitude);
    f->order.slew = 1;
    return 1;
}

void gs_flight_stop(gs_flight *f) { f->order.stop = 1; }

void gs_flight_halt(gs_flight *f) { f->order.halt = 1; }
