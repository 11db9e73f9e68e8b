/* Slews about the eigenaxis, one after another. Follows flight/guidance/: ramps, eigenaxis, smooth and timeline. */
#include "flight/blend.h"
#include "gs_internal.h"

typedef struct {
    double duration, rise_s;
} ramp;

/* One row of gs_slew_sample. */
enum { ATTITUDE = 0, RATE = 4, ACCEL = 7, STATE = 10 };

static ramp quickest_ramp(double change, double accel, double jerk) {
    const double rise_s = fmin(accel / jerk, sqrt(change / jerk));
    return (ramp){fmax(change / accel + rise_s, 2 * rise_s), rise_s};
}

static double peak_from_rest(double angle, const gs_slew_request *slew, double jerk) {
    const double rise_s = slew->max_accel / jerk;
    if (angle < 2 * slew->max_accel * rise_s * rise_s) return fmin(slew->max_rate, cbrt(angle * angle * jerk / 4));
    return fmin(slew->max_rate, 2 * angle / (rise_s + sqrt(rise_s * rise_s + 4 * angle / slew->max_accel)));
}

static double turn_time(double angle, const gs_slew_request *slew, double jerk) {
    const double peak = angle > 0.0 ? peak_from_rest(angle, slew, jerk) : 0.0;
    return peak > 0.0 ? angle / peak + quickest_ramp(peak, slew->max_accel, jerk).duration : 0.0;
}

/* For the smooth profile: a jerk that the actuators can follow, and that costs little time. */
static double smooth_jerk(const gs_slew_request *slew, const gs_blend *at_rest) {
    static const double inertia[9] = SMOOTH_INERTIA;
    double way[3] = {0.0, 0.0, 0.0}, momentum[3];
    for (int i = 0; i < at_rest->ways; i++) vec_add_scaled(way, 1.0, at_rest->way[i]);
    mat_vec(inertia, way, momentum);
    const double angle = vec_norm(way), quickest = slew->max_accel / SHORTEST_RISE_S;
    const double moment = angle > 0.0 ? vec_norm(momentum) / angle : fmax(inertia[0], fmax(inertia[4], inertia[8]));
    double low = fmin(quickest / EASY_RISES, EASY_SLOPE / moment), high = fmin(quickest, STEEP_SLOPE / moment);
    const double allowed_s = LONGER * turn_time(angle, slew, INFINITY);
    if (turn_time(angle, slew, low) <= allowed_s) return low;
    for (int halving = 0; halving < JERK_HALVINGS; halving++) {
        const double middle = sqrt(low * high);
        *(turn_time(angle, slew, middle) > allowed_s ? &low : &high) = middle;
    }
    return high;
}

static gs_turn *add_turn(gs_motion *motion, const double along[3], double start_rate) {
    gs_turn *turn = &motion->turn[motion->slew.turns++];
    const double size = vec_norm(along);
    for (int k = 0; k < 3; k++) turn->axis[k] = size > 0.0 ? along[k] / size : 0.0;
    turn->start_rate = start_rate;
    turn->phases = 0;
    return turn;
}

static void add_ramp(gs_turn *turn, ramp shape, double change) {
    if (shape.duration == 0.0) return;
    const double rise_s = shape.rise_s, accel = change / (shape.duration - rise_s);
    if (rise_s > 0.0) turn->phase[turn->phases++] = (gs_phase){rise_s, 0.0, accel / rise_s};
    turn->phase[turn->phases++] = (gs_phase){shape.duration - 2 * rise_s, accel, 0.0};
    if (rise_s > 0.0) turn->phase[turn->phases++] = (gs_phase){rise_s, accel, -accel / rise_s};
}

static double angle_left(const gs_blend *blend) {
    double squared = 0.0;
    for (int i = 0; i < blend->ways; i++) squared += vec_dot(blend->way[i], blend->way[i]);
    return sqrt(squared);
}

/* The turns to the target, which reach `peak` in the first ramp. Returns how long they take. */
static double add_new_turns(gs_motion *motion, const gs_blend *blend, ramp first, double peak) {
    if (peak == 0.0) return first.duration;
    const ramp last = quickest_ramp(peak, blend->max_accel, blend->max_jerk);
    const double angle = angle_left(blend), coast_s = fmax(angle / peak - (first.duration + last.duration) / 2, 0.0);
    for (int i = 0; i < blend->ways; i++) {
        const double rate = peak * vec_norm(blend->way[i]) / angle;
        if (rate == 0.0) continue;
        gs_turn *turn = add_turn(motion, blend->way[i], 0.0);
        add_ramp(turn, first, rate);
        turn->phase[turn->phases++] = (gs_phase){coast_s, 0.0, 0.0};
        add_ramp(turn, last, -rate);
    }
    return first.duration + coast_s + last.duration;
}

