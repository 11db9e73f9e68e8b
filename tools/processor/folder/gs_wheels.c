/* Reaction wheels. Follows flight/actuators/wheel_drive.py. */
#include "gs_internal.h"

static int wheel_is_still(const gs_flight *f, int i) { return fabs(f->readings.spin.speed[i]) < STILL_SPEED; }

void gs_drive_engage(gs_flight *f) {
    for (int i = 0; i < f->vehicle.units; i++) {
        f->commands.coast[i] = f->lost[i];
        gs_allocate_hold(&f->allocation, i);
        if (!f->allocation.working[i] && wheel_is_still(f, i)) f->commands.unit[i] = 0.0;
    }
}

int gs_drive_steer(gs_flight *f) { return gs_allocate(&f->allocation) == GS_DRIVE_OK; }

void gs_drive_spin_up(gs_flight *f) {
    for (int i = 0; i < f->vehicle.units; i++) f->commands.unit[i] = 0.0;
    if (ONE_WAY) gs_allocate_spin_up(&f->allocation);
}

/* One-way wheels are left to coast. Braking them would hand the body all their idle momentum at once. */
void gs_drive_run_down(gs_flight *f) {
    for (int i = 0; i < f->vehicle.units; i++) f->commands.coast[i] = ONE_WAY ? 1 : f->lost[i];
    gs_allocate_run_down(&f->allocation);
}

void gs_drive_probe(gs_flight *f, int unit, double size) { f->allocation.probe[unit] = size; }

/* The others keep their shares of the demand. That is weaker about the lost axis, but is enough to brake. */
void gs_drive_isolate(gs_flight *f, int unit, int spinning) {
    (void)spinning;
    f->lost[unit] = 1;
    f->commands.coast[unit] = 1;
    f->allocation.working[unit] = 0;
    f->commands.unit[unit] = 0.0;
    for (int k = 0; k < 3; k++) f->allocation.pseudoinverse[3 * unit + k] = 0.0;
}

int gs_drive_is_up_to_speed(const gs_flight *f) {
    for (int i = 0; i < f->vehicle.units; i++) {
        const double least = fmin(IDLE_SPEED, f->allocation.resting_speed[i]) - NEAR_IDLE;
        if (!f->readings.spin.valid[i] || (ONE_WAY && f->readings.spin.speed[i] < least)) return 0;
    }
    return 1;
}

int gs_drive_is_still(const gs_flight *f) {
    for (int i = 0; i < f->vehicle.units; i++)
        if (!f->commands.coast[i] && !(f->readings.spin.valid[i] && wheel_is_still(f, i))) return 0;
    return 1;
}
