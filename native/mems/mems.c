/* The MEMS estimator's tick: take the new samples in, run the filter when a block is full, and write the estimate. */
#include "internal.h"

static const double BLOCK_TIME = 0.0499;
static const double STALE_TIME = 0.5;           /* no sample is trusted for longer */
static const double FORCE_RANGE = 50.0 * GRAVITY;
static const double FIELD_RANGE = 1e100;        /* any unit will do, so long as its square is finite */
static const double RATE_JUMP = 5.0 * DEGREE;   /* the smallest steps between samples that may be spikes */
static const double FORCE_JUMP = 0.1 * GRAVITY;
static const double FIELD_JUMP = 0.1;           /* of its strength */
static const double SETTLED_TILT = 0.3 * DEGREE;
static const double SETTLED_BIAS = 0.05 * DEGREE;
static const double BLEND_TIME = 0.2;
static const double BLEND_RATE = 2.0 * DEGREE;

/* A series, since a sample's turn is small and this runs at every one. */
static void small_turn(const double rate[3], double dt, double turn[4]) {
    const double v[3] = {rate[0] * dt, rate[1] * dt, rate[2] * dt}, angle2 = vec_dot(v, v);
    if (angle2 > 0.01) {
        quat_from_rotation_vector(v, turn);
        return;
    }
    const double scale = 0.5 - angle2 * (1.0 / 48.0 - angle2 * (1.0 / 3840.0));
    turn[0] = 1.0 - angle2 * (1.0 / 8.0 - angle2 * (1.0 / 384.0));
    for (int k = 0; k < 3; k++) turn[k + 1] = scale * v[k];
}

/* The attitude `dt` after the gyro's stamp. */
static void attitude_after(const gs_mems *mems, double dt, double q[4]) {
    double turn[4];
    if (dt == 0.0) {
        quat_copy(mems->q, q);
        return;
    }
    small_turn(mems->rate, larger(-STALE_TIME, smaller(dt, STALE_TIME)), turn);
    quat_multiply(mems->q, turn, q);
}

static void correct_rate(gs_mems *mems, const double gyro[3]) {
    for (int k = 0; k < 3; k++) mems->rate[k] = gyro[k] - mems->bias[k] - vec_dot(mems->scale + 3 * k, gyro);
}

static void integrate(gs_mems *mems, const double gyro[3], double dt) {
    gs_mems_block *block = &mems->block;
    double q[4];
    correct_rate(mems, gyro);
    attitude_after(mems, dt, q);
    quat_copy(q, mems->q);
    for (int row = 0; row < 3; row++) {
        double axis[3];
        quat_unrotate(q, (const double[3]){row == 0, row == 1, row == 2}, axis);
        for (int k = 0; k < 3; k++) {
            block->axes[3 * row + k] += axis[k] * dt;
            vec_add_scaled(block->swept + 9 * row + 3 * k, axis[k] * dt, mems->rate);
        }
    }
    vec_add_scaled(block->gyro, dt, gyro);
    block->turned += vec_norm(mems->rate) * dt;
    block->duration += dt;
}

static void take_gyro(gs_mems *mems, const gs_vector_sample *sample) {
    gs_vector_sample good[2];
    int64_t previous_ns = mems->gyro.stamp_ns;
    const int count = gs_mems_screen(&mems->gyro, sample, mems->settings.gyro_range, RATE_JUMP, good);
    for (int k = 0; k < count; k++) {
        const double dt = seconds_between(previous_ns, good[k].stamp_ns);
        if (mems->aligned && dt > 0.0) integrate(mems, good[k].value, smaller(dt, STALE_TIME));
        else correct_rate(mems, good[k].value);
        previous_ns = good[k].stamp_ns;
        mems->heard_ns = mems->now_ns;
    }
}

static void to_level_frame(const gs_mems *mems, const gs_vector_sample *sample, double out[3]) {
    double q[4];
    attitude_after(mems, seconds_between(mems->gyro.stamp_ns, sample->stamp_ns), q);
    quat_rotate(q, sample->value, out);
}

static void take_force(gs_mems *mems, const gs_vector_sample *sample) {
    gs_vector_sample good[2];
    int64_t previous_ns = mems->accel.stamp_ns;
    const int count = gs_mems_screen(&mems->accel, sample, FORCE_RANGE, FORCE_JUMP, good);
    for (int k = 0; k < count && mems->aligned; k++) {
        const double dt = larger(0.0, smaller(seconds_between(previous_ns, good[k].stamp_ns), STALE_TIME));
        double force[3];
        to_level_frame(mems, &good[k], force);
        vec_add_scaled(mems->block.force, dt, force);
        mems->block.force_time += dt;
        previous_ns = good[k].stamp_ns;
    }
}

static void take_field(gs_mems *mems, const gs_vector_sample *sample) {
    gs_vector_sample good[2];
    const int count = gs_mems_screen(&mems->mag, sample, FIELD_RANGE, FIELD_JUMP * vec_norm(mems->mag.value), good);
    for (int k = 0; k < count; k++) {
        double field[3];
        to_level_frame(mems, &good[k], field);
        vec_add_scaled(mems->block.field, 1.0, field);
        mems->block.field_count += 1.0;
    }
}

