/* Keeps repeated, misordered, non-finite and wild samples away from the filter. */
#include "internal.h"

static const double OLDEST = 60.0;     /* s: an older stamp is garbage */
static const double JUMP_SIGMAS = 8.0; /* a step this many times the usual one is suspect */
static const double CLOSER = 16.0;     /* in squared distance: a sample this much closer to one of two agrees with it */
static const double ROUGHNESS_SAMPLES = 20.0;

static double distance_squared(const double a[3], const double b[3]) {
    return square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]);
}

static void accept(gs_mems_channel *channel, const gs_vector_sample *sample, gs_vector_sample *accepted) {
    if (channel->count > 0)
        channel->roughness += (distance_squared(sample->value, channel->last.value) - channel->roughness) /
                              smaller((double)channel->count, ROUGHNESS_SAMPLES);
    channel->count++;
    channel->last = *accepted = *sample;
}

int gs_mems_screen(gs_mems_channel *channel, const gs_vector_sample *sample, int64_t now_ns, double range, double jump,
                   gs_vector_sample accepted[2]) {
    if (!sample->valid || (channel->seen && sample->stamp_ns == channel->seen_ns)) return 0;
    channel->seen = 1;
    channel->seen_ns = sample->stamp_ns;
    const double age = seconds_between(sample->stamp_ns, now_ns);
    if (age < -STALE_TIME || age > OLDEST) return 0;
    if (channel->count > 0 && sample->stamp_ns <= channel->last.stamp_ns) return 0;
    const double *value = sample->value;
    if (!(fabs(value[0]) <= range && fabs(value[1]) <= range && fabs(value[2]) <= range)) return 0;

    int count = 0;
    const double step = distance_squared(value, channel->last.value);
    if (channel->holding) {
        /* After a spike the signal is back where it was. After a real jump it is not. */
        channel->holding = 0;
        const double leap = distance_squared(channel->held.value, channel->last.value);
        if (channel->count == 1 && CLOSER * distance_squared(value, channel->held.value) < leap) {
            channel->false_start = 1;
            channel->count = 0;
        }
        if (CLOSER * step > leap) accept(channel, &channel->held, &accepted[count++]);
    } else if (channel->count > 0 && step > square(jump) + square(JUMP_SIGMAS) * channel->roughness) {
        channel->holding = 1;
        channel->held = *sample;
        return 0;
    }
    accept(channel, sample, &accepted[count++]);
    return count;
}
