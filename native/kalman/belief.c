#include "belief.h"

#include <stddef.h>
#include <string.h>

#include "../rotation.h"

#define LOST_VARIANCE 10.0 /* rad^2: the attitude is unknown, and more would only cost precision */

static const double AXES[3][3] = {{1.0, 0.0, 0.0}, {0.0, 1.0, 0.0}, {0.0, 0.0, 1.0}};

/* One scalar measurement: value = sensitivity . attitude error + offset_sensitivity . offset error + noise. */
typedef struct {
    double sensitivity[3];
    double value;
    double variance;
    double offset_sensitivity[3];
} row;

void gs_kalman_turn(const double start[3], const double end[3], const double bias[3], double dt, double turn[4]) {
    double first[3], last[3], coning[3], vector[3];
    for (int k = 0; k < 3; k++) {
        first[k] = start[k] - bias[k];
        last[k] = end[k] - bias[k];
    }
    vec_cross(first, last, coning);
    for (int k = 0; k < 3; k++) vector[k] = 0.5 * dt * (first[k] + last[k]) + dt * dt / 12.0 * coning[k];
    quat_from_rotation_vector(vector, turn);
}

void gs_kalman_propagate(const gs_kalman_belief *before, const double turn[4], double dt, double angle_variance,
                         double bias_variance, gs_kalman_belief *after) {
    memcpy(after, before, offsetof(gs_kalman_belief, covariance) + (size_t)before->states * sizeof before->covariance[0]);
    quat_multiply(before->q, turn, after->q);
    quat_normalise(after->q);

    /* The transition matrix is [I G; 0 I], where G is minus the integral of the rotation matrix over the step. */
    double start[3][3], end[3][3], g[3][3];
    gs_kalman_body_axes(before->q, start);
    gs_kalman_body_axes(after->q, end);
    for (int i = 0; i < 3; i++)
        for (int k = 0; k < 3; k++) g[i][k] = -0.5 * dt * (start[k][i] + end[k][i]);
    const double(*old)[GS_KALMAN_STATES] = before->covariance;
    double(*p)[GS_KALMAN_STATES] = after->covariance;
    for (int i = 0; i < 3; i++)
        for (int j = 3; j < before->states; j++) p[j][i] = p[i][j] = old[i][j] + vec_dot(g[i], old[j] + 3);
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j <= i; j++)
            p[j][i] = p[i][j] = old[i][j] + vec_dot(g[i], old[j] + 3) + vec_dot(g[j], p[i] + 3);
        if (p[i][i] < LOST_VARIANCE) p[i][i] += angle_variance < LOST_VARIANCE ? angle_variance : LOST_VARIANCE;
        p[i + 3][i + 3] += bias_variance;
    }
}

void gs_kalman_allow_for(gs_kalman_belief *belief, int index, const double term[3], double step_sigma) {
    double(*p)[GS_KALMAN_STATES] = belief->covariance;
    double turned[3];
    quat_rotate(belief->q, term, turned);
    const double variance = p[index][index] + step_sigma * step_sigma;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j <= i; j++)
            p[j][i] = p[i][j] += turned[i] * p[j][index] + turned[j] * p[i][index] + variance * turned[i] * turned[j];
    for (int i = 0; i < 3; i++)
        for (int j = 3; j < belief->states; j++) p[j][i] = p[i][j] += turned[i] * p[index][j];
}

static int attitude_rows(const double q[4], const double measured[4], const gs_kalman_sensor *sensor, row rows[3],
                         double innovation[3]) {
    double error[4], in_body[3];
    quat_between(q, measured, error);
    const double sine = vec_norm(error + 1), scale = sine > 1e-8 ? quat_angle(error) / sine : 2.0;
    for (int k = 0; k < 3; k++) in_body[k] = scale * error[k + 1];
    quat_rotate(q, in_body, innovation);
    for (int k = 0; k < 3; k++) {
        quat_rotate(measured, sensor->axes + 3 * k, rows[k].sensitivity);
        rows[k].value = vec_dot(rows[k].sensitivity, innovation);
        rows[k].variance = sensor->variance[k];
    }
    return 3;
}

