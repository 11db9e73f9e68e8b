/* Internal: sr, gsr and odsr, which invert F F' plus a damping matrix. */
#ifndef GYROSTAT_STEERING_DAMPED_LAWS_H
#define GYROSTAT_STEERING_DAMPED_LAWS_H

#include "internal.h"

HOT gs_real damping_size(const gs_steering_parameters *p, symmetric a) {
    return p->lambda0 * MATH(exp)(-p->mu * larger(determinant(a), 0));
}

/* A unit diagonal, and off it three sines a quarter of a period apart. */
HOT symmetric dither(const gs_steering_parameters *p, gs_real t) {
    const gs_real phase = larger(-LARGEST, smaller(p->omega * t, LARGEST));
    gs_real sine, cosine;
    sines_and_cosines(&phase, 1, &sine, &cosine);
    const symmetric e = {1, 1, 1, p->epsilon0 * sine, p->epsilon0 * cosine, -p->epsilon0 * sine};
    return e;
}

/* m' a^-1 u by the factors L D L' of a, which lose fewer digits than its adjugate. Returns 0 if even they lose too many. */
static int solve_by_factors(const wide_matrix *m, symmetric a, const gs_real *u, int n, gs_real *out) {
    const gs_real least = WELL_CONDITIONED / 4 * trace(a);
    if (!(a.xx > least)) return 0;
    const gs_real first = 1 / a.xx, yx = a.xy * first, zx = a.xz * first, yy = a.yy - yx * a.xy, yz = a.yz - yx * a.xz;
    if (!(yy > least)) return 0;
    const gs_real second = 1 / yy, zy = yz * second, zz = a.zz - zx * a.xz - zy * yz;
    if (!(zz > least)) return 0;
    const gs_real third = 1 / zz, corner = yx * zy - zx;
    const gs_real inverse_trace = first + second * (1 + square(yx)) + third * (1 + square(zy) + square(corner));
    if (!(inverse_trace * least < 1)) return 0;
    const gs_real uy = u[1] - yx * u[0], z = (u[2] - zx * u[0] - zy * uy) * third, y = uy * second - zy * z;
    const gs_real x[3] = {u[0] * first - yx * y - zx * z, y, z};
    transpose_times(m, x, n, out);
    return 1;
}

/* F' (a + lambda e)^-1 u */
HOT void damped_rates(const wide_matrix *f, symmetric a, gs_real lambda, symmetric e, const gs_real *u, int n,
                      gs_real *rates) {
    const symmetric damped = plus_scaled(a, lambda, e);
    if (well_conditioned(damped)) {
        solve_through(f, damped, u, n, rates);
    } else if (!solve_by_factors(f, damped, u, n, rates)) {
        gs_robust_inverse(f, NULL, 0, scaled(lambda, e), u, n, rates);
    }
}

HOT void odsr_rates(const gs_steering_parameters *p, const wide_matrix *f, symmetric a, const gs_real *u, gs_real t,
                    int n, gs_real *rates) {
    const gs_real lambda = damping_size(p, a);
    const symmetric damping = scaled(lambda, dither(p, t));
    gs_real coupling = lambda; /* held under half the least weight, which keeps W positive definite */
    for (int i = 0; i < n; i++) coupling = smaller(coupling, p->weights[i] / 2);
    wide_matrix weighted;
    times_weights(f, p->weights, coupling, n, &weighted);
    const symmetric m = plus_scaled(outer_product(&weighted, f, n), 1, damping);
    if (well_conditioned(m)) {
        solve_through(&weighted, m, u, n, rates);
    } else if (!solve_by_factors(&weighted, m, u, n, rates)) {
        gs_robust_inverse(f, p->weights, coupling, damping, u, n, rates);
    }
}

#endif
