/* The MEMS estimator's tick: take the new samples in, run the filter when a block is full, and write the estimate. */
#include "internal.h"

static double yaw_of(const double q[4]) {
    return atan2(2.0 * (q[0] * q[3] + q[1] * q[2]), 1.0 - 2.0 * (q[2] * q[2] + q[3] * q[3]));
}

static void align(gs_mems *mems) {
    const double *force = mems->accel.last.value;
    if (mems->gyro.count == 0 || fabs(vec_norm(force) / GRAVITY - 1.0) > mems->tuning.output.gravity_tolerance) return;
    if (!mems->aligned) gs_mems_start_covariance(mems);
    mems->aligned = 1;
    mems->starts_again = mems->gyro.false_start = mems->accel.false_start = 0;
    mems->block = (gs_mems_block){0};
    quat_copy((const double[4]){1.0, 0.0, 0.0, 0.0}, mems->q);
    gs_mems_start_levelling(mems);
    gs_mems_level(mems, force);
    if (!mems->compass.started) mems->north = -yaw_of(mems->q);
    mems->compass.started = 0;
}

static double variance_of(const gs_mems *mems, int first, int count) {
    double sum = 0.0;
    for (int k = first; k < first + count; k++) sum += mems->covariance[k][k];
    return sum;
}

/* With no compass the opening rest is all there is to go on, so the first blocks are single samples. */
static int block_is_full(const gs_mems *mems) {
    const int opening = !mems->compass.started && !mems->rest.past_opening;
    const gs_mems_output_tuning *tuning = &mems->tuning.output;
    const double shortened = smaller(tuning->opening_block_share * mems->rest.duration, tuning->block_time);
    return mems->block.duration > (opening ? shortened : tuning->block_time);
}

static int has_converged(const gs_mems *mems) {
    const gs_mems_output_tuning *tuning = &mems->tuning.output;
    for (int k = 0; k < 3; k++)
        if (mems->clipping[k].hidden > 0.0) return 0;
    const int bias_known =
        variance_of(mems, BIAS, 3) < square(tuning->settled_bias) || mems->gravity.age > tuning->settling_time;
    return bias_known && tilt_variance(mems) < square(tuning->settled_tilt);
}

/* A disturbance that comes on slowly is followed like a drift of the gyro, so sigma allows for what was followed. */
static void follow_conceded(gs_mems *mems) {
    const double dt = mems->block.duration, longest = mems->tuning.disagreement.longest;
    double change[3], rate[3];
    for (int k = 0; k < 3; k++) {
        follow(&mems->usual_bias[k], mems->bias[k], dt, smaller(mems->converged_time, longest));
        change[k] = mems->usual_bias[k] - mems->bias[k];
    }
    mems->converged_time = mems->converged ? mems->converged_time + dt : 0.0;
    quat_rotate(mems->q, change, rate);
    for (int k = 0; k < 3; k++) follow(&mems->conceded[k], longest * rate[k], dt, longest);
    const double now[2] = {hypot(mems->conceded[0], mems->conceded[1]), fabs(mems->conceded[2])};
    for (int k = 0; k < 2; k++) {
        follow(&mems->most_conceded[k], 0.0, dt, longest);
        mems->most_conceded[k] = larger(mems->most_conceded[k], now[k]);
    }
}

static double conceded_variance(const gs_mems *mems, double angle) {
    const gs_mems_disagreement_tuning *tuning = &mems->tuning.disagreement;
    return square(tuning->conceded_share * larger(0.0, angle - tuning->usual_conceded));
}

static void review_doubts(gs_mems *mems) {
    const gs_mems_disagreement_tuning *tuning = &mems->tuning.disagreement;
    const gs_mems_disagreement *tilt = &mems->gravity.disagreement, *heading = &mems->compass.disagreement;
    if (!mems->converged && has_converged(mems)) {
        mems->converged = 1;
        mems->reopened = 0;
    }
    int64_t doubts = mems->reopened;
    const int reported = (mems->doubts & (GS_MEMS_ACCELERATING | GS_MEMS_GYRO_CONTRADICTED)) != 0;
    const int tilt_lost = tilt->gyro_suspected && !gs_mems_is_under_way(mems);
    const int plain = sqrt(mems->gravity.lean) * tilt->time > mems->tuning.tilt.reported_speed;
    if (tilt->time - tilt->agreed_time > tuning->report_time && (plain || reported))
        doubts |= tilt_lost ? GS_MEMS_GYRO_CONTRADICTED : GS_MEMS_ACCELERATING;
    if (heading->time - heading->agreed_time > tuning->report_time)
        doubts |= heading->gyro_suspected ? GS_MEMS_GYRO_CONTRADICTED : GS_MEMS_FIELD_DISTURBED;
    if (doubts & ~mems->doubts & GS_MEMS_FIELD_DISTURBED) gs_mems_doubt_recent_bias(mems);
    mems->doubts = doubts;

    const double tilt_conceded = conceded_variance(mems, mems->most_conceded[0]);
    mems->contested[0] = gs_mems_contested_variance(mems, tilt) + tilt_conceded;
    mems->contested[1] = gs_mems_contested_variance(mems, heading) + mems->compass.disturbance +
                         conceded_variance(mems, mems->most_conceded[1]) +
                         (mems->compass.started ? square(DIP_GAIN) * tilt_conceded : 0.0) +
                         square(mems->tuning.rest.trusted_share * mems->rest.trusted_turn);
}