static int gravity_rows(const double q[4], const double measured[3], double variance, row rows[2],
                        double innovation[3]) {
    double up[3];
    quat_rotate(q, measured, up);
    const double level = sqrt(up[0] * up[0] + up[1] * up[1]), angle = atan2(level, up[2]);
    innovation[0] = level > 1e-12 ? angle * up[1] / level : angle;
    innovation[1] = level > 1e-12 ? -angle * up[0] / level : 0.0;
    innovation[2] = 0.0;
    for (int k = 0; k < 2; k++) rows[k] = (row){{AXES[k][0], AXES[k][1], 0.0}, innovation[k], variance, {0.0}};
    return 2;
}

static int field_rows(const double q[4], const double measured[3], double variance, row rows[1], double innovation[3]) {
    double field[3];
    quat_rotate(q, measured, field);
    const double level = fmax(sqrt(field[0] * field[0] + field[1] * field[1]), 1e-3);
    innovation[0] = innovation[1] = 0.0;
    innovation[2] = atan2(field[0], field[1]);
    rows[0] = (row){{0.0, -field[2] / level, 1.0}, innovation[2], variance / (level * level), {0.0}};
    return 1;
}

/* The two components of the turn that takes a measured direction to the predicted one. */
static int direction_rows(const gs_kalman_belief *belief, const gs_kalman_sensor *sensor,
                          const gs_kalman_measurement *measurement, row rows[2], double innovation[3]) {
    const int is_field = sensor->kind == GS_KALMAN_ORBIT_FIELD;
    const double length = vec_norm(measurement->predicted);
    double in_body[3], measured[3], predicted[3] = {0.0, 0.0, 0.0}, across[2][3], normal[3];
    vec_copy(measurement->value, in_body);
    if (is_field) vec_add_scaled(in_body, -1.0, belief->mag_offset);
    quat_rotate(belief->q, in_body, measured);
    vec_add_scaled(predicted, 1.0 / length, measurement->predicted);
    vec_cross(predicted, AXES[fabs(predicted[0]) < 0.5 ? 0 : 1], across[0]); /* any axis that is far from it */
    const double sine = vec_norm(across[0]);
    for (int k = 0; k < 3; k++) across[0][k] /= sine;
    vec_cross(predicted, across[0], across[1]);
    vec_cross(measured, predicted, normal);
    const double size = vec_norm(normal), angle = atan2(size, vec_dot(measured, predicted));
    for (int k = 0; k < 3; k++) innovation[k] = angle * (size > 0.0 ? normal[k] / size : across[0][k]);
    for (int k = 0; k < 2; k++) {
        double shift[3];
        rows[k] = (row){{across[k][0], across[k][1], across[k][2]}, vec_dot(across[k], innovation), sensor->variance[0], {0.0}};
        if (!is_field) continue;
        rows[k].variance = sensor->variance[0] / (length * length);
        vec_cross(predicted, across[k], shift);
        for (int i = 0; i < 3; i++) shift[i] /= length;
        quat_unrotate(belief->q, shift, rows[k].offset_sensitivity);
    }
    return 2;
}

/* Keeps a gain from touching the tilt: only the heading and the bias about the vertical may move. */
static void keep_to_heading(const double q[4], double gain[6]) {
    double up[3];
    quat_unrotate(q, AXES[2], up);
    const double along = vec_dot(up, gain + 3);
    gain[0] = gain[1] = 0.0;
    for (int k = 0; k < 3; k++) gain[3 + k] = along * up[k];
}

