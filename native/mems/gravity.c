/* Tilt from the accelerometer. A body that is carried about or turns on a bearing gains no speed in the long run, so
 * the horizontal force is integrated, and a growing velocity indicates a tilt error. The velocity counts for less when
 * the body sways, and for next to nothing while the force leans in a way that the gyro did not see. */
#include "internal.h"

void gs_mems_level(gs_mems *mems, const double force[3]) {
    double turn[3];
    levelling_turn(force, turn);
    gs_mems_turn(mems, turn);
}

/* Until the tilt is near enough for a linear filter, up is simply the mean force so far. */
static void level_on_mean(gs_mems *mems, const double mean[3]) {
    gs_mems_gravity *gravity = &mems->gravity;
    const gs_mems_tilt_tuning *tuning = &mems->tuning.tilt;
    const double strength = vec_norm(mean);
    gs_mems_level(mems, mean);
    if (!mems->reopened) gravity->strength = strength;
    vec_copy((const double[3]){0.0, 0.0, strength}, gravity->force);
    const double error = 2.0 * sqrt(gravity->activity) / (GRAVITY * gravity->age);
    gravity->levelled = gravity->age >= tuning->shortest_levelling && error < tuning->level_enough;
    gs_mems_doubt_tilt(mems, square(smaller(error, 1.0)) + square(tuning->tolerance));
}

/* The gyro's rate about the horizontal axes. */
static double tilting_rate(const gs_mems *mems) {
    double rate[3];
    quat_rotate(mems->q, mems->rate, rate);
    return hypot(rate[0], rate[1]);
}

static int may_have_clipped(const gs_mems *mems) { return mems->steadiness.fastest > mems->tuning.gyro.lowest_range; }

static void concede_bias(gs_mems *mems, double error) {
    gs_mems_allow_bias(mems, error);
    gs_mems_doubt_horizontal_bias(mems, square(error));
    mems->manoeuvres.relearning_time = mems->tuning.manoeuvre.opening_time;
}

/* The gyro was wrong. Its bias is too, if the force stood still in the body or leaned slowly while the body hardly
 * turned. */
static void level_afresh(gs_mems *mems, double angle) {
    gs_mems_gravity *gravity = &mems->gravity;
    const gs_mems_disagreement *disagreement = &gravity->disagreement;
    const double lean[3] = {gravity->force[1], -gravity->force[0], 0.0};
    if (gs_mems_reading_unmoved(mems, disagreement, GRAVITY * angle) && gs_mems_gyro_is_steady(mems)) {
        concede_bias(mems, smaller(tilting_rate(mems), mems->tuning.gyro.largest_bias));
    } else if (disagreement->beyond_gyro && !gravity->accelerated && !may_have_clipped(mems)) {
        concede_bias(mems, smaller(angle / disagreement->time, bias_limit(mems)));
    }
    if (vec_norm(lean) > 0.0) vec_add_scaled(mems->conceded, angle / vec_norm(lean), lean);
    mems->covariance[HEADING][HEADING] += square(angle);
    mems->manoeuvres.power = mems->manoeuvres.duration = 0.0;
    gs_mems_reopen(mems, GS_MEMS_GYRO_CONTRADICTED);
    gs_mems_start_levelling(mems);
}

/* Under way no one force shows the vertical, so the filter is left to find it. */
static void doubt_tilt_under_way(gs_mems *mems, double angle) {
    for (int k = TILT; k < TILT + 2; k++) mems->covariance[k][k] = larger(mems->covariance[k][k], square(0.5 * angle));
    mems->gravity.lost_speed = 0.0;
}

/* A force that stands still in the body while the gyro reports a tilt may be that of an aircraft, so it counts against
 * the gyro only if that reads steadily, as a bias does. A horizontal acceleration makes the force stronger, and a tilt
 * error does not, which outweighs other evidence. */
static int gyro_is_to_blame(gs_mems *mems, double angle) {
    gs_mems_gravity *gravity = &mems->gravity;
    const gs_mems_disagreement *disagreement = &gravity->disagreement;
    if (disagreement->time > mems->tuning.disagreement.longest) return 1;
    const int wild = may_have_clipped(mems) || gs_mems_reading_unmoved(mems, disagreement, GRAVITY * angle);
    const double share_of_turn = wild ? 1.0 : mems->tuning.disagreement.gyro_error_share;
    if (disagreement->excess > share_of_turn * disagreement->turned + bias_limit(mems) * disagreement->time)
        gravity->accelerated = 1;
    const gs_mems_vote vote = gs_mems_ask_field(mems);
    if (vote == FOR_GYRO) gravity->accelerated = 1;
    if (vote == FOR_GYRO && disagreement->beyond_gyro) return 0;
    const double expected_rise = 1.0 / cos(smaller(angle, 0.25 * PI)) - 1.0;
    if (expected_rise > mems->tuning.tilt.clear_rise) {
        const double share = (vec_norm(gravity->force) / gravity->strength - 1.0) / expected_rise;
        if (share > 0.5) return 0;
        if (fabs(share) < 0.25 && !gravity->accelerated) return 1;
    }
    gravity->gyro_outvoted = vote == FOR_FORCE && !gravity->accelerated && disagreement->beyond_gyro;
    if (gravity->gyro_outvoted) return 1;
    return disagreement->gyro_suspected && (!disagreement->beyond_gyro || gs_mems_gyro_is_steady(mems));
}

