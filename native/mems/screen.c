/* Keeps repeated, misordered, non-finite and wild samples away from the filter. */
#include "internal.h"

static void accept(const gs_mems_screening_tuning *tuning, gs_mems_channel *channel, const gs_vector_sample *sample,
                   gs_vector_sample *accepted) {
    if (channel->count > 0)
        channel->roughness += (distance_squared(sample->value, channel->last.value) - channel->roughness) /
                              smaller((double)channel->count, tuning->roughness_samples);
    channel->count++;
    channel->last = *accepted = *sample;
}

void gs_mems_learn_period(const gs_mems *mems, gs_mems_channel *channel, double dt) {
    const gs_mems_screening_tuning *tuning = &mems->tuning.screening;
    if (channel->period == 0.0) channel->period = smaller(dt, tuning->longest_period);
    const double step = smaller(dt, smaller(tuning->stale_periods * channel->period, tuning->longest_period));
    /* A first step that was a gap is forgotten at once. */
    if ((double)channel->count < tuning->period_samples && tuning->stale_periods * step < channel->period)
        channel->period = step;
    channel->period += (step - channel->period) * (1.0 / tuning->period_samples);
}

int gs_mems_screen(const gs_mems *mems, gs_mems_channel *channel, const gs_vector_sample *sample, double range,
                   double jump, gs_vector_sample accepted[2]) {
    const gs_mems_screening_tuning *tuning = &mems->tuning.screening;
    if (!sample->valid || (channel->seen && sample->stamp_ns == channel->seen_ns)) return 0;
    channel->seen = 1;
    channel->seen_ns = sample->stamp_ns;
    const double age = seconds_between(sample->stamp_ns, mems->now_ns);
    if (age < -tuning->stale_time || age > tuning->oldest) return 0;
    if (channel->count > 0 && sample->stamp_ns <= channel->last.stamp_ns) return 0;
    const double *value = sample->value;
    if (!(fabs(value[0]) <= range && fabs(value[1]) <= range && fabs(value[2]) <= range)) return 0;

    int count = 0;
    const double step = distance_squared(value, channel->last.value), nearer = square(tuning->return_ratio);
    if (channel->holding) {
        /* After a spike the signal is back where it was. After a real jump it is not. */
        channel->holding = 0;
        const double leap = distance_squared(channel->held.value, channel->last.value);
        if (channel->count == 1 && nearer * distance_squared(value, channel->held.value) < leap) {
            channel->false_start = 1;
            channel->count = 0;
        }
        if (nearer * step > leap) accept(tuning, channel, &channel->held, &accepted[count++]);
    } else if (channel->count > 0 && step > square(jump) + square(tuning->jump_sigmas) * channel->roughness) {
        channel->holding = 1;
        channel->held = *sample;
        return 0;
    }
    accept(tuning, channel, sample, &accepted[count++]);
    return count;
}
