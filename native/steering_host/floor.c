#include "steering/algebra.h"
#include "timing.h"

void gs_floor_step(const gs_cluster *cluster, const double *angles, const double *u, double *rates) {
    wide_matrix f;
    for (int i = 0; i < 4; i++) {
        const double sine = sin(angles[i]), cosine = cos(angles[i]);
        for (int k = 0; k < 3; k++) f.row[k][i] = cluster->f0[k][i] * cosine - cluster->h0[k][i] * sine;
    }
    solve_through(&f, outer_product(&f, &f, 4), u, 4, rates);
}
