/* One-sided Jacobi (Hestenes): rotate pairs of rows until all three are square to each other.
 * It never forms F F', so small singular values keep their accuracy. */
#include "internal.h"

#define MAX_SWEEPS 12 /* convergence is quadratic, and takes about four */

static void rotate(gs_real *a, gs_real *b, gs_real cosine, gs_real sine, int n) {
    for (int i = 0; i < n; i++) {
        const gs_real first = a[i];
        a[i] = cosine * first - sine * b[i];
        b[i] = sine * first + cosine * b[i];
    }
}

/* Returns 0 if rows p and q were square already. A row whose square is under `noise` counts as zero. */
static int square_pair(gs_svd *svd, int p, int q, int n, gs_real noise) {
    const gs_real pp = dot(svd->v[p], svd->v[p], n), qq = dot(svd->v[q], svd->v[q], n);
    const gs_real pq = dot(svd->v[p], svd->v[q], n);
    if (pp <= noise || qq <= noise || square(pq) <= square(4 * EPSILON) * pp * qq) return 0;
    const gs_real gap = (qq - pp) / 2;
    const gs_real tangent = pq / (gap + MATH(copysign)(MATH(sqrt)(square(gap) + square(pq)), gap));
    const gs_real cosine = 1 / MATH(sqrt)(1 + square(tangent));
    rotate(svd->v[p], svd->v[q], cosine, cosine * tangent, n);
    rotate(svd->u[p], svd->u[q], cosine, cosine * tangent, 3);
    return 1;
}

static void swap(gs_real *a, gs_real *b, int n) {
    for (int i = 0; i < n; i++) {
        const gs_real first = a[i];
        a[i] = b[i];
        b[i] = first;
    }
}

static void order_pair(gs_svd *svd, int p, int q, int n) {
    if (svd->sigma[p] >= svd->sigma[q]) return;
    swap(&svd->sigma[p], &svd->sigma[q], 1);
    swap(svd->u[p], svd->u[q], 3);
    swap(svd->v[p], svd->v[q], n);
}

/* Makes v[k] a unit vector square to those before it, starting from the coordinate axis they use least. */
static void complete_basis(gs_svd *svd, int k, int n) {
    gs_real *v = svd->v[k], least = 2;
    int axis = 0;
    for (int i = 0; i < n; i++) {
        gs_real used = 0;
        for (int m = 0; m < k; m++) used += square(svd->v[m][i]);
        if (used < least) {
            least = used;
            axis = i;
        }
    }
    clear(v, n);
    v[axis] = 1;
    for (int m = 0; m < k; m++) add_scaled(v, -svd->v[m][axis], svd->v[m], n);
    rescale(v, 1 / MATH(sqrt)(dot(v, v, n)), n);
}

void gs_svd_of(const wide_matrix *m, int n, gs_svd *svd) {
    gs_real noise = 0;
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < n; i++) svd->v[k][i] = m->row[k][i];
        for (int i = 0; i < 3; i++) svd->u[k][i] = i == k ? 1 : 0;
        noise += square(EPSILON) * dot(m->row[k], m->row[k], n);
    }
    for (int sweep = 0; sweep < MAX_SWEEPS; sweep++) {
        int rotations = square_pair(svd, 0, 1, n, noise);
        rotations += square_pair(svd, 0, 2, n, noise);
        rotations += square_pair(svd, 1, 2, n, noise);
        if (rotations == 0) break;
    }
    for (int k = 0; k < 3; k++) svd->sigma[k] = MATH(sqrt)(dot(svd->v[k], svd->v[k], n));
    order_pair(svd, 0, 1, n);
    order_pair(svd, 1, 2, n);
    order_pair(svd, 0, 1, n);
    for (int k = 0; k < 3; k++) {
        if (square(svd->sigma[k]) > 2 * noise) {
            rescale(svd->v[k], 1 / svd->sigma[k], n);
        } else {
            complete_basis(svd, k, n);
        }
    }
}

void gs_svd_truncated(const wide_matrix *m, int n, gs_svd *svd) {
    gs_svd_of(m, n, svd);
    for (int k = 1; k < 3; k++) {
        if (svd->sigma[k] <= ROUNDING * svd->sigma[0]) svd->sigma[k] = 0;
    }
}

void gs_svd_solve(const gs_svd *svd, gs_real damping, const gs_real *u, int n, gs_real *rates) {
    clear(rates, n);
    for (int k = 0; k < 3 && svd->sigma[k] > 0; k++) {
        const gs_real gain = svd->sigma[k] / (square(svd->sigma[k]) + (k == 2 ? damping : 0));
        add_scaled(rates, gain * dot3(svd->u[k], u), svd->v[k], n);
    }
}

gs_steering_status gs_svd_compute(gs_svd *svd, const gs_real *matrix, int columns) {
    if (!svd || !matrix) return GS_STEERING_NULL;
    if (!size_is_valid(columns)) return GS_STEERING_BAD_SIZE;
    if (!all_finite(matrix, 3 * columns)) return GS_STEERING_NOT_FINITE;
    const gs_real size = larger(peak(matrix, 3 * columns), SMALLEST); /* so that no square overflows */
    wide_matrix scaled;
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < columns; i++) scaled.row[k][i] = matrix[k * columns + i] / size;
    }
    gs_svd_of(&scaled, columns, svd);
    rescale(svd->sigma, size, 3);
    return all_finite(svd->sigma, 3) ? GS_STEERING_OK : GS_STEERING_OVERFLOW;
}