/* Compares the mean force with the gyro's vertical, and returns the angle between them. */
static double compare_with_gyro(gs_mems *mems, double sway, double dt) {
    const gs_mems_tilt_tuning *tuning = &mems->tuning.tilt;
    gs_mems_gravity *gravity = &mems->gravity;
    gs_mems_disagreement *disagreement = &gravity->disagreement;
    const double horizontal = hypot(gravity->force[0], gravity->force[1]), angle = atan2(horizontal, gravity->force[2]);
    /* A lasting acceleration is not over just because the gyro's tilt has aged, but only once it has halved. */
    const int over = disagreement->time == 0.0 && mems->manoeuvres.steady_time > mems->tuning.manoeuvre.steady_time;
    const int lasting = mems->manoeuvres.power > 0.0 && !over && square(2.0 * horizontal) > mems->manoeuvres.power;
    const double doubt = lasting ? 0.0 : mems->tuning.disagreement.sigmas * sqrt(tilt_variance(mems));
    const double tolerance = tuning->tolerance + 2.0 * sqrt(sway) / (GRAVITY * tuning->sway_time) + doubt;
    const double *sum = mems->block.force, force[3] = {sum[0] / dt, sum[1] / dt, sum[2] / dt};
    gs_mems_compare(mems, disagreement, force, GRAVITY, angle, tolerance, tilting_rate(mems), dt);
    gravity->gyro_outvoted = 0;
    if (disagreement->excess > 0.0) disagreement->gyro_suspected = gyro_is_to_blame(mems, angle);
    if (disagreement->time > 0.0) {
        const double memory = smaller(disagreement->time - dt, mems->tuning.manoeuvre.duration);
        follow(&gravity->lean, square(horizontal), dt, memory);
        return angle;
    }
    const double usual_time = smaller(gravity->age, mems->tuning.disagreement.usual_time);
    follow(&gravity->strength, vec_norm(gravity->force), dt, usual_time);
    gravity->lean = 0.0;
    gravity->accelerated = gravity->field_parted = 0;
    return angle;
}

static void measure_velocity(gs_mems *mems, double sway, double dt) {
    const gs_mems_tilt_tuning *tuning = &mems->tuning.tilt;
    gs_mems_gravity *gravity = &mems->gravity;
    /* An acceleration a that lasts for T gives a speed of a T, which stays for about T. */
    const double time = mems->manoeuvres.duration, of_manoeuvres = mems->manoeuvres.power * square(time) * time;
    const double density = square(tuning->velocity_floor) + tuning->sway_weight * sway + of_manoeuvres;
    /* Gravity shows the heading and the vertical bias only faintly, so a slight acceleration would move them far. */
    const double lean = hypot(gravity->force[0], gravity->force[1]) / GRAVITY;
    const int leaning = mems->converged && lean > tuning->slight_lean + sqrt(tilt_variance(mems));
    const int swaying = sway > square(mems->tuning.manoeuvre.opening_sway);
    for (int k = 0; k < 2; k++) gravity->velocity[k] += mems->block.force[k];
    for (int k = 0; k < 2; k++) {
        gs_mems_measurement still = {.residual = -gravity->velocity[k], .variance = density / dt};
        still.row[VELOCITY + k] = 1.0;
        still.spares_heading = !mems->compass.started;
        still.spares_vertical_bias = !mems->compass.started && (leaning || swaying);
        gs_mems_correct(mems, &still);
    }
}

void gs_mems_use_gravity(gs_mems *mems) {
    const gs_mems_block *block = &mems->block;
    gs_mems_gravity *gravity = &mems->gravity;
    const gs_mems_tilt_tuning *tuning = &mems->tuning.tilt;
    const double dt = block->force_time;
    if (dt <= 0.0) return;
    if (gravity->levelled && mems->reopened && tilt_variance(mems) > 2.0 * square(tuning->linear_limit))
        gs_mems_start_levelling(mems);
    const double force_time = gravity->levelled ? tuning->sway_time : gravity->age;
    for (int k = 0; k < 3; k++) follow(&gravity->force[k], block->force[k] / dt, dt, force_time);
    for (int k = 0; k < 2; k++) {
        gravity->sway[k] += block->force[k] - gravity->force[k] * dt;
        follow(&gravity->sway[k], 0.0, dt, tuning->sway_time);
    }
    const double sway = square(gravity->sway[0]) + square(gravity->sway[1]);
    follow(&gravity->activity, sway, dt, smaller(gravity->age, tuning->activity_time));
    gravity->age += dt;
    if (!gravity->levelled) {
        level_on_mean(mems, gravity->force);
        return;
    }
    const double angle = compare_with_gyro(mems, larger(gravity->activity, sway), dt);
    if (gs_mems_find_large_bias(mems)) return;
    gs_mems_follow_manoeuvres(mems, dt);
    measure_velocity(mems, larger(gravity->activity, sway), dt);
    const int lost = gravity->disagreement.gyro_suspected && gravity->disagreement.excess > 0.0;
    gravity->lost_speed = lost ? gravity->lost_speed + GRAVITY * angle * dt : 0.0;
    if (gravity->lost_speed <= (gravity->gyro_outvoted ? tuning->outvoted_speed : tuning->lost_speed)) return;
    if (gs_mems_is_under_way(mems))
        doubt_tilt_under_way(mems, angle);
    else
        level_afresh(mems, angle);
}
