#include "flight/screen.h"

#include "rotation.h"

static inline double length(int size, const double value[]) {
    if (size == 1) return fabs(value[0]);
    double squared = 0.0;
    for (int k = 0; k < size; k++) squared += value[k] * value[k];
    return sqrt(squared);
}

/* A quaternion and its negative are the same attitude. */
static inline double distance(int size, const double a[], const double b[]) {
    double apart[4], together[4];
    for (int k = 0; k < size; k++) {
        apart[k] = a[k] - b[k];
        together[k] = a[k] + b[k];
    }
    const double direct = length(size, apart);
    return size == 4 && direct > 1.0 ? fmin(direct, length(4, together)) : direct;
}

static inline int is_stuck(const gs_screen *screen, gs_channel *channel, int size, double magnitude) {
    const double *value = channel->raw.value, change = distance(size, value, channel->latest);
    for (int k = 0; k < size; k++) channel->latest[k] = value[k];
    if (change == 0.0) {
        if (channel->noiseless && screen->coasting && channel->verdict != GS_SAMPLE_STUCK) channel->changes = 0;
        channel->repeats += channel->repeats < screen->stuck_after;
        return channel->changes >= screen->changing_after && channel->repeats >= screen->stuck_after &&
               channel->stamp_ns - channel->changed_ns >= channel->stuck_ns;
    }
    const int changing = channel->repeats == 0 && change > screen->rounding * (magnitude + sqrt(screen->rounding));
    channel->changes = changing ? channel->changes + (channel->changes < screen->changing_after) : 0;
    channel->repeats = 0;
    channel->changed_ns = channel->stamp_ns;
    return 0;
}

static inline int is_believable(const gs_channel *channel, int size) {
    const double *value = channel->raw.value, *last = channel->screened.value;
    const double dt = fabs(1e-9 * (double)(channel->stamp_ns - channel->accepted_ns));
    const double allowed = channel->step + channel->step_rate * dt;
    if (size == 1) return fabs(value[0] - last[0] - (channel->predicted - channel->predicted_then)) <= allowed;
    const double turned = channel->turn_rate * dt > channel->turned ? channel->turn_rate * dt : channel->turned;
    return distance(size, value, last) <= allowed + length(size, last) * (channel->relative_step + channel->turn_step * turned);
}

static inline void accept(gs_channel *channel, int size) {
    channel->outliers = 0;
    channel->accepted = 1;
    channel->accepted_ns = *channel->screened.stamp_ns = channel->stamp_ns;
    channel->predicted_then = channel->predicted;
    channel->turned = 0.0;
    for (int k = 0; k < size; k++) channel->screened.value[k] = channel->raw.value[k];
    if (channel->raw.rate) *channel->screened.rate = *channel->raw.rate;
}

static void learn_step_rate(gs_channel *channel, int size) {
    const double dt = fabs(1e-9 * (double)(channel->stamp_ns - channel->accepted_ns));
    const double seen = distance(size, channel->raw.value, channel->screened.value) / dt;
    channel->step_rate = fmax(channel->step_rate, channel->learning * seen);
}

static inline int judge(const gs_screen *screen, gs_channel *channel, int size) {
    const double magnitude = length(size, channel->raw.value), rate = channel->raw.rate ? fabs(*channel->raw.rate) : 0.0;
    if (!(magnitude + rate < screen->absurd) || (size == 4 && fabs(magnitude - 1.0) > screen->quaternion_tolerance))
        return GS_SAMPLE_NOT_FINITE;
    if (size > 1 && channel->stuck_ns && is_stuck(screen, channel, size, magnitude)) return GS_SAMPLE_STUCK;
    const int believable = channel->accepted && is_believable(channel, size);
    if (channel->accepted && !believable && ++channel->outliers < screen->believed_after) return GS_SAMPLE_JUMP;
    if (channel->accepted && !believable && channel->learning > 0.0) learn_step_rate(channel, size);
    channel->agreeing = believable ? channel->agreeing + !channel->confirmed : 1;
    channel->confirmed = channel->agreeing >= screen->believed_after;
    accept(channel, size);
    return GS_SAMPLE_SOUND;
}

static inline int is_quiet(const gs_channel *channel, int64_t stamp_ns) {
    if (!channel->cycle_ns || stamp_ns <= 0) return 1;
    return (stamp_ns + channel->cycle_ns - channel->quiet_from_ns) % channel->cycle_ns <= channel->quiet_until_ns - channel->quiet_from_ns;
}

static inline void screen_channel(const gs_screen *screen, gs_channel *channel, int size, int64_t now_ns) {
    const int64_t valid = *channel->raw.valid, stamp_ns = *channel->raw.stamp_ns;
    if (valid && (!channel->seen || stamp_ns != channel->stamp_ns) && is_quiet(channel, stamp_ns)) {
        channel->seen = 1;
        channel->stamp_ns = stamp_ns;
        channel->arrival_ns = now_ns;
        channel->verdict = now_ns - stamp_ns > channel->max_age_ns ? GS_SAMPLE_LATE : judge(screen, channel, size);
    }
    const int paused = channel->may_pause && !valid && channel->trouble != GS_SAMPLE_SILENT;
    if (paused) {
        channel->arrival_ns = now_ns;
        channel->verdict = GS_SAMPLE_SOUND;
    }
    const int usable = valid && channel->accepted && channel->verdict != GS_SAMPLE_STUCK &&
                       now_ns - channel->accepted_ns <= channel->max_age_ns;
    channel->trouble = now_ns - channel->arrival_ns > channel->max_age_ns ? GS_SAMPLE_SILENT : channel->verdict;
    channel->unusable = !usable;
    channel->missing = !usable && !paused;
    channel->unseen = channel->predicted - channel->predicted_then;
    *channel->screened.valid = usable;
}

static void pass(gs_channel *channel) {
    *channel->screened.valid = *channel->raw.valid;
    channel->stamp_ns = *channel->raw.stamp_ns;
    accept(channel, channel->size);
}

static void follow_turn(gs_channel *channel, const gs_vector_sample *gyro, double dt) {
    const double turn_rate = vec_norm(gyro->value), unknown_turn = 4.0; /* over half a circle: any direction at all */
    const double held = channel->turn_rate * channel->turn_memory_ns / (channel->turn_memory_ns + 1e9 * dt);
    channel->turn_rate = turn_rate > held ? turn_rate : held;
    channel->turned += gyro->valid ? turn_rate * dt : unknown_turn;
}

/* The gyro's channel comes first, since the others need its rate. */
void gs_screen_step(gs_screen *screen, int64_t now_ns, double dt) {
    for (int index = 0; index < screen->channels; index++) {
        gs_channel *channel = screen->channel + index;
        if (channel->turn_step > 0.0) follow_turn(channel, &screen->screened->gyro, dt);
        /* A constant size lets the compiler unroll each loop. */
        if (!channel->judged) pass(channel);
        else if (channel->size == 1) screen_channel(screen, channel, 1, now_ns);
        else if (channel->size == 3) screen_channel(screen, channel, 3, now_ns);
        else screen_channel(screen, channel, 4, now_ns);
    }
    screen->screened->order = screen->raw->order;
    quat_copy(screen->raw->order_attitude, screen->screened->order_attitude);
}
