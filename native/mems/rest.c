/* The gyro's bias about the vertical, from rest. Gravity gives the other two axes without any such guess.
 *
 * To a gyro, rest and a slow steady turn look alike. So while the compass works, a quiet stretch is used only once it
 * is over, and only as far as the compass agreed that it was rest. Without a compass it is used as it goes. */
#include "internal.h"

static const double REST_RATE = 0.5 * DEGREE; /* faster than this, beyond the doubt in the bias, is motion */
static const double STEADY_TIME = 0.25;
static const double STEADY_SIGMAS = 5.0;
static const double SHORTEST_REST = 2.0;
static const double REST_MEMORY = 30.0;
static const double SLOW_TURN = 0.1 * DEGREE; /* the usual size of a turn that could pass for rest */
static const double SLOW_TURN_ODDS = 0.25;
static const double COMPASS_LOST_TIME = 30.0;

static gs_mems_measurement no_turn(const gs_mems *mems, double rate, const double up[3]) {
    gs_mems_measurement still = {.residual = rate - vec_dot(mems->bias, up)};
    vec_copy(up, still.row + BIAS);
    return still;
}

/* The chance that a residual comes from a slow turn rather than from the error in the bias. */
static double chance_of_turn(double residual, double variance) {
    const double wider = variance + square(SLOW_TURN);
    const double odds_of_rest =
        sqrt(wider / variance) * exp(0.5 * square(residual) * (1.0 / wider - 1.0 / variance)) / SLOW_TURN_ODDS;
    return 1.0 / (1.0 + odds_of_rest);
}

static void use_stretch(gs_mems *mems, double noise, int on_trust) {
    gs_mems_rest *rest = &mems->rest;
    gs_mems_measurement still = no_turn(mems, rest->unused_mean, rest->unused_up);
    still.variance = noise / rest->unused_time + square(mems->settings.gyro_drift) * rest->unused_time / 3.0;
    const double expected = gs_mems_expected(mems, &still);
    if (!on_trust) still.variance += chance_of_turn(still.residual, expected) * (square(still.residual) + expected);
    gs_mems_correct(mems, &still);
    rest->unused_time = 0.0;
}

static void retract_opening(gs_mems *mems, const double up[3]) {
    vec_add_scaled(mems->bias, -vec_dot(mems->bias, up), up);
    gs_mems_doubt_vertical_bias(mems, square(mems->settings.gyro_bias));
}

void gs_mems_use_rest(gs_mems *mems) {
    gs_mems_rest *rest = &mems->rest;
    const double dt = mems->block.duration;
    /* White noise of variance v on three axes gives steps whose mean square is 6 v. */
    const double noise = larger(square(mems->settings.gyro_noise), mems->gyro.roughness / 6.0 * mems->period);
    double up[3];
    body_up(mems, up);
    const double rate = vec_dot(mems->block.gyro, up) / dt;
    const gs_mems_measurement now = no_turn(mems, rate, up);
    follow(&rest->recent, rate, dt, smaller(rest->duration, STEADY_TIME));
    follow(&rest->mean, rate, dt, smaller(rest->duration, REST_MEMORY));
    const double doubt = sqrt(gs_mems_expected(mems, &now) + noise / dt);
    const int quiet = mems->block.turned / dt < 4.0 * (REST_RATE + doubt) &&
                      fabs(now.residual) < REST_RATE + 3.0 * doubt &&
                      square(rest->recent - rest->mean) < square(STEADY_SIGMAS) * noise / (2.0 * STEADY_TIME);

    /* A controller soon hides the bias by turning the body against it, so the first samples cannot wait. */
    if (!rest->past_opening && (mems->compass.started || !quiet)) {
        const int mistaken = mems->compass.started || rest->duration < SHORTEST_REST;
        if (mistaken && rest->duration > 0.0) retract_opening(mems, up);
        rest->past_opening = 1;
    }
    if (!quiet) {
        if (rest->unused_time >= SHORTEST_REST) use_stretch(mems, noise, 0);
        rest->duration = rest->unused_time = 0.0;
        return;
    }
    follow(&rest->unused_mean, rate, dt, rest->unused_time);
    for (int k = 0; k < 3; k++) follow(&rest->unused_up[k], up[k], dt, rest->unused_time);
    rest->duration += dt;
    rest->unused_time = smaller(rest->unused_time + dt, REST_MEMORY);
    const int blind = !mems->compass.started || mems->compass.unused_time > COMPASS_LOST_TIME;
    if (!rest->past_opening || (blind && rest->unused_time >= SHORTEST_REST))
        use_stretch(mems, noise, !rest->past_opening);
}
