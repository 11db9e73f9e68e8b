/* A law's parameters and memory. */
#include "internal.h"

gs_steering_parameters gs_steering_defaults(void) {
    gs_steering_parameters p = {
        .lambda0 = REAL(0.01), .mu = 10, .epsilon0 = REAL(0.01), .omega = REAL(1.5707963267948966),
        .alpha0 = REAL(0.01), .k_sigma = 10,
        .a1 = REAL(0.2), .p1 = 100, .a2 = REAL(0.001), .p2 = 100,
        .sigma_m = REAL(0.25), .sigma_a = REAL(0.75), .eta = 10, .d0 = 3, .u_max = 1,
        .index = GS_INDEX_LOG_DET, .c = REAL(0.001), .rho = 1, .threshold = REAL(0.1),
    };
    for (int i = 0; i < GS_CLUSTER_MAX; i++) p.weights[i] = 1;
    return p;
}

static int all_between(const gs_real *x, int n, gs_real least) {
    int between = 1;
    for (int i = 0; i < n; i++) between &= x[i] >= least && x[i] <= GS_PARAMETER_MAX;
    return between;
}

static int parameters_are_valid(const gs_steering_parameters *p, int n) {
    const gs_real numbers[] = {p->lambda0, p->mu, p->epsilon0, p->omega,   p->alpha0,  p->k_sigma,
                               p->a1,      p->p1, p->a2,       p->p2,      p->sigma_m, p->sigma_a,
                               p->eta,     p->d0, p->c,        p->rho,     p->threshold};
    const gs_real least = 1 / REAL(GS_PARAMETER_MAX);
    return all_between(numbers, (int)(sizeof numbers / sizeof numbers[0]), 0) && all_between(p->weights, n, least) &&
           all_between(&p->u_max, 1, least) && p->epsilon0 < REAL(0.5) && index_is_valid(p->index);
}

gs_steering_status gs_steering_init(gs_steering *steering, const gs_cluster *cluster, gs_law law,
                                    const gs_steering_parameters *parameters) {
    if (!steering || !cluster) return GS_STEERING_NULL;
    if (!size_is_valid(cluster->units)) return GS_STEERING_BAD_SIZE;
    const gs_steering_parameters chosen = parameters ? *parameters : gs_steering_defaults();
    if ((unsigned)law > (unsigned)GS_LAW_INDEX || !parameters_are_valid(&chosen, cluster->units)) {
        return GS_STEERING_BAD_PARAMETER;
    }
    steering->cluster = *cluster;
    steering->law = law;
    steering->parameters = chosen;
    return gs_steering_reset(steering);
}

gs_steering_status gs_steering_reset(gs_steering *steering) {
    if (!steering) return GS_STEERING_NULL;
    clear(steering->memory, GS_CLUSTER_MAX);
    clear(steering->delivered, 3);
    return GS_STEERING_OK;
}
