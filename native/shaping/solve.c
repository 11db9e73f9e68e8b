/* The cost is a sum of squared rows. They are rotated into a triangle one by one, because normal equations would lose
 * the small costs beside a heavy weight on the residual. */
#include <math.h>
#include <string.h>

#include "series.h"

#define BAND_POINTS 21

static const double PI = 3.14159265358979323846;

typedef struct {
    int n;
    int terms;
    double *triangle; /* n-1 x n: the free coefficients, then the right-hand side */
    double *row;      /* n */
} least_squares;

/* Adds (row . x - target)^2. The angle fixes the first coefficient, as pi/2 less the sum of the others' a_i / i. */
static void add_row(const least_squares *fit, double target) {
    const int n = fit->n;
    double *row = fit->row;
    const double first = row[0];
    for (int j = 1; j < n; j++) row[j - 1] = row[j] - (j < fit->terms ? first / (j + 1) : 0.0);
    row[n - 1] = target - 0.5 * PI * first;
    for (int i = 0; i < n - 1; i++) {
        double *kept = fit->triangle + i * n;
        const double length = sqrt(kept[i] * kept[i] + row[i] * row[i]);
        if (length == 0.0) continue;
        const double c = kept[i] / length, s = row[i] / length;
        for (int j = i; j < n; j++) {
            const double turned = c * kept[j] + s * row[j];
            row[j] = c * row[j] - s * kept[j];
            kept[j] = turned;
        }
    }
}

/* Each input's static strain energy, near enough. A mode too slow to follow the slew counts as making one cycle. */
static void measure_inputs(const gs_shaping_problem *problem, const double *phases, const double *forces,
                           double *sizes) {
    for (int input = 0; input < problem->inputs; input++) {
        double sum = 0.0;
        for (int mode = 0; mode < problem->modes; mode++) {
            const double force = forces[mode * problem->inputs + input];
            sum += force * force / (phases[mode] * phases[mode] + 4.0 * PI * PI);
        }
        sizes[input] = sum > 0.0 ? sqrt(sum) : 1.0;
    }
}

static void add_effort(const least_squares *fit, const gs_shaping_problem *problem) {
    double reference[GS_SHAPING_MAX_TERMS];
    gs_shaping_reference(problem->delta, fit->terms, reference);
    for (int j = 0; j < fit->n; j++) {
        const double root = sqrt(0.5 * (j < fit->terms ? problem->torque : problem->voltage));
        memset(fit->row, 0, (size_t)fit->n * sizeof(double));
        fit->row[j] = root;
        add_row(fit, j < fit->terms ? root * reference[j] : 0.0);
    }
}

/* Adds the square of one mode's series of modal force, weighted term by term with `scale` times `gains`. */
static void add_modal_row(const least_squares *fit, const double *forces, const double *sizes, double scale,
                          const double *gains) {
    for (int input = 0; input < fit->n / fit->terms; input++) {
        const double force = scale * forces[input] / sizes[input];
        for (int i = 0; i < fit->terms; i++) fit->row[input * fit->terms + i] = force * gains[i];
    }
    add_row(fit, 0.0);
}

/* In place, to the upper factor. A pivot that rounding has swamped gives a row of zeros. */
static void cholesky(double *matrix, int size) {
    for (int i = 0; i < size; i++) {
        double *row = matrix + i * size;
        const double least = 1e-13 * row[i];
        for (int k = 0; k < i; k++) {
            row[k] = 0.0;
            for (int j = i; j < size; j++) row[j] -= matrix[k * size + i] * matrix[k * size + j];
        }
        const double scale = row[i] > least && row[i] > 0.0 ? 1.0 / sqrt(row[i]) : 0.0;
        for (int j = i; j < size; j++) row[j] *= scale;
    }
}

/* The residual is zero at every whole cycle, so its mean needs four points a cycle. A band that is both too wide for
 * that and far above the harmonics takes the mean of the ripple instead. */
static void add_band(const least_squares *fit, const gs_shaping_problem *problem, double phase, const double *forces,
                     const double *sizes) {
    const double tolerance = problem->tolerance, needed = 8.0 * tolerance * phase / (2.0 * PI) + 1.0;
    const int averaged = needed > BAND_POINTS && phase * (1.0 - tolerance) > 4.0 * PI * fit->terms;
    const int points = tolerance == 0.0 ? 1 : averaged ? BAND_POINTS : (int)fmin(fmax(needed, BAND_POINTS), 1e4);
    const double scale = 0.25 * sqrt(problem->residual / points);
    for (int point = 0; point < points; point++) {
        const double shifted = points == 1 ? phase : phase * (1.0 + tolerance * (2.0 * point / (points - 1) - 1.0));
        double gains[GS_SHAPING_MAX_TERMS];
        if (averaged) {
            for (int i = 0; i < fit->terms; i++) {
                const double harmonic = 2.0 * PI * (i + 1);
                gains[i] = sqrt(2.0) * harmonic / (shifted * shifted - harmonic * harmonic);
            }
        } else {
            gs_shaping_residual_gains(&shifted, 1, fit->terms, gains);
        }
        add_modal_row(fit, forces, sizes, scale, gains);
    }
}

/* Solves the triangle for the free coefficients, whose right-hand side is in x[1...], and lets x[0] undo their turn. */
static void back_substitute(const least_squares *fit, double *x, int stride) {
    x[0] = 0.0;
    for (int i = fit->n - 2; i >= 0; i--) {
        const double *kept = fit->triangle + i * fit->n;
        double sum = x[(i + 1) * stride];
        for (int j = i + 1; j < fit->n - 1; j++) sum -= kept[j] * x[(j + 1) * stride];
        x[(i + 1) * stride] = sum / kept[i];
        if (i + 1 < fit->terms) x[0] -= x[(i + 1) * stride] / (i + 2);
    }
}

void gs_shaping_solve(const gs_shaping_problem *problem, const double *phases, const double *forces, double *series,
                      double *basis, double *sizes, double *work) {
    const int terms = problem->terms, n = problem->inputs * terms;
    const least_squares fit = {n, terms, work, work + n * n};
    double *factor = work + 2 * n * n;
    memset(fit.triangle, 0, (size_t)(n * n) * sizeof(double));
    measure_inputs(problem, phases, forces, sizes);
    add_effort(&fit, problem);
    for (int mode = 0; mode < problem->modes; mode++) {
        const double *own = forces + mode * problem->inputs;
        add_band(&fit, problem, phases[mode], own, sizes);
        gs_shaping_vibration(phases[mode], terms, factor);
        cholesky(factor, terms);
        for (int i = 0; i < terms; i++) add_modal_row(&fit, own, sizes, sqrt(problem->vibration), factor + i * terms);
    }

    for (int i = 1; i < n; i++) series[i] = fit.triangle[i * n - 1];
    back_substitute(&fit, series, 1);
    series[0] += 0.5 * PI;
    for (int column = 0; basis && column < n - 1; column++) {
        for (int i = 1; i < n; i++) basis[i * (n - 1) + column] = i - 1 == column;
        back_substitute(&fit, basis + column, n - 1);
    }
}
