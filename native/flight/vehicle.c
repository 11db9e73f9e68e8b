#include "flight/vehicle.h"

#include "rotation.h"

static void add_unit_inertia(gs_vehicle *vehicle, int i, const double spin[3], const double torque[3]) {
    const double *unit = vehicle->unit_inertia, *gimbal = vehicle->gimbal_axis + 3 * i;
    const double change = (unit[1] - unit[2]) * vehicle->readings->gimbal.rate[i];
    mat_add_outer(vehicle->inertia, unit[0], gimbal, gimbal);
    mat_add_outer(vehicle->inertia, unit[1], spin, spin);
    mat_add_outer(vehicle->inertia, unit[2], torque, torque);
    mat_add_outer(vehicle->inertia_rate, change, torque, spin);
    mat_add_outer(vehicle->inertia_rate, change, spin, torque);
}

/* 3 mu / r^5 (r x J r) */
static void add_gravity_gradient(const gs_vehicle *vehicle, double torque[3]) {
    double position[3], moment[3], crossed[3];
    quat_unrotate(vehicle->estimate->q, vehicle->readings->position.value, position);
    const double squared = vec_dot(position, position);
    mat_vec(vehicle->inertia, position, moment);
    vec_cross(position, moment, crossed);
    vec_add_scaled(torque, 3.0 * vehicle->gravity_parameter / (squared * squared * sqrt(squared)), crossed);
}

static void expect_outside_torque(gs_vehicle *vehicle) {
    double *gravity = vehicle->gravity_torque, *outside = vehicle->demand->outside_torque;
    for (int k = 0; k < 3; k++) gravity[k] = 0.0;
    if (vehicle->estimate->valid) {
        gs_vehicle_gravity_torque(vehicle, vehicle->estimate->q, gravity);
        if (vehicle->gravity_parameter > 0.0 && vehicle->readings->position.valid) add_gravity_gradient(vehicle, gravity);
    }
    vec_copy(gravity, outside);
    if (vec_dot(vehicle->dipole, vehicle->dipole) > 0.0) { /* a stale field is better than none, until the rods are stopped */
        double magnetic[3];
        vec_cross(vehicle->dipole, vehicle->field, magnetic);
        vec_add_scaled(outside, 1.0, magnetic);
    }
    for (int i = 0; i < vehicle->sources; i++) vec_add_scaled(outside, 1.0, vehicle->source_torque[i]);
}

void gs_vehicle_update(gs_vehicle *vehicle) {
    double *momentum = vehicle->demand->momentum;
    for (int k = 0; k < 3; k++) momentum[k] = 0.0;
    for (int k = 0; k < 9; k++) {
        vehicle->inertia[k] = vehicle->fixed_inertia[k];
        vehicle->inertia_rate[k] = 0.0;
    }
    for (int i = 0; i < vehicle->units; i++) {
        const double size = vehicle->rotor_inertia[i] * vehicle->readings->spin.speed[i];
        const double *spin_at_zero = vehicle->spin_axis + 3 * i, *torque_at_zero = vehicle->torque_axis + 3 * i;
        if (!vehicle->has_gimbals) {
            vec_add_scaled(momentum, size, spin_at_zero);
            continue;
        }
        const double angle = vehicle->readings->gimbal.angle[i], sine = sin(angle), cosine = cos(angle);
        double spin[3], torque[3];
        for (int k = 0; k < 3; k++) {
            spin[k] = cosine * spin_at_zero[k] + sine * torque_at_zero[k];
            torque[k] = cosine * torque_at_zero[k] - sine * spin_at_zero[k];
            vehicle->jacobian[3 * i + k] = size * torque[k];
        }
        vec_add_scaled(momentum, size, spin);
        if (vec_dot(vehicle->unit_inertia, vehicle->unit_inertia) > 0.0) add_unit_inertia(vehicle, i, spin, torque);
    }
    expect_outside_torque(vehicle);
}

void gs_vehicle_constrain(const gs_vehicle *vehicle, double vector[3]) {
    if (!vehicle->hinged) return;
    const double along = vec_dot(vehicle->hinge, vector);
    for (int k = 0; k < 3; k++) vector[k] = along * vehicle->hinge[k];
}

void gs_vehicle_gravity_torque(const gs_vehicle *vehicle, const double q[4], double torque[3]) {
    double up[3];
    quat_up(q, up);
    vec_cross(up, vehicle->weight_moment, torque);
}
