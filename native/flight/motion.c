#include "flight/motion.h"

#include "rotation.h"

typedef struct {
    double angle, rate, accel;
} turn_state;

static turn_state turn_at(const gs_turn *turn, double t) {
    turn_state state = {0.0, turn->start_rate, 0.0};
    for (int index = 0; index < turn->phases; index++) {
        const gs_phase *phase = &turn->phase[index];
        const double dt = t < phase->duration ? t : phase->duration;
        state.angle += (state.rate + (0.5 * phase->accel + phase->jerk * dt / 6.0) * dt) * dt;
        state.rate += (phase->accel + 0.5 * phase->jerk * dt) * dt;
        state.accel = phase->accel + phase->jerk * dt;
        if (t < phase->duration) return state;
        t -= dt;
    }
    state.rate = state.accel = 0.0;
    return state;
}

double gs_turn_angle(const gs_turn *turn, double t) { return turn_at(turn, t).angle; }

/* The reference, so far relative to a frame with attitude q, rate w and acceleration a, becomes absolute. */
static void carry(gs_reference *reference, const double q[4], const double w[3], const double a[3]) {
    double within[4], carried_rate[3], carried_accel[3], across[3];
    quat_copy(reference->q, within);
    quat_multiply(q, within, reference->q);
    quat_unrotate(within, w, carried_rate);
    quat_unrotate(within, a, carried_accel);
    vec_cross(carried_rate, reference->w, across);
    for (int k = 0; k < 3; k++) {
        reference->w[k] += carried_rate[k];
        reference->a[k] += carried_accel[k] + across[k];
    }
}

static void slew_at(const gs_slew *slew, gs_reference *reference, double t, double lead_s) {
    double turned[4], q[4], w[3], a[3];
    t = t > slew->start_s ? t - slew->start_s : 0.0;
    reference->q[0] = 1.0;
    for (int k = 0; k < 3; k++) reference->q[k + 1] = reference->w[k] = reference->a[k] = 0.0;
    for (int index = slew->turns - 1; index >= 0; index--) {
        const gs_turn *turn = &slew->turn[index];
        turn_state state = turn_at(turn, t);
        if (slew->tick_s > 0.0) {
            const double first_rate = lead_s > 0.0 ? turn_at(turn, t + lead_s).rate : state.rate;
            state.accel = (turn_at(turn, t + lead_s + slew->tick_s).rate - first_rate) / slew->tick_s;
        }
        const double sine = sin(0.5 * state.angle);
        q[0] = cos(0.5 * state.angle);
        for (int k = 0; k < 3; k++) {
            q[k + 1] = sine * turn->axis[k];
            w[k] = state.rate * turn->axis[k];
            a[k] = state.accel * turn->axis[k];
        }
        carry(reference, q, w, a);
    }
    quat_copy(reference->q, turned);
    quat_multiply(slew->start, turned, reference->q);
}

void gs_slew_write(const gs_slew *slew, gs_reference *reference, double t) {
    slew_at(slew, reference, t, slew->lead_s);
}

int gs_frame_carry(const gs_frame_block *block, gs_reference *reference, double t) {
    const double place = floor((t - block->start_s) / block->tick_s + 0.5);
    if (!(place >= 0.0 && place < block->count)) return 0;
    const double *row = block->rows + 10 * (int)place;
    const double late_s = t - block->start_s - place * block->tick_s; /* ticks are rounded to nanoseconds */
    double turn[3], further[4], q[4], w[3];
    for (int k = 0; k < 3; k++) {
        turn[k] = late_s * row[4 + k];
        w[k] = row[4 + k] + late_s * row[7 + k];
    }
    quat_from_rotation_vector(turn, further);
    quat_multiply(row, further, q);
    carry(reference, q, w, row + 7);
    return 1;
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
        slew_at(slew, &reference, times[k], 0.0);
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

/* The inverse of `carry`. */
static void make_relative(gs_reference *reference, const double q[4], const double w[3], const double a[3]) {
    const double inverse[4] = {q[0], -q[1], -q[2], -q[3]};
    double body[4], carried_rate[3], carried_accel[3], across[3];
    quat_copy(reference->q, body);
    quat_multiply(inverse, body, reference->q);
    quat_unrotate(reference->q, w, carried_rate);
    quat_unrotate(reference->q, a, carried_accel);
    vec_cross(carried_rate, reference->w, across);
    for (int k = 0; k < 3; k++) {
        reference->w[k] -= carried_rate[k];
        reference->a[k] -= carried_accel[k] + across[k];
    }
}

void gs_samples_carry(int count, const double frames[], int undo, double rows[]) {
    gs_reference reference;
    for (int k = 0; k < count; k++) {
        const double *frame = frames + 10 * k;
        double *row = rows + 10 * k;
        quat_copy(row, reference.q);
        vec_copy(row + 4, reference.w);
        vec_copy(row + 7, reference.a);
        if (undo) make_relative(&reference, frame, frame + 4, frame + 7);
        else carry(&reference, frame, frame + 4, frame + 7);
        store_row(&reference, row);
    }
}
