/* Internal: precision, and arithmetic on vectors and symmetric 3 x 3 matrices. */
#ifndef GYROSTAT_STEERING_ALGEBRA_H
#define GYROSTAT_STEERING_ALGEBRA_H

#include <float.h>
#include <math.h>
#include <stddef.h>

#include "gyrostat_steering.h"

#define REAL(x) ((gs_real)(x))

#ifdef GS_SINGLE
#define MATH(name) name##f
#define EPSILON FLT_EPSILON
#define LARGEST FLT_MAX
#define SMALLEST FLT_MIN
#define ROUNDING REAL(1e-5)
#define WELL_CONDITIONED REAL(1e-3)
#define DISTINCT REAL(2e-2)
#define SPLIT REAL(1e-2)
#define PAIRED REAL(7e-2)
#else
#define MATH(name) name
#define EPSILON DBL_EPSILON
#define LARGEST DBL_MAX
#define SMALLEST DBL_MIN
#define ROUNDING 1e-12        /* a share of the largest singular value that counts as zero */
#define WELL_CONDITIONED 1e-5 /* the least det / trace^3 at which the adjugate is trusted */
#define DISTINCT 2e-3         /* the least product of an eigenvalue's two gaps, over trace^2, for its closed form */
#define SPLIT 1e-6            /* half the least gap of a close pair of eigenvalues, over the trace, likewise */
#define PAIRED 1e-3           /* the largest squared sine of the cubic's angle for which three terms give its root */
#endif

/* A build for size leaves out the shortcuts that cost the most code. */
#ifdef __OPTIMIZE_SIZE__
#define FOR_SPEED 0
#else
#define FOR_SPEED 1
#endif

/* A cluster of the usual size gets its own copy of each law, in which inlining lets the compiler unroll the loops. */
#define USUAL_UNITS 4
#define IS_UNROLLED(n) (FOR_SPEED && (n) == USUAL_UNITS)

#if defined(__GNUC__) && defined(__OPTIMIZE__) && FOR_SPEED
#define HOT static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")
#else
#define HOT static inline
#define UNROLLED
#endif

/* Hardly larger than a call, so it is inlined even in a build for size. */
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define TINY static inline __attribute__((always_inline))
#else
#define TINY static inline
#endif

typedef struct {
    gs_real row[3][GS_CLUSTER_MAX];
} wide_matrix;

typedef struct {
    gs_real xx, yy, zz, yz, xz, xy;
} symmetric;

TINY gs_real larger(gs_real a, gs_real b) { return a > b ? a : b; }
TINY gs_real smaller(gs_real a, gs_real b) { return a < b ? a : b; }
TINY gs_real square(gs_real x) { return x * x; }

