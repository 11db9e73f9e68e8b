#include "flight/allocation.h"

#include "rotation.h"

static const double SINGULAR = 1e-6; /* the determinant of unit axes that leave a direction without torque */

static double friction(const gs_allocation *allocation, double speed) {
    if (allocation->coulomb == 0.0) return speed * allocation->viscous;
    const double softness = allocation->sticking_speed * allocation->sticking_speed;
    return speed * (allocation->viscous + allocation->coulomb / sqrt(speed * speed + softness));
}

/* The largest share of `step`, up to all of it, that keeps `torque` within bounds. `limiting` is the wheel, or -1. */
static double room_for(int units, const double torque[], const double step[], const double least[], const double most[],
                       int *limiting) {
    double share = 1.0;
    *limiting = -1;
    for (int i = 0; i < units; i++) {
        const double room = (step[i] > 0.0 ? most[i] : least[i]) - torque[i];
        if (fabs(step[i]) * share > fabs(room)) {
            share = fabs(room / step[i]);
            *limiting = i;
        }
    }
    return share;
}

/* The least torques on the free wheels that give `hdot`. Fails if they do not span all the axes that turn. */
static int solve_free(const gs_vehicle *vehicle, const int free[], const double hdot[3], double step[]) {
    double gram[9] = {0.0}, inverse[9], normal[3], weights[3];
    for (int i = 0; i < vehicle->units; i++)
        if (free[i]) mat_add_outer(gram, 1.0, vehicle->spin_axis + 3 * i, vehicle->spin_axis + 3 * i);
    if (vehicle->hinged) {
        mat_vec(gram, vehicle->hinge, normal);
        const double reach = vec_dot(vehicle->hinge, normal), wanted = vec_dot(vehicle->hinge, hdot);
        if (reach < SINGULAR) return 0;
        for (int i = 0; i < vehicle->units; i++)
            step[i] = free[i] ? vec_dot(vehicle->spin_axis + 3 * i, vehicle->hinge) * wanted / reach : 0.0;
        return 1;
    }
    vec_cross(gram + 3, gram + 6, normal);
    if (vec_dot(gram, normal) < SINGULAR) return 0;
    mat_inverse(gram, inverse);
    mat_vec(inverse, hdot, weights);
    for (int i = 0; i < vehicle->units; i++) step[i] = free[i] ? vec_dot(vehicle->spin_axis + 3 * i, weights) : 0.0;
    return 1;
}

/* Each wheel that meets a bound stays there while the rest carry on, so the torque keeps its direction. */
static void share_demand(gs_allocation *allocation, const double least[], const double most[]) {
    const gs_vehicle *vehicle = allocation->vehicle;
    double left[3], step[GS_MAX_UNITS];
    int free[GS_MAX_UNITS], limiting;
    vec_copy(vehicle->demand->hdot, left);
    for (int i = 0; i < vehicle->units; i++) {
        free[i] = allocation->working[i];
        step[i] = vec_dot(allocation->pseudoinverse + 3 * i, left);
        allocation->torque[i] = 0.0;
    }
    for (int pass = 0; pass < vehicle->units; pass++) {
        const double share = room_for(vehicle->units, allocation->torque, step, least, most, &limiting);
        for (int i = 0; i < vehicle->units; i++) allocation->torque[i] += share * step[i];
        if (limiting < 0) return;
        free[limiting] = 0;
        for (int k = 0; k < 3; k++) left[k] *= 1.0 - share;
        if (!solve_free(vehicle, free, left, step)) return;
    }
}

/* Draws the wheels toward their resting speeds, and hardest those that are near saturation. */
static void add_null_motion(gs_allocation *allocation, const double least[], const double most[]) {
    const gs_vehicle *vehicle = allocation->vehicle;
    double step[GS_MAX_UNITS] = {0.0}, felt[3] = {0.0, 0.0, 0.0}, largest = 0.0;
    for (int i = 0; i < vehicle->units; i++) {
        const double speed = vehicle->readings->spin.speed[i], fill = speed / allocation->max_speed;
        const double pull = (speed - allocation->resting_speed[i]) * (1.0 + 8.0 * fill * fill * fill * fill);
        step[i] = allocation->working[i] ? -vehicle->rotor_inertia[i] * pull / allocation->null_motion_s : 0.0;
        vec_add_scaled(felt, step[i], vehicle->spin_axis + 3 * i);
    }
    for (int i = 0; i < vehicle->units; i++) {
        step[i] -= vec_dot(allocation->pseudoinverse + 3 * i, felt);
        if (fabs(step[i]) > largest) largest = fabs(step[i]);
    }
    int limiting;
    double share = room_for(vehicle->units, allocation->torque, step, least, most, &limiting);
    if (share * largest > allocation->null_torque) share = allocation->null_torque / largest;
    for (int i = 0; i < vehicle->units; i++) allocation->torque[i] += share * step[i];
}

