#include "plant/actuators.h"

#include "plant/hinge.h"
#include "rotation.h"

static const double SEIZURE_TIME = 0.05;
static const double STRIBECK_SHARE = 0.5; /* of the sticking speed */

void gs_plant_gimbal_targets(gs_plant_cmgs *cmgs, const gs_commands *commands, double target[]) {
    for (int i = 0; i < cmgs->count; i++) {
        double rate = commands->enabled ? commands->unit[i] : 0.0;
        if (cmgs->rate_step > 0.0) rate = cmgs->rate_step * round(rate / cmgs->rate_step);
        rate = clamp(rate, -cmgs->max_rate, cmgs->max_rate);
        const int at_stop = rate > 0.0 ? cmgs->angle[i] >= cmgs->max_angle[i] : cmgs->angle[i] <= cmgs->min_angle[i];
        target[i] = cmgs->stuck[i] || at_stop ? 0.0 : rate;
        if (cmgs->stuck[i] || (cmgs->lag == 0.0 && isinf(cmgs->max_accel))) cmgs->rate[i] = target[i];
    }
}

/* The servo slews at its acceleration limit until the first-order law asks for less, then follows that law. */
static void move_gimbal(gs_plant_cmgs *cmgs, int i, double target, double dt, double decay) {
    double error = target - cmgs->rate[i];
    if (isfinite(cmgs->max_accel) && fabs(error) > cmgs->max_accel * cmgs->lag) {
        const double limited = fmin(dt, fabs(error) / cmgs->max_accel - cmgs->lag);
        const double gained = copysign(cmgs->max_accel * limited, error);
        cmgs->angle[i] += (cmgs->rate[i] + 0.5 * gained) * limited;
        error -= gained;
        dt -= limited;
        decay = cmgs->lag > 0.0 ? exp(-dt / cmgs->lag) : dt == 0.0;
    }
    cmgs->angle[i] += target * dt - error * cmgs->lag * (1.0 - decay);
    cmgs->rate[i] = target - error * decay;
    if (cmgs->angle[i] > cmgs->max_angle[i] || cmgs->angle[i] < cmgs->min_angle[i]) {
        cmgs->angle[i] = clamp(cmgs->angle[i], cmgs->min_angle[i], cmgs->max_angle[i]);
        cmgs->rate[i] = 0.0;
    }
}

void gs_plant_move_cmgs(gs_plant_cmgs *cmgs, const gs_commands *commands, const double target[], double dt,
                        double rotor_torque[]) {
    const double decay = cmgs->lag > 0.0 ? exp(-dt / cmgs->lag) : 0.0;
    for (int i = 0; i < cmgs->count; i++) {
        move_gimbal(cmgs, i, target[i], dt, decay);
        if (!commands->enabled || commands->coast[i] || cmgs->rotor_off[i]) {
            cmgs->speed[i] *= exp(-dt / cmgs->rotor_coast_time);
            rotor_torque[i] = 0.0;
        } else {
            const double most = cmgs->rotor_accel * dt;
            const double change = clamp(cmgs->rotor_gain * commands->rotor[i] - cmgs->speed[i], -most, most);
            cmgs->speed[i] += change;
            rotor_torque[i] = cmgs->rotor_inertia[i] * (change / dt + cmgs->speed[i] / cmgs->rotor_coast_time);
        }
    }
}

void gs_plant_find_pose(const gs_plant *plant, gs_plant_pose *pose) {
    const gs_plant_cmgs *cmgs = &plant->cmgs;
    const double *unit = cmgs->unit_inertia;
    for (int k = 0; k < 9; k++) pose->inertia[k] = plant->inertia[k];
    for (int k = 0; k < 3; k++) pose->momentum[k] = 0.0;
    for (int i = 0; i < cmgs->count; i++) {
        const double sine = sin(cmgs->angle[i]), cosine = cos(cmgs->angle[i]);
        const double *gimbal = cmgs->gimbal_axis + 3 * i;
        double spin[3], torque[3];
        for (int k = 0; k < 3; k++) spin[k] = cosine * cmgs->spin_axis[3 * i + k] + sine * cmgs->torque_axis[3 * i + k];
        vec_add_scaled(pose->momentum, cmgs->rotor_inertia[i] * cmgs->speed[i], spin);
        if (unit[0] + unit[1] + unit[2] == 0.0) continue;
        vec_cross(gimbal, spin, torque);
        vec_add_scaled(pose->momentum, unit[0] * cmgs->rate[i], gimbal);
        mat_add_outer(pose->inertia, unit[0], gimbal, gimbal);
        mat_add_outer(pose->inertia, unit[1], spin, spin);
        mat_add_outer(pose->inertia, unit[2], torque, torque);
    }
    gs_plant_invert_inertia(&plant->hinge, pose->inertia, pose->inverse_inertia);
}

