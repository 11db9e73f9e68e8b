/* The MEMS estimator's tick: take the new samples in, run the filter when a block is full, and write the estimate. */
#include "internal.h"

static const double BLOCK_TIME = 0.049;
static const double SETTLED_TILT = 0.5 * DEGREE;
static const double SETTLED_BIAS = 0.08 * DEGREE;
static const double SETTLING_TIME = 5.0; /* the bias is not waited for any longer, as it may never show */
static const double BLEND_TIME = 0.1;
static const double BLEND_RATE = 2.0 * DEGREE;
static const double BLEND_SHARE = 0.2; /* of the body's own rate, on top of BLEND_RATE */
/* What no filter can see: 1 mg of accelerometer bias, and 0.05 uT of magnetometer offset. They count in sigma alone. */
static const double UNSEEN_TILT = 0.06 * DEGREE;
static const double UNSEEN_HEADING = 0.15 * DEGREE;

static double yaw_of(const double q[4]) {
    return atan2(2.0 * (q[0] * q[3] + q[1] * q[2]), 1.0 - 2.0 * (q[2] * q[2] + q[3] * q[3]));
}

static void align(gs_mems *mems) {
    const double *force = mems->accel.last.value;
    if (mems->gyro.count == 0 || fabs(vec_norm(force) - GRAVITY) > 0.5 * GRAVITY) return;
    if (!mems->aligned) gs_mems_start_covariance(mems);
    mems->aligned = 1;
    mems->gyro.false_start = mems->accel.false_start = 0;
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
    return mems->block.duration > (opening ? smaller(0.1 * mems->rest.duration, BLOCK_TIME) : BLOCK_TIME);
}

static void run_filter(gs_mems *mems) {
    gs_mems_propagate(mems);
    gs_mems_use_compass(mems);
    gs_mems_use_gravity(mems);
    gs_mems_use_rest(mems);
    quat_normalise(mems->q);
    mems->block = (gs_mems_block){0};
    const int bias_known = variance_of(mems, BIAS, 3) < square(SETTLED_BIAS) || mems->gravity.age > SETTLING_TIME;
    if (bias_known && variance_of(mems, TILT, 2) < square(SETTLED_TILT)) mems->settled = 1;
}

/* Passes corrections on to the output: at once until settled, and gradually from then on. */
static void blend(gs_mems *mems, double dt) {
    double share = 1.0;
    if (mems->settled) {
        const double most = (BLEND_RATE + BLEND_SHARE * vec_norm(mems->rate)) * dt;
        share = smaller(dt / (BLEND_TIME + dt), most / (vec_norm(mems->pending) + 1e-12));
    }
    for (int k = 0; k < 3; k++) /* flushed to zero, since denormal numbers are slow */
        mems->pending[k] = fabs(mems->pending[k]) > 1e-20 ? (1.0 - share) * mems->pending[k] : 0.0;
}

static void publish(const gs_mems *mems, gs_estimate *estimate) {
    double level[4], unblended[4], held_back[4];
    attitude_after(mems, seconds_between(mems->gyro.last.stamp_ns, mems->now_ns) + mems->settings.delay, level);
    small_turn((const double[3]){mems->pending[0], mems->pending[1], 0.0}, -1.0, held_back);
    quat_multiply(held_back, level, unblended);
    const double half = 0.5 * (mems->north + mems->yaw_shift - mems->pending[2]);
    quat_multiply((const double[4]){cos(half), 0.0, 0.0, sin(half)}, unblended, estimate->q);
    quat_normalise(estimate->q);
    vec_copy(mems->rate, estimate->w);
    vec_copy(mems->bias, estimate->bias);
    estimate->valid = seconds_between(mems->heard_ns, mems->now_ns) <= STALE_TIME;
    estimate->settled = estimate->valid && mems->settled;

    const double unseen[3] = {UNSEEN_TILT, UNSEEN_TILT, mems->compass.started ? UNSEEN_HEADING : 0.0};
    for (int axis = 0; axis < 3; axis++) {
        double along[3];
        quat_rotate(level, (const double[3]){axis == 0, axis == 1, axis == 2}, along);
        double variance = square(vec_dot(mems->pending, along));
        for (int k = 0; k < 3; k++)
            variance += along[k] * vec_dot(mems->covariance[TILT + k], along) + square(along[k] * unseen[k]);
        estimate->sigma[axis] = smaller(sqrt(variance), PI);
    }
}

void gs_mems_update(gs_mems *mems, const gs_readings *readings, gs_estimate *estimate, int64_t now_ns) {
    const double dt = larger(0.0, seconds_between(mems->now_ns, now_ns));
    mems->now_ns = now_ns;
    gs_mems_take_gyro(mems, &readings->gyro);
    gs_mems_take_force(mems, &readings->accel);
    if (!mems->aligned || mems->gyro.false_start || mems->accel.false_start) align(mems);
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
                 const double *samples, gs_estimate *estimates) {
    gs_vector_sample *sensors[3] = {&readings->gyro, &readings->accel, &readings->mag};
    for (int64_t row = 0; row < rows; row++) {
        for (int k = 0; k < 3; k++) {
            const double *value = samples + 9 * row + 3 * k;
            if (!vec_finite(value)) continue;
            *sensors[k] = (gs_vector_sample){stamps_ns[row], 1, {value[0], value[1], value[2]}};
        }
        gs_mems_update(mems, readings, estimate, stamps_ns[row]);
        estimates[row] = *estimate;
    }
}