/* Widens the bias's covariance about the axes that this kind of sensor can see. */
static void widen_bias(gs_kalman_belief *belief, int kind, double variance) {
    const int first = kind == GS_KALMAN_FIELD ? 2 : 0, last = kind == GS_KALMAN_GRAVITY ? 1 : 2;
    for (int k = first; k <= last; k++) {
        double axis[3];
        quat_unrotate(belief->q, AXES[k], axis);
        for (int i = 0; i < 3; i++)
            for (int j = 0; j < 3; j++) belief->covariance[3 + i][3 + j] += variance * (axis[i] * axis[j]);
    }
}

/* A generated controller lowers GS_KALMAN_STATES to those that it uses. */
enum { ALL_STATES = GS_KALMAN_OFFSET + 3 };

static double fuse_row(gs_kalman_belief *belief, const row *measured, int kind, const gs_kalman_measurement *how,
                       double correction[ALL_STATES]) {
    const int states = (int)belief->states;
    double(*p)[GS_KALMAN_STATES] = belief->covariance;
    double cross[ALL_STATES] = {0.0}, gain[ALL_STATES] = {0.0};
    for (int i = 0; i < states; i++) cross[i] = vec_dot(p[i], measured->sensitivity);
    double residual = measured->value - vec_dot(measured->sensitivity, correction), from_offset = 0.0;
    if (GS_KALMAN_STATES == ALL_STATES && kind == GS_KALMAN_ORBIT_FIELD) {
        for (int i = 0; i < states; i++) cross[i] += vec_dot(p[i] + GS_KALMAN_OFFSET, measured->offset_sensitivity);
        from_offset = vec_dot(cross + GS_KALMAN_OFFSET, measured->offset_sensitivity);
        residual -= vec_dot(measured->offset_sensitivity, correction + GS_KALMAN_OFFSET);
    }
    const double expected = fmax(vec_dot(cross, measured->sensitivity) + from_offset, 0.0);
    const double variance = expected + measured->variance + how->extra_variance;
    const double weighted = variance / how->weight;
    for (int i = 0; i < states; i++)
        gain[i] = how->reset ? (i < 3 ? measured->sensitivity[i] : 0.0) : cross[i] / weighted;
    gain[GS_KALMAN_CORRECTIONS] = gain[GS_KALMAN_CORRECTIONS + 1] = 0.0;
    if (kind == GS_KALMAN_FIELD) keep_to_heading(belief->q, gain);
    for (int i = 0; i < states; i++) { /* Joseph's form, which holds for any gain */
        correction[i] += gain[i] * residual;
        for (int j = 0; j <= i; j++)
            p[j][i] = p[i][j] += weighted * gain[i] * gain[j] - gain[i] * cross[j] - cross[i] * gain[j];
    }
    return residual * residual / variance;
}

double gs_kalman_correct(gs_kalman_belief *belief, const gs_kalman_sensor *sensor,
                         const gs_kalman_measurement *measurement, double innovation[3]) {
    row rows[3];
    const double *value = measurement->value;
    const int kind = sensor->kind;
    int count;
    if (kind == GS_KALMAN_ATTITUDE) count = attitude_rows(belief->q, value, sensor, rows, innovation);
    else if (kind == GS_KALMAN_FIELD) count = field_rows(belief->q, value, sensor->variance[0], rows, innovation);
    else if (kind == GS_KALMAN_GRAVITY) count = gravity_rows(belief->q, value, sensor->variance[0], rows, innovation);
    else count = direction_rows(belief, sensor, measurement, rows, innovation);
    double correction[ALL_STATES] = {0.0}, nis = 0.0, turn[4], q[4];
    for (int k = 0; k < count; k++) nis += fuse_row(belief, &rows[k], kind, measurement, correction);
    quat_from_rotation_vector(correction, turn);
    quat_multiply(turn, belief->q, q);
    quat_copy(q, belief->q);
    vec_add_scaled(belief->bias, 1.0, correction + 3);
    vec_add_scaled(belief->mag_offset, 1.0, correction + GS_KALMAN_OFFSET);
    if (measurement->reset) widen_bias(belief, kind, measurement->bias_variance);
    return nis;
}