/* The old acceleration and rate fade out during the first ramp. Returns how long the whole slew takes. */
static double set_blended_turns(gs_motion *motion, gs_blend *blend, ramp first) {
    const double accel = vec_norm(blend->accel), speed = vec_norm(blend->rate);
    motion->slew.turns = 0;
    if (accel > 0.0) {
        gs_turn *turn = add_turn(motion, blend->accel, 0.0);
        add_ramp(turn, first, -accel * first.rise_s / 2);
        turn->phase[0].accel = accel;
        turn->phase[0].jerk -= accel / first.rise_s;
    }
    add_ramp(add_turn(motion, blend->rate, speed), first, -speed);
    gs_blend_stop(blend, first.duration, first.rise_s);
    return add_new_turns(motion, blend, first, blend->peak);
}

static ramp first_ramp(gs_blend *blend, double extra_accel) {
    const double rise_s = fmax(blend->max_accel + extra_accel, vec_norm(blend->accel) * (1 + 1e-6)) / blend->max_jerk;
    const double duration = gs_blend_first_ramp(blend, rise_s);
    return (ramp){duration, fmin(rise_s, duration / 2)};
}

/* An old acceleration against the new one needs a longer rise, so both are tried. */
static double set_quickest_blend(gs_motion *motion, gs_blend *blend) {
    const ramp usual = first_ramp(blend, 0.0);
    const double usual_s = set_blended_turns(motion, blend, usual), accel = vec_norm(blend->accel);
    if (accel == 0.0) return usual_s;
    const double longer_s = set_blended_turns(motion, blend, first_ramp(blend, accel));
    return longer_s < usual_s ? longer_s : set_blended_turns(motion, blend, usual);
}

static void make(gs_motion *motion, const gs_slew_request *slew, const double start[STATE], int number, int smooth) {
    gs_blend blend = {.max_rate = slew->max_rate, .max_accel = slew->max_accel, .max_jerk = slew->max_jerk};
    double duration = 0.0;
    motion->slew = (gs_slew){.start_s = slew->at_s, .tick_s = TICK_S, .lead_s = smooth ? LEAD_S : 0.0, .turn = motion->turn};
    motion->number = number;
    quat_copy(start + ATTITUDE, motion->slew.start);
    quat_between(start + ATTITUDE, slew->attitude, blend.whole);
    vec_copy(slew->turn, blend.turn);
    gs_blend_stop(&blend, 0.0, 0.0);
    if (smooth && blend.max_jerk == INFINITY) blend.max_jerk = smooth_jerk(slew, &blend);
    const int accelerating = blend.max_jerk < INFINITY && vec_norm(start + ACCEL) > AT_REST;
    if (accelerating || vec_norm(start + RATE) > AT_REST) {
        vec_copy(start + RATE, blend.rate);
        if (accelerating) vec_copy(start + ACCEL, blend.accel);
        duration = set_quickest_blend(motion, &blend);
    } else if (angle_left(&blend) >= NO_TURN) {
        const double peak = peak_from_rest(angle_left(&blend), slew, blend.max_jerk);
        duration = add_new_turns(motion, &blend, quickest_ramp(peak, blend.max_accel, blend.max_jerk), peak);
    }
    motion->end_s = slew->at_s + duration;
}

static gs_motion *present(gs_flight *f) { return &f->guidance.motion[f->guidance.now]; }

static gs_motion *coming(gs_flight *f) { return &f->guidance.motion[!f->guidance.now]; }

static void sample(const gs_motion *motion, double t, double state[STATE]) { gs_slew_sample(&motion->slew, 1, &t, state); }

static void begin(gs_flight *f, int next_slew) {
    f->guidance.now = !f->guidance.now;
    f->guidance.next_slew = next_slew;
    f->guidance.next_is_made = 0;
    f->guidance.legs++;
    f->reference.rate_only = 0;
}

static gs_slew_request unlisted(const double target[4]) {
    gs_slew_request slew = {.max_rate = MAX_RATE, .max_accel = MAX_ACCEL, .max_jerk = MAX_JERK};
    quat_copy(target, slew.attitude);
    return slew;
}

