/* One-sided Jacobi (Hestenes): rotate pairs of rows until all three are square to each other.
 * F F' only chooses where it starts, so small singular values keep their accuracy. */
#include "internal.h"
#include "weakest.h"

#define MAX_SWEEPS 12 /* convergence is quadratic, and takes about four from any start */

TINY void rotate(gs_real *a, gs_real *b, gs_real cosine, gs_real sine, int n) {
    for (int i = 0; i < n; i++) {
        const gs_real first = a[i];
        a[i] = cosine * first - sine * b[i];
        b[i] = sine * first + cosine * b[i];
    }
}

/* Returns 0 if rows p and q were square already. A row whose square is under `noise` counts as zero. */
HOT int square_pair(gs_svd *svd, int p, int q, int n, gs_real noise) {
    gs_real pp = 0, qq = 0, pq = 0;
    for (int i = 0; i < n; i++) {
        pp += square(svd->v[p][i]);
        qq += square(svd->v[q][i]);
        pq += svd->v[p][i] * svd->v[q][i];
    }
    if (pp <= noise || qq <= noise || square(pq) <= square(4 * EPSILON) * pp * qq) return 0;
    const gs_real gap = (qq - pp) / 2, radius = MATH(sqrt)(square(gap) + square(pq));
    const gs_real adjacent = MATH(fabs)(gap) + radius, inverse = 1 / MATH(sqrt)(square(adjacent) + square(pq));
    const gs_real cosine = adjacent * inverse, sine = pq * MATH(copysign)(inverse, gap);
    rotate(svd->v[p], svd->v[q], cosine, sine, n);
    rotate(svd->u[p], svd->u[q], cosine, sine, 3);
    return 1;
}

HOT void swap(gs_real *a, gs_real *b, int n) {
    for (int i = 0; i < n; i++) {
        const gs_real first = a[i];
        a[i] = b[i];
        b[i] = first;
    }
}

HOT void order_pair(gs_svd *svd, int p, int q, int n) {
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

/* Two unit vectors square to each other and to a third, without a branch (Duff and others, 2017). */
HOT void complete_triad(const gs_real *axis, gs_real *one, gs_real *other) {
    const gs_real sign = MATH(copysign)(1, axis[2]), inverse = 1 / (1 + MATH(fabs)(axis[2]));
    one[0] = 1 - square(axis[0]) * inverse;
    other[1] = 1 - square(axis[1]) * inverse;
    one[1] = other[0] = -axis[0] * axis[1] * inverse;
    one[2] = -sign * axis[0];
    other[2] = -sign * axis[1];
}

/* A basis whose last vector is the left singular vector that stands furthest from the other two. That one is always
 * well determined. Rows that are square to each other already, as symmetry often makes them, stay as they are. */
HOT void start_basis(symmetric a, gs_real u[3][3]) {
    const symmetric b = plus_diagonal(a, -trace(a) * (1 / REAL(3)));
    const gs_real askew = larger(MATH(fabs)(a.yz), larger(MATH(fabs)(a.xz), MATH(fabs)(a.xy)));
    weakest_direction extreme;
    if (FOR_SPEED && askew > larger(ROUNDING * trace(a), SMALLEST) &&
        find_weakest(scaled(MATH(copysign)(1 / trace(a), -determinant(b)), b), &extreme)) {
        weak_axis axis;
        weakest_axis(&extreme, &axis);
        for (int k = 0; k < 3; k++) u[2][k] = axis.vector[k] * MATH(sqrt)(axis.per_square);
        complete_triad(u[2], u[0], u[1]);
        return;
    }
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < 3; i++) u[k][i] = i == k ? 1 : 0;
    }
}

HOT void decompose(const wide_matrix *m, int n, gs_svd *svd) {
    const symmetric a = outer_product(m, m, n);
    const gs_real noise = square(EPSILON) * trace(a);
    start_basis(a, svd->u);
    for (int k = 0; k < 3; k++) transpose_times(m, svd->u[k], n, svd->v[k]);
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

void gs_svd_of(const wide_matrix *m, int n, gs_svd *svd) {
    if (IS_UNROLLED(n)) {
        decompose(m, USUAL_UNITS, svd);
    } else {
        decompose(m, n, svd);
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
    wide_matrix unit;
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < columns; i++) unit.row[k][i] = matrix[k * columns + i] / size;
    }
    gs_svd_of(&unit, columns, svd);
    rescale(svd->sigma, size, 3);
    return all_finite(svd->sigma, 3) ? GS_STEERING_OK : GS_STEERING_OVERFLOW;
}