static double yaw_of(const double q[4]) {
    return atan2(2.0 * (q[0] * q[3] + q[1] * q[2]), 1.0 - 2.0 * (q[2] * q[2] + q[3] * q[3]));
}

static void align(gs_mems *mems) {
    if (mems->gyro.count == 0 || fabs(vec_norm(mems->accel.value) - GRAVITY) > 0.5 * GRAVITY) return;
    mems->aligned = 1;
    mems->q[0] = 1.0;
    gs_mems_start_covariance(mems);
    gs_mems_level(mems, mems->accel.value);
    mems->north = -yaw_of(mems->q);
}

static void run_filter(gs_mems *mems) {
    const double(*p)[STATES] = (const double(*)[STATES])mems->covariance;
    gs_mems_propagate(mems);
    gs_mems_use_compass(mems);
    gs_mems_use_gravity(mems);
    gs_mems_use_rest(mems);
    quat_normalise(mems->q);
    mems->block = (gs_mems_block){0};
    const double bias = p[BIAS][BIAS] + p[BIAS + 1][BIAS + 1] + p[BIAS + 2][BIAS + 2];
    if (p[TILT][TILT] + p[TILT + 1][TILT + 1] < square(SETTLED_TILT) && mems->gravity.age > 1.0 &&
        (bias < square(SETTLED_BIAS) || mems->gravity.age > 5.0))
        mems->settled = 1;
}

/* Passes corrections on to the output: at once until settled, and gradually from then on. */
static void blend(gs_mems *mems, double dt) {
    double share = 1.0;
    if (mems->settled) share = smaller(dt / (BLEND_TIME + dt), BLEND_RATE * dt / (vec_norm(mems->pending) + 1e-12));
    for (int k = 0; k < 3; k++) mems->pending[k] *= 1.0 - share;
    const double half = 0.5 * (mems->north + mems->yaw_shift - mems->pending[2]);
    double tilt[4];
    small_turn((const double[3]){mems->pending[0], mems->pending[1], 0.0}, -1.0, tilt);
    quat_multiply((const double[4]){cos(half), 0.0, 0.0, sin(half)}, tilt, mems->frame);
}

static void publish(const gs_mems *mems, gs_estimate *estimate) {
    double q[4];
    attitude_after(mems, seconds_between(mems->gyro.stamp_ns, mems->now_ns) + mems->settings.delay, q);
    quat_multiply(mems->frame, q, estimate->q);
    vec_copy(mems->rate, estimate->w);
    vec_copy(mems->bias, estimate->bias);
    estimate->valid = seconds_between(mems->heard_ns, mems->now_ns) <= STALE_TIME;
    estimate->settled = estimate->valid && mems->settled;
    for (int axis = 0; axis < 3; axis++) {
        double along[3], variance = 0.0;
        quat_rotate(q, (const double[3]){axis == 0, axis == 1, axis == 2}, along);
        for (int k = 0; k < 3; k++) variance += along[k] * vec_dot(mems->covariance[TILT + k], along);
        estimate->sigma[axis] = sqrt(larger(variance, 0.0));
    }
}

void gs_mems_update(gs_mems *mems, const gs_readings *readings, gs_estimate *estimate, int64_t now_ns) {
    const double dt = larger(0.0, seconds_between(mems->now_ns, now_ns));
    mems->now_ns = now_ns;
    take_gyro(mems, &readings->gyro);
    take_force(mems, &readings->accel);
    if (!mems->aligned) align(mems);
    if (!mems->aligned) return;
    if (mems->settings.use_magnetometer) take_field(mems, &readings->mag);
    if (mems->compass.age == 0.0 && mems->block.field_count > 0.0) {
        mems->compass.unused_time = 0.01;
        gs_mems_use_compass(mems);
    }
    if (mems->block.duration >= BLOCK_TIME) run_filter(mems);
    blend(mems, dt);
    publish(mems, estimate);
}

void gs_mems_set_heading(gs_mems *mems, gs_estimate *estimate, double yaw) {
    mems->yaw_shift += remainder(yaw - yaw_of(estimate->q), 2.0 * PI);
    if (!mems->aligned) return;
    blend(mems, 0.0);
    publish(mems, estimate);
}

void gs_mems_run(gs_mems *mems, int64_t rows, const int64_t *stamps_ns, const double *samples, gs_estimate *estimates) {
    gs_readings readings = {0};
    gs_vector_sample *sensors[3] = {&readings.gyro, &readings.accel, &readings.mag};
    for (int64_t row = 0; row < rows; row++) {
        for (int k = 0; k < 3; k++) {
            sensors[k]->stamp_ns = stamps_ns[row];
            sensors[k]->valid = 1;
            vec_copy(samples + 9 * row + 3 * k, sensors[k]->value);
        }
        gs_mems_update(mems, &readings, estimates + row, stamps_ns[row]);
    }
}
