#include <math.h>

#include "series.h"

static const double PI = 3.14159265358979323846;

static double sinc(double x) { return x == 0.0 ? 1.0 : sin(x) / x; }

void gs_shaping_reference(double delta, int terms, double *series) {
    for (int i = 1; i <= terms; i++)
        series[i - 1] = 2.0 * (cos(delta * i * PI) - (i % 2 ? -1.0 : 1.0)) / (i * PI * (1.0 - delta) * (1.0 - delta));
}

void gs_shaping_residual_gains(const double *phases, int count, int terms, double *gains) {
    for (int n = 0; n < count; n++) {
        const double phase = phases[n], ripple = 2.0 * sin(0.5 * phase);
        for (int i = 1; i <= terms; i++) {
            const double harmonic = 2.0 * PI * i, detuning = phase - harmonic;
            const double ratio = fabs(detuning) > 1.0 ? ripple / detuning : (i % 2 ? -1.0 : 1.0) * sinc(0.5 * detuning);
            *gains++ = ratio * harmonic / (phase + harmonic);
        }
    }
}

/* A sine is two exponentials. This is one of them, detuned from the mode by p. */
typedef struct {
    double p;
    double sinc;
    double bend; /* (1 - sinc p) / p^2 */
} exponential;

static exponential detuned(double p) {
    const double square = p * p, ripple = sinc(p);
    const double bend = square < 1e-3 ? 1.0 / 6.0 - square / 120.0 + square * square / 5040.0 : (1.0 - ripple) / square;
    return (exponential){p, ripple, bend};
}

/* A pair gives (1 + [p = q] - sinc p - sinc q) / (p q). They are whole cycles apart, so sin p = sin q, and that can be
 * written without dividing by the smaller. */
static double overlap(const exponential *a, const exponential *b) {
    if (a == b) return 2.0 * a->bend;
    const exponential *near = fabs(a->p) < fabs(b->p) ? a : b, *far = near == a ? b : a;
    return (near->p * near->bend - near->sinc / far->p) / far->p;
}

void gs_shaping_vibration(double phase, int terms, double *matrix) {
    exponential up[GS_SHAPING_MAX_TERMS], down[GS_SHAPING_MAX_TERMS];
    for (int i = 0; i < terms; i++) {
        up[i] = detuned(2.0 * PI * (i + 1) - phase);
        down[i] = detuned(-2.0 * PI * (i + 1) - phase);
        for (int j = 0; j <= i; j++) {
            const double alike = overlap(up + i, up + j) + overlap(down + i, down + j);
            const double unlike = overlap(up + i, down + j) + overlap(down + i, up + j);
            matrix[i * terms + j] = matrix[j * terms + i] = 0.25 * (alike - unlike);
        }
    }
}
