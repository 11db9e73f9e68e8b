#include "flight/control.h"

#include <string.h>

#include "rotation.h"

/* A shortfall below this share of the demand is a steering law's damping, not saturation. */
static const double SATURATED = 0.02;
static const double NEXT_TICK = 1.5; /* in ticks: a longer time since the last step means that one was missed */

static void find_errors(gs_control *control) {
    const gs_reference *reference = control->reference;
    double error[4] = {1.0, 0.0, 0.0, 0.0}, turning[3];
    if (!reference->rate_only) quat_between(reference->q, control->estimate->q, error);
    quat_unrotate(error, reference->w, control->reference_rate);
    quat_unrotate(error, reference->a, control->reference_accel);
    for (int k = 0; k < 3; k++) {
        control->attitude_error[k] = error[k + 1];
        control->rate_error[k] = control->estimate->w[k] - control->reference_rate[k];
    }
    gs_vehicle_constrain(control->vehicle, control->attitude_error);
    gs_vehicle_constrain(control->vehicle, control->rate_error);
    if (reference->rate_only) return;
    vec_cross(control->rate_error, control->reference_rate, turning);
    vec_add_scaled(control->reference_accel, -1.0, turning);
}

/* The integral never grows in a direction in which the actuators already fall short. */
static void integrate(gs_control *control, const double inertia[9]) {
    const int rate_only = control->reference->rate_only != 0;
    const double gain = -(rate_only ? control->kd : control->kp) * control->integral_frequency * control->tick_s;
    double growth[3], shortfall[3];
    mat_vec(inertia, rate_only ? control->rate_error : control->attitude_error, growth);
    for (int k = 0; k < 3; k++) {
        growth[k] *= gain;
        shortfall[k] = control->demand->delivered[k] - control->demand->hdot[k];
    }
    const int saturated = vec_norm(shortfall) > SATURATED * vec_norm(control->demand->hdot);
    if (!saturated || vec_dot(growth, shortfall) < 0.0) vec_add_scaled(control->integral, 1.0, growth);
}

/* flight/observer.py has the equation. After a gap it only takes a new start. */
static void observe(gs_control *control, double t) {
    const gs_vehicle *vehicle = control->vehicle;
    const gs_demand *demand = control->demand;
    const double *w = control->estimate->w;
    gs_observer *observer = &control->observer;
    const int follows = t > observer->t && t - observer->t < NEXT_TICK * control->tick_s;
    double momentum[3], total[3], free[3], gyroscopic[3];
    mat_vec(vehicle->inertia, w, momentum);
    mat_vec(control->free_inertia, w, free);
    for (int k = 0; k < 3; k++) total[k] = momentum[k] + demand->momentum[k];
    vec_cross(w, total, gyroscopic);
    for (int k = 0; k < 3; k++) {
        const double felt = (momentum[k] - free[k] - observer->momentum[k]) / control->tick_s;
        const double unexplained = felt - (observer->known[k] - demand->delivered[k]);
        if (follows) observer->disturbance[k] += control->observer_gain * (unexplained - observer->disturbance[k]);
        observer->momentum[k] = momentum[k] - free[k];
        /* The extra torque of a shaped slew goes into the appendages. */
        observer->known[k] = demand->outside_torque[k] - gyroscopic[k] - control->reference->torque[k] - control->excitation[k];
    }
    gs_vehicle_constrain(vehicle, observer->disturbance);
    observer->t = t;
}

static void apply_filter(gs_filter *filter, double torque[3]) {
    for (int k = 0; k < 3; k++) {
        const double before[3] = {filter->state[k][0], filter->state[k][1], torque[k]};
        double after[3];
        mat_vec(filter->matrix, before, after);
        filter->state[k][0] = after[0];
        filter->state[k][1] = after[1];
        torque[k] = after[2];
    }
}

static void add_feedforward(const gs_control *control, const double inertia[9], double torque[3]) {
    const double *w = control->estimate->w;
    double term[3], momentum[3];
    mat_vec(inertia, control->reference_accel, term);
    vec_add_scaled(torque, 1.0, term);
    mat_vec(control->free_inertia, control->reference_accel, term);
    vec_add_scaled(torque, -1.0, term);
    mat_vec(inertia, w, momentum);
    vec_add_scaled(momentum, 1.0, control->demand->momentum);
    vec_cross(w, momentum, term);
    vec_add_scaled(torque, 1.0, term);
    vec_add_scaled(torque, 1.0, control->reference->torque);
    if (!control->scheduled) return;
    mat_vec(control->vehicle->inertia_rate, w, term);
    vec_add_scaled(torque, 1.0, term);
}

