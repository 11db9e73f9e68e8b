#include "score.h"

#include "rotation.h"

/* The worst departure is found to within this share, which spares most ticks a pass over the window. */
static const double DEPARTURE_TOLERANCE = 1e-3;
static const double TIME_SLACK_S = 1e-9; /* ticks are whole nanoseconds, and the times that they meet are not */

static double squared_distance(const double a[3], const double b[3]) {
    const double apart[3] = {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
    return vec_dot(apart, apart);
}

static void window_mean(const gs_score_window *window, int64_t count, double mean[3]) {
    for (int k = 0; k < 3; k++) mean[k] = window->sum[k] / (double)count;
}

double gs_score_departure(const gs_score_window *window, int64_t count) {
    double mean[3], farthest = 0.0;
    window_mean(window, count, mean);
    for (int64_t i = 0; i < count; i++) {
        const double squared = squared_distance(window->errors + 3 * i, mean);
        if (squared > farthest) farthest = squared;
    }
    return sqrt(farthest);
}

/* Adds the error numbered `index` in its hold. */
static void slide(gs_score_window *window, int64_t index, const double error[3]) {
    double *slot = window->errors + 3 * (index % window->size), mean[3];
    for (int k = 0; k < 3; k++) {
        window->sum[k] = (index ? window->sum[k] : 0.0) + error[k] - (index >= window->size ? slot[k] : 0.0);
        slot[k] = error[k];
    }
    if (index + 1 < window->size) return;
    window_mean(window, window->size, mean);
    window->radius = fmax(window->radius, sqrt(squared_distance(error, window->centre)));
    const double bound = window->radius + sqrt(squared_distance(mean, window->centre));
    if (index >= window->size && bound <= (1.0 + DEPARTURE_TOLERANCE) * window->worst) return;
    vec_copy(mean, window->centre);
    window->radius = gs_score_departure(window, window->size);
    window->worst = fmax(window->worst, window->radius);
}

static void keep_part_along(const double axis[3], double vector[3]) {
    const double along = vec_dot(axis, vector);
    for (int k = 0; k < 3; k++) vector[k] = along * axis[k];
}

static void follow_leg(gs_score *score, double t, const double error[4], double energy) {
    gs_score_leg *leg = &score->leg;
    if (t + TIME_SLACK_S < leg->arrive_s) {
        leg->band += leg->band_per_turn * vec_norm(score->reference->w) * score->tick_s;
        return;
    }
    if (!leg->arrived) leg->arrival_energy = energy;
    if (!(score->error <= leg->band)) leg->settled_s = NAN;
    else if (isnan(leg->settled_s)) leg->settled_s = leg->arrived ? t : leg->arrive_s;
    leg->arrived = 1;
    if (t + TIME_SLACK_S < leg->hold_s) return;
    if (score->error > leg->hold_error) leg->hold_error = score->error;
    if (score->window.errors) {
        double rotation_vector[3] = {0.0, 0.0, 0.0};
        if (score->error > 0.0) vec_add_scaled(rotation_vector, score->error / vec_norm(error + 1), error + 1);
        slide(&score->window, leg->hold_count, rotation_vector);
    }
    leg->hold_count++;
}

static void judge_pointing(gs_score *score, double t, int64_t held, const double error[4]) {
    double knowledge[4] = {1.0, 0.0, 0.0, 0.0};
    if (score->estimate) quat_between(score->estimate, score->q, knowledge);
    if (score->estimate && score->one_axis) keep_part_along(score->axis, knowledge + 1);
    for (int i = 0; i < score->pointing_count; i++) {
        const int of_knowledge = score->pointing[i]->index == GS_POINTING_AKE;
        if (!of_knowledge || score->estimate) gs_pointing_step(score->pointing[i], t, held, of_knowledge ? knowledge : error);
    }
}

void gs_score_step(gs_score *score, int64_t now_ns) {
    double error[4], rate_error[3];
    quat_between(score->reference->q, score->q, error);
    quat_unrotate(error, score->reference->w, rate_error);
    vec_add_scaled(rate_error, -1.0, score->w);
    if (score->one_axis) {
        keep_part_along(score->axis, error + 1);
        keep_part_along(score->axis, rate_error);
    }
    score->error = quat_angle(error);
    score->rate_error = vec_norm(rate_error);
    const double energy = score->vibration_energy ? *score->vibration_energy : 0.0;
    if (score->error > score->peak_error) score->peak_error = score->error;
    if (score->rate_error > score->peak_rate_error) score->peak_rate_error = score->rate_error;
    if (energy > score->peak_energy) score->peak_energy = energy;
    score->squared_error += score->error * score->error;
    score->squared_rate_error += score->rate_error * score->rate_error;
    score->count++;
    const double t = 1e-9 * (double)now_ns;
    const int64_t held = score->leg.hold_count;
    follow_leg(score, t, error, energy);
    if (score->pointing_count) judge_pointing(score, t - score->armed_s, score->leg.hold_count > held ? held + 1 : 0, error);
}
