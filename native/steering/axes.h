/* Internal: the spin and torque axes at given gimbal angles. */
#ifndef GYROSTAT_STEERING_AXES_H
#define GYROSTAT_STEERING_AXES_H

#include "algebra.h"

typedef struct {
    wide_matrix h; /* scaled like the columns of F */
    wide_matrix f;
} cluster_axes;

#define MODERATE_ANGLE REAL(1e5)

#ifdef GS_SINGLE
/* Taylor series about the nearest multiple of pi, good to 2e-7. It takes a sixth of the instructions of newlib's pair. */
HOT void moderate_sine_cosine(float x, float *sine, float *cosine) {
    const float pi_head = 3.140625f, pi_middle = 9.67502594e-4f, pi_tail = 1.50995799e-7f; /* turns * pi_head is exact */
    const int whole = (int)(x * 0.318309886f + (x < 0 ? -0.5f : 0.5f));
    const float turns = (float)whole, sign = whole & 1 ? -1.0f : 1.0f;
    const float r = ((x - turns * pi_head) - turns * pi_middle) - turns * pi_tail, z = r * r;
    const float odd = -1 / 6.0f + z * (1 / 120.0f + z * (-1 / 5040.0f + z * (1 / 362880.0f + z * (-1 / 39916800.0f))));
    const float late = 1 / 40320.0f + z * (-1 / 3628800.0f + z * (1 / 479001600.0f));
    *sine = sign * (r + r * z * odd);
    *cosine = sign * (1 + z * (-1 / 2.0f + z * (1 / 24.0f + z * (-1 / 720.0f + z * late))));
}
#else
/* Taylor series about the nearest multiple of pi, good to 4e-16. Unlike libm's it has no branch, so the compiler
 * does several gimbals at once. The terms are paired to shorten the chain of dependent operations. */
HOT void moderate_sine_cosine(double x, double *sine, double *cosine) {
    const double pi_head = 3.1415926534682512, pi_tail = 1.2154201013012384e-10; /* turns * pi_head is exact */
    const int turns = (int)(x * 0.3183098861837907 + copysign(0.5, x));
    const double r = (x - turns * pi_head) - turns * pi_tail, sign = 1 - 2 * (turns & 1);
    const double z = r * r, z2 = z * z, z4 = z2 * z2, z8 = z4 * z4;
    const double odd = (-1 / 6.0 + z * (1 / 120.0)) + z2 * (-1 / 5040.0 + z * (1 / 362880.0)) +
                       z4 * ((-1 / 39916800.0 + z * (1 / 6227020800.0)) +
                             z2 * (-1 / 1307674368000.0 + z * (1 / 355687428096000.0))) +
                       z8 * (-1 / 121645100408832000.0 + z * (1 / 51090942171709440000.0));
    const double even = (-1 / 2.0 + z * (1 / 24.0)) + z2 * (-1 / 720.0 + z * (1 / 40320.0)) +
                        z4 * ((-1 / 3628800.0 + z * (1 / 479001600.0)) +
                              z2 * (-1 / 87178291200.0 + z * (1 / 20922789888000.0))) +
                        z8 * (-1 / 6402373705728000.0 + z * (1 / 2432902008176640000.0));
    *sine = sign * (r + r * z * odd);
    *cosine = sign * (1 + z * even);
}
#endif

HOT void sines_and_cosines(const gs_real *angles, int n, gs_real *sines, gs_real *cosines) {
    if (all_within(angles, n, MODERATE_ANGLE)) {
        for (int i = 0; i < n; i++) moderate_sine_cosine(angles[i], &sines[i], &cosines[i]);
        return;
    }
    for (int i = 0; i < n; i++) {
        sines[i] = MATH(sin)(angles[i]);
        cosines[i] = MATH(cos)(angles[i]);
    }
}

HOT void axes_at(const gs_cluster *cluster, const gs_real *angles, int n, cluster_axes *axes) {
    gs_real sines[GS_CLUSTER_MAX], cosines[GS_CLUSTER_MAX];
    sines_and_cosines(angles, n, sines, cosines);
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < n; i++) {
            axes->h.row[k][i] = cluster->h0[k][i] * cosines[i] + cluster->f0[k][i] * sines[i];
            axes->f.row[k][i] = cluster->f0[k][i] * cosines[i] - cluster->h0[k][i] * sines[i];
        }
    }
}

/* Every loop over units is bounded by this check, which each public function makes first. */
HOT int size_is_valid(int units) { return units >= GS_CLUSTER_MIN && units <= GS_CLUSTER_MAX; }

#endif
