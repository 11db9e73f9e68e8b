/* Heading from the magnetometer. */
#include "internal.h"

static const double RECENT_TIME = 0.3;
static const double REFERENCE_TIME = 100.0;
static const double DISTURBANCE_TIME = 3.0;
static const double DISTURBANCE_GAIN = 0.2;
static const double HEADING_FLOOR = 0.04 * DEGREE;
static const double MOTION_GAIN = 0.003;
static const double REJECT = 0.25;

void gs_mems_use_compass(gs_mems *mems) {
    const gs_mems_block *block = &mems->block;
    gs_mems_compass *compass = &mems->compass;
    compass->unused_time += block->duration;
    if (block->field_count == 0.0) return;
    const double dt = smaller(compass->unused_time, 0.5);
    compass->unused_time = 0.0;
    double field[3] = {0.0, 0.0, 0.0};
    vec_add_scaled(field, 1.0 / block->field_count, block->field);
    const double parts[2] = {hypot(field[0], field[1]), field[2]};
    if (!(parts[0] > 0.02 * fabs(parts[1]))) return;
    const double heading = atan2(field[0], field[1]);
    if (compass->age == 0.0) {
        gs_mems_turn(mems, (const double[3]){0.0, 0.0, remainder(heading - mems->north, 2.0 * PI)});
        gs_mems_reset_state(mems, HEADING, square(30.0 * DEGREE));
        compass->last_heading = heading;
    }
    for (int k = 0; k < 2; k++) {
        follow(&compass->recent[k], parts[k], dt, smaller(compass->age, RECENT_TIME));
        if (compass->age < 1.0) follow(&compass->reference[k], parts[k], dt, compass->age);
    }
    const double step = remainder(heading - compass->last_heading, 2.0 * PI);
    compass->last_heading = heading;
    follow(&compass->scatter, 0.5 * square(step) * dt, dt, smaller(compass->age, 2.0));
    compass->age += dt;
    const double departure =
        (square(compass->recent[0] - compass->reference[0]) + square(compass->recent[1] - compass->reference[1])) /
        square(compass->reference[0]);
    follow(&compass->disturbance, smaller(departure, square(REJECT)), dt, DISTURBANCE_TIME);
    if (departure > square(REJECT)) return;
    for (int k = 0; k < 2; k++) follow(&compass->reference[k], parts[k], dt, smaller(compass->age, REFERENCE_TIME));

    gs_mems_measurement north = {.residual = remainder(heading - mems->north, 2.0 * PI)};
    north.row[HEADING] = 1.0;
    for (int k = 0; k < 2; k++) north.row[TILT + k] = -parts[1] * field[k] / square(parts[0]);
    north.variance = (square(HEADING_FLOOR) + compass->scatter + MOTION_GAIN * block->turned / dt +
                      DISTURBANCE_GAIN * larger(departure, compass->disturbance)) / dt;
    gs_mems_correct(mems, &north, 1);
}
