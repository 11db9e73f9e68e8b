/* Tilt from the accelerometer. A body that is carried about or turns on a bearing goes nowhere in the long run, so
 * the horizontal force is integrated and what builds up is put down to tilt. */
#include "internal.h"

static const double SWAY_TIME = 0.5;
static const double ACTIVITY_TIME = 3.0;
static const double VELOCITY_GAIN = 1.0;
static const double VELOCITY_FLOOR = 0.002;
static const double POSITION_GAIN = 1.0;
static const double POSITION_FLOOR = 0.01;

void gs_mems_level(gs_mems *mems, const double force[3]) {
    const double horizontal = hypot(force[0], force[1]), angle = atan2(horizontal, force[2]);
    double turn[3] = {angle, 0.0, 0.0};
    if (horizontal > 0.0) {
        turn[0] = angle * force[1] / horizontal;
        turn[1] = -angle * force[0] / horizontal;
    }
    gs_mems_turn(mems, turn);
    mems->gravity = (gs_mems_gravity){.force = {0.0, 0.0, GRAVITY}};
    for (int k = 0; k < 2; k++) {
        gs_mems_reset_state(mems, TILT + k, square(10.0 * DEGREE));
        gs_mems_reset_state(mems, VELOCITY + k, 0.0);
        gs_mems_reset_state(mems, POSITION + k, 0.0);
    }
}

void gs_mems_use_gravity(gs_mems *mems) {
    const gs_mems_block *block = &mems->block;
    gs_mems_gravity *gravity = &mems->gravity;
    const double dt = block->force_time;
    if (dt <= 0.0) return;
    gravity->age += dt;
    for (int k = 0; k < 2; k++) {
        gravity->velocity[k] += block->force[k];
        gravity->position[k] += gravity->velocity[k] * dt;
        gravity->sway[k] += block->force[k];
        follow(&gravity->sway[k], 0.0, dt, SWAY_TIME);
    }
    const double sway = square(gravity->sway[0]) + square(gravity->sway[1]);
    follow(&gravity->activity, sway, dt, ACTIVITY_TIME);
    const double activity = larger(gravity->activity, sway);
    for (int k = 0; k < 2; k++) {
        gs_mems_measurement still = {.residual = -gravity->velocity[k]};
        still.variance = (square(VELOCITY_FLOOR) + VELOCITY_GAIN * activity) / dt;
        still.row[VELOCITY + k] = 1.0;
        gs_mems_correct(mems, &still, 0);
        gs_mems_measurement near = {.residual = -gravity->position[k]};
        near.variance = (square(POSITION_FLOOR) + POSITION_GAIN * activity) / dt;
        near.row[POSITION + k] = 1.0;
        gs_mems_correct(mems, &near, 0);
    }
}
