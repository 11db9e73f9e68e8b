/* The singularity indices that need no SVD (Jin, 2014), and the entry points for all seven. */
#include "internal.h"

typedef struct {
    gs_real h[GS_CLUSTER_MAX][3], f[GS_CLUSTER_MAX][3];
} unit_axes;

/* D and its derivatives through the adjugate of a = F F'. */
static gs_real det_by_adjugate(const unit_axes *x, symmetric a, int n, gs_real *gradient, gs_real *hessian) {
    const gs_real det = determinant(a);
    for (int i = 0; gradient && i < n; i++) {
        gs_real af[3], ah[3];
        times(adjugate(a), x->f[i], af);
        times(adjugate(a), x->h[i], ah);
        gradient[i] = -2 * dot3(af, x->h[i]);
        for (int j = 0; hessian && j <= i; j++) {
            const gs_real ff = dot3(af, x->f[j]), hh = dot3(ah, x->h[j]);
            const gs_real mixed = dot3(af, x->h[j]) * dot3(ah, x->f[j]);
            const gs_real entry = (gradient[i] * gradient[j] - 2 * (ff * hh + mixed)) / det;
            hessian[i * n + j] = hessian[j * n + i] = entry + (i == j ? 2 * (hh - ff) : 0);
        }
    }
    return det;
}

static gs_real triple(const gs_real *a, const gs_real *b, const gs_real *c) {
    gs_real normal[3];
    cross(b, c, normal);
    return dot3(a, normal);
}

/* Returns the square of the volume that three torque axes span, and adds its derivatives. */
static gs_real add_volume(const unit_axes *x, const int *three, int n, gs_real *gradient, gs_real *hessian) {
    const gs_real volume = triple(x->f[three[0]], x->f[three[1]], x->f[three[2]]);
    gs_real slope[3];
    for (int m = 0; gradient && m < 3; m++) {
        slope[m] = -triple(x->h[three[m]], x->f[three[(m + 1) % 3]], x->f[three[(m + 2) % 3]]);
        gradient[three[m]] += 2 * volume * slope[m];
    }
    for (int m = 0; gradient && hessian && m < 3; m++) {
        const int i = three[m], j = three[(m + 1) % 3], k = three[(m + 2) % 3];
        const gs_real mixed = 2 * (slope[m] * slope[(m + 1) % 3] + volume * triple(x->h[i], x->h[j], x->f[k]));
        hessian[i * n + i] += 2 * (square(slope[m]) - square(volume));
        hessian[i * n + j] += mixed;
        hessian[j * n + i] += mixed;
    }
    return square(volume);
}

/* The same by the Cauchy-Binet formula, which is slower but stays exact as D goes to zero. */
static gs_real det_by_volumes(const unit_axes *x, int n, gs_real *gradient, gs_real *hessian) {
    gs_real det = 0;
    if (gradient) clear(gradient, n);
    if (hessian) clear(hessian, n * n);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < i; j++) {
            for (int k = 0; k < j; k++) det += add_volume(x, (const int[]){i, j, k}, n, gradient, hessian);
        }
    }
    return det;
}

static index_score det_index(const unit_axes *x, symmetric a, int n, int logarithmic, gs_real *gradient,
                             gs_real *hessian) {
    const gs_real det =
        well_conditioned(a) ? det_by_adjugate(x, a, n, gradient, hessian) : det_by_volumes(x, n, gradient, hessian);
    const gs_real least = square(ROUNDING);
    const gs_real slope = !logarithmic ? REAL(-0.5) : det > least ? REAL(-0.5) / det : 0;
    if (gradient) rescale(gradient, slope, n);
    for (int i = 0; gradient && hessian && i < n; i++) {
        rescale(hessian + i * n, slope, n);
        if (logarithmic) add_scaled(hessian + i * n, 2 * gradient[i], gradient, n);
    }
    return (index_score){(logarithmic ? MATH(log)(larger(det, least)) : det) / -2, det};
}

static index_score inner_product_index(const unit_axes *x, symmetric a, int n, gs_real *gradient, gs_real *hessian) {
    for (int i = 0; gradient && i < n; i++) {
        gs_real af[3], ah[3];
        times(a, x->f[i], af);
        times(a, x->h[i], ah);
        gradient[i] = -2 * dot3(af, x->h[i]);
        if (!hessian) continue;
        for (int j = 0; j < n; j++) {
            hessian[i * n + j] = 2 * (dot3(x->f[i], x->h[j]) * dot3(x->h[i], x->f[j]) +
                                      dot3(x->f[i], x->f[j]) * dot3(x->h[i], x->h[j]));
        }
        hessian[i * n + i] += 2 * (dot3(ah, x->h[i]) - dot3(af, x->f[i]));
    }
    const gs_real value = (square(a.xx) + square(a.yy) + square(a.zz)) / 2 + square(a.yz) + square(a.xz) + square(a.xy);
    return (index_score){value, larger(determinant(a), 0)};
}

index_score gs_index_of(const cluster_axes *axes, int n, gs_index index, gs_real *gradient, gs_real *hessian) {
    if (index != GS_INDEX_LOG_DET && index != GS_INDEX_DET && index != GS_INDEX_INNER_PRODUCT) {
        return gs_sigma_index_of(axes, n, index, gradient, hessian);
    }
    unit_axes x;
    for (int i = 0; i < n; i++) {
        column_of(&axes->h, i, x.h[i]);
        column_of(&axes->f, i, x.f[i]);
    }
    const symmetric a = outer_product(&axes->f, &axes->f, n);
    if (index == GS_INDEX_INNER_PRODUCT) return inner_product_index(&x, a, n, gradient, hessian);
    return det_index(&x, a, n, index == GS_INDEX_LOG_DET, gradient, hessian);
}

gs_steering_status gs_index_evaluate(const gs_cluster *cluster, gs_index index, const gs_real *angles,
                                     gs_real *value, gs_real *gradient, gs_real *hessian) {
    const gs_steering_status status = gs_cluster_check(cluster, angles, value);
    if (status != GS_STEERING_OK) return status;
    if (hessian && !gradient) return GS_STEERING_NULL;
    if (!index_is_valid(index)) return GS_STEERING_BAD_PARAMETER;
    cluster_axes axes;
    gs_cluster_axes(cluster, angles, &axes);
    *value = gs_index_of(&axes, cluster->units, index, gradient, hessian).value;
    return GS_STEERING_OK;
}

gs_steering_status gs_index_evaluate_many(const gs_cluster *cluster, gs_index index, long rows, const gs_real *angles,
                                          gs_real *values, gs_real *gradients, gs_real *hessians) {
    if (!cluster || !angles || !values) return GS_STEERING_NULL;
    const int n = cluster->units;
    gs_steering_status status = size_is_valid(n) && rows >= 0 ? GS_STEERING_OK : GS_STEERING_BAD_SIZE;
    for (long row = 0; row < rows && status == GS_STEERING_OK; row++) {
        status = gs_index_evaluate(cluster, index, angles + row * n, values + row,
                                   gradients ? gradients + row * n : NULL, hessians ? hessians + row * n * n : NULL);
    }
    return status;
}
