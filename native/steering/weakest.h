/* Internal: the weakest direction of a 3 x n matrix F in closed form, and inverses that treat it on its own.
 * This is several times quicker than the SVD, and serves at any distance from a singularity of rank 2. */
#ifndef GYROSTAT_STEERING_WEAKEST_H
#define GYROSTAT_STEERING_WEAKEST_H

#include "algebra.h"

/* The smallest eigenvalue of a = F F', and its eigenvector u3. */
typedef struct {
    gs_real value;       /* s3^2, to rounding in s1^2 */
    symmetric projector; /* u3 u3' times `weight` */
    gs_real weight;      /* the product of the gaps to the other two eigenvalues */
} weakest_direction;

/* u3, at whatever length it comes: scaling it would hold up all that follows. */
typedef struct {
    gs_real vector[3];
    gs_real per_square; /* 1 / |vector|^2 */
    int largest;        /* of its entries */
} weak_axis;

/* s3 to rounding in s1, with the rest of F split off. */
typedef struct {
    gs_real value; /* s3^2, or 0 where s3 is at rounding level */
    weak_axis axis;
    gs_real row[GS_CLUSTER_MAX]; /* F' times that axis, which lies along v3 */
    symmetric strong_inverse;    /* acts as the inverse of a on whatever is square to u3 */
} deflation;

/* s3^2 / s1^2 + s3^2 / s2^2, under which three terms of a series give s3^2 to 5e-12 of itself. */
#define NEARLY_LOST REAL(1e-4)

/* 2 cos(2/3 acos s) on [0, 1], to 1e-7: the trigonometric root of a cubic without its two calls to libm. */
HOT gs_real cubic_root_estimate(gs_real s) {
    const gs_real c[8] = {REAL(1.0000000447), REAL(1.1546944717), REAL(-0.2220867333), REAL(0.1057392608),
                          REAL(-0.0606282952), REAL(0.0323213005), REAL(-0.0123411027), REAL(0.0023010870)};
    const gs_real s2 = s * s;
    return (c[0] + c[1] * s) + s2 * (c[2] + c[3] * s) + s2 * s2 * ((c[4] + c[5] * s) + s2 * (c[6] + c[7] * s));
}

HOT void project_on_weakest(symmetric a, gs_real value, weakest_direction *weakest) {
    weakest->value = value;
    weakest->projector = adjugate(plus_diagonal(a, -value));
    weakest->weight = trace(weakest->projector);
}

/* For any symmetric matrix with a trace of at least 0. Returns 0 where the smallest eigenvalue is too near the next. */
HOT int find_weakest(symmetric a, weakest_direction *weakest) {
    const gs_real least_gaps = larger(DISTINCT * square(trace(a)), square(ROUNDING)), minors = trace(adjugate(a));
    if (determinant(a) * trace(a) < NEARLY_LOST * square(minors) && minors > least_gaps) {
        /* The series for the least root of x^3 - trace x^2 + minors x - det. */
        const gs_real inverse = 1 / minors, first = determinant(a) * inverse, ratio = trace(a) * inverse * first;
        project_on_weakest(a, first * ((1 + ratio) + (2 * square(ratio) - square(first) * inverse)), weakest);
        return 1;
    }
    const gs_real mean = trace(a) * (1 / REAL(3));
    const symmetric b = plus_diagonal(a, -mean);
    const gs_real p2 = squared_norm(b) * (1 / REAL(6));
    if (!(9 * p2 > least_gaps)) return 0;
    /* The eigenvalues of b are the roots of x^3 - 3 p^2 x - det b. One Newton step finishes the estimate. */
    const gs_real p = MATH(sqrt)(p2), det = determinant(b);
    const gs_real x = -p * cubic_root_estimate(MATH(sqrt)(larger(REAL(0.5) - det / (4 * p2 * p), 0)));
    const gs_real slope = 3 * (x * x - p2);
    if (!(slope > least_gaps)) return 0;
    project_on_weakest(a, (mean + x) - (x * (x * x - 3 * p2) - det) / slope, weakest);
    return 1;
}

/* Whether the two smallest eigenvalues are close beside their gap to the largest, as at a pyramid's zero angles.
 * A series about their double root then gives the largest. */
HOT int find_strongest_beside_pair(symmetric a, gs_real *largest) {
    const gs_real mean = trace(a) * (1 / REAL(3));
    const symmetric b = plus_diagonal(a, -mean);
    const gs_real p2 = squared_norm(b) * (1 / REAL(6)), det = determinant(b), most = 4 * p2 * square(p2);
    if (!(det * MATH(fabs)(det) > (1 - PAIRED) * most && 9 * p2 > DISTINCT * square(trace(a)))) return 0;
    const gs_real s2 = 1 - square(det) / most;
    *largest = mean + MATH(sqrt)(p2) * ((2 - s2 * (1 / REAL(9))) - square(s2) * (35 / REAL(972) + REAL(0.019071) * s2));
    return 1;
}