/* Flies this slew from now, and then the listed ones from `next_slew` on. */
static void fly(gs_flight *f, gs_slew_request slew, const double attitude[4], const double rate[3], int next_slew, int smooth) {
    double start[STATE] = {0.0};
    quat_copy(attitude, start + ATTITUDE);
    vec_copy(rate, start + RATE);
    slew.at_s = f->t;
    slew.turn[0] = slew.turn[1] = slew.turn[2] = 0.0;
    make(coming(f), &slew, start, 0, smooth);
    begin(f, next_slew);
}

/* With the latest target that is due. */
void gs_guidance_start(gs_flight *f, const double attitude[4], const double rate[3]) {
    int overdue = 0;
    while (f->armed_s + GS_SLEW[overdue].at_s < f->t) overdue++;
    fly(f, overdue ? GS_SLEW[overdue - 1] : unlisted(GS_HOME), attitude, rate, overdue, SMOOTH);
    present(f)->number = overdue;
}

void gs_guidance_go_to(gs_flight *f, const double target[4]) {
    double state[STATE];
    sample(present(f), f->t, state);
    fly(f, unlisted(target), state + ATTITUDE, state + RATE, SLEWS, SMOOTH);
}

void gs_guidance_damp(gs_flight *f, const double attitude[4]) {
    fly(f, unlisted(attitude), attitude, (const double[3]){0.0, 0.0, 0.0}, SLEWS, SMOOTH);
    f->reference.rate_only = 1;
}

/* Ends upright, at the heading where braking would have ended. */
void gs_guidance_level(gs_flight *f) {
    double braking[3] = {0.0, 0.0, 0.0}, turn[4], end[4];
    vec_add_scaled(braking, vec_norm(f->estimate.w) / (2 * MAX_ACCEL), f->estimate.w);
    quat_from_rotation_vector(braking, turn);
    quat_multiply(f->estimate.q, turn, end);
    const double half_yaw = atan2(end[3], end[0]);
    gs_slew_request slew = unlisted((const double[4]){cos(half_yaw), 0.0, 0.0, sin(half_yaw)});
    slew.max_jerk = INFINITY;
    fly(f, slew, f->estimate.q, f->estimate.w, SLEWS, 0);
}

/* Roughly the rotation vector that a motion has still to turn through: each turn's angle, along its own axis. */
static void find_turn_left(const gs_motion *motion, double t, double left[3]) {
    for (const gs_turn *turn = motion->turn; turn < motion->turn + motion->slew.turns; turn++) {
        const double angle = gs_turn_angle(turn, INFINITY) - gs_turn_angle(turn, t - motion->slew.start_s);
        vec_add_scaled(left, angle, turn->axis);
    }
}

/* A slew by an angle takes on what the one before it has not yet turned. */
static void make_next(gs_flight *f) {
    gs_slew_request slew = GS_SLEW[f->guidance.next_slew];
    const double squared = vec_dot(slew.turn, slew.turn);
    double start[STATE], left[3] = {0.0, 0.0, 0.0};
    if (f->guidance.next_is_made) return;
    slew.at_s += f->armed_s;
    if (squared > 0.0 && slew.at_s < present(f)->end_s) {
        find_turn_left(present(f), slew.at_s, left);
        vec_add_scaled(slew.turn, vec_dot(left, slew.turn) / squared, GS_SLEW[f->guidance.next_slew].turn);
    }
    sample(present(f), slew.at_s, start);
    make(coming(f), &slew, start, f->guidance.next_slew + 1, SMOOTH);
    f->guidance.next_is_made = 1;
}

void gs_guidance_update(gs_flight *f) {
    while (f->armed_s + GS_SLEW[f->guidance.next_slew].at_s <= f->t) {
        make_next(f);
        begin(f, f->guidance.next_slew + 1);
    }
    gs_slew_write(&present(f)->slew, &f->reference, f->t);

    /* This tick's torque may last into the next slew. */
    const gs_slew_request *next = &GS_SLEW[f->guidance.next_slew];
    const double next_s = f->armed_s + next->at_s, times[2] = {f->t + LEAD_S, f->t + LEAD_S + TICK_S};
    if (!(f->t > next_s - OVERLAP_S && next_s - next->notice_s <= f->t)) return;
    double states[2][STATE];
    make_next(f);
    for (int i = 0; i < 2; i++) sample(times[i] < next_s ? present(f) : coming(f), times[i], states[i]);
    for (int k = 0; k < 3; k++) f->reference.a[k] = (states[1][RATE + k] - states[0][RATE + k]) / TICK_S;
}
