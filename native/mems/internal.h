/* What the parts of the MEMS estimator share. No file calls one that calls it, directly or through others. */
#ifndef GYROSTAT_MEMS_INTERNAL_H
#define GYROSTAT_MEMS_INTERNAL_H

#include "mems.h"
#include "rotation.h"

#define PI 3.14159265358979323846
#define GRAVITY 9.80665
/* A field that dips by 60 degrees turns an error in tilt into about this much more in heading. */
#define DIP_GAIN 2.0

/* The error state. The attitude error is a small turn about the level frame's axes, from the estimate to the truth. */
enum { TILT = 0, HEADING = 2, VELOCITY = 3, BIAS = 5, SCALE = 8, STATES = GS_MEMS_STATES };

/* One scalar measurement: residual = row . error + noise. */
typedef struct {
    double row[STATES];
    double residual;
    double variance;
    int heading_only; /* it may correct only the heading and the bias about the vertical */
    int spares_heading, spares_vertical_bias;
} gs_mems_measurement;

static inline double square(double x) { return x * x; }

static inline double larger(double a, double b) { return a > b ? a : b; }

static inline double smaller(double a, double b) { return a < b ? a : b; }

static inline double seconds_between(int64_t from_ns, int64_t to_ns) {
    return 1e-9 * (double)(int64_t)((uint64_t)to_ns - (uint64_t)from_ns); /* a wild stamp must not overflow */
}

/* One step of a first-order low-pass filter. */
static inline void follow(double *state, double input, double dt, double time_constant) {
    *state += (input - *state) * dt / (time_constant + dt);
}

static inline double distance_squared(const double a[3], const double b[3]) {
    return square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]);
}

/* A sensor that is silent for longer has a gap. Until its period is known, it may be the slowest. */
static inline double stale_time(const gs_mems *mems, const gs_mems_channel *channel) {
    const gs_mems_screening_tuning *tuning = &mems->tuning.screening;
    if (channel->period == 0.0) return tuning->longest_period;
    return larger(tuning->stale_time, tuning->stale_periods * channel->period);
}

/* How far from its stamp the gyro's rate is used: the time that the sample took to arrive, and until it is stale. */
static inline double gyro_reach(const gs_mems *mems) {
    return larger(0.0, seconds_between(mems->gyro.last.stamp_ns, mems->heard_ns)) + stale_time(mems, &mems->gyro);
}

/* The time over which a gyro sample is a mean. */
static inline double gyro_width(const gs_mems *mems, double dt) {
    return mems->gyro.period <= mems->settings.longest_mean ? dt : smaller(dt, mems->tuning.gyro.sample_width);
}

static inline double bias_limit(const gs_mems *mems) {
    const gs_mems_gyro_tuning *tuning = &mems->tuning.gyro;
    return smaller(tuning->bias_sigmas * mems->turn_on_bias, tuning->largest_bias + mems->settings.gyro_bias);
}

static inline double tilt_variance(const gs_mems *mems) {
    return mems->covariance[TILT][TILT] + mems->covariance[TILT + 1][TILT + 1];
}

/* The level frame's z axis in body axes. */
static inline void body_up(const gs_mems *mems, double up[3]) {
    quat_unrotate(mems->q, (const double[3]){0.0, 0.0, 1.0}, up);
}

static inline double heading_error(const gs_mems *mems, const double field[3]) {
    return remainder(atan2(field[0], field[1]) - mems->north, 2.0 * PI);
}

/* The largest squared departure of a field that is still the usual one. */
static inline double clean_departure(const gs_mems *mems) {
    return square(mems->tuning.heading.clean_departure) + 4.0 * mems->compass.usual_disturbance;
}

/* The rotation vector that makes `force` vertical. */
static inline void levelling_turn(const double force[3], double turn[3]) {
    const double horizontal = hypot(force[0], force[1]), angle = atan2(horizontal, force[2]);
    turn[0] = horizontal > 0.0 ? angle * force[1] / horizontal : angle;
    turn[1] = horizontal > 0.0 ? -angle * force[0] / horizontal : 0.0;
    turn[2] = 0.0;
}

/* The quaternion of `rate` held for `dt`. A series, where that is exact enough, since this runs at every sample. */
static inline void small_turn(const double rate[3], double dt, double turn[4]) {
    const double v[3] = {rate[0] * dt, rate[1] * dt, rate[2] * dt}, angle2 = vec_dot(v, v);
    if (angle2 > 0.01) {
        quat_from_rotation_vector(v, turn);
        return;
    }
    const double scale = 0.5 - angle2 * (1.0 / 48.0 - angle2 * (1.0 / 3840.0));
    turn[0] = 1.0 - angle2 * (1.0 / 8.0 - angle2 * (1.0 / 384.0));
    for (int k = 0; k < 3; k++) turn[k + 1] = scale * v[k];
}

