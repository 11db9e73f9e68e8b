/* The indices that are functions of s1 and s3 (Jin, 2014), with the whole Hessian of each singular value. */
#include "internal.h"

#define COINCIDENT (1000 * ROUNDING) /* singular values this close, as a share of s1, have no Hessian between them */

/* An index and its partial derivatives with respect to s1 and s3. */
typedef struct {
    gs_real value, d1, d3, d11, d13, d33;
} partials;

static partials partials_of(gs_index index, gs_real s1, gs_real s3) {
    switch (index) {
    case GS_INDEX_CONDITION:
        if (s3 <= 0) return (partials){.value = 1 / ROUNDING};
        return (partials){s1 / s3, 1 / s3, -s1 / square(s3), 0, -1 / square(s3), 2 * s1 / (s3 * square(s3))};
    case GS_INDEX_LOG_SIGMA:
        if (s3 <= 0) return (partials){.value = -MATH(log)(ROUNDING)};
        return (partials){.value = -MATH(log)(s3), .d3 = -1 / s3, .d33 = 1 / square(s3)};
    case GS_INDEX_SIGMA: return (partials){.value = -s3, .d3 = -1};
    default: return (partials){square(s1 - s3) / 2, s1 - s3, s3 - s1, 1, -1, 1};
    }
}

/* Adds factor (a b' + b a'). */
static void add_pair(gs_real *hessian, gs_real factor, const gs_real *a, const gs_real *b, int n) {
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) hessian[i * n + j] += factor * (a[i] * b[j] + b[i] * a[j]);
    }
}

/* Adds `factor` times the Hessian of singular value k. Row m of `uh` holds u[m] . h for each unit. */
static void add_sigma_hessian(const gs_svd *svd, const wide_matrix *uh, int k, gs_real factor, int n,
                              gs_real *hessian) {
    const gs_real sigma = svd->sigma[k], over_sigma = sigma > 0 ? factor / sigma : 0;
    for (int i = 0; i < n; i++) {
        hessian[i * n + i] += over_sigma * square(uh->row[k][i]) - factor * sigma * square(svd->v[k][i]);
    }
    for (int m = 0; m < 3; m++) {
        gs_real p[GS_CLUSTER_MAX], q[GS_CLUSTER_MAX];
        for (int i = 0; i < n; i++) {
            p[i] = uh->row[m][i] * svd->v[k][i];
            q[i] = uh->row[k][i] * svd->v[m][i];
        }
        /* The null space's share is that of the identity, added above, less that of each v[m]. */
        const int apart = MATH(fabs)(sigma - svd->sigma[m]) > COINCIDENT * svd->sigma[0];
        const gs_real over_gap = apart ? factor / ((sigma - svd->sigma[m]) * (sigma + svd->sigma[m])) : 0;
        add_pair(hessian, (over_gap * sigma - over_sigma) / 2, q, q, n);
        if (apart) {
            add_pair(hessian, over_gap * sigma / 2, p, p, n);
            add_pair(hessian, over_gap * svd->sigma[m], p, q, n);
        }
    }
}

index_score gs_sigma_index_of(const cluster_axes *axes, int n, gs_index index, gs_real *gradient, gs_real *hessian) {
    gs_svd svd;
    gs_svd_truncated(&axes->f, n, &svd);
    const partials v = partials_of(index, svd.sigma[0], svd.sigma[2]);
    const index_score score = {v.value, svd.sigma[2]};
    if (!gradient) return score;

    wide_matrix uh;
    gs_real slope1[GS_CLUSTER_MAX], slope3[GS_CLUSTER_MAX];
    for (int k = 0; k < 3; k++) transpose_times(&axes->h, svd.u[k], n, uh.row[k]);
    for (int i = 0; i < n; i++) {
        slope1[i] = -svd.v[0][i] * uh.row[0][i];
        slope3[i] = -svd.v[2][i] * uh.row[2][i];
        gradient[i] = v.d1 * slope1[i] + v.d3 * slope3[i];
    }
    if (!hessian) return score;

    clear(hessian, n * n);
    add_pair(hessian, v.d11 / 2, slope1, slope1, n);
    add_pair(hessian, v.d13, slope1, slope3, n);
    add_pair(hessian, v.d33 / 2, slope3, slope3, n);
    if (v.d1 != 0) add_sigma_hessian(&svd, &uh, 0, v.d1, n, hessian);
    add_sigma_hessian(&svd, &uh, 2, v.d3, n, hessian);
    return score;
}