/* A duty drive learns from what each wheel made of its last command. */
static void observe_wheels(gs_allocation *allocation) {
    const gs_vehicle *vehicle = allocation->vehicle;
    if (allocation->duty.observer_gain == 0.0) return;
    for (int i = 0; i < vehicle->units; i++) {
        const double speed = vehicle->readings->spin.speed[i], per_change = vehicle->rotor_inertia[i] / allocation->tick_s;
        if (!vehicle->readings->spin.valid[i] || allocation->commands->coast[i]) allocation->duty.anchored[i] = 0;
        else gs_duty_observe(&allocation->duty, i, speed, per_change, allocation->torque[i]);
    }
}

/* With no tachometer, a wheel is taken to do as it is told. */
static void model_wheel(gs_allocation *allocation, int i) {
    if (!allocation->modelled_speed) return;
    if (allocation->speed_commands) allocation->modelled_speed[i] = allocation->followed[i];
    else allocation->modelled_speed[i] += allocation->torque[i] * allocation->tick_s / allocation->vehicle->rotor_inertia[i];
}

static void command_wheel(gs_allocation *allocation, int i) {
    const double speed = allocation->vehicle->readings->spin.speed[i], inertia = allocation->vehicle->rotor_inertia[i];
    double *command = allocation->commands->unit + i;
    if (allocation->speed_commands) {
        const double lead = allocation->setpoint_lead;
        *command = clamp(*command + allocation->torque[i] * allocation->tick_s / inertia, speed - lead, speed + lead);
        *command = allocation->followed[i] = clamp(*command, -allocation->max_speed, allocation->max_speed);
    } else if (allocation->duty_commands) {
        const double drag = friction(allocation, speed);
        *command = gs_duty_for(&allocation->duty, i, allocation->torque[i], speed, drag);
        allocation->torque[i] = gs_duty_torque(&allocation->duty, i, *command, speed, drag);
    } else {
        *command = clamp(allocation->torque[i] + friction(allocation, speed), -allocation->max_torque, allocation->max_torque);
    }
    model_wheel(allocation, i);
}

/* The net torque is limited by the motor and by what the supply can take back, and fades near the usable speed. */
static void find_bounds(const gs_allocation *allocation, int i, double *least, double *most) {
    const double speed = allocation->vehicle->readings->spin.speed[i], inertia = allocation->vehicle->rotor_inertia[i];
    const double usable = allocation->usable_speed, approach = allocation->approach_s, drag = friction(allocation, speed);
    *most = clamp(inertia * (usable - speed) / approach, 0.0, fmax(0.0, allocation->max_torque - drag));
    *least = clamp(-inertia * (usable + speed) / approach, fmin(0.0, -allocation->max_torque - drag), 0.0);
    if (allocation->duty_commands) {
        *most = clamp(gs_duty_torque(&allocation->duty, i, 1.0, speed, drag), 0.0, *most);
        *least = clamp(gs_duty_torque(&allocation->duty, i, allocation->duty.least, speed, drag), *least, 0.0);
    }
    if (-*least * speed > allocation->braking_power) *least = -allocation->braking_power / speed;
    if (-*most * speed > allocation->braking_power) *most = -allocation->braking_power / speed;
}

double gs_allocation_net_torque(const gs_allocation *allocation, int i) {
    if (allocation->speed_commands || allocation->duty_commands) return allocation->torque[i];
    return allocation->commands->unit[i] - friction(allocation, allocation->vehicle->readings->spin.speed[i]);
}

int gs_allocate(gs_allocation *allocation) {
    const gs_vehicle *vehicle = allocation->vehicle;
    double *delivered = vehicle->demand->delivered, least[GS_MAX_UNITS] = {0.0}, most[GS_MAX_UNITS] = {0.0};
    if (!vec_finite(vehicle->demand->hdot)) return GS_DRIVE_NOT_FINITE;
    observe_wheels(allocation);
    for (int i = 0; i < vehicle->units; i++) find_bounds(allocation, i, least + i, most + i);
    share_demand(allocation, least, most);
    add_null_motion(allocation, least, most);
    for (int k = 0; k < 3; k++) delivered[k] = 0.0;
    for (int i = 0; i < vehicle->units; i++) {
        if (!allocation->working[i]) {
            /* A spare that takes speeds or duties keeps its own. Braking it would be a torque that nothing asked for. */
            const int holds = allocation->speed_commands || allocation->duty_commands;
            if (!holds || allocation->commands->coast[i]) allocation->commands->unit[i] = 0.0;
            continue;
        }
        vec_add_scaled(delivered, allocation->torque[i], vehicle->spin_axis + 3 * i);
        /* It is added, since a probe that overrode the law would take the damping out of the loop. */
        if (allocation->probe[i] != 0.0)
            allocation->torque[i] = clamp(allocation->torque[i] + allocation->probe[i], least[i], most[i]);
        command_wheel(allocation, i);
    }
    gs_vehicle_constrain(vehicle, delivered);
    return vec_finite(delivered) ? GS_DRIVE_OK : GS_DRIVE_NOT_FINITE;
}