/* Body to the level frame, `dt` after the gyro's stamp. */
static inline void attitude_after(const gs_mems *mems, double dt, double q[4]) {
    double turn[4];
    small_turn(mems->rate, dt, turn);
    quat_multiply(mems->q, turn, q);
}

/* screen.c. Gives the samples now known to be good, oldest first: none, one, or a held one and its successor. */
int gs_mems_screen(const gs_mems *mems, gs_mems_channel *channel, const gs_vector_sample *sample, double range,
                   double jump, gs_vector_sample accepted[2]);
void gs_mems_learn_period(const gs_mems *mems, gs_mems_channel *channel, double dt);

/* casting_vote.c */
typedef enum { ABSTAINS, FOR_GYRO, FOR_FORCE } gs_mems_vote;
gs_mems_vote gs_mems_ask_field(gs_mems *mems);

/* clipping.c */
void gs_mems_watch_clipping(gs_mems *mems, const double before[3], const double gyro[3], double dt);

/* disagreement.c. `reading` is in the level frame, and `length` is how far it moves for a radian of `residual`.
 * `rate` is the part of the gyro's that could cause that residual. */
void gs_mems_compare(const gs_mems *mems, gs_mems_disagreement *disagreement, const double reading[3], double length,
                     double residual, double tolerance, double rate, double dt);
int gs_mems_reading_unmoved(const gs_mems *mems, const gs_mems_disagreement *disagreement, double displacement);
double gs_mems_contested_variance(const gs_mems *mems, const gs_mems_disagreement *disagreement);

/* fields.c */
double gs_mems_squared_departure(const gs_mems_field *field, const double parts[2]);
void gs_mems_confirm_field(const gs_mems *mems, gs_mems_field *field, double heading, double dt);
int gs_mems_is_uniform(const gs_mems *mems, const gs_mems_field *field);
/* Returns whether the field has replaced the reference. */
int gs_mems_consider_field(gs_mems *mems, double heading, double dt);

/* manoeuvres.c */
int gs_mems_is_opening(const gs_mems *mems);
/* Whether the body has been accelerating for longer than the present disagreement, or from the start. */
int gs_mems_is_under_way(const gs_mems *mems);
/* The field may have been wrong for some time, so the vertical bias is doubted by as much as it has lately moved. */
void gs_mems_doubt_recent_bias(gs_mems *mems);
void gs_mems_follow_manoeuvres(gs_mems *mems, double dt);

/* large_bias.c */
void gs_mems_follow_steadiness(gs_mems *mems);
/* Whether the gyro's reading, less the bias, is as steady as a further bias would be. */
int gs_mems_gyro_is_steady(const gs_mems *mems);
/* Returns whether rest has shown a bias far from the estimate, so that the filter has started again from it. */
int gs_mems_find_large_bias(gs_mems *mems);

/* intake.c */
void gs_mems_take_gyro(gs_mems *mems, const gs_vector_sample *sample);
void gs_mems_take_force(gs_mems *mems, const gs_vector_sample *sample);
void gs_mems_take_field(gs_mems *mems, const gs_vector_sample *sample);

/* covariance.c */
void gs_mems_start_covariance(gs_mems *mems);
void gs_mems_propagate(gs_mems *mems);
void gs_mems_reset_state(gs_mems *mems, int state, double variance);
void gs_mems_doubt_bias(gs_mems *mems, double variance);
void gs_mems_doubt_vertical_bias(gs_mems *mems, double variance);
void gs_mems_doubt_horizontal_bias(gs_mems *mems, double variance);
/* The other sensors have shown that the gyro reads `rate` at rest, so its bias may be beyond the setting. */
void gs_mems_allow_bias(gs_mems *mems, double rate);
/* The variance that the residual should have. */
double gs_mems_expected(const gs_mems *mems, const gs_mems_measurement *measurement);
void gs_mems_correct(gs_mems *mems, const gs_mems_measurement *measurement);
/* Turns the estimate by a rotation vector in the level frame. The output follows gradually. */
void gs_mems_turn(gs_mems *mems, const double turn[3]);

/* restart.c */
/* The estimate no longer counts as converged, for the reason `doubt`. */
void gs_mems_reopen(gs_mems *mems, int64_t doubt);
void gs_mems_doubt_tilt(gs_mems *mems, double variance);
void gs_mems_start_levelling(gs_mems *mems);

/* gravity.c, compass.c and rest.c. Vectors are in the level frame. */
void gs_mems_level(gs_mems *mems, const double force[3]);
void gs_mems_use_gravity(gs_mems *mems);
void gs_mems_find_north(gs_mems *mems, const double field[3]);
void gs_mems_use_compass(gs_mems *mems);
void gs_mems_use_rest(gs_mems *mems);

#endif
