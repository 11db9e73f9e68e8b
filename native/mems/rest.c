/* The gyro's bias about the vertical, from rest. */
#include "internal.h"

static const double REST_RATE = 1.0 * DEGREE;
static const double REST_KNOWN = 0.02 * DEGREE;

void gs_mems_use_rest(gs_mems *mems) {
    const gs_mems_block *block = &mems->block;
    double up[3], rate[3];
    quat_unrotate(mems->q, (const double[3]){0.0, 0.0, 1.0}, up);
    for (int k = 0; k < 3; k++) rate[k] = block->gyro[k] / block->duration - mems->bias[k];
    if (vec_norm(rate) > REST_RATE) return;
    gs_mems_measurement still = {.residual = vec_dot(rate, up)};
    vec_copy(up, still.row + BIAS);
    if (mems->compass.age > 0.0 && gs_mems_expected(mems, &still) > square(REST_KNOWN)) return;
    if (mems->compass.age > 0.0) return;
    still.variance = square(mems->settings.gyro_noise) / block->duration;
    if (square(still.residual) < 9.0 * gs_mems_expected(mems, &still)) gs_mems_correct(mems, &still, 0);
}
