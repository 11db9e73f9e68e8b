#include "plant/along.h"

#include "plant/surroundings.h"
#include "rotation.h"

void gs_plant_torques_along(const gs_plant *plant, const double inertia[9], int count, const double times[],
                            const double attitudes[], const double rates[], const gs_track_point points[], double torques[]) {
    double inverse[9], kinds[3 * GS_ORBIT_TORQUES];
    mat_inverse(inertia, inverse);
    for (int row = 0; row < count; row++) {
        const double *q = attitudes + 4 * row;
        double *torque = torques + 3 * row;
        gs_plant_outside_torque(&plant->surroundings, 0, times[row], q, rates + 3 * row, inverse, torque);
        if (!points) continue;
        gs_environment_torques(&plant->environment, points + row, q, inertia, plant->environment.residual_dipole, kinds);
        for (int kind = 0; kind < GS_ORBIT_TORQUES; kind++) vec_add_scaled(torque, 1.0, kinds + 3 * kind);
    }
}
