/* Seeded property tests of the steering core, to be run under the sanitizers in both precisions.
 * Every array is allocated at its exact size, so that a step past its end is caught. */
#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gyrostat_steering.h"

#define CASES 3000
#define SINGLE (sizeof(gs_real) == sizeof(float))
#define DECADES (SINGLE ? 37.0 : 307.0)
#define TOLERANCE (SINGLE ? 2e-5 : 1e-13)
#define CHECK(claim) ((claim) ? (void)0 : (printf("case %d, line %d: %s\n", current, __LINE__, #claim), exit(1)))

static int current;
static uint64_t seed = 1;

static double uniform(double low, double high) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return low + (high - low) * (double)(seed >> 11) / 9007199254740992.0;
}

static int pick(int choices) { return (int)uniform(0, choices); }

static double any_size(void) { return pick(3) ? 1 : pow(10, uniform(-DECADES, DECADES)); }

static gs_real *drawn(int count, double size) {
    gs_real *values = malloc((size_t)count * sizeof *values);
    for (int i = 0; i < count; i++) values[i] = (gs_real)(size * uniform(-1, 1));
    return values;
}

static int finite_all(const gs_real *values, int count) {
    for (int i = 0; i < count; i++) {
        if (!isfinite(values[i])) return 0;
    }
    return 1;
}

/* An aligned cluster has its axes along x, y and z, so that right angles give it an exact rank of 1 or 2. */
static gs_cluster draw_cluster(int aligned) {
    const int n = pick(2) ? 4 : GS_CLUSTER_MIN + pick(GS_CLUSTER_MAX - GS_CLUSTER_MIN + 1);
    gs_real *gimbals = drawn(3 * n, !aligned), *spins = drawn(3 * n, 0), *momenta = drawn(n, 0);
    int *locked = calloc((size_t)n, sizeof *locked);
    const double size = any_size();
    for (int i = 0; i < n; i++) {
        const int axis = pick(3), next = (axis + 1) % 3;
        if (aligned) gimbals[3 * i + axis] = 1;
        spins[3 * i + next] = gimbals[3 * i + axis];
        spins[3 * i + axis] = -gimbals[3 * i + next];
        momenta[i] = (gs_real)(pick(10) == 0 ? 0 : pick(20) == 0 ? any_size() : size * uniform(0.5, 2));
        locked[i] = pick(10) == 0;
    }
    gs_cluster cluster;
    const gs_real max_rate = (gs_real)(pick(4) ? any_size() : INFINITY);
    CHECK(gs_cluster_init(&cluster, n, gimbals, spins, momenta, max_rate) == GS_STEERING_OK);
    CHECK(gs_cluster_set_units(&cluster, momenta, locked) == GS_STEERING_OK);
    free(gimbals), free(spins), free(momenta), free(locked);
    return cluster;
}

static gs_steering_parameters draw_parameters(void) {
    gs_steering_parameters p = gs_steering_defaults();
    gs_real *numbers[] = {&p.lambda0, &p.mu,      &p.omega,   &p.alpha0, &p.k_sigma, &p.a1, &p.p1,  &p.a2,
                          &p.p2,      &p.sigma_m, &p.sigma_a, &p.eta,    &p.d0,      &p.c,  &p.rho, &p.threshold};
    for (int i = 0; i < 16; i++) {
        if (pick(4) == 0) *numbers[i] = (gs_real)(pick(3) ? pow(10, uniform(-6, 5.9)) : 0);
        if (pick(8) == 0) p.weights[i] = (gs_real)pow(10, uniform(-5.9, 5.9));
    }
    p.index = (gs_index)pick(GS_INDEX_INNER_PRODUCT + 1);
    return p;
}

static void check_svd(const gs_real *matrix, int n) {
    gs_svd svd;
    CHECK(gs_svd_compute(&svd, matrix, n) == GS_STEERING_OK);
    CHECK(svd.sigma[0] >= svd.sigma[1] && svd.sigma[1] >= svd.sigma[2] && svd.sigma[2] >= 0);
    for (int at = 0; at < 3 * n; at++) {
        double sum = 0;
        for (int k = 0; k < 3; k++) sum += (double)svd.sigma[k] * svd.u[k][at / n] * svd.v[k][at % n];
        CHECK(fabs(sum - matrix[at]) <= TOLERANCE * svd.sigma[0] + (SINGLE ? FLT_MIN : DBL_MIN));
    }
}

static void check_indices(const gs_cluster *cluster, const gs_real *angles) {
    const int n = cluster->units;
    const gs_index index = (gs_index)pick(GS_INDEX_INNER_PRODUCT + 1);
    gs_real value, alone, *gradient = drawn(n, 1), *hessian = drawn(n * n, 1);
    CHECK(gs_index_evaluate_many(cluster, index, 1, angles, &value, gradient, hessian) == GS_STEERING_OK);
    CHECK(isfinite(value) && finite_all(gradient, n) && finite_all(hessian, n * n));
    CHECK(gs_index_evaluate(cluster, index, angles, &alone, NULL, NULL) == GS_STEERING_OK && alone == value);
    CHECK(gs_index_evaluate(cluster, index, angles, &alone, gradient, NULL) == GS_STEERING_OK && alone == value);
    free(gradient), free(hessian);
}

