/* Drives a pyramid of four CMGs through its elliptic singularity to saturation, with the C core alone.
 *
 *     cc -O2 -Inative/steering examples/steer_from_c.c native/steering/[a-z]*.c -lm -o steer && ./steer
 *
 * Add -DGS_SINGLE to compute in float. */
#include <stdio.h>

#include "gyrostat_steering.h"

#define RATE_HZ 100

static int failed(gs_steering_status status) {
    if (status != GS_STEERING_OK) fprintf(stderr, "steering failed with status %d\n", (int)status);
    return status != GS_STEERING_OK;
}

int main(void) {
    const gs_real gimbal_axes[] = {4, 0, 3, 0, 4, 3, -4, 0, 3, 0, -4, 3}; /* a skew of 53.13 degrees */
    const gs_real spin_axes[] = {0, 1, 0, -1, 0, 0, 0, -1, 0, 1, 0, 0};
    const gs_real momenta[] = {2.05f, 2.05f, 2.05f, 2.05f}, max_rate = 2.43f;
    const gs_real hdot[] = {4, 0, 0}, nearly_saturated = 0.99f * 6.56f;

    gs_cluster cluster;
    gs_steering steering;
    gs_steering_parameters parameters = gs_steering_defaults();
    parameters.a1 = 0.2f;
    if (failed(gs_cluster_init(&cluster, 4, gimbal_axes, spin_axes, momenta, max_rate))) return 1;
    if (failed(gs_steering_init(&steering, &cluster, GS_LAW_DDE, &parameters))) return 1;

    gs_real angles[4] = {0}, rates[4], momentum[3];
    for (int step = 0; step < 10 * RATE_HZ; step++) {
        const gs_real t = (gs_real)step / RATE_HZ;
        if (failed(gs_cluster_momentum(&cluster, angles, momentum))) return 1;
        if (momentum[0] >= nearly_saturated) {
            printf("99 %% of saturation at %.2f s\n", (double)t);
            return 0;
        }
        if (failed(gs_steering_step(&steering, angles, hdot, t, rates))) return 1;
        for (int i = 0; i < 4; i++) angles[i] += rates[i] / RATE_HZ;
    }
    printf("stuck at %.2f N m s\n", (double)momentum[0]);
    return 1;
}
