#include "flight/blend.h"

#include "rotation.h"

#define TURN 6.283185307179586
#define FIRST_TRY 1e-3 /* of the time that stopping would take */
#define GROWTH 4.0
#define ROUNDING (1.0 + 1e-12)
enum { MOST_GROWTHS = 200, HALVINGS = 40, NEWTON_STEPS = 6 }; /* the halvings leave the ramp's length right to 1e-12 */

/* What remains of the rotation q once `scale` times the rotation vector v has been made. */
static void after_turning(double scale, const double v[3], const double q[4], double out[4]) {
    double back[3] = {0.0, 0.0, 0.0}, undone[4];
    vec_add_scaled(back, -scale, v);
    quat_from_rotation_vector(back, undone);
    quat_multiply(undone, q, out);
}

static void short_way(const double q[4], double way[3]) {
    const double sine = vec_norm(q + 1), scale = sine > 0.0 ? copysign(quat_angle(q) / sine, q[0]) : 0.0;
    for (int k = 0; k < 3; k++) way[k] = scale * q[k + 1];
}

/* Past a quarter turn the short way may not be the one that was asked for. It is then a twist about the axis of `turn`,
 * with as many whole turns as the old rate has not made in `braking_s`, after a swing for whatever lies off that axis. */
static void find_ways(gs_blend *b, const double remaining[4], double braking_s) {
    const double angle = vec_norm(b->turn);
    b->ways = angle < TURN / 4.0 ? 1 : 2;
    if (b->ways == 1) {
        short_way(remaining, b->way[0]);
        return;
    }
    const double wanted = angle - braking_s * vec_dot(b->rate, b->turn) / angle;
    double twist = 2.0 * atan2(vec_dot(remaining + 1, b->turn) / angle, remaining[0]), back[3], untwist[4], swing[4];
    twist += TURN * rint((wanted - twist) / TURN);
    for (int k = 0; k < 3; k++) b->way[1][k] = twist * b->turn[k] / angle, back[k] = -b->way[1][k];
    quat_from_rotation_vector(back, untwist);
    quat_multiply(remaining, untwist, swing);
    short_way(swing, b->way[0]);
}

/* The rate that a turn through `angle` reaches in `first_s`, if it then brakes at the limits. */
static double peak_after(const gs_blend *b, double first_s, double angle) {
    const double rise_s = b->max_accel / b->max_jerk, lead_s = 0.5 * (first_s + rise_s);
    const double peak = 2.0 * angle / (lead_s + sqrt(lead_s * lead_s + 2.0 * angle / b->max_accel));
    if (peak >= b->max_accel * rise_s || angle == 0.0) return peak;
    /* The stop never reaches the acceleration limit: angle = x^2 first_s / 2 + x^3 / sqrt(jerk), where x^2 is the peak.
     * Newton's method starts at most 33 % above the root. */
    const double cubic = 1.0 / sqrt(b->max_jerk);
    double root = sqrt(fmin(2.0 * angle / first_s, cbrt(angle * angle * b->max_jerk)));
    for (int step = 0; step < NEWTON_STEPS; step++)
        root -= (root * root * (0.5 * first_s + cubic * root) - angle) / (root * (first_s + 3.0 * cubic * root));
    return root * root;
}

void gs_blend_stop(gs_blend *b, double duration_s, double rise_s) {
    double faded[4], remaining[4], squared = 0.0;
    after_turning(0.5 * rise_s * (0.5 * duration_s - rise_s / 3.0), b->accel, b->whole, faded);
    after_turning(0.5 * duration_s, b->rate, faded, remaining);
    find_ways(b, remaining, 0.5 * duration_s);
    for (int i = 0; i < b->ways; i++) squared += vec_dot(b->way[i], b->way[i]);
    b->peak = duration_s > 0.0 ? fmin(b->max_rate, peak_after(b, duration_s, sqrt(squared))) : 0.0;
}

static int within_limits(gs_blend *b, double duration_s, double rise_s) {
    double old[3], along[3] = {0.0, 0.0, 0.0}, next[3], accel[3], step[3];
    rise_s = fmin(rise_s, 0.5 * duration_s);
    gs_blend_stop(b, duration_s, rise_s);
    for (int i = 0; i < b->ways; i++) vec_add_scaled(along, 1.0, b->way[i]);
    const double length = vec_norm(along);
    for (int k = 0; k < 3; k++) {
        old[k] = b->rate[k] + 0.5 * rise_s * b->accel[k];
        next[k] = length > 0.0 ? b->peak * along[k] / length : 0.0;
        accel[k] = (next[k] - old[k]) / (duration_s - rise_s);
        step[k] = accel[k] - b->accel[k];
    }
    /* One turn on top of another adds their cross product, which is greatest half way through the ramp. */
    const double parallel = vec_dot(old, next), across = (vec_dot(old, old) * b->peak * b->peak - parallel * parallel) / 16.0;
    if (vec_dot(accel, accel) + across > b->max_accel * b->max_accel * ROUNDING) return 0;
    return rise_s == 0.0 || fmax(vec_norm(accel), vec_norm(step)) <= b->max_jerk * rise_s * ROUNDING;
}

double gs_blend_first_ramp(gs_blend *b, double rise_s) {
    double too_short = 0.0, enough = FIRST_TRY * (vec_norm(b->rate) / b->max_accel + rise_s);
    for (int growth = 0; growth < MOST_GROWTHS && !within_limits(b, enough, rise_s); growth++)
        too_short = enough, enough *= GROWTH;
    for (int halving = 0; halving < HALVINGS; halving++) {
        const double middle = 0.5 * (too_short + enough);
        if (within_limits(b, middle, rise_s)) enough = middle;
        else too_short = middle;
    }
    return enough;
}