static void check_law(const gs_cluster *cluster, gs_law law, const gs_real *angles, const gs_real *jacobian) {
    const int n = cluster->units;
    const gs_steering_parameters parameters = draw_parameters();
    gs_steering steering, before;
    gs_real *hdot = drawn(3, pick(10) ? any_size() : 0), *rates = drawn(n, 1), t = (gs_real)any_size();
    memset(&steering, 0, sizeof steering);
    CHECK(gs_steering_init(&steering, cluster, law, pick(2) ? &parameters : NULL) == GS_STEERING_OK);
    CHECK(gs_steering_step(&steering, angles, hdot, t, rates) == GS_STEERING_OK);
    CHECK(gs_steering_step_many(&steering, 1, angles, hdot, &t, rates) == GS_STEERING_OK);
    double fastest = 0;
    for (int i = 0; i < n; i++) {
        CHECK(isfinite(rates[i]) && fabs(rates[i]) <= cluster->max_rate && (cluster->scale[i] > 0 || rates[i] == 0));
        fastest = fmax(fastest, fabs(rates[i]));
    }
    for (int k = 0; k < 3; k++) {
        double sum = 0, least = SINGLE ? FLT_MIN : DBL_MIN;
        for (int i = 0; i < n; i++) sum += (double)jacobian[k * n + i] * rates[i];
        CHECK(fabs(sum - steering.delivered[k]) <= n * (TOLERANCE * fastest + least) * cluster->nominal + least);
    }

    memcpy(&before, &steering, sizeof steering);
    hdot[pick(3)] = pick(2) ? NAN : INFINITY;
    CHECK(gs_steering_step_many(&steering, 1, angles, hdot, &t, rates) == GS_STEERING_NOT_FINITE);
    CHECK(gs_steering_step(&steering, angles, hdot, t, rates) == GS_STEERING_NOT_FINITE);
    for (int i = 0; i < n; i++) CHECK(rates[i] == 0);
    CHECK(memcmp(&before, &steering, sizeof steering) == 0);
    free(hdot), free(rates);
}

static void check_refusals(void) {
    const gs_real axes[] = {1, 0, 0, 0, 1, 0, 0, 0, 1}, spins[] = {0, 1, 0, 0, 0, 1, 1, 0, 0}, ones[] = {1, 1, 1};
    gs_cluster cluster = {0};
    gs_steering steering = {0};
    gs_real out[3];
    CHECK(gs_steering_step(&steering, ones, ones, 0, out) == GS_STEERING_BAD_SIZE);
    CHECK(gs_cluster_init(&cluster, 17, axes, spins, ones, 1) == GS_STEERING_BAD_SIZE);
    CHECK(gs_cluster_init(&cluster, 3, axes, axes, ones, 1) == GS_STEERING_BAD_AXIS);
    CHECK(gs_cluster_init(&cluster, 3, axes, spins, ones, NAN) == GS_STEERING_BAD_PARAMETER);
    CHECK(gs_cluster_init(&cluster, 3, axes, NULL, ones, 1) == GS_STEERING_NULL && cluster.units == 0);
    CHECK(gs_cluster_init(&cluster, 3, axes, spins, ones, 1) == GS_STEERING_OK);
    CHECK(gs_index_evaluate(&cluster, (gs_index)7, ones, out, NULL, NULL) == GS_STEERING_BAD_PARAMETER);
    CHECK(gs_steering_init(&steering, &cluster, (gs_law)8, NULL) == GS_STEERING_BAD_PARAMETER);
    gs_steering_parameters parameters = gs_steering_defaults();
    parameters.rho = NAN;
    CHECK(gs_steering_init(&steering, &cluster, GS_LAW_INDEX, &parameters) == GS_STEERING_BAD_PARAMETER);
}

int main(int count, char **arguments) {
    const int cases = count > 1 ? atoi(arguments[1]) : CASES;
    check_refusals();
    for (current = 0; current < cases; current++) {
        const int aligned = pick(2);
        const gs_cluster cluster = draw_cluster(aligned);
        const int n = cluster.units;
        gs_real *angles = drawn(n, 4 * any_size()), *jacobian = drawn(3 * n, 1);
        const double nudge = pick(2) ? 0 : pow(10, uniform(-16, -1));
        for (int i = 0; aligned && i < n; i++) angles[i] = (gs_real)(pick(4) * acos(0) + nudge * uniform(-1, 1));
        CHECK(gs_cluster_jacobian(&cluster, angles, jacobian) == GS_STEERING_OK);
        check_svd(jacobian, n);
        check_indices(&cluster, angles);
        for (int law = GS_LAW_PINV; law <= GS_LAW_INDEX; law++) check_law(&cluster, (gs_law)law, angles, jacobian);
        free(angles), free(jacobian);
    }
    printf("%d cases passed\n", cases);
    return 0;
}
