/* Counts the instructions of each steering step in QEMU. It takes the place of a generated controller's gs_serve.
 * In, as doubles: the cluster and the law, then rows of four angles and a demand.
 * Out, for each row: the nanoseconds of an empty lap, and of the step. */
#include "gyrostat_steering.h"
#include "port.h"

void gs_serve(void) {
    static gs_steering steering;
    gs_cluster cluster;
    gs_real axes[2][12], momenta[4], row[7], rates[4];
    double given[30];
    gs_port_read((uint8_t *)given, sizeof given);
    for (int i = 0; i < 24; i++) axes[i / 12][i % 12] = (gs_real)given[i];
    for (int i = 0; i < 4; i++) momenta[i] = (gs_real)given[24 + i];
    gs_cluster_init(&cluster, 4, axes[0], axes[1], momenta, (gs_real)given[28]);
    gs_steering_init(&steering, &cluster, (gs_law)given[29], NULL);
    while (gs_port_read((uint8_t *)given, 7 * sizeof *given)) {
        uint32_t laps[2];
        for (int i = 0; i < 7; i++) row[i] = (gs_real)given[i];
        gs_port_lap_ns();
        laps[0] = gs_port_lap_ns();
        const gs_steering_status status = gs_steering_step(&steering, row, row + 4, 1, rates);
        laps[1] = gs_port_lap_ns();
        if (status == GS_STEERING_OK) gs_port_write((const uint8_t *)laps, sizeof laps);
    }
}
