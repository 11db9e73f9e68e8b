/* Takes each new sample in: the gyro moves the attitude on, and the others join the block's sums. */
#include "internal.h"

static const double FORCE_RANGE = 50.0 * GRAVITY;
static const double FIELD_RANGE = 1e30;       /* any unit will do */
static const double RATE_JUMP = 5.0 * DEGREE; /* the smallest steps between samples that may be spikes */
static const double FORCE_JUMP = 0.1 * GRAVITY;
static const double FIELD_JUMP = 0.1;            /* of its strength */
static const double PLAIN_TURN = 3.0 * DEGREE;   /* rad/s: a live magnetometer cannot miss it */
static const double LONGEST_BRIDGE = 10.0;       /* s: the gyro is not interpolated over more */
static const double SAMPLE_WIDTH = 0.004; /* s: a slower sensor is taken to skip samples, not to average them */
static const double PERIOD_SAMPLES = 10.0;

static void correct_rate(gs_mems *mems, const double gyro[3]) {
    for (int k = 0; k < 3; k++) mems->rate[k] = gyro[k] - mems->bias[k] - vec_dot(mems->scale + 3 * k, gyro);
}

static void integrate(gs_mems *mems, const double gyro[3], double dt) {
    gs_mems_block *block = &mems->block;
    double turn[4], q[4];
    correct_rate(mems, gyro);
    small_turn(mems->rate, dt, turn);
    quat_multiply(mems->q, turn, q);
    quat_copy(q, mems->q);
    for (int row = 0; row < 3; row++) {
        double axis[3];
        quat_unrotate(q, (const double[3]){row == 0, row == 1, row == 2}, axis);
        vec_add_scaled(block->axes + 3 * row, dt, axis);
        mat_add_outer(block->swept + 9 * row, dt, axis, mems->rate);
    }
    vec_add_scaled(block->gyro, dt, gyro);
    block->turned += vec_norm(mems->rate) * dt;
    block->duration += dt;
}

/* Where samples are missing, the rate is taken to have changed evenly, and the attitude is trusted less. */
static void bridge(gs_mems *mems, const double before[3], const double after[3], double gap) {
    double mean[3], change[3];
    for (int k = 0; k < 3; k++) {
        mean[k] = 0.5 * (before[k] + after[k]);
        change[k] = after[k] - before[k];
    }
    integrate(mems, mean, smaller(gap, LONGEST_BRIDGE));
    const double unseen_rate = 0.25 * vec_norm(change) + smaller(gap, 1.0) * vec_norm(mems->rate);
    mems->block.unseen += square(smaller(unseen_rate * gap, 1.0));
    if (gap <= STALE_TIME) return;
    mems->block.unseen += square(smaller(DEGREE * gap, 1.0));
    mems->settled = 0;
    gs_mems_start_levelling(mems);
}

/* A sample stands for the mean rate over the period that ends at its stamp. */
void gs_mems_take_gyro(gs_mems *mems, const gs_vector_sample *sample) {
    gs_vector_sample good[2], previous = mems->gyro.last;
    const int count = gs_mems_screen(&mems->gyro, sample, mems->now_ns, mems->settings.gyro_range, RATE_JUMP, good);
    for (int k = 0; k < count; previous = good[k++]) {
        double dt = seconds_between(previous.stamp_ns, good[k].stamp_ns);
        mems->heard_ns = mems->now_ns;
        if (!mems->aligned) {
            correct_rate(mems, good[k].value);
            continue;
        }
        if (mems->period == 0.0) mems->period = smaller(dt, STALE_TIME);
        const double usual = mems->period;
        mems->period += (smaller(dt, smaller(3.0 * usual, STALE_TIME)) - usual) * (1.0 / PERIOD_SAMPLES);
        if (dt > 1.75 * usual) {
            bridge(mems, previous.value, good[k].value, dt - usual);
            dt = usual;
        }
        integrate(mems, good[k].value, dt);
    }
}

/* A sample is a short mean, so it belongs with the attitude at its middle. */
static void to_level_frame(const gs_mems *mems, const gs_vector_sample *sample, double out[3]) {
    double q[4];
    const double to_middle = 0.5 * smaller(mems->period, SAMPLE_WIDTH);
    attitude_after(mems, seconds_between(mems->gyro.last.stamp_ns, sample->stamp_ns) - to_middle, q);
    quat_rotate(q, sample->value, out);
}

static int near_gyro(const gs_mems *mems, const gs_vector_sample *sample) {
    return mems->aligned && fabs(seconds_between(mems->gyro.last.stamp_ns, sample->stamp_ns)) <= STALE_TIME;
}

void gs_mems_take_force(gs_mems *mems, const gs_vector_sample *sample) {
    gs_vector_sample good[2];
    int64_t previous_ns = mems->accel.last.stamp_ns;
    const int count = gs_mems_screen(&mems->accel, sample, mems->now_ns, FORCE_RANGE, FORCE_JUMP, good);
    for (int k = 0; k < count; previous_ns = good[k++].stamp_ns) {
        const double dt = seconds_between(previous_ns, good[k].stamp_ns);
        if (dt > STALE_TIME || !near_gyro(mems, &good[k])) continue;
        double force[3];
        to_level_frame(mems, &good[k], force);
        vec_add_scaled(mems->block.force, dt, force);
        mems->block.force_time += dt;
    }
}

void gs_mems_take_field(gs_mems *mems, const gs_vector_sample *sample) {
    const double *last = mems->mag.last.value, *value = sample->value;
    const int repeated = value[0] == last[0] && value[1] == last[1] && value[2] == last[2];
    if (repeated && vec_dot(mems->rate, mems->rate) > square(PLAIN_TURN)) return;
    gs_vector_sample good[2];
    const int count = gs_mems_screen(&mems->mag, sample, mems->now_ns, FIELD_RANGE, FIELD_JUMP * vec_norm(last), good);
    if (mems->mag.false_start) mems->compass.started = mems->mag.false_start = 0;
    for (int k = 0; k < count; k++) {
        if (!near_gyro(mems, &good[k])) continue;
        double field[3];
        to_level_frame(mems, &good[k], field);
        if (mems->compass.started) {
            vec_add_scaled(mems->block.field, 1.0, field);
            mems->block.field_count += 1.0;
        } else {
            gs_mems_find_north(mems, field);
        }
    }
}
