/* CMGs. Follows flight/actuators/cmg_drive.py. */
#include "gs_internal.h"

/* Gimbals are held meanwhile. */
static void set_rotors(gs_flight *f, double fraction) {
    f->rotor_fraction = clamp(fraction, 0.0, 1.0);
    for (int i = 0; i < f->vehicle.units; i++) {
        f->commands.unit[i] = 0.0;
        f->commands.coast[i] = f->lost[i];
        f->commands.rotor[i] = f->lost[i] ? 0.0 : f->rotor_fraction * f->monitor.rotor_speed;
    }
}

static int tell_law(gs_flight *f) {
    double momenta[GS_CLUSTER_MAX] = {0.0};
    for (int i = 0; i < f->vehicle.units; i++) {
        f->guard.known_speed[i] = f->readings.spin.speed[i];
        momenta[i] = fmax(f->readings.spin.speed[i], 0.0) * f->vehicle.rotor_inertia[i];
    }
    return gs_cluster_set_units(&f->steering.cluster, momenta, f->guard.locked) == GS_STEERING_OK;
}

void gs_drive_engage(gs_flight *f) {
    set_rotors(f, 1.0);
    gs_steering_reset(&f->steering);
}

int gs_drive_steer(gs_flight *f) {
    if (gs_steering_step(&f->steering, f->readings.gimbal.angle, f->demand.hdot, f->t, f->commands.unit)) return 0;
    vec_copy(f->steering.delivered, f->demand.delivered);
    const int status = gs_guard_gimbals(&f->guard);
    return status == GS_DRIVE_ROTORS_CHANGED ? tell_law(f) : status == GS_DRIVE_OK;
}

void gs_drive_spin_up(gs_flight *f) { set_rotors(f, f->rotor_fraction + TICK_S / SPIN_UP_S); }

void gs_drive_run_down(gs_flight *f) { set_rotors(f, f->rotor_fraction - TICK_S / SPIN_UP_S); }

void gs_drive_probe(gs_flight *f, int unit, double size) { f->guard.probe[unit] = size; }

void gs_drive_isolate(gs_flight *f, int unit, int spinning) {
    f->guard.locked[unit] = 1;
    f->lost[unit] |= !spinning;
    set_rotors(f, f->rotor_fraction);
    tell_law(f);
}

static int rotors_are_at(const gs_flight *f, double fraction, double tolerance) {
    const gs_spin_samples *spin = &f->readings.spin;
    for (int i = 0; i < f->vehicle.units; i++)
        if (!f->lost[i] && !(spin->valid[i] && fabs(spin->speed[i] / f->monitor.rotor_speed - fraction) < tolerance)) return 0;
    return 1;
}

int gs_drive_is_up_to_speed(const gs_flight *f) {
    for (int i = 0; i < f->vehicle.units; i++)
        if (!f->readings.gimbal.valid[i]) return 0;
    return rotors_are_at(f, 1.0, SPEED_TOLERANCE);
}

int gs_drive_is_still(const gs_flight *f) { return f->rotor_fraction == 0.0 && rotors_are_at(f, 0.0, STILL_SHARE); }
