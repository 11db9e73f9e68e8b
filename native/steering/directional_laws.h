/* Internal: sda and dde, which damp only the weakest direction of F.
 * Where that direction is distinct and not nearly lost, they find it in closed form instead of by the SVD. */
#ifndef GYROSTAT_STEERING_DIRECTIONAL_LAWS_H
#define GYROSTAT_STEERING_DIRECTIONAL_LAWS_H

#include "internal.h"

typedef struct {
    gs_real value;       /* s3^2 */
    symmetric projector; /* u3 u3' times `weight` */
    gs_real weight;
} weakest_direction;

/* 2 cos(2/3 acos s) on [0, 1], to 1e-7: the trigonometric root of a cubic without its two calls to libm. */
HOT gs_real cubic_root_estimate(gs_real s) {
    const gs_real c[8] = {REAL(1.0000000447), REAL(1.1546944717), REAL(-0.2220867333), REAL(0.1057392608),
                          REAL(-0.0606282952), REAL(0.0323213005), REAL(-0.0123411027), REAL(0.0023010870)};
    const gs_real s2 = s * s;
    return (c[0] + c[1] * s) + s2 * (c[2] + c[3] * s) + s2 * s2 * ((c[4] + c[5] * s) + s2 * (c[6] + c[7] * s));
}

/* The smallest eigenpair of a = F F'. Returns 0 where it would not be accurate. */
HOT int find_weakest(symmetric a, weakest_direction *weakest) {
    const gs_real mean = trace(a) * (1 / REAL(3));
    const symmetric b = plus_diagonal(a, -mean);
    const gs_real p2 = (square(b.xx) + square(b.yy) + square(b.zz)) * (1 / REAL(6)) +
                       (square(b.yz) + square(b.xz) + square(b.xy)) * (1 / REAL(3));
    if (!well_conditioned(a) || !(p2 > DISTINCT * square(mean))) return 0;
    /* The eigenvalues of b are the roots of x^3 - 3 p^2 x - det b. One Newton step finishes the estimate. */
    const gs_real p = MATH(sqrt)(p2), det = determinant(b);
    const gs_real x = -p * cubic_root_estimate(MATH(sqrt)(larger(REAL(0.5) - det / (4 * p2 * p), 0)));
    const gs_real slope = 3 * (x * x - p2);
    if (!(slope > DISTINCT * square(trace(a)))) return 0;
    const gs_real root = x - (x * (x * x - 3 * p2) - det) / slope;
    weakest->value = mean + root;
    weakest->projector = adjugate(plus_diagonal(b, -root));
    weakest->weight = trace(weakest->projector);
    return 1;
}

HOT void solve_with_weakest(const wide_matrix *f, symmetric a, const weakest_direction *weakest, gs_real damping,
                            const gs_real *u, int n, gs_real *rates) {
    /* (a + damping u3 u3')^-1 u = a^-1 (u less a share of its part along u3) */
    const gs_real share = damping / ((weakest->value + damping) * weakest->weight);
    const gs_real inverse = 1 / determinant(a);
    gs_real along[3], kept[3], x[3];
    times(weakest->projector, u, along);
    for (int k = 0; k < 3; k++) kept[k] = u[k] - share * along[k];
    times(adjugate(a), kept, x);
    rescale(x, inverse, 3);
    transpose_times(f, x, n, rates);
}

HOT void sda_rates(const gs_steering_parameters *p, const wide_matrix *f, symmetric a, const gs_real *u, int n,
                   gs_real *rates) {
    weakest_direction weakest;
    if (find_weakest(a, &weakest)) {
        solve_with_weakest(f, a, &weakest, p->alpha0 * MATH(exp)(-p->k_sigma * weakest.value), u, n, rates);
        return;
    }
    gs_svd svd;
    gs_svd_truncated(f, n, &svd);
    gs_svd_solve(&svd, p->alpha0 * MATH(exp)(-p->k_sigma * square(svd.sigma[2])), u, n, rates);
}

/* u3, from the projector's largest column. Its length is left as it comes. */
HOT void weakest_axis(symmetric m, gs_real *axis) {
    const gs_real columns[3][3] = {{m.xx, m.xy, m.xz}, {m.xy, m.yy, m.yz}, {m.xz, m.yz, m.zz}};
    const int first = m.yy > m.xx, best = first + (m.zz > larger(m.xx, m.yy)) * (2 - first);
    for (int k = 0; k < 3; k++) axis[k] = columns[best][k];
}