double gs_plant_wheel_friction(const gs_plant_wheels *wheels, double speed) {
    if (wheels->stiction > 0.0) return speed * wheels->viscous; /* the rest is found once a step */
    const double softness = wheels->sticking_speed * wheels->sticking_speed;
    return speed * (wheels->viscous + wheels->coulomb / sqrt(speed * speed + softness));
}

/* Stribeck's curve: from the breakaway torque at rest, down to the Coulomb friction. A wheel that this would stop within
   the step stops, and stays stopped for as long as its motor cannot break it away. */
static double dry_friction(const gs_plant_wheels *wheels, double speed, double motor_torque, double dt) {
    const double sliding = speed / (STRIBECK_SHARE * wheels->sticking_speed);
    const double most = wheels->coulomb + (wheels->stiction - wheels->coulomb) * exp(-sliding * sliding);
    return clamp(motor_torque + wheels->inertia * speed / dt, -most, most);
}

static double no_load_speed(const gs_plant_wheels *wheels, double duty) {
    duty = clamp(duty, wheels->least_duty, 1.0);
    return wheels->max_speed * (duty - clamp(duty, -wheels->dead_band, wheels->dead_band)) / (1.0 - wheels->dead_band);
}

void gs_plant_wheel_torques(gs_plant_wheels *wheels, const gs_commands *commands, const double speed[], double dt,
                            double torque[3][GS_MAX_UNITS]) {
    /* The three values are chosen so that Simpson's rule gives the lag's exact impulse, however short the lag. */
    const double decay = wheels->lag > 0.0 ? exp(-dt / wheels->lag) : 0.0;
    const double start = wheels->lag > 0.0 ? 1.0 : 0.0;
    const double shape[3] = {start, (6.0 * wheels->lag * (1.0 - decay) / dt - start - decay) / 4.0, decay};
    /* A speed loop cannot outrun its torque. It acts on the speed at the middle of the step, so that the step's length
       adds no lag. Until then the old torque acts for `lingering_s`, and the new one for the rest. */
    const double speed_loop_s = fmax(fmax(wheels->speed_lag, 2.0 * wheels->lag), dt);
    const double lingering_s = wheels->speed_commands || wheels->duty_commands ? wheels->lag * (1.0 - sqrt(decay)) : 0.0;
    for (int i = 0; i < wheels->count; i++) {
        const double friction = gs_plant_wheel_friction(wheels, speed[i]) + wheels->dry_friction[i];
        double wanted = commands->unit[i];
        if (wheels->speed_commands) {
            const double missing = wheels->inertia * (wanted - speed[i]) - lingering_s * (wheels->torque[i] - friction);
            wanted = friction + missing / (speed_loop_s + 0.5 * dt - lingering_s);
            if (fabs(commands->unit[i] - speed[i]) > wheels->slip_speed) wanted = 0.0;
        }
        if (wheels->duty_commands) { /* the back-EMF, too, is that of the middle of the step */
            const double missing = wheels->inertia * (no_load_speed(wheels, wanted) - speed[i]) - lingering_s * wheels->torque[i];
            wanted = (missing + 0.5 * dt * friction) / (wheels->inertia * wheels->max_speed / wheels->max_torque + 0.5 * dt - lingering_s);
        } else {
            wanted = clamp(wanted, -wheels->max_torque, wheels->max_torque);
        }
        if (!commands->enabled || commands->coast[i] || wheels->off[i]) wanted = 0.0;
        const double most = fmax(0.0, friction + wheels->inertia * (wheels->max_speed - speed[i]) / dt);
        const double least = fmin(0.0, friction - wheels->inertia * (wheels->max_speed + speed[i]) / dt);
        for (int node = 0; node < 3; node++) {
            torque[node][i] = clamp(wanted + (wheels->torque[i] - wanted) * shape[node], least, most);
            if (wheels->seized[i]) torque[node][i] = -wheels->inertia * speed[i] / fmax(SEIZURE_TIME, dt);
        }
        wheels->torque[i] = wheels->seized[i] ? 0.0 : torque[2][i];
        if (wheels->stiction == 0.0) continue;
        wheels->dry_friction[i] = dry_friction(wheels, speed[i], (torque[0][i] + 4.0 * torque[1][i] + torque[2][i]) / 6.0, dt);
        for (int node = 0; node < 3; node++) torque[node][i] -= wheels->dry_friction[i];
    }
}

void gs_plant_rod_dipole(const gs_plant_rods *rods, const gs_commands *commands, double dipole[3]) {
    for (int k = 0; k < 3; k++) dipole[k] = 0.0;
    for (int i = 0; commands->enabled && i < rods->count; i++) {
        const double most = rods->off[i] ? 0.0 : rods->max_dipole[i];
        vec_add_scaled(dipole, clamp(commands->dipole[i], -most, most), rods->axis + 3 * i);
    }
}

void gs_plant_add_room_torque(const gs_plant_rods *rods, const double dipole[3], const double q[4], double sum[3]) {
    double field[3], torque[3];
    quat_unrotate(q, rods->room_field, field);
    vec_cross(dipole, field, torque);
    vec_add_scaled(sum, 1.0, torque);
}
