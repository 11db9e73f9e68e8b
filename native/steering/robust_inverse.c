/* The damped inverse where the adjugate cannot be trusted. In the basis of F's left singular vectors the small
 * entries are known to full relative accuracy, and elimination keeps it. */
#include "internal.h"

/* Solves a symmetric positive semidefinite system in place. An unknown with no pivot is zero. */
static void eliminate(gs_real m[3][3], gs_real *x) {
    const gs_real diagonal[3] = {m[0][0], m[1][1], m[2][2]};
    int usable[3];
    for (int k = 0; k < 3; k++) {
        usable[k] = m[k][k] > larger(EPSILON * diagonal[k], square(ROUNDING * EPSILON));
        for (int j = k + 1; j < 3 && usable[k]; j++) {
            const gs_real factor = m[j][k] / m[k][k];
            add_scaled(m[j], -factor, m[k], 3);
            x[j] -= factor * x[k];
        }
    }
    for (int k = 2; k >= 0; k--) {
        for (int j = k + 1; j < 3; j++) x[k] -= m[k][j] * x[j];
        x[k] = usable[k] ? x[k] / m[k][k] : 0;
    }
}

void gs_robust_inverse(const wide_matrix *f, const gs_real *weights, gs_real coupling, symmetric damping,
                       const gs_real *u, int n, gs_real *rates) {
    gs_svd svd;
    wide_matrix turned, weighted;
    gs_real m[3][3], x[3];
    gs_svd_truncated(f, n, &svd);
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < n; i++) turned.row[k][i] = svd.sigma[k] * svd.v[k][i];
    }
    weighted = turned;
    if (weights) times_weights(&turned, weights, coupling, n, &weighted);
    for (int k = 0; k < 3; k++) {
        gs_real damped[3];
        times(damping, svd.u[k], damped);
        for (int j = 0; j < 3; j++) m[k][j] = dot(weighted.row[k], turned.row[j], n) + dot3(damped, svd.u[j]);
        x[k] = dot3(svd.u[k], u);
    }
    eliminate(m, x);
    transpose_times(&weighted, x, n, rates);
}
