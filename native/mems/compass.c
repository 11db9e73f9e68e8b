/* Heading from the magnetometer. A disturbance that turns the field cannot be seen directly, but one that changes its
 * strength or dip can, and the two are likely to be of a size. The field is trusted accordingly. */
#include "internal.h"

static const double RECENT_TIME = 0.3;
static const double SCATTER_TIME = 2.0;
static const double DISTURBANCE_TIME = 3.0;
static const double REFERENCE_TIME = 100.0;
static const double HEADING_FLOOR = 0.04 * DEGREE; /* rad sqrt(s) */
static const double DISTURBANCE_WEIGHT = 0.1;      /* s: the heading's noise density, per squared departure */
static const double TURNING_WEIGHT = 0.0005;       /* and per rad/s, for the magnetometer's lag and calibration */
static const double BRISK_RATE = 1.0;              /* rad/s: well below this, those errors fade away */
static const double REJECTED = 0.4;                /* a departure, as a share of the horizontal field */
static const double UNKNOWN_HEADING = 30.0 * DEGREE;
static const double LOST_HEADING_TIME = 10.0;
static const double ADOPTION_TIME = 20.0;

static int shows_north(const double field[3]) { return hypot(field[0], field[1]) > 0.02 * fabs(field[2]); }

static double heading_error(const gs_mems *mems, const double field[3]) {
    return remainder(atan2(field[0], field[1]) - mems->north, 2.0 * PI);
}

static void turn_to_north(gs_mems *mems, double angle) {
    /* A frame that the user has fixed stays where it is, even if north is found only afterwards. */
    if (mems->heading_set && !mems->compass.started) {
        mems->north += angle;
        mems->yaw_shift -= angle;
    } else {
        gs_mems_turn(mems, (const double[3]){0.0, 0.0, angle});
    }
    gs_mems_reset_state(mems, HEADING, square(UNKNOWN_HEADING));
}

void gs_mems_find_north(gs_mems *mems, const double field[3]) {
    if (!shows_north(field)) return;
    turn_to_north(mems, heading_error(mems, field));
    mems->compass = (gs_mems_compass){.started = 1};
}

static double squared_departure(const gs_mems_field *field, const double parts[2]) {
    if (field->time == 0.0) return 0.0;
    return (square(parts[0] - field->parts[0]) + square(parts[1] - field->parts[1])) / square(field->parts[0]);
}

static void confirm(gs_mems_field *field, const double parts[2], double dt, double turned) {
    for (int k = 0; k < 2; k++) follow(&field->parts[k], parts[k], dt, smaller(field->time, REFERENCE_TIME));
    field->time += dt;
    field->turned += turned;
}

/* A field that holds steady while the body turns is not the body's own. Nor is one that far outlasts the first. */
static void consider_new_field(gs_mems *mems, double heading, double dt) {
    gs_mems_compass *compass = &mems->compass;
    gs_mems_field *candidate = &compass->candidate;
    if (candidate->time == 0.0 || squared_departure(candidate, compass->recent) > square(0.5 * REJECTED) ||
        fabs(remainder(heading - candidate->heading, 2.0 * PI)) > REJECTED)
        *candidate = (gs_mems_field){.heading = heading};
    confirm(candidate, compass->recent, dt, mems->block.turned);
    if ((candidate->time > ADOPTION_TIME && candidate->turned > PI) ||
        candidate->time > 3.0 * compass->reference.time) {
        compass->reference = *candidate;
        compass->disturbance = 0.0;
        gs_mems_reset_state(mems, HEADING, square(UNKNOWN_HEADING));
    }
}

/* If north has moved but the field's strength and dip have not, it is the gyro that was wrong. */
static void watch_for_lost_heading(gs_mems *mems, double surprise, double dt) {
    gs_mems_compass *compass = &mems->compass;
    const double explained = 16.0 * (compass->disturbance + compass->scatter / RECENT_TIME) + square(DEGREE);
    compass->strain_time = surprise > explained ? compass->strain_time + dt : 0.0;
    if (compass->strain_time < LOST_HEADING_TIME) return;
    gs_mems_reset_state(mems, HEADING, square(UNKNOWN_HEADING));
    gs_mems_doubt_vertical_bias(mems, surprise / square(LOST_HEADING_TIME));
}

static void measure_heading(gs_mems *mems, const double field[3], double departure, double dt) {
    gs_mems_compass *compass = &mems->compass;
    gs_mems_measurement north = {.residual = heading_error(mems, field), .heading_only = 1};
    north.row[HEADING] = 1.0;
    for (int k = 0; k < 2; k++) north.row[TILT + k] = -field[2] * field[k] / (square(field[0]) + square(field[1]));

    const double step = remainder(north.residual - compass->last_residual, 2.0 * PI);
    follow(&compass->scatter, 0.5 * square(step) * dt, dt, smaller(compass->age, SCATTER_TIME));
    follow(&compass->innovation, north.residual, dt, RECENT_TIME);
    const double surprise = larger(0.0, square(compass->innovation) - 9.0 * gs_mems_expected(mems, &north));
    watch_for_lost_heading(mems, surprise, dt);

    const double doubt = larger(departure, compass->disturbance) + surprise;
    const double rate = mems->block.turned / mems->block.duration, turning = square(rate) / (rate + BRISK_RATE);
    north.variance =
        (square(HEADING_FLOOR) + compass->scatter + TURNING_WEIGHT * turning + DISTURBANCE_WEIGHT * doubt) / dt;
    gs_mems_correct(mems, &north);
    compass->last_residual = heading_error(mems, field);
}

void gs_mems_use_compass(gs_mems *mems) {
    const gs_mems_block *block = &mems->block;
    gs_mems_compass *compass = &mems->compass;
    compass->silent_time += block->duration;
    compass->unused_time += block->duration;
    if (block->field_count == 0.0 || !shows_north(block->field)) return;
    const double dt = smaller(compass->silent_time, 1.0);
    compass->silent_time = 0.0;
    if (!mems->gravity.levelled) {
        if (compass->age == 0.0) turn_to_north(mems, heading_error(mems, block->field) * dt / (RECENT_TIME + dt));
        return;
    }

    const double *field = block->field;
    const double parts[2] = {hypot(field[0], field[1]) / block->field_count, field[2] / block->field_count};
    for (int k = 0; k < 2; k++) follow(&compass->recent[k], parts[k], dt, smaller(compass->age, RECENT_TIME));
    const double departure = squared_departure(&compass->reference, compass->recent);
    follow(&compass->disturbance, smaller(departure, square(REJECTED)), dt, DISTURBANCE_TIME);
    if (departure > square(REJECTED)) {
        consider_new_field(mems, atan2(field[0], field[1]), dt);
    } else {
        compass->candidate = (gs_mems_field){0};
        compass->unused_time = 0.0;
        confirm(&compass->reference, compass->recent, dt, block->turned);
        measure_heading(mems, field, departure, dt);
    }
    compass->age += dt;
}