/* An orthonormal basis of the plane of v1 and v2, which F' maps the plane square to u3 onto. */
HOT void strong_plane(const wide_matrix *f, const gs_real *u3, int n, gs_real *first, gs_real *second) {
    /* Two vectors square to u3, without a branch (Duff and others, 2017). */
    const gs_real length = MATH(copysign)(MATH(sqrt)(dot3(u3, u3)), u3[2]), z = length + u3[2];
    const gs_real one[3] = {length * z - square(u3[0]), -u3[0] * u3[1], -u3[0] * z};
    const gs_real other[3] = {-u3[0] * u3[1], length * z - square(u3[1]), -u3[1] * z};
    transpose_times(f, one, n, first);
    transpose_times(f, other, n, second);
    const gs_real inverse = 1 / dot(first, first, n);
    add_scaled(second, -dot(first, second, n) * inverse, first, n);
    rescale(first, MATH(sqrt)(inverse), n);
    rescale(second, 1 / MATH(sqrt)(dot(second, second, n)), n);
}

/* Positive if d should keep its sign: along the rates, or failing that along the last d. */
HOT gs_real escape_sense(const gs_real *d, const gs_real *rates, const gs_real *last, int n) {
    const gs_real along = dot(d, rates, n);
    if (MATH(fabs)(along) > REAL(100) * ROUNDING * peak(rates, n)) return along;
    const gs_real continued = dot(d, last, n);
    if (MATH(fabs)(continued) > REAL(100) * ROUNDING) return continued;
    for (int i = 0; i < n; i++) {
        if (MATH(fabs)(d[i]) > REAL(0.1)) return d[i];
    }
    return 1;
}

/* Adds `speed` along d: the motion, in the plane of v1 and v2, that curves the momentum most toward the demand. */
HOT void add_escape(gs_real *last, const wide_matrix *h, const gs_real *v1, const gs_real *v2, const gs_real *u,
                    gs_real speed, int n, gs_real *rates) {
    const gs_real inverse = 1 / larger(peak(u, 3), SMALLEST);
    const gs_real toward[3] = {u[0] * inverse, u[1] * inverse, u[2] * inverse};
    gs_real q11 = 0, q12 = 0, q22 = 0, d[GS_CLUSTER_MAX];
    for (int i = 0; i < n; i++) {
        const gs_real along = column_dot(h, i, toward);
        q11 += along * v1[i] * v1[i];
        q12 += along * v1[i] * v2[i];
        q22 += along * v2[i] * v2[i];
    }
    const gs_real gap = (q11 - q22) / 2, radius = MATH(sqrt)(square(gap) + square(q12));
    if ((q11 + q22) / 2 - radius >= -ROUNDING) return;
    const gs_real major = MATH(fabs)(gap) + larger(radius, ROUNDING), pair[2] = {major, -q12};
    const gs_real e1 = pair[gap > 0], e2 = pair[gap <= 0], unit = 1 / MATH(sqrt)(square(major) + square(q12));
    for (int i = 0; i < n; i++) d[i] = (e1 * v1[i] + e2 * v2[i]) * unit;
    const gs_real sign = MATH(copysign)(1, escape_sense(d, rates, last, n));
    for (int i = 0; i < n; i++) last[i] = sign * d[i];
    add_scaled(rates, speed, last, n);
}

HOT void dde_rates(gs_steering *steering, const cluster_axes *axes, symmetric a, const gs_real *u, int n,
                   gs_real *rates) {
    const gs_steering_parameters *p = &steering->parameters;
    weakest_direction weakest = {0};
    gs_svd svd;
    const int closed_form = find_weakest(a, &weakest);
    if (!closed_form) gs_svd_truncated(&axes->f, n, &svd);
    const gs_real least = closed_form ? weakest.value : square(svd.sigma[2]);
    const gs_real fade = MATH(exp)(-p->p2 * least), damping = p->a2 * fade;
    const gs_real gain = p->a1 * (p->p1 == p->p2 ? fade : MATH(exp)(-p->p1 * least));
    if (closed_form) {
        solve_with_weakest(&axes->f, a, &weakest, damping, u, n, rates);
    } else {
        gs_svd_solve(&svd, damping, u, n, rates);
    }
    if (gain <= ROUNDING) return;
    if (closed_form) {
        weakest_axis(weakest.projector, svd.u[2]);
        strong_plane(&axes->f, svd.u[2], n, svd.v[0], svd.v[1]);
    }
    const gs_real lost = MATH(fabs)(dot3(svd.u[2], u)) / MATH(sqrt)(dot3(svd.u[2], svd.u[2]));
    add_escape(steering->memory, &axes->h, svd.v[0], svd.v[1], u, gain * lost, n, rates);
}

#endif
