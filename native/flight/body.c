#include "flight/body.h"

#include "rotation.h"

/* A peak is confirmed once the motion has come back from it by the hysteresis. */
static int follow_swing(const gs_body *body, gs_axis_swings *axis, double error, int saturated, double dt) {
    gs_swing *swing = &axis->present;
    /* Pade's approximation of the gyro's delay. */
    const double measured = 2.0 * axis->lagged_measured - axis->measured, modelled = 2.0 * axis->lagged_modelled - axis->modelled;
    swing->duration_s += dt;
    swing->saturated_s += saturated ? dt : 0.0;
    swing->samples += 1.0;
    swing->body += axis->body;
    swing->measured += measured;
    swing->modelled += modelled;
    swing->reference += axis->reference;
    swing->body_body += axis->body * axis->body;
    swing->body_measured += axis->body * measured;
    swing->measured_measured += measured * measured;
    swing->body_modelled += axis->body * modelled;
    swing->modelled_modelled += modelled * modelled;
    swing->reference_reference += axis->reference * axis->reference;
    const double back = axis->direction * (axis->peak - error);
    if (back < 0.0) axis->peak = error;
    if (back <= body->least_swing + axis->hysteresis) return 0;
    swing->size = fabs(axis->peak - axis->last_peak);
    axis->swings = swing->size > body->least_swing_torque * swing->duration_s ? axis->swings + 1 : 0;
    axis->hysteresis = body->relative_hysteresis * swing->size;
    axis->direction = -axis->direction;
    axis->last_peak = axis->peak;
    axis->peak = error;
    axis->last = *swing;
    *swing = (gs_swing){0};
    return axis->swings > 0;
}

static double opposition(const gs_body *body) {
    const double along = vec_dot(body->torque, body->accel);
    if (along >= 0.0) return 0.0;
    const double accel = vec_norm(body->accel), against = -along / accel;
    const double unknown = body->accel_noise + body->inertia_error * vec_norm(body->reference_torque);
    return fmin(against / body->least_torque, accel / fmax(unknown, body->least_ratio * against));
}

/* Takes out a fading mean, which it keeps up to date. */
static inline double varying_part(double value, double *mean, double fresh) {
    *mean += fresh * (value - *mean);
    return value - *mean;
}

static void weigh_suspects(gs_body *body, const gs_vehicle *vehicle, const gs_response *response, double dt) {
    const double smoothing = dt / (body->smoothing_s + dt), fresh = dt / (body->memory_s + dt), kept = 1.0 - fresh;
    const double *torque_axes = vehicle->has_gimbals ? vehicle->jacobian : vehicle->spin_axis;
    double unexplained[3], torque[3];
    for (int k = 0; k < 3; k++) {
        unexplained[k] = varying_part(body->accel[k] - body->torque[k], body->mean_unexplained + k, fresh);
        torque[k] = varying_part(body->torque[k] + body->reference_torque[k], body->mean_torque + k, fresh);
    }
    body->unexplained_unexplained = kept * body->unexplained_unexplained + fresh * vec_dot(unexplained, unexplained);
    body->reversal = 0.0;
    for (int i = 0; i < body->suspects; i++) {
        gs_suspect *suspect = body->suspect + i;
        const double given = vec_dot(suspect->axis, torque), missing = vec_dot(suspect->axis, unexplained);
        double signature = -2.0 * given;
        if (i < vehicle->units) {
            const double own = -response->unit[i].rate * vec_dot(suspect->axis, torque_axes + 3 * i);
            suspect->signature += smoothing * (-2.0 * own - suspect->signature);
            signature = varying_part(suspect->signature, &suspect->mean_signature, fresh);
        }
        suspect->signature_signature = kept * suspect->signature_signature + fresh * signature * signature;
        suspect->signature_unexplained = kept * suspect->signature_unexplained + fresh * signature * missing;
        suspect->accel_accel = kept * suspect->accel_accel + fresh * (given + missing) * (given + missing);
        if (suspect->signature_signature <= body->least_signature * body->least_signature) continue;
        const double motion = suspect->accel_accel - body->accel_sigma * body->accel_sigma;
        if (motion <= body->least_motion * body->least_motion * suspect->signature_signature) continue;
        const double explained = 2.0 * suspect->signature_unexplained - suspect->signature_signature;
        const double reversal = explained / (body->least_fit * body->unexplained_unexplained);
        if (reversal > body->reversal) {
            body->reversal = reversal;
            body->likeliest = i;
        }
    }
}

