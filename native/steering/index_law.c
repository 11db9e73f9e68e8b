/* One-step-ahead null motion down a singularity index (Leeghim, Bang and Park; Jin's limiter).
 * With B = W + c e^2 Hessian = L L', the problem in y = L' rates is an ordinary pseudoinverse of G = F L'^-1. */
#include "internal.h"

#define LEAST_PIVOT REAL(1e-5) /* of its diagonal entry; with less, B does not count as positive definite */
#define DAMPING_ONSET REAL(1e-4) /* of G's largest singular value */

/* Replaces the lower triangle of b with L. Returns 0 if b is not positive definite. */
static int factorise(gs_real *b, int n) {
    for (int i = 0; i < n; i++) {
        gs_real *row = b + i * n;
        for (int j = 0; j < i; j++) row[j] = (row[j] - dot(row, b + j * n, j)) / b[j * n + j];
        const gs_real pivot = row[i] - dot(row, row, i);
        if (!(pivot > LEAST_PIVOT * larger(row[i], LEAST_PIVOT * LEAST_PIVOT))) return 0;
        row[i] = MATH(sqrt)(pivot);
    }
    return 1;
}

static void solve_lower(const gs_real *l, int n, gs_real *x) {
    for (int i = 0; i < n; i++) x[i] = (x[i] - dot(l + i * n, x, i)) / l[i * n + i];
}

static void solve_upper(const gs_real *l, int n, gs_real *x) {
    for (int i = n - 1; i >= 0; i--) {
        x[i] /= l[i * n + i];
        add_scaled(x, -x[i], l + i * n, i);
    }
}

/* Turns the Hessian into L, or into the root of W alone where B is not positive definite. */
static void factorise_metric(gs_real *hessian, gs_real factor, const gs_real *weights, int n) {
    rescale(hessian, factor, n * n);
    for (int i = 0; i < n; i++) hessian[i * n + i] += weights[i];
    if (factorise(hessian, n)) return;
    clear(hessian, n * n);
    for (int i = 0; i < n; i++) hessian[i * n + i] = MATH(sqrt)(weights[i]);
}

void gs_index_rates(const gs_steering *steering, const cluster_axes *axes, const gs_real *u, gs_real *rates) {
    const gs_steering_parameters *p = &steering->parameters;
    const int n = steering->cluster.units;
    gs_real l[GS_CLUSTER_MAX * GS_CLUSTER_MAX], descent[GS_CLUSTER_MAX];
    const gs_real margin = gs_index_of(axes, n, p->index, descent, l).margin;
    const gs_real limiter = margin < p->threshold ? margin / p->threshold : 1;
    factorise_metric(l, p->c * square(limiter), p->weights, n);
    rescale(descent, -p->rho * limiter, n);
    solve_lower(l, n, descent);

    wide_matrix g = axes->f;
    gs_svd svd;
    for (int k = 0; k < 3; k++) solve_lower(l, n, g.row[k]);
    gs_svd_truncated(&g, n, &svd);
    for (int i = 0; i < n; i++) rates[i] = descent[i];
    for (int k = 0; k < 3 && svd.sigma[k] > 0; k++) {
        const gs_real gain = svd.sigma[k] / square(larger(svd.sigma[k], DAMPING_ONSET * svd.sigma[0]));
        add_scaled(rates, gain * dot3(svd.u[k], u) - dot(svd.v[k], descent, n), svd.v[k], n);
    }
    solve_upper(l, n, rates);
}
