/* Tilt from the accelerometer. A body that is carried about or turns on a bearing gains no speed in the long run, so
 * the horizontal force is integrated and the velocity that builds up is put down to tilt. The more the body is seen
 * to sway, the longer that run is taken to be. */
#include "internal.h"

static const double SWAY_TIME = 1.0;
static const double ACTIVITY_TIME = 3.0;
static const double SWAY_WEIGHT = 0.5;       /* s: the velocity's noise density, per mean square sway */
static const double VELOCITY_FLOOR = 0.002;  /* m/s sqrt(s) */
static const double SHORTEST_LEVELLING = 0.5;
static const double LEVEL_ENOUGH = 3.0 * DEGREE;
static const double STRAIN_TILT = 1.0 * DEGREE;
static const double LOST_SPEED = 4.0; /* m/s: a force that would build this up is no real acceleration */

void gs_mems_level(gs_mems *mems, const double force[3]) {
    const double horizontal = hypot(force[0], force[1]), angle = atan2(horizontal, force[2]);
    double turn[3] = {angle, 0.0, 0.0};
    if (horizontal > 0.0) {
        turn[0] = angle * force[1] / horizontal;
        turn[1] = -angle * force[0] / horizontal;
    }
    gs_mems_turn(mems, turn);
}

static void doubt_tilt(gs_mems *mems, double variance) {
    for (int k = 0; k < 2; k++) {
        gs_mems_reset_state(mems, TILT + k, variance);
        gs_mems_reset_state(mems, VELOCITY + k, mems->gravity.activity);
    }
}

void gs_mems_start_levelling(gs_mems *mems) {
    mems->gravity = (gs_mems_gravity){0};
    doubt_tilt(mems, square(LEVEL_ENOUGH));
}

/* Until the tilt is near enough for a linear filter, up is simply the mean force so far. */
static void level_on_mean(gs_mems *mems, const double mean[3]) {
    gs_mems_gravity *gravity = &mems->gravity;
    const double strength = vec_norm(mean);
    gs_mems_level(mems, mean);
    vec_copy((const double[3]){0.0, 0.0, strength}, gravity->force);
    const double error = 2.0 * sqrt(gravity->activity) / (GRAVITY * gravity->age);
    gravity->levelled = gravity->age >= SHORTEST_LEVELLING && error < LEVEL_ENOUGH;
    doubt_tilt(mems, square(smaller(error, 1.0)) + square(STRAIN_TILT));
}

/* After a gyro has saturated or its bias has jumped, the filter is sure of a wrong tilt. */
static void watch_for_lost_tilt(gs_mems *mems, double dt) {
    gs_mems_gravity *gravity = &mems->gravity;
    const double angle = atan2(hypot(gravity->force[0], gravity->force[1]), gravity->force[2]);
    const double allowed = STRAIN_TILT + 2.0 * sqrt(gravity->activity) / (GRAVITY * SWAY_TIME);
    gravity->strain = angle > allowed ? gravity->strain + GRAVITY * angle * dt : 0.0;
    if (gravity->strain < LOST_SPEED) return;
    gs_mems_start_levelling(mems);
    gs_mems_doubt_bias(mems, square(mems->settings.gyro_bias));
    mems->covariance[HEADING][HEADING] += square(angle);
}

void gs_mems_use_gravity(gs_mems *mems) {
    const gs_mems_block *block = &mems->block;
    gs_mems_gravity *gravity = &mems->gravity;
    const double dt = block->force_time;
    if (dt <= 0.0) return;
    const double force_time = gravity->levelled ? SWAY_TIME : gravity->age;
    for (int k = 0; k < 3; k++) follow(&gravity->force[k], block->force[k] / dt, dt, force_time);
    for (int k = 0; k < 2; k++) {
        gravity->sway[k] += block->force[k] - gravity->force[k] * dt;
        follow(&gravity->sway[k], 0.0, dt, SWAY_TIME);
    }
    const double sway = square(gravity->sway[0]) + square(gravity->sway[1]);
    follow(&gravity->activity, sway, dt, smaller(gravity->age, ACTIVITY_TIME));
    gravity->age += dt;
    if (!gravity->levelled) {
        level_on_mean(mems, gravity->force);
        return;
    }
    for (int k = 0; k < 2; k++) gravity->velocity[k] += block->force[k];
    for (int k = 0; k < 2; k++) {
        gs_mems_measurement still = {.residual = -gravity->velocity[k]};
        still.row[VELOCITY + k] = 1.0;
        still.variance = (square(VELOCITY_FLOOR) + SWAY_WEIGHT * larger(gravity->activity, sway)) / dt;
        gs_mems_correct(mems, &still);
    }
    watch_for_lost_tilt(mems, dt);
}
