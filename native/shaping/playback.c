#include "playback.h"

#include "rotation.h"

enum { RATE = 4, SHARE = 7, SHARE_RATE, LED_RATE, VOLTS };

typedef struct {
    double q[4], w[3];
    double rigid_rate[3], led_rate[3];
    double volts[GS_MAX_PIEZOS];
} moment;

static moment moment_at(const gs_playback *playback, double t) {
    moment now = {{0.0}, {0.0}, {0.0}, {0.0}, {0.0}};
    const double place = fmax(0.0, (t - playback->start_s) / playback->duration_s) * (playback->rows - 1);
    if (!(place < playback->rows - 1 - 1e-6)) {
        quat_copy(playback->target, now.q);
        return now;
    }
    const int width = GS_PLAYBACK_COLUMNS + playback->piezos, index = (int)place;
    const double *before = playback->table + index * width;
    double row[GS_PLAYBACK_COLUMNS + GS_MAX_PIEZOS] = {0.0};
    for (int k = 0; k < width; k++) row[k] = before[k] + (place - index) * (before[width + k] - before[k]);

    double corrected[3] = {0.0, 0.0, 0.0}, correction[4], tabulated[4], turn[3];
    vec_add_scaled(corrected, row[SHARE], playback->correction);
    quat_from_rotation_vector(corrected, correction);
    quat_multiply(playback->start, row, tabulated);
    quat_multiply(tabulated, correction, now.q);
    quat_normalise(now.q);
    quat_unrotate(correction, row + RATE, now.w);
    vec_add_scaled(now.w, row[SHARE_RATE], playback->correction);
    quat_unrotate(correction, playback->turn, turn);
    vec_add_scaled(turn, 1.0, playback->correction);
    vec_add_scaled(now.rigid_rate, row[SHARE_RATE], turn);
    vec_add_scaled(now.led_rate, row[LED_RATE], turn);
    for (int p = 0; p < playback->piezos; p++) now.volts[p] = row[VOLTS + p];
    return now;
}

/* Commands are held for a tick, so each is its mean over the coming one. Then the impulses sum to zero exactly. */
void gs_playback_write(const gs_playback *playback, gs_reference *reference, double t) {
    const double dt = playback->tick_s, since = t - playback->start_s;
    const moment now = moment_at(playback, t), next = moment_at(playback, t + dt);
    const double already = since < dt * (1.0 - 1e-6) ? 0.0 : 1.0; /* a start between ticks is made up on the first */
    double extra_accel[3], bending_rate[3], carried[3], gyroscopic[3];
    quat_copy(now.q, reference->q);
    for (int k = 0; k < 3; k++) {
        reference->w[k] = now.w[k];
        reference->a[k] = (next.w[k] - now.w[k]) / dt;
        extra_accel[k] = (next.led_rate[k] - already * now.led_rate[k]) / dt - reference->a[k];
        bending_rate[k] = now.rigid_rate[k] - now.w[k];
    }
    mat_vec(playback->inertia, extra_accel, reference->torque);
    mat_vec(playback->inertia, bending_rate, carried);
    vec_cross(now.w, carried, gyroscopic);
    vec_add_scaled(reference->torque, 1.0, gyroscopic);
    for (int p = 0; p < playback->piezos; p++) reference->piezo[p] = 0.5 * (now.volts[p] + next.volts[p]);
    reference->open_loop = playback->open_loop && since < playback->duration_s;
}

void gs_playback_sample(const gs_playback *playback, int count, const double times[], double rows[]) {
    const double dt = playback->duration_s / (playback->rows - 1);
    for (int n = 0; n < count; n++, rows += 10) {
        const moment now = moment_at(playback, times[n]), next = moment_at(playback, times[n] + dt);
        quat_copy(now.q, rows);
        vec_copy(now.rigid_rate, rows + 4);
        for (int k = 0; k < 3; k++) rows[7 + k] = (next.rigid_rate[k] - now.rigid_rate[k]) / dt;
    }
}