static void give_wheel(gs_allocation *allocation, int i, double given) {
    const double speed = allocation->vehicle->readings->spin.speed[i], inertia = allocation->vehicle->rotor_inertia[i];
    double least, most, *command = allocation->commands->unit + i;
    find_bounds(allocation, i, &least, &most);
    if (allocation->speed_commands) {
        *command = clamp(given, -allocation->max_speed, allocation->max_speed);
        const double wanted = inertia * (*command - allocation->followed[i]) / allocation->tick_s, drag = friction(allocation, speed);
        allocation->torque[i] = clamp(wanted, -allocation->max_torque - drag, allocation->max_torque - drag);
        allocation->followed[i] += allocation->torque[i] * allocation->tick_s / inertia;
    } else if (allocation->duty_commands) {
        const double drag = friction(allocation, speed);
        *command = clamp(given, allocation->duty.least, 1.0);
        const double wanted = gs_duty_torque(&allocation->duty, i, *command, speed, drag);
        allocation->torque[i] = clamp(wanted, least, most);
        if (allocation->torque[i] != wanted) *command = gs_duty_for(&allocation->duty, i, allocation->torque[i], speed, drag);
    } else {
        const double drag = friction(allocation, speed), limit = allocation->max_torque;
        *command = clamp(clamp(given, least + drag, most + drag), -limit, limit);
        allocation->torque[i] = *command - drag;
    }
    model_wheel(allocation, i);
}

int gs_allocate_given(gs_allocation *allocation, const double commands[]) {
    const gs_vehicle *vehicle = allocation->vehicle;
    double *delivered = vehicle->demand->delivered;
    for (int k = 0; k < 3; k++) delivered[k] = 0.0;
    observe_wheels(allocation);
    for (int i = 0; i < vehicle->units; i++) {
        if (!isfinite(commands[i])) return GS_DRIVE_NOT_FINITE;
        if (allocation->commands->coast[i]) continue;
        give_wheel(allocation, i, commands[i]);
        vec_add_scaled(delivered, allocation->torque[i], vehicle->spin_axis + 3 * i);
    }
    gs_vehicle_constrain(vehicle, delivered);
    vec_copy(delivered, vehicle->demand->hdot);
    return GS_DRIVE_OK;
}

void gs_allocate_run_down(gs_allocation *allocation) {
    const gs_vehicle *vehicle = allocation->vehicle;
    const gs_spin_samples *spin = &vehicle->readings->spin;
    double seconds = allocation->approach_s;
    observe_wheels(allocation);
    for (int i = 0; i < vehicle->units; i++) {
        const double speed = allocation->commands->coast[i] ? 0.0 : fabs(spin->speed[i]), momentum = vehicle->rotor_inertia[i] * speed;
        seconds = fmax(seconds, fmax(momentum / allocation->run_down_torque, momentum * speed / allocation->braking_power));
    }
    for (int i = 0; i < vehicle->units; i++) {
        /* Braking on a stale speed would drive the wheel through zero and up the other way. */
        allocation->torque[i] = spin->valid[i] ? -vehicle->rotor_inertia[i] * spin->speed[i] / seconds : 0.0;
        command_wheel(allocation, i);
        if (allocation->commands->coast[i]) allocation->commands->unit[i] = 0.0;
    }
}

void gs_allocate_spin_up(gs_allocation *allocation) {
    const gs_vehicle *vehicle = allocation->vehicle;
    observe_wheels(allocation);
    for (int i = 0; i < vehicle->units; i++) {
        const double missing = vehicle->rotor_inertia[i] * (allocation->resting_speed[i] - vehicle->readings->spin.speed[i]);
        allocation->torque[i] = clamp(missing / allocation->approach_s, -allocation->null_torque, allocation->null_torque);
        command_wheel(allocation, i);
        if (allocation->commands->coast[i]) allocation->commands->unit[i] = 0.0;
    }
}

void gs_allocate_hold(gs_allocation *allocation, int i) {
    const double speed = allocation->vehicle->readings->spin.speed[i];
    const int driven = allocation->duty_commands && !allocation->commands->coast[i];
    allocation->commands->unit[i] = allocation->speed_commands ? speed : 0.0;
    if (driven) allocation->commands->unit[i] = gs_duty_for(&allocation->duty, i, 0.0, speed, friction(allocation, speed));
    allocation->followed[i] = speed;
    allocation->torque[i] = 0.0;
    allocation->duty.anchored[i] = 0;
}