static void forget(gs_body *body) {
    body->opposition = body->reversal = body->unexplained_unexplained = 0.0;
    for (gs_suspect *suspect = body->suspect; suspect < body->suspect + body->suspects; suspect++) {
        suspect->signature = suspect->signature_signature = suspect->signature_unexplained = 0.0;
        suspect->mean_signature = suspect->accel_accel = 0.0;
    }
    for (int k = 0; k < 3; k++) {
        body->accel[k] = body->torque[k] = body->reference_torque[k] = 0.0;
        body->mean_unexplained[k] = body->mean_torque[k] = 0.0;
    }
}

int gs_body_step(gs_body *body, const gs_vehicle *vehicle, const gs_response *response, int judged, int saturated,
                 double gyro_age_s, double dt) {
    const double *actuators = vehicle->demand->momentum;
    double error[3], reference[3], total[3], other[3], modelled[3], measured[3];
    /* The gyro's own reading, since an estimator's corrections to its bias are not accelerations. */
    mat_vec(vehicle->inertia, vehicle->readings->gyro.value, error);
    mat_vec(vehicle->inertia, body->reference->w, reference);
    mat_vec(vehicle->inertia, vehicle->estimate->w, total);
    vec_add_scaled(total, 1.0, actuators);
    vec_cross(total, vehicle->estimate->w, other);
    for (int k = 0; k < 3; k++) {
        const double impulse = (other[k] + vehicle->demand->outside_torque[k]) * dt - (reference[k] - body->last_reference[k]);
        error[k] -= reference[k];
        modelled[k] = impulse + response->torque[k] * dt;
        measured[k] = impulse - (actuators[k] - body->last_actuators[k]);
    }
    if (vehicle->hinged) {
        gs_vehicle_constrain(vehicle, error);
        gs_vehicle_constrain(vehicle, modelled);
        gs_vehicle_constrain(vehicle, measured);
    }
    int swung = 0;
    if (judged && body->anchored) {
        const double per_second = 1.0 / (body->smoothing_s + dt), faded = body->high_pass_s / (body->high_pass_s + dt);
        const double lag = dt / (0.5 * gyro_age_s + dt);
        for (int k = 0; k < 3; k++) {
            gs_axis_swings *axis = body->axis + k;
            const double change = error[k] - body->error[k], asked = reference[k] - body->last_reference[k];
            body->accel[k] += (change - body->accel[k] * dt) * per_second;
            body->torque[k] += (modelled[k] - body->torque[k] * dt) * per_second;
            body->reference_torque[k] += (asked - body->reference_torque[k] * dt) * per_second;
            if (body->high_pass_s == 0.0) continue; /* nothing reads the swings */
            /* What is slower than the swings is no part of them. */
            const double period_s = 2.0 * larger(axis->last.duration_s, axis->present.duration_s);
            const double kept = period_s < body->high_pass_s ? period_s / (period_s + dt) : faded;
            axis->body = (axis->body + change) * kept;
            axis->measured = (axis->measured + measured[k]) * kept;
            axis->modelled = (axis->modelled + modelled[k]) * kept;
            axis->lagged_measured += (axis->measured - axis->lagged_measured) * lag;
            axis->lagged_modelled += (axis->modelled - axis->lagged_modelled) * lag;
            axis->reference = (axis->reference + asked + (body->excitation ? body->excitation[k] * dt : 0.0)) * kept;
            axis->hysteresis *= faded;
            swung |= follow_swing(body, axis, error[k], saturated, dt);
        }
        body->opposition = opposition(body);
        weigh_suspects(body, vehicle, response, dt);
    } else {
        /* A new reference keeps what is known: a steady push must not seem to grow from nothing. */
        if (!judged) forget(body);
        for (int k = 0; k < 3; k++) body->axis[k] = (gs_axis_swings){.direction = 1.0, .peak = error[k], .last_peak = error[k]};
    }
    body->anchored = judged;
    vec_copy(error, body->error);
    vec_copy(reference, body->last_reference);
    vec_copy(actuators, body->last_actuators);
    return swung;
}
