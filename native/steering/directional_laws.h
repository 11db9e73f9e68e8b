/* Internal: pinv, sda and dde, which treat only the weakest direction of F with care.
 * They need the SVD only where the two smallest singular values are nearly equal. */
#ifndef GYROSTAT_STEERING_DIRECTIONAL_LAWS_H
#define GYROSTAT_STEERING_DIRECTIONAL_LAWS_H

#include "internal.h"
#include "weakest.h"

/* F' (a + damping u3 u3')^-1 u. It writes u3 only where `axis` is not null. */
HOT void weakest_damped_rates(const wide_matrix *f, symmetric a, const weakest_direction *weakest, gs_real damping,
                              const gs_real *u, int n, gs_real *rates, weak_axis *axis) {
    if (well_conditioned(a)) {
        solve_with_weakest(f, a, weakest, damping, u, n, rates);
        if (axis) weakest_axis(weakest, axis);
        return;
    }
    deflation d;
    deflate(f, a, weakest, n, &d);
    solve_deflated(f, &d, u, d.value > 0 ? dot3(d.axis.vector, u) / (d.value + damping) : 0, n, rates);
    if (axis) *axis = d.axis;
}

/* Returns 0 unless there is a close pair that rounding can tell apart. The weaker the damping, the less that matters. */
HOT int sda_of_pair(gs_real alpha0, gs_real k_sigma, const wide_matrix *f, symmetric a, const gs_real *u, int n,
                    gs_real *rates) {
    weakest_direction weakest;
    gs_real largest;
    if (!well_conditioned(a) || !find_strongest_beside_pair(a, &largest)) return 0;
    const gs_real gap = find_weaker_of_pair(a, largest, &weakest), damping = alpha0 * MATH(exp)(-k_sigma * weakest.value);
    if (!(gap > 16 * EPSILON * trace(a) && gap * (weakest.value + damping) > SPLIT * trace(a) * damping)) return 0;
    solve_with_weakest(f, a, &weakest, damping, u, n, rates);
    return 1;
}

/* With no `alpha0`, it is the pseudoinverse. */
HOT void sda_rates(gs_real alpha0, gs_real k_sigma, const wide_matrix *f, symmetric a, const gs_real *u, int n,
                   gs_real *rates) {
    weakest_direction weakest;
    if (alpha0 == 0 && well_conditioned(a)) {
        solve_through(f, a, u, n, rates);
    } else if (sda_of_pair(alpha0, k_sigma, f, a, u, n, rates)) {
        return;
    } else if (find_weakest(a, &weakest)) {
        const gs_real damping = alpha0 == 0 ? 0 : alpha0 * MATH(exp)(-k_sigma * larger(weakest.value, 0));
        weakest_damped_rates(f, a, &weakest, damping, u, n, rates, NULL);
    } else {
        gs_svd svd;
        gs_svd_truncated(f, n, &svd);
        gs_svd_solve(&svd, alpha0 * MATH(exp)(-k_sigma * square(svd.sigma[2])), u, n, rates);
    }
}

/* Two orthogonal vectors in the plane of v1 and v2, which F' maps the plane square to u3 onto. */
HOT void strong_plane(const wide_matrix *f, const weak_axis *axis, int n, gs_real *first, gs_real *second) {
    const int k = axis->largest, one = k == 0, other = 2 - (k == 2);
    const gs_real inverse = 1 / axis->vector[k];
    for (int i = 0; i < n; i++) {
        first[i] = f->row[one][i] - axis->vector[one] * inverse * f->row[k][i];
        second[i] = f->row[other][i] - axis->vector[other] * inverse * f->row[k][i];
    }
    const gs_real length = dot(first, first, n), overlap = dot(first, second, n);
    for (int i = 0; i < n; i++) second[i] = length * second[i] - overlap * first[i];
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

/* Adds `speed` along d: the motion, in the plane of v1 and v2, that curves the momentum most toward the demand.
 * The two need be only orthogonal. Their lengths are divided out at the end. */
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
    const gs_real n1 = dot(v1, v1, n), n2 = dot(v2, v2, n), rounding = ROUNDING * n1 * n2;
    const gs_real gap = (q11 * n2 - q22 * n1) / 2, radius = MATH(sqrt)(square(gap) + square(q12) * (n1 * n2));
    if ((q11 * n2 + q22 * n1) / 2 - radius >= -rounding) return;
    const gs_real major = MATH(fabs)(gap) + larger(radius, rounding);
    const gs_real vectors[2][2] = {{major, -q12 * n1}, {-q12 * n2, major}}, *e = vectors[gap > 0];
    const gs_real unit = 1 / MATH(sqrt)(square(e[0]) * n1 + square(e[1]) * n2);
    for (int i = 0; i < n; i++) d[i] = (e[0] * v1[i] + e[1] * v2[i]) * unit;
    const gs_real sign = MATH(copysign)(1, escape_sense(d, rates, last, n));
    for (int i = 0; i < n; i++) last[i] = sign * d[i];
    add_scaled(rates, speed, last, n);
}

/* Whether s3^2 is so large that dde's damping and escape both vanish in rounding. It is at least det a / tr adj a. */
HOT int beyond_dde(const gs_steering_parameters *p, symmetric a) {
    if (!well_conditioned(a)) return 0;
    const gs_real least = determinant(a) / trace(adjugate(a)), fade = MATH(exp)(-smaller(p->p1, p->p2) * least);
    return p->a1 * fade <= ROUNDING && p->a2 * fade <= ROUNDING * least;
}

HOT gs_real escape_gain(const gs_steering_parameters *p, gs_real least, gs_real *damping) {
    const gs_real fade = MATH(exp)(-p->p2 * least);
    *damping = p->a2 * fade;
    return p->a1 * (p->p1 == p->p2 ? fade : MATH(exp)(-p->p1 * least));
}

static void dde_by_svd(gs_steering *steering, const cluster_axes *axes, const gs_real *u, int n, gs_real *rates) {
    gs_svd svd;
    gs_real damping;
    gs_svd_truncated(&axes->f, n, &svd);
    const gs_real gain = escape_gain(&steering->parameters, square(svd.sigma[2]), &damping);
    gs_svd_solve(&svd, damping, u, n, rates);
    if (gain <= ROUNDING) return;
    add_escape(steering->memory, &axes->h, svd.v[0], svd.v[1], u, gain * MATH(fabs)(dot3(svd.u[2], u)), n, rates);
}

HOT void dde_rates(gs_steering *steering, const cluster_axes *axes, symmetric a, const gs_real *u, int n,
                   gs_real *rates) {
    weakest_direction weakest;
    if (!find_weakest(a, &weakest)) {
        if (beyond_dde(&steering->parameters, a)) {
            solve_through(&axes->f, a, u, n, rates);
        } else {
            dde_by_svd(steering, axes, u, n, rates);
        }
        return;
    }
    weak_axis axis;
    gs_real damping, first[GS_CLUSTER_MAX], second[GS_CLUSTER_MAX];
    const gs_real gain = escape_gain(&steering->parameters, larger(weakest.value, 0), &damping);
    weakest_damped_rates(&axes->f, a, &weakest, damping, u, n, rates, &axis);
    if (gain <= ROUNDING) return;
    const gs_real lost = MATH(fabs)(dot3(axis.vector, u)) * MATH(sqrt)(axis.per_square);
    strong_plane(&axes->f, &axis, n, first, second);
    add_escape(steering->memory, &axes->h, first, second, u, gain * lost, n, rates);
}

#endif
