/* What the parts of the MEMS estimator share. */
#ifndef GYROSTAT_MEMS_INTERNAL_H
#define GYROSTAT_MEMS_INTERNAL_H

#include "mems.h"
#include "rotation.h"

#define PI 3.14159265358979323846
#define DEGREE (PI / 180.0)
#define GRAVITY 9.80665

/* The error state. The attitude error is a small turn about the level frame's axes, from the estimate to the truth. */
enum { TILT = 0, HEADING = 2, VELOCITY = 3, POSITION = 5, BIAS = 7, SCALE = 10, STATES = GS_MEMS_STATES };

/* One scalar measurement: residual = row . error + noise. */
typedef struct {
    double row[STATES];
    double residual;
    double variance;
} gs_mems_measurement;

static inline double square(double x) { return x * x; }

static inline double larger(double a, double b) { return a > b ? a : b; }

static inline double smaller(double a, double b) { return a < b ? a : b; }

static inline double seconds_between(int64_t from_ns, int64_t to_ns) { return 1e-9 * (double)(to_ns - from_ns); }

/* One step of a first-order low-pass filter. */
static inline void follow(double *state, double input, double dt, double time_constant) {
    *state += (input - *state) * dt / (time_constant + dt);
}

/* Gives the samples that are now known to be good, oldest first: none, one, or a held one and its successor. */
int gs_mems_screen(gs_mems_channel *channel, const gs_vector_sample *sample, double range, double jump,
                   gs_vector_sample accepted[2]);

void gs_mems_start_covariance(gs_mems *mems);
void gs_mems_propagate(gs_mems *mems);
/* Forgets what is known of one state. */
void gs_mems_reset_state(gs_mems *mems, int state, double variance);
/* The variance that the residual should have. */
double gs_mems_expected(const gs_mems *mems, const gs_mems_measurement *measurement);
void gs_mems_correct(gs_mems *mems, const gs_mems_measurement *measurement, int heading_only);
/* Turns the estimate by a rotation vector in the level frame. The output follows gradually. */
void gs_mems_turn(gs_mems *mems, const double turn[3]);

void gs_mems_level(gs_mems *mems, const double force[3]);
void gs_mems_use_gravity(gs_mems *mems);
void gs_mems_use_compass(gs_mems *mems);
void gs_mems_use_rest(gs_mems *mems);

#endif