HOT gs_real dot(const gs_real *a, const gs_real *b, int n) {
    gs_real sum = 0;
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

TINY gs_real dot3(const gs_real *a, const gs_real *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

HOT void cross(const gs_real *a, const gs_real *b, gs_real *out) {
    out[0] = a[1] * b[2] - a[2] * b[1];
    out[1] = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
}

HOT void add_scaled(gs_real *sum, gs_real factor, const gs_real *x, int n) {
    for (int i = 0; i < n; i++) sum[i] += factor * x[i];
}

HOT void rescale(gs_real *x, gs_real factor, int n) {
    for (int i = 0; i < n; i++) x[i] *= factor;
}

HOT void clear(gs_real *x, int n) {
    for (int i = 0; i < n; i++) x[i] = 0;
}

HOT gs_real peak(const gs_real *x, int n) {
    gs_real most = 0;
    for (int i = 0; i < n; i++) most = larger(MATH(fabs)(x[i]), most);
    return most;
}

/* False for a NaN too. */
HOT int all_within(const gs_real *x, int n, gs_real bound) {
    int within = 1;
    for (int i = 0; i < n; i++) within &= MATH(fabs)(x[i]) <= bound;
    return within;
}

HOT int all_finite(const gs_real *x, int n) { return all_within(x, n, LARGEST); }

/* Writes the unit vector and returns the length, without squaring a huge or tiny number. Zero gives zero. */
static inline gs_real direction_of(const gs_real *x, gs_real *unit) {
    const gs_real most = peak(x, 3);
    for (int k = 0; k < 3; k++) unit[k] = most > 0 ? x[k] / most : 0;
    const gs_real length = MATH(sqrt)(dot3(unit, unit));
    if (most > 0) rescale(unit, 1 / length, 3);
    return most * length;
}

TINY gs_real column_dot(const wide_matrix *m, int i, const gs_real *x) {
    return m->row[0][i] * x[0] + m->row[1][i] * x[1] + m->row[2][i] * x[2];
}

HOT void column_of(const wide_matrix *m, int i, gs_real *out) {
    for (int k = 0; k < 3; k++) out[k] = m->row[k][i];
}

HOT void transpose_times(const wide_matrix *m, const gs_real *x, int n, gs_real *out) {
    for (int i = 0; i < n; i++) out[i] = column_dot(m, i, x);
}

/* m W, where W has `weights` on its diagonal and `coupling` everywhere else. */
HOT void times_weights(const wide_matrix *m, const gs_real *weights, gs_real coupling, int n, wide_matrix *out) {
    for (int k = 0; k < 3; k++) {
        gs_real sum = 0;
        for (int i = 0; i < n; i++) sum += m->row[k][i];
        for (int i = 0; i < n; i++) out->row[k][i] = (weights[i] - coupling) * m->row[k][i] + coupling * sum;
    }
}

/* a b', which the caller knows to be symmetric. */
HOT symmetric outer_product(const wide_matrix *a, const wide_matrix *b, int n) {
    if (FOR_SPEED) /* unrolled, six sums run side by side; in a build for size, one loop is quicker */
        return (symmetric){dot(a->row[0], b->row[0], n), dot(a->row[1], b->row[1], n), dot(a->row[2], b->row[2], n),
                           dot(a->row[1], b->row[2], n), dot(a->row[0], b->row[2], n), dot(a->row[0], b->row[1], n)};
    symmetric m = {0, 0, 0, 0, 0, 0};
    for (int i = 0; i < n; i++) {
        m.xx += a->row[0][i] * b->row[0][i];
        m.yy += a->row[1][i] * b->row[1][i];
        m.zz += a->row[2][i] * b->row[2][i];
        m.yz += a->row[1][i] * b->row[2][i];
        m.xz += a->row[0][i] * b->row[2][i];
        m.xy += a->row[0][i] * b->row[1][i];
    }
    return m;
}

TINY symmetric adjugate(symmetric a) {
    const symmetric m = {a.yy * a.zz - a.yz * a.yz, a.xx * a.zz - a.xz * a.xz, a.xx * a.yy - a.xy * a.xy,
                         a.xy * a.xz - a.xx * a.yz, a.xy * a.yz - a.yy * a.xz, a.xz * a.yz - a.zz * a.xy};
    return m;
}

TINY gs_real determinant(symmetric a) {
    const symmetric m = adjugate(a);
    return a.xx * m.xx + a.xy * m.xy + a.xz * m.xz;
}

TINY gs_real trace(symmetric a) { return a.xx + a.yy + a.zz; }

/* The sum of the squares of all nine entries. */
HOT gs_real squared_norm(symmetric a) {
    return (square(a.xx) + square(a.yy) + square(a.zz)) + 2 * (square(a.yz) + square(a.xz) + square(a.xy));
}

TINY int well_conditioned(symmetric a) { return determinant(a) > WELL_CONDITIONED * trace(a) * square(trace(a)); }

HOT symmetric scaled(gs_real factor, symmetric a) {
    const symmetric m = {factor * a.xx, factor * a.yy, factor * a.zz, factor * a.yz, factor * a.xz, factor * a.xy};
    return m;
}

HOT symmetric plus_scaled(symmetric a, gs_real factor, symmetric b) {
    const symmetric m = {a.xx + factor * b.xx, a.yy + factor * b.yy, a.zz + factor * b.zz,
                         a.yz + factor * b.yz, a.xz + factor * b.xz, a.xy + factor * b.xy};
    return m;
}

TINY symmetric plus_diagonal(symmetric a, gs_real shift) {
    const symmetric m = {a.xx + shift, a.yy + shift, a.zz + shift, a.yz, a.xz, a.xy};
    return m;
}

HOT void times(symmetric a, const gs_real *x, gs_real *out) {
    out[0] = a.xx * x[0] + a.xy * x[1] + a.xz * x[2];
    out[1] = a.xy * x[0] + a.yy * x[1] + a.yz * x[2];
    out[2] = a.xz * x[0] + a.yz * x[1] + a.zz * x[2];
}

/* m' a^-1 u, for a well-conditioned a. */
HOT void solve_through(const wide_matrix *m, symmetric a, const gs_real *u, int n, gs_real *out) {
    gs_real x[3];
    times(adjugate(a), u, x);
    rescale(x, 1 / determinant(a), 3);
    transpose_times(m, x, n, out);
}

#endif