/* Taking out the largest eigenvalue leaves a 2 x 2 problem. Returns half the gap between its two. */
HOT gs_real find_weaker_of_pair(symmetric a, gs_real largest, weakest_direction *weakest) {
    const symmetric strongest = adjugate(plus_diagonal(a, -largest));
    const gs_real mean = (trace(a) - largest) / 2, per_weight = 1 / trace(strongest);
    const symmetric split = plus_scaled(plus_diagonal(a, -mean), (mean - largest) * per_weight, strongest);
    const gs_real half_gap = MATH(sqrt)(squared_norm(split) / 2);
    weakest->value = mean - half_gap;
    weakest->weight = 2 * half_gap;
    weakest->projector = plus_diagonal(scaled(-1, plus_scaled(split, half_gap * per_weight, strongest)), half_gap);
    return half_gap;
}

/* The largest eigenvalue, s1^2. */
HOT gs_real strongest_value(symmetric a, const weakest_direction *weakest) {
    const gs_real mean_gap = (trace(a) - 3 * weakest->value) / 2;
    return weakest->value + mean_gap + MATH(sqrt)(larger(square(mean_gap) - weakest->weight, 0));
}

/* The projector's largest column. */
HOT void weakest_axis(const weakest_direction *weakest, weak_axis *axis) {
    const symmetric m = weakest->projector;
    const gs_real columns[3][3] = {{m.xx, m.xy, m.xz}, {m.xy, m.yy, m.yz}, {m.xz, m.yz, m.zz}};
    const int first = m.yy > m.xx;
    axis->largest = first + (m.zz > larger(m.xx, m.yy)) * (2 - first);
    for (int k = 0; k < 3; k++) axis->vector[k] = columns[axis->largest][k];
    axis->per_square = 1 / dot3(axis->vector, axis->vector);
}

/* F' (a + damping u3 u3')^-1 u, for a well-conditioned a. */
HOT void solve_with_weakest(const wide_matrix *f, symmetric a, const weakest_direction *weakest, gs_real damping,
                            const gs_real *u, int n, gs_real *rates) {
    /* It equals F' a^-1 (u less a share of its part along u3). */
    const gs_real share = damping / ((weakest->value + damping) * weakest->weight);
    gs_real along[3], kept[3];
    times(weakest->projector, u, along);
    for (int k = 0; k < 3; k++) kept[k] = u[k] - share * along[k];
    solve_through(f, a, kept, n, rates);
}

/* Forming a squares the condition number, so a small s3 is taken from F itself. One step of iterative refinement then
 * removes what the error in u3 has let in from the strong directions. */
HOT void deflate(const wide_matrix *f, symmetric a, const weakest_direction *weakest, int n, deflation *d) {
    /* This lifts the weakest eigenvalue to about the next, and leaves the others. */
    const symmetric raised = plus_scaled(a, 1 / trace(a), weakest->projector);
    gs_real residual[3], error[3];
    d->strong_inverse = scaled(1 / determinant(raised), adjugate(raised));
    weakest_axis(weakest, &d->axis);
    transpose_times(f, d->axis.vector, n, d->row);
    for (int k = 0; k < 3; k++) residual[k] = dot(f->row[k], d->row, n) - weakest->value * d->axis.vector[k];
    times(d->strong_inverse, residual, error);
    add_scaled(d->axis.vector, -1, error, 3);
    for (int i = 0; i < n; i++) d->row[i] -= column_dot(f, i, error);
    const gs_real value = dot(d->row, d->row, n) * d->axis.per_square;
    d->value = value > square(ROUNDING) * trace(a) ? value : 0;
}

/* The pseudoinverse of the two strong directions times u, plus `weak` times the row over the axis's square. */
HOT void solve_deflated(const wide_matrix *f, const deflation *d, const gs_real *u, gs_real weak, int n,
                        gs_real *rates) {
    const gs_real along = dot3(d->axis.vector, u) * d->axis.per_square;
    gs_real kept[3], x[3];
    for (int k = 0; k < 3; k++) kept[k] = u[k] - along * d->axis.vector[k];
    times(d->strong_inverse, kept, x);
    for (int i = 0; i < n; i++) rates[i] = column_dot(f, i, x) + weak * (d->axis.per_square * d->row[i]);
}

#endif