int gs_control_has_feedback(const gs_control *control) {
    const int known = control->estimate->valid || control->reference->rate_only;
    const int has_rate = control->vehicle->readings->gyro.valid || control->demand->derived_rate;
    return known && has_rate && !control->reference->open_loop;
}

void gs_control_apply(gs_control *control, const double hdot[3]) {
    vec_copy(hdot, control->demand->hdot);
    for (int p = 0; p < GS_MAX_PIEZOS; p++) control->commands->piezo[p] = control->reference->piezo[p];
}

void gs_control_reset(gs_control *control) {
    for (int k = 0; k < 3; k++) control->integral[k] = control->observer.disturbance[k] = control->excitation[k] = 0.0;
    for (int f = 0; f < GS_MAX_FILTERS; f++) memset(control->filter[f].state, 0, sizeof control->filter[f].state);
    control->observer.t = HUGE_VAL;
}

void gs_control_step(gs_control *control, double t) {
    const double *inertia = control->scheduled ? control->vehicle->inertia : control->inertia;
    double torque[3] = {0.0, 0.0, 0.0}, term[3];
    find_errors(control);
    if (gs_control_has_feedback(control)) {
        if (control->integral_frequency > 0.0) integrate(control, inertia);
        else vec_add_scaled(control->integral, -control->fading, control->integral);
        if (control->observer_gain > 0.0) observe(control, t);
        else vec_add_scaled(control->observer.disturbance, -control->fading, control->observer.disturbance);
        for (int k = 0; k < 3; k++) term[k] = -control->kp * control->attitude_error[k] - control->kd * control->rate_error[k];
        mat_vec(inertia, term, torque);
    }
    for (int k = 0; k < 3; k++) torque[k] += control->integral[k] - control->observer.disturbance[k];
    for (int f = 0; f < control->filters; f++) apply_filter(control->filter + f, torque);
    vec_add_scaled(torque, 1.0, control->excitation);
    if (control->feedforward || control->reference->open_loop) add_feedforward(control, inertia, torque);
    vec_add_scaled(torque, -1.0, control->demand->outside_torque);
    if (!control->cancel_gravity) vec_add_scaled(torque, 1.0, control->vehicle->gravity_torque);
    gs_vehicle_constrain(control->vehicle, torque);
    for (int k = 0; k < 3; k++) term[k] = -torque[k];
    gs_control_apply(control, term);
}

int gs_control_input_fill(gs_control *control, gs_control_input *input) {
    const gs_vehicle *vehicle = control->vehicle;
    const gs_demand *demand = control->demand;
    find_errors(control);
    quat_copy(control->estimate->q, input->attitude);
    vec_copy(control->estimate->w, input->rate);
    vec_copy(control->attitude_error, input->attitude_error);
    vec_copy(control->rate_error, input->rate_error);
    quat_copy(control->reference->q, input->reference_attitude);
    vec_copy(control->reference_rate, input->reference_rate);
    vec_copy(control->reference_accel, input->reference_accel);
    vec_copy(control->reference->torque, input->reference_torque);
    memcpy(input->inertia, vehicle->inertia, sizeof input->inertia);
    memcpy(input->inertia_rate, vehicle->inertia_rate, sizeof input->inertia_rate);
    memcpy(input->free_inertia, control->free_inertia, sizeof input->free_inertia);
    vec_copy(demand->momentum, input->momentum);
    for (int k = 0; k < 3; k++) input->shortfall[k] = demand->delivered[k] - demand->hdot[k];
    vec_copy(demand->outside_torque, input->outside_torque);
    vec_copy(vehicle->field, input->mag);
    memcpy(input->gimbal_angles, vehicle->readings->gimbal.angle, sizeof input->gimbal_angles);
    memcpy(input->rotor_speeds, vehicle->readings->spin.speed, sizeof input->rotor_speeds);
    return control->reference->rate_only != 0;
}
