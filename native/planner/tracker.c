#include "tracker.h"

#include "pose.h"

static void planned_at(const gs_plan_tracker *s, int *knot, double t, double *angle) {
    const int n = s->inverse->cluster.units;
    while (*knot > 0 && t < s->times[*knot]) --*knot;
    while (*knot < s->knots - 2 && t >= s->times[*knot + 1]) ++*knot;
    const double *time = s->times + *knot, *row = s->path + *knot * n;
    const double along = plan_clamp((t - time[0]) / (time[1] - time[0]), 0.0, 1.0);
    for (int i = 0; i < n; i++) angle[i] = row[i] + along * (row[n + i] - row[i]);
}

static double largest(const double *values, int n) {
    double peak = 0.0;
    for (int i = 0; i < n; i++) peak = plan_larger(peak, fabs(values[i]));
    return peak;
}

static void limit_together(double *rates, int n, double max_rate) {
    const double peak = largest(rates, n);
    for (int i = 0; peak > max_rate && i < n; i++)
        rates[i] = plan_clamp(rates[i] * (max_rate / peak), -max_rate, max_rate);
}

static void momentum_rate(const double *jacobian, const double *rates, int n, double hdot[3]) {
    for (int k = 0; k < 3; k++) {
        hdot[k] = 0.0;
        for (int i = 0; i < n; i++) hdot[k] += jacobian[k * n + i] * rates[i];
    }
}

/* The plan's own rates over this tick, and a pull toward its angles. */
static void follow_plan(gs_plan_tracker *s, double t, double *rates) {
    const gs_cluster *cluster = &s->inverse->cluster;
    double next[GS_MAX_UNITS], real[3] = {0.0}, planned[3] = {0.0};
    planned_at(s, &s->knot, t, s->planned);
    int knot = s->knot;
    planned_at(s, &knot, t + s->period, next);
    s->stray = 0.0;
    for (int i = 0; i < cluster->units; i++) {
        const double behind = s->planned[i] - s->angles[i];
        rates[i] = cluster->scale[i] > 0.0 ? (next[i] - s->planned[i]) / s->period + s->gain * behind : 0.0;
        if (cluster->scale[i] > 0.0) s->stray = plan_larger(s->stray, fabs(behind));
    }
    limit_together(rates, cluster->units, s->max_rate);
    gs_cluster_momentum(cluster, s->angles, real);
    gs_cluster_momentum(cluster, s->planned, planned);
    vec_add_scaled(real, -1.0, planned);
    s->drift = vec_norm(real);
}

/* A lagging servo loses lag x (change in rate) of angle, so that much is added to the command, over at least a tick
 * and half the lag. What the rate limit leaves no room for is owed to the next tick. */
static void lead_servo(gs_plan_tracker *s, int n) {
    const double spread = plan_larger(s->period, 0.5 * s->servo_lag);
    double extra[GS_MAX_UNITS], share = 1.0;
    for (int i = 0; i < n; i++) {
        if (!(s->inverse->cluster.scale[i] > 0.0)) s->lagged[i] = 0.0;
        extra[i] = s->servo_lag / spread * (s->wanted[i] - s->lagged[i]);
        const double room = s->max_rate - (extra[i] > 0.0 ? s->wanted[i] : -s->wanted[i]);
        if (share * fabs(extra[i]) > room) share = room / fabs(extra[i]);
    }
    for (int i = 0; i < n; i++) {
        s->rates[i] = plan_clamp(s->wanted[i] + share * extra[i], -s->max_rate, s->max_rate);
        s->lagged[i] += share * s->period / spread * (s->wanted[i] - s->lagged[i]);
    }
}

/* Corrects `wanted` to give the demand, with the Jacobian of the middle of the tick. */
static gs_steering_status meet_demand(gs_plan_tracker *s, double t, int n) {
    double ahead[GS_MAX_UNITS] = {0.0}, jacobian[3 * GS_MAX_UNITS], correction[GS_MAX_UNITS], given[3], lacking[3];
    for (int i = 0; i < n; i++) ahead[i] = s->angles[i] + 0.5 * s->period * s->wanted[i];
    gs_steering_status status = gs_cluster_jacobian(&s->inverse->cluster, ahead, jacobian);
    if (status != GS_STEERING_OK) return status;
    momentum_rate(jacobian, s->wanted, n, given);
    for (int k = 0; k < 3; k++) lacking[k] = s->hdot[k] - given[k];
    status = gs_steering_step(s->inverse, ahead, lacking, t, correction);
    for (int i = 0; i < n; i++) s->wanted[i] += correction[i];
    limit_together(s->wanted, n, s->max_rate);
    momentum_rate(jacobian, s->wanted, n, s->delivered);
    return status;
}

int gs_plan_track(gs_plan_tracker *s, double t) {
    const int n = s->inverse->cluster.units;
    follow_plan(s, t, s->wanted);
    const gs_steering_status status = meet_demand(s, t, n);
    if (status == GS_STEERING_OK) {
        lead_servo(s, n);
        return 0;
    }
    for (int i = 0; i < n; i++) s->rates[i] = s->wanted[i] = s->lagged[i] = 0.0;
    for (int k = 0; k < 3; k++) s->delivered[k] = 0.0;
    return (int)status;
}