static void run_filter(gs_mems *mems) {
    gs_mems_propagate(mems);
    gs_mems_use_compass(mems);
    gs_mems_follow_steadiness(mems);
    gs_mems_use_gravity(mems);
    gs_mems_use_rest(mems);
    quat_normalise(mems->q);
    follow_conceded(mems);
    review_doubts(mems);
    mems->block = (gs_mems_block){0};
}

/* Passes corrections on to the output: at once until the filter has converged, and gradually from then on. */
static void blend(gs_mems *mems, double dt) {
    const gs_mems_output_tuning *tuning = &mems->tuning.output;
    double share = 1.0;
    if (mems->converged) {
        const double most = (tuning->blend_rate + tuning->blend_share * vec_norm(mems->rate)) * dt;
        share = smaller(dt / (tuning->blend_time + dt), most / (vec_norm(mems->pending) + 1e-12));
    }
    for (int k = 0; k < 3; k++) /* flushed to zero, since denormal numbers are slow */
        mems->pending[k] = fabs(mems->pending[k]) > 1e-20 ? (1.0 - share) * mems->pending[k] : 0.0;
}

/* Sigma is the filter's covariance, and what that leaves out: sensor offsets, timing, and every doubt. */
static void publish_sigma(const gs_mems *mems, const double level[4], double ahead, double sigma[3]) {
    const gs_mems_output_tuning *tuning = &mems->tuning.output;
    const double tilt = square(tuning->unseen_tilt) + mems->contested[0] + mems->block.unseen;
    const double heading = (mems->compass.started ? square(tuning->unseen_heading) : 0.0) + mems->contested[1];
    const double besides[3] = {tilt, tilt, heading + mems->block.unseen};
    const double timing = 0.5 * gyro_width(mems, mems->gyro.period);
    for (int axis = 0; axis < 3; axis++) {
        double along[3];
        quat_rotate(level, (const double[3]){axis == 0, axis == 1, axis == 2}, along);
        double variance = square(vec_dot(mems->pending, along)) +
                          square(timing * mems->rate[axis]) + square(0.5 * square(ahead) * mems->acceleration[axis]);
        if (mems->gyro.holding) variance += square(ahead * (mems->gyro.held.value[axis] - mems->gyro.last.value[axis]));
        for (int k = 0; k < 3; k++)
            variance += along[k] * vec_dot(mems->covariance[TILT + k], along) + square(along[k]) * besides[k];
        sigma[axis] = smaller(sqrt(variance), PI);
    }
}

static void publish(const gs_mems *mems, gs_estimate *estimate) {
    double level[4], unblended[4], held_back[4];
    const double age = seconds_between(mems->gyro.last.stamp_ns, mems->now_ns);
    const double ahead = smaller(age, gyro_reach(mems)) + mems->settings.delay;
    attitude_after(mems, ahead, level);
    small_turn((const double[3]){mems->pending[0], mems->pending[1], 0.0}, -1.0, held_back);
    quat_multiply(held_back, level, unblended);
    const double half = 0.5 * (mems->north + mems->yaw_shift - mems->pending[2]);
    quat_multiply((const double[4]){cos(half), 0.0, 0.0, sin(half)}, unblended, estimate->q);
    quat_normalise(estimate->q);
    vec_copy(mems->rate, estimate->w);
    vec_copy(mems->bias, estimate->bias);
    estimate->valid = seconds_between(mems->heard_ns, mems->now_ns) <= stale_time(mems, &mems->gyro);
    estimate->settled = estimate->valid && mems->converged && !mems->doubts;
    publish_sigma(mems, level, ahead, estimate->sigma);
}

void gs_mems_update(gs_mems *mems, const gs_readings *readings, gs_estimate *estimate, int64_t now_ns) {
    const double dt = larger(0.0, seconds_between(mems->now_ns, now_ns));
    mems->now_ns = now_ns;
    gs_mems_take_gyro(mems, &readings->gyro);
    gs_mems_take_force(mems, &readings->accel);
    if (!mems->aligned || mems->starts_again || mems->gyro.false_start || mems->accel.false_start) align(mems);
    if (!mems->aligned) return;
    if (mems->settings.use_magnetometer) gs_mems_take_field(mems, &readings->mag);
    if (block_is_full(mems)) run_filter(mems);
    blend(mems, dt);
    publish(mems, estimate);
}

void gs_mems_set_heading(gs_mems *mems, gs_estimate *estimate, double yaw) {
    mems->heading_set = 1;
    if (!mems->aligned) {
        mems->yaw_shift = yaw;
        return;
    }
    mems->yaw_shift += remainder(yaw - yaw_of(estimate->q), 2.0 * PI);
    publish(mems, estimate);
}

void gs_mems_run(gs_mems *mems, gs_readings *readings, gs_estimate *estimate, int64_t rows, const int64_t *stamps_ns,
                 const double *samples, gs_estimate *estimates, int64_t *doubts) {
    gs_vector_sample *sensors[3] = {&readings->gyro, &readings->accel, &readings->mag};
    for (int64_t row = 0; row < rows; row++) {
        for (int k = 0; k < 3; k++) {
            const double *value = samples + 9 * row + 3 * k;
            if (!vec_finite(value)) continue;
            *sensors[k] = (gs_vector_sample){stamps_ns[row], 1, {value[0], value[1], value[2]}};
        }
        gs_mems_update(mems, readings, estimate, stamps_ns[row]);
        estimates[row] = *estimate;
        doubts[row] = mems->doubts;
    }
}
