/* Finds a loop that makes things worse because a sign is wrong. Follows flight/protection/signs.py. */
#include "gs_internal.h"

static int ran_against_the_torque(const gs_look *now, const gs_look *earlier) {
    double gained[3], asked[3];
    for (int k = 0; k < 3; k++) {
        gained[k] = now->accel[k] - earlier->accel[k];
        asked[k] = now->torque[k] - earlier->torque[k];
    }
    return vec_dot(gained, gained) < -MOST_RATIO * vec_dot(gained, asked);
}

/* Whether the torque was really given. The friction of a dead wheel also pushes against its command. */
static int units_followed(const gs_flight *f) {
    const gs_unit_response *unit = f->monitor.response.unit;
    double most = 0.0;
    for (int i = 0; i < f->vehicle.units; i++) most = fmax(most, fabs(unit[i].expected - f->wrong_way.expected[i]));
    for (int i = 0; i < f->vehicle.units; i++) {
        const double asked = unit[i].expected - f->wrong_way.expected[i], done = unit[i].measured - f->wrong_way.measured[i];
        if (fabs(asked) >= most / 2 && !(done * asked > asked * asked / 2)) return 0;
    }
    return 1;
}

static int runs_away(const gs_flight *f, const gs_look *now) {
    const gs_look *first = &f->wrong_way.first, *earlier = &f->wrong_way.recent[0];
    const int growing = now->size > RUNAWAY_LAST_GROWTH * earlier->size && ran_against_the_torque(now, earlier);
    const int answered = vec_norm(now->torque) > RUNAWAY_TORQUE_GROWTH * vec_norm(first->torque);
    return answered && ran_against_the_torque(now, first) && (growing || f->monitor.saturated > 0.0);
}

/* Keeps the looks since the last that is at least the hold ago, leaving out any that are too close to fit. */
static void remember(gs_flight *f, const gs_look *now) {
    gs_look *recent = f->wrong_way.recent;
    int *looks = &f->wrong_way.looks;
    while (*looks > 1 && recent[1].t <= now->t - RUNAWAY_HOLD_S) {
        --*looks;
        for (int i = 0; i < *looks; i++) recent[i] = recent[i + 1];
    }
    if (*looks == 0 || now->t - recent[*looks - 1].t > RUNAWAY_HOLD_S / (GS_LOOKS_KEPT - 2)) recent[(*looks)++] = *now;
}

/* The acceleration opposes the torque, and both grow. */
static double review_wrong_way(gs_flight *f, const gs_look *now) {
    double *start_s = &f->wrong_way.start_s, *due_s = &f->wrong_way.due_s;
    if (!f->wrong_way.watch->raised) {
        f->wrong_way.pushed = 0.0;
        return *start_s = *due_s = INFINITY;
    }
    if (now->size * now->size >= -MOST_RATIO * vec_dot(now->accel, now->torque)) {
        *start_s = *due_s = INFINITY;
        f->wrong_way.pushed = fmax(f->wrong_way.pushed, now->size);
    } else if (f->t < *start_s || now->size < DIP * f->wrong_way.peak) {
        *start_s = f->t;
        *due_s = INFINITY;
        f->wrong_way.first = *now;
        f->wrong_way.peak = 0.0;
        f->wrong_way.looks = 0;
        for (int i = 0; i < f->vehicle.units; i++) {
            f->wrong_way.expected[i] = f->monitor.response.unit[i].expected;
            f->wrong_way.measured[i] = f->monitor.response.unit[i].measured;
        }
    } else if (f->t >= *due_s) {
        f->wrong_way.raised = runs_away(f, now) && units_followed(f);
    } else if (now->size >= RUNAWAY_GROWTH * f->wrong_way.first.size) {
        *due_s = fmin(*due_s, fmax(*start_s + RUNAWAY_DURATION_S, f->t + RUNAWAY_HOLD_S));
    }
    f->wrong_way.peak = fmax(f->wrong_way.peak, now->size);
    remember(f, now);
    return *due_s > f->t ? fmin(f->t + RUNAWAY_LOOK_S, *due_s) : f->t + RUNAWAY_LOOK_S;
}

/* One reversed unit, or one reversed axis of the gyro, explains the motion. */
static double review_reversal(gs_flight *f, const gs_look *now) {
    const gs_body *body = &f->monitor.body;
    const gs_look *first = &f->reversal.first;
    if (!f->reversal.watch->raised) return f->reversal.start_s = INFINITY;
    if (f->t < f->reversal.start_s) {
        f->reversal.start_s = f->t;
        f->reversal.first = *now;
        f->reversal.peak = 0.0;
    }
    f->reversal.peak = fmax(f->reversal.peak, now->size);
    const gs_suspect *suspect = &body->suspect[body->likeliest];
    const double misfit = body->unexplained_unexplained - (2 * suspect->signature_unexplained - suspect->signature_signature);
    const double least = fmax(fmax(REVERSAL_GROWTH * first->size, REVERSAL_SIGMAS * body->accel_sigma), DIP * f->reversal.peak);
    const int grows = now->size > least && ran_against_the_torque(now, first);
    const int far = vec_dot(body->error, now->accel) > REVERSAL_FAR * now->size && now->size > REVERSAL_GROWTH * f->wrong_way.pushed;
    f->reversal.lasting = f->t - f->reversal.start_s >= REVERSAL_PERSISTENCE_S && !f->reference.rate_only &&
                          body->likeliest < f->vehicle.units && misfit < REVERSAL_MOST_MISFIT * suspect->accel_accel;
    f->reversal.raised = fmin(body->opposition, body->reversal) > 1.0 && (f->reversal.lasting || grows || far);
    return f->t + REVERSAL_LOOK_S;
}

double gs_review_signs(gs_flight *f) {
    gs_look now = {.t = f->t, .size = vec_norm(f->monitor.body.accel)};
    vec_copy(f->monitor.body.accel, now.accel);
    vec_copy(f->monitor.body.torque, now.torque);
    const double wrong_way_s = review_wrong_way(f, &now);
    return fmin(wrong_way_s, review_reversal(f, &now));
}
