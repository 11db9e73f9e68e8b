#include "score.h"

#include "rotation.h"

void gs_score_step(gs_score *score) {
    double error[4], rate_error[3];
    quat_between(score->reference->q, score->q, error);
    quat_unrotate(error, score->reference->w, rate_error);
    vec_add_scaled(rate_error, -1.0, score->w);
    score->error = quat_angle(error);
    score->rate_error = vec_norm(rate_error);
    score->moving = vec_dot(score->reference->w, score->reference->w) > 0.0;
    score->energy = score->vibration_energy ? *score->vibration_energy : 0.0;
    if (score->error > score->peak_error) score->peak_error = score->error;
    if (score->rate_error > score->peak_rate_error) score->peak_rate_error = score->rate_error;
    if (score->energy > score->peak_energy) score->peak_energy = score->energy;
    score->squared_error += score->error * score->error;
    score->squared_rate_error += score->rate_error * score->rate_error;
    score->count++;
}
