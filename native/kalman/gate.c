/* Innovation gating, and recovery when it is the filter that is wrong. */
#include "kalman.h"
#include "samples.h"

#define IGNORED_BEYOND 100.0 /* times the gate: ten times as many sigmas */
#define MIN_RUN_LENGTH 5
/* |mean|^2 over the mean square of a run's innovations is 1 for a step, 0.75 for a ramp and 1/n for noise. */
#define MIN_AGREEMENT 0.65
#define NEAR_HALF_TURN 3.0
#define MAX_REOPENED_BIAS 0.1 /* rad/s */

/* Whether the samples outside the gate have now told the same story for long enough. */
static int outliers_persist(gs_kalman_source *run, double recovery_s, int64_t stamp_ns, const double innovation[3]) {
    if (run->run_length++ == 0) {
        run->run_start_ns = stamp_ns;
        run->run_squares = run->run_sum[0] = run->run_sum[1] = run->run_sum[2] = 0.0;
    }
    const int wrapped = vec_norm(innovation) > NEAR_HALF_TURN && vec_dot(innovation, run->run_sum) < 0.0;
    vec_add_scaled(run->run_sum, wrapped ? -1.0 : 1.0, innovation);
    run->run_squares += vec_dot(innovation, innovation);
    if (run->run_length < MIN_RUN_LENGTH || seconds_between(run->run_start_ns, stamp_ns) < recovery_s) return 0;
    const double length = (double)run->run_length;
    run->run_length = 0;
    return vec_dot(run->run_sum, run->run_sum) > MIN_AGREEMENT * length * run->run_squares;
}

/* Whether the latest sample of another attitude sensor, which is itself trusted, agreed and is from that time on. */
static int another_agrees(const gs_kalman *filter, const gs_kalman_source *history, int64_t since_ns) {
    if (history->sensor.kind != GS_KALMAN_ATTITUDE) return 0;
    for (const gs_kalman_source *other = filter->source; other < filter->source + filter->sources; other++)
        if (other != history && other->sensor.kind == GS_KALMAN_ATTITUDE && other->aligned && !other->outvoted &&
            *other->sample.valid && other->accepted_ns == other->stamp_ns && other->accepted_ns >= since_ns)
            return 1;
    return 0;
}

void gs_kalman_judge(const gs_kalman *filter, gs_kalman_source *history, int64_t stamp_ns,
                     gs_kalman_measurement *measurement, gs_kalman_belief *belief) {
    const gs_kalman_tuning *tuning = &filter->tuning;
    double innovation[3];
    gs_kalman_belief trial = *belief;
    measurement->weight = 1.0;
    measurement->reset = !history->aligned;
    const double nis = gs_kalman_correct(&trial, &history->sensor, measurement, innovation);
    history->misfit += fmin(nis, tuning->gate);
    if (measurement->reset || nis <= tuning->gate) {
        *belief = trial;
        history->aligned = 1;
        if (history->outvoted && another_agrees(filter, history, history->accepted_ns)) history->outvoted = 0;
        history->accepted_ns = stamp_ns;
        history->run_length = 0;
        return;
    }
    history->outliers++;
    const int persistent = outliers_persist(history, tuning->recovery_s, stamp_ns, innovation);
    if (persistent && another_agrees(filter, history, INT64_MIN)) {
        /* A slow one may not yet have seen what this one sees. */
        history->outvoted |= another_agrees(filter, history, history->run_start_ns / 2 + stamp_ns / 2);
        measurement->weight = 0.0;
    } else if (persistent) {
        /* The cause may be a changed bias, so doubt the bias by as much as would explain the error. */
        const double drift = vec_norm(innovation) / seconds_between(history->run_start_ns, stamp_ns);
        measurement->bias_variance = pow(fmin(drift, MAX_REOPENED_BIAS), 2.0);
        measurement->reset = 1;
        history->resets++;
    } else {
        /* A near miss still counts for a little, so a sensor that is noisier than believed is not shut out. */
        measurement->weight = nis < IGNORED_BEYOND * tuning->gate ? tuning->gate / nis : 0.0;
    }
    if (measurement->weight > 0.0) gs_kalman_correct(belief, &history->sensor, measurement, innovation);
}
