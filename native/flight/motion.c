#include "flight/motion.h"

#include "rotation.h"

typedef struct {
    double angle, rate, accel;
} turn_state;

static turn_state turn_at(const gs_turn *turn, double t) {
    turn_state state = {0.0, turn->start_rate, 0.0};
    for (int phase = 0; phase < GS_TURN_PHASES; phase++) {
        const double dt = t < turn->duration[phase] ? t : turn->duration[phase];
        state.angle += (state.rate + 0.5 * turn->accel[phase] * dt) * dt;
        state.rate += turn->accel[phase] * dt;
        state.accel = turn->accel[phase];
        if (t < turn->duration[phase]) return state;
        t -= dt;
    }
    state.rate = state.accel = 0.0;
    return state;
}

static turn_state turn_through_tick(const gs_turn *turn, double t, double tick, double q[4]) {
    turn_state state = turn_at(turn, t);
    if (tick > 0.0) state.accel = (turn_at(turn, t + tick).rate - state.rate) / tick;
    const double sine = sin(0.5 * state.angle);
    q[0] = cos(0.5 * state.angle);
    for (int k = 0; k < 3; k++) q[k + 1] = sine * turn->axis[k];
    return state;
}

void gs_slew_write(const gs_slew *slew, gs_reference *reference, double t) {
    double first_turn[4], second_turn[4], both[4], carried[3], across[3];
    t = t > slew->start_s ? t - slew->start_s : 0.0;
    const turn_state first = turn_through_tick(&slew->first, t, slew->tick_s, first_turn);
    const turn_state second = turn_through_tick(&slew->second, t, slew->tick_s, second_turn);
    quat_multiply(first_turn, second_turn, both);
    quat_multiply(slew->start, both, reference->q);
    quat_unrotate(second_turn, slew->first.axis, carried);
    vec_cross(carried, slew->second.axis, across);
    for (int k = 0; k < 3; k++) {
        reference->w[k] = first.rate * carried[k] + second.rate * slew->second.axis[k];
        reference->a[k] = first.accel * carried[k] + second.accel * slew->second.axis[k] + first.rate * second.rate * across[k];
    }
}

/* The attitude, rate and acceleration of a rotation vector v with derivatives dv and ddv. */
static void follow_rotation_vector(const double v[3], const double dv[3], const double ddv[3], double q[4], double w[3],
                                   double a[3]) {
    const double squared = vec_dot(v, v), angle = sqrt(squared), growth = vec_dot(v, dv);
    double f = 0.5 - squared / 24.0, g = 1.0 / 6.0 - squared / 120.0, df = -growth / 12.0, dg = -growth / 60.0;
    if (angle > 1e-2) {
        f = (1.0 - cos(angle)) / squared;
        g = (1.0 - sin(angle) / angle) / squared;
        df = growth * (sin(angle) / angle - 2.0 * f) / squared;
        dg = growth * (f - 3.0 * g) / squared;
    }
    double once[3], twice[3], d_once[3], d_twice[2][3];
    vec_cross(v, dv, once);
    vec_cross(v, once, twice);
    vec_cross(v, ddv, d_once);
    vec_cross(dv, once, d_twice[0]);
    vec_cross(v, d_once, d_twice[1]);
    for (int k = 0; k < 3; k++) {
        w[k] = dv[k] - f * once[k] + g * twice[k];
        a[k] = ddv[k] - df * once[k] - f * d_once[k] + dg * twice[k] + g * (d_twice[0][k] + d_twice[1][k]);
    }
    quat_from_rotation_vector(v, q);
}

void gs_sine_write(const gs_sine *sine, gs_reference *reference, double t) {
    double v[3], dv[3], ddv[3], turn[4];
    for (int k = 0; k < 3; k++) {
        const double size = sine->amplitude[k], nu = sine->frequency[k], phase = nu * (t - sine->start_s);
        v[k] = size * (1.0 - cos(phase));
        dv[k] = size * nu * sin(phase);
        ddv[k] = size * nu * nu * cos(phase);
        reference->w[k] = size * sin(phase);
        reference->a[k] = size * nu * cos(phase);
    }
    if (sine->follows) {
        quat_copy(sine->follows->q, reference->q);
        reference->rate_only = 1;
        return;
    }
    follow_rotation_vector(v, dv, ddv, turn, reference->w, reference->a);
    quat_multiply(sine->start, turn, reference->q);
}

static void store_row(const gs_reference *reference, double row[10]) {
    quat_copy(reference->q, row);
    vec_copy(reference->w, row + 4);
    vec_copy(reference->a, row + 7);
}

void gs_slew_sample(const gs_slew *slew, int count, const double times[], double rows[]) {
    gs_reference reference;
    for (int k = 0; k < count; k++) {
        gs_slew_write(slew, &reference, times[k]);
        store_row(&reference, rows + 10 * k);
    }
}

void gs_sine_sample(const gs_sine *sine, int count, const double times[], double rows[]) {
    gs_reference reference;
    for (int k = 0; k < count; k++) {
        gs_sine_write(sine, &reference, times[k]);
        store_row(&reference, rows + 10 * k);
    }
}
