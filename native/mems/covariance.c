/* The error-state Kalman filter's bookkeeping. */
#include "internal.h"

void gs_mems_reset_state(gs_mems *mems, int state, double variance) {
    for (int k = 0; k < STATES; k++) mems->covariance[state][k] = mems->covariance[k][state] = 0.0;
    mems->covariance[state][state] = variance;
}

void gs_mems_doubt_bias(gs_mems *mems, double variance) {
    for (int k = 0; k < 3; k++) mems->covariance[BIAS + k][BIAS + k] += variance;
}

void gs_mems_doubt_vertical_bias(gs_mems *mems, double variance) {
    double up[3];
    body_up(mems, up);
    for (int row = 0; row < 3; row++)
        for (int k = 0; k < 3; k++) mems->covariance[BIAS + row][BIAS + k] += variance * (up[row] * up[k]);
}

void gs_mems_doubt_horizontal_bias(gs_mems *mems, double variance) {
    gs_mems_doubt_bias(mems, variance);
    gs_mems_doubt_vertical_bias(mems, -variance);
}

void gs_mems_allow_bias(gs_mems *mems, double rate) {
    mems->turn_on_bias = larger(mems->turn_on_bias, smaller(0.5 * rate, mems->tuning.gyro.largest_bias));
}

void gs_mems_start_covariance(gs_mems *mems) {
    mems->turn_on_bias = mems->settings.gyro_bias;
    gs_mems_doubt_bias(mems, square(mems->turn_on_bias));
    for (int k = 0; k < 9; k++) gs_mems_reset_state(mems, SCALE + k, square(mems->tuning.gyro.scale_sigma));
}

static inline void add_row(double *restrict sum, double scale, const double *restrict row, int columns) {
    for (int k = 0; k < columns; k++) sum[k] += scale * row[k];
}

/* Multiplies the first columns by the block's transition matrix from the left. Only the rows before BIAS change. */
static inline void transition(const gs_mems_block *block, double m[STATES][STATES], int columns) {
    for (int axis = 0; axis < 3; axis++) {
        for (int k = 0; k < 3; k++) add_row(m[TILT + axis], -block->axes[3 * axis + k], m[BIAS + k], columns);
        for (int k = 0; k < 9; k++) add_row(m[TILT + axis], -block->swept[9 * axis + k], m[SCALE + k], columns);
    }
    add_row(m[VELOCITY], GRAVITY * block->force_time, m[TILT + 1], columns);
    add_row(m[VELOCITY + 1], -GRAVITY * block->force_time, m[TILT], columns);
}

/* Copies the rows before BIAS into their columns, from this row or column on. */
static void mirror(double p[STATES][STATES], int first) {
    for (int row = 0; row < BIAS; row++)
        for (int column = first > row ? first : row + 1; column < STATES; column++) p[column][row] = p[row][column];
}

void gs_mems_propagate(gs_mems *mems) {
    const gs_mems_block *block = &mems->block;
    const gs_mems_gyro_tuning *gyro = &mems->tuning.gyro;
    double(*p)[STATES] = mems->covariance;
    /* F P F' is F (F P)'. It differs from F P only in the corner, and in the mirror image of the first rows. */
    transition(block, p, STATES);
    for (int row = 0; row < BIAS; row++)
        for (int column = row + 1; column < BIAS; column++) {
            const double upper = p[row][column];
            p[row][column] = p[column][row];
            p[column][row] = upper;
        }
    mirror(p, BIAS);
    transition(block, p, BIAS);
    mirror(p, 0);

    const double walk = square(mems->settings.gyro_noise) * block->duration + square(gyro->turn_noise) * block->turned;
    for (int k = 0; k < 3; k++) p[TILT + k][TILT + k] += walk + block->unseen;
    const double manoeuvres = mems->tuning.manoeuvre.lasting_share * mems->manoeuvres.power * mems->manoeuvres.duration;
    for (int k = 0; k < 2; k++)
        p[VELOCITY + k][VELOCITY + k] += (square(mems->tuning.tilt.force_noise) + manoeuvres) * block->force_time;
    const double shaken = mems->gravity.activity / (mems->gravity.activity + square(gyro->shaken_sway));
    const double drift = square(mems->settings.gyro_drift) + square(gyro->shaken_drift) * shaken;
    gs_mems_doubt_bias(mems, drift * block->duration);
}

/* Gives the covariance of the state with the residual, and returns the residual's variance. */
static double project(const gs_mems *mems, const gs_mems_measurement *measurement, double cross[STATES]) {
    double variance = measurement->variance;
    for (int k = 0; k < STATES; k++) cross[k] = 0.0;
    for (int k = 0; k < SCALE; k++)
        if (measurement->row[k] != 0.0) add_row(cross, measurement->row[k], mems->covariance[k], STATES);
    for (int k = 0; k < SCALE; k++) variance += measurement->row[k] * cross[k];
    return variance;
}

double gs_mems_expected(const gs_mems *mems, const gs_mems_measurement *measurement) {
    double cross[STATES];
    return project(mems, measurement, cross);
}

void gs_mems_turn(gs_mems *mems, const double turn[3]) {
    double tilt[4], q[4];
    small_turn((const double[3]){turn[0], turn[1], 0.0}, 1.0, tilt);
    quat_multiply(tilt, mems->q, q);
    quat_copy(q, mems->q);
    mems->north += turn[2];
    vec_add_scaled(mems->pending, 1.0, turn);
}

static void apply(gs_mems *mems, const double error[STATES]) {
    gs_mems_turn(mems, error + TILT);
    if (mems->converged || mems->reopened == GS_MEMS_GYRO_CONTRADICTED)
        vec_add_scaled(mems->conceded, 1.0, error + TILT);
    if (mems->reopened) { /* the corrections are then too large for the mean force to lag behind */
        double change[3];
        vec_cross((const double[3]){error[TILT], error[TILT + 1], 0.0}, mems->gravity.force, change);
        vec_add_scaled(mems->gravity.force, 1.0, change);
    }
    for (int k = 0; k < 2; k++) mems->gravity.velocity[k] += error[VELOCITY + k];
    for (int k = 0; k < 3; k++)
        mems->bias[k] = clamp(mems->bias[k] + error[BIAS + k], -bias_limit(mems), bias_limit(mems));
    for (int k = 0; k < 9; k++) mems->scale[k] += error[SCALE + k];
}

static void keep_only_heading(const gs_mems *mems, double gain[STATES]) {
    double up[3];
    body_up(mems, up);
    const double along = vec_dot(gain + BIAS, up);
    for (int k = 0; k < STATES; k++)
        if (k != HEADING) gain[k] = 0.0;
    vec_add_scaled(gain + BIAS, along, up);
}

static void spare_vertical_bias(const gs_mems *mems, double gain[STATES]) {
    double up[3];
    body_up(mems, up);
    vec_add_scaled(gain + BIAS, -vec_dot(gain + BIAS, up), up);
}

void gs_mems_correct(gs_mems *mems, const gs_mems_measurement *measurement) {
    double cross[STATES], gain[STATES], error[STATES], best[STATES];
    const double variance = project(mems, measurement, cross), inverse = 1.0 / variance;
    for (int k = 0; k < STATES; k++) best[k] = gain[k] = cross[k] * inverse;
    if (measurement->heading_only) keep_only_heading(mems, gain);
    if (measurement->spares_heading) gain[HEADING] = 0.0;
    if (measurement->spares_vertical_bias) spare_vertical_bias(mems, gain);
    /* Joseph's form, P - K c' - (c - K s) K', for half of the matrix. One term or the other is zero in most rows. */
    for (int row = 0; row < STATES; row++) {
        double *p = mems->covariance[row];
        if (gain[row] != 0.0) add_row(p, -gain[row], cross, row + 1);
        if (gain[row] != best[row]) add_row(p, gain[row] * variance - cross[row], gain, row + 1);
        for (int k = 0; k < row; k++) mems->covariance[k][row] = p[k];
        error[row] = gain[row] * measurement->residual;
    }
    apply(mems, error);
}
