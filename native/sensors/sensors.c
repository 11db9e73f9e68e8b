#include "sensors.h"

#include "../rotation.h"

/* SplitMix64 (Steele, Lea, Flood), mapped to [-1, 1). */
static double uniform(uint64_t *state) {
    uint64_t bits = *state += 0x9e3779b97f4a7c15u;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9u;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebu;
    return (double)((bits ^ (bits >> 31)) >> 11) * 0x1p-52 - 1.0;
}

/* Marsaglia's polar method. */
static void draw_normals(uint64_t *state, double out[6]) {
    for (int k = 0; k < 6; k += 2) {
        double x, y, square;
        do {
            x = uniform(state);
            y = uniform(state);
            square = x * x + y * y;
        } while (square >= 1.0 || square == 0.0);
        const double scale = sqrt(-2.0 * log(square) / square);
        out[k] = scale * x;
        out[k + 1] = scale * y;
    }
}

static gs_sensors_motion *remembered(gs_sensors *sensors, int64_t index) {
    return &sensors->history[index % GS_SENSORS_HISTORY];
}

static void stray_field(const gs_sensors *sensors, double field[3]) {
    const gs_truth *truth = sensors->truth;
    for (int k = 0; k < 3; k++) field[k] = sensors->field_per_dipole * truth->dipole[k];
    for (int64_t unit = 0; unit < sensors->motors; unit++) {
        const double strength =
            sensors->field_per_torque * truth->motor_torque[unit] + sensors->field_per_speed * truth->spin[unit];
        vec_add_scaled(field, strength * cos(truth->gimbal[unit]), sensors->spin_axis + 3 * unit);
        vec_add_scaled(field, strength * sin(truth->gimbal[unit]), sensors->torque_axis + 3 * unit);
    }
}

/* The newest entry is the present. It is overwritten until it lies far enough from the one before. */
static void remember(gs_sensors *sensors, int64_t now_ns) {
    const int64_t count = sensors->count;
    if (count < 2 || remembered(sensors, count - 1)->t_ns - remembered(sensors, count - 2)->t_ns >= sensors->spacing_ns)
        sensors->count++;
    gs_sensors_motion *motion = remembered(sensors, sensors->count - 1);
    motion->t_ns = now_ns;
    quat_copy(sensors->truth->q, motion->q);
    vec_copy(sensors->truth->w, motion->w);
    vec_copy(sensors->truth->filtered_w, motion->filtered_w);
    vec_copy(sensors->truth->a, motion->a);
    stray_field(sensors, motion->stray_field);
}

/* A rate that is linear in time does not quite lead from `before` to `after`. This adds a share of what it misses,
   and the bulge of the rate that goes with that. */
static void close_gap(const gs_sensors_motion *before, const gs_sensors_motion *after, double share, double turn[3], double w[3]) {
    double whole[4];
    quat_between(before->q, after->q, whole);
    const double sine = vec_norm(whole + 1), scale = sine > 0.0 ? quat_angle(whole) / sine : 2.0;
    const double dt = 1e-9 * (double)(after->t_ns - before->t_ns);
    if (dt * vec_norm(after->w) > 1.0) return; /* rad; the turn may have passed half a circle */
    for (int k = 0; k < 3; k++) {
        const double missed = scale * whole[k + 1] - 0.5 * dt * (before->w[k] + after->w[k]);
        turn[k] += share * share * (3.0 - 2.0 * share) * missed;
        w[k] += 6.0 * share * (1.0 - share) * missed / dt;
    }
}

/* The motion at a past time. Before the history begins, the rate is taken as steady. */
static const gs_sensors_motion *recall(gs_sensors *sensors, int64_t t_ns, gs_sensors_motion *between) {
    int64_t high = sensors->count - 1;
    int64_t low = high >= GS_SENSORS_HISTORY ? high - GS_SENSORS_HISTORY + 1 : 0;
    if (t_ns >= remembered(sensors, high)->t_ns) return remembered(sensors, high);
    while (high - low > 1) {
        const int64_t middle = low + (high - low) / 2;
        if (remembered(sensors, middle)->t_ns <= t_ns) low = middle;
        else high = middle;
    }
    const gs_sensors_motion *before = remembered(sensors, low), *after = remembered(sensors, high);
    const double elapsed_ns = (double)(t_ns - before->t_ns);
    const double share = elapsed_ns > 0.0 ? elapsed_ns / (double)(after->t_ns - before->t_ns) : 0.0;
    double turn[3], step[4];
    for (int k = 0; k < 3; k++) {
        between->w[k] = before->w[k] + share * (after->w[k] - before->w[k]);
        between->filtered_w[k] = before->filtered_w[k] + share * (after->filtered_w[k] - before->filtered_w[k]);
        between->a[k] = elapsed_ns > 0.0 ? after->a[k] : before->a[k];
        between->stray_field[k] = before->stray_field[k] + share * (after->stray_field[k] - before->stray_field[k]);
        turn[k] = 0.5e-9 * elapsed_ns * (before->w[k] + between->w[k]);
    }
    if (share > 0.0) close_gap(before, after, share, turn, between->w);
    quat_from_rotation_vector(turn, step);
    quat_multiply(before->q, step, between->q);
    return between;
}

static void renew_error(gs_sensors_channel *channel, int64_t period_index, int first) {
    double draws[6];
    draw_normals(&channel->random, draws);
    mat_vec(channel->noise, draws, channel->error);
    if (channel->drift_sigma > 0.0) {
        const double elapsed_s = 1e-9 * channel->period_ns * (double)(period_index - channel->period_index);
        const double kept = first ? 0.0 : exp(-elapsed_s / channel->drift_time_s);
        const double fresh = channel->drift_sigma * sqrt(1.0 - kept * kept);
        for (int k = 0; k < 3; k++) channel->drift[k] = kept * channel->drift[k] + fresh * draws[3 + k];
    }
    for (int k = 0; k < 3; k++) channel->error[k] += channel->bias[k] + channel->drift[k];
    channel->period_index = period_index;
}

/* Whether a sample arrives now. If so, gives the time it was measured and brings the channel's error up to date. */
static int arrives(gs_sensors_channel *channel, int64_t now_ns, int first, int64_t *stamp_ns) {
    if (!channel->present) return 0;
    const int64_t latest_ns = now_ns - channel->delay_ns;
    /* The slack keeps a period that is not a whole number of nanoseconds in step with the ticks. */
    const double slack_ns = channel->continuous ? 0.5 * channel->period_ns : 1.0;
    const double clock_ns = (double)(channel->continuous ? now_ns : latest_ns) + slack_ns;
    const int64_t index = (int64_t)floor(clock_ns / channel->period_ns);
    const int renewed = first || index > channel->period_index;
    if (renewed) renew_error(channel, index, first);
    if (!renewed && !channel->continuous) return 0;
    const int64_t slot_ns = channel->continuous ? latest_ns : llround((double)index * channel->period_ns);
    *stamp_ns = slot_ns < latest_ns ? slot_ns : latest_ns;
    return 1;
}

static void deliver(const gs_sensors_channel *channel, const double signal[3], int64_t stamp_ns,
                    gs_vector_sample *out) {
    mat_vec(channel->response, signal, out->value);
    vec_add_scaled(out->value, 1.0, channel->error);
    out->stamp_ns = stamp_ns;
    out->valid = 1;
}

static void specific_force(const gs_sensors *sensors, const gs_sensors_motion *motion, double force[3]) {
    const double up[3] = {0.0, 0.0, sensors->gravity};
    double velocity[3], part[3];
    quat_unrotate(motion->q, up, force);
    vec_cross(motion->a, sensors->accel_position, part);
    vec_add_scaled(force, 1.0, part);
    vec_cross(motion->w, sensors->accel_position, velocity);
    vec_cross(motion->w, velocity, part);
    vec_add_scaled(force, 1.0, part);
}

static void earth_field(const gs_sensors *sensors, int64_t t_ns, const double q[4], double in_body[3]) {
    gs_track_point point;
    if (sensors->track) gs_track_at(sensors->track, 1e-9 * (double)t_ns, &point);
    quat_unrotate(q, sensors->track ? point.field : sensors->field, in_body);
}

/* The reading is not valid in eclipse, nor when no head has the Sun in view. */
static void sample_sun(const gs_sensors *sensors, int64_t stamp_ns, const double q[4], gs_vector_sample *out) {
    gs_track_point point;
    double sun[3], nearest = -1.0;
    gs_track_at(sensors->track, 1e-9 * (double)stamp_ns, &point);
    quat_unrotate(q, point.sun, sun);
    for (int64_t head = 0; head < sensors->sun_heads; head++)
        nearest = fmax(nearest, vec_dot(sun, sensors->sun_boresight + 3 * head));
    out->valid = 0;
    if (nearest < sensors->sun_cosine || gs_track_in_shadow(sensors->track, &point)) return;
    deliver(&sensors->sun, sun, stamp_ns, out);
    const double length = vec_norm(out->value);
    for (int k = 0; k < 3; k++) out->value[k] /= length;
}

static int is_blind(const gs_sensors *sensors, gs_sensors_tracker *tracker, int64_t stamp_ns,
                    const gs_sensors_motion *motion) {
    gs_track_point point;
    if (sensors->track) gs_track_at(sensors->track, 1e-9 * (double)stamp_ns, &point);
    const int causes = gs_blindness(tracker->exclusion, sensors->track ? &point : 0, motion->q, vec_norm(motion->w), 0.0);
    if (causes) tracker->blinded_ns = stamp_ns;
    const int reacquiring = *tracker->blind && stamp_ns - tracker->blinded_ns <= tracker->reacquire_ns;
    *tracker->blind = causes ? causes : reacquiring ? GS_BLIND_REACQUIRING : 0;
    return *tracker->blind != 0;
}

static void sample_tracker(const gs_sensors *sensors, gs_sensors_tracker *tracker, int64_t stamp_ns,
                           const gs_sensors_motion *motion) {
    double error[4];
    tracker->sample->valid = !(tracker->exclusion && is_blind(sensors, tracker, stamp_ns, motion));
    if (!tracker->sample->valid) return;
    quat_from_rotation_vector(tracker->channel.error, error);
    quat_multiply(motion->q, error, tracker->sample->value);
    tracker->sample->stamp_ns = stamp_ns;
}

void gs_sensors_sample(gs_sensors *sensors, int64_t now_ns) {
    const int first = sensors->count == 0;
    gs_readings *readings = sensors->readings;
    gs_sensors_motion between;
    int64_t stamp_ns;
    double signal[3];
    remember(sensors, now_ns);
    if (arrives(&sensors->gyro, now_ns, first, &stamp_ns)) {
        const gs_sensors_motion *motion = recall(sensors, stamp_ns, &between);
        const int64_t lag_ns = sensors->gyro_lag_ns;
        deliver(&sensors->gyro, lag_ns ? motion->filtered_w : motion->w, stamp_ns - lag_ns, &readings->gyro);
        for (int k = 0; k < 3; k++) sensors->gyro_bias[k] = sensors->gyro.bias[k] + sensors->gyro.drift[k];
    }
    if (arrives(&sensors->accel, now_ns, first, &stamp_ns)) {
        specific_force(sensors, recall(sensors, stamp_ns, &between), signal);
        deliver(&sensors->accel, signal, stamp_ns, &readings->accel);
    }
    if (arrives(&sensors->mag, now_ns, first, &stamp_ns)) {
        const gs_sensors_motion *motion = recall(sensors, stamp_ns, &between);
        earth_field(sensors, stamp_ns, motion->q, signal);
        vec_add_scaled(signal, 1.0, motion->stray_field);
        deliver(&sensors->mag, signal, stamp_ns, &readings->mag);
    }
    for (gs_sensors_tracker *tracker = sensors->tracker; tracker < sensors->tracker + sensors->trackers; tracker++)
        if (arrives(&tracker->channel, now_ns, first, &stamp_ns))
            sample_tracker(sensors, tracker, stamp_ns, recall(sensors, stamp_ns, &between));
    if (arrives(&sensors->sun, now_ns, first, &stamp_ns))
        sample_sun(sensors, stamp_ns, recall(sensors, stamp_ns, &between)->q, &readings->sun);
}

void gs_sensors_copy_truth(const gs_sensors *sensors, int64_t now_ns) {
    gs_readings *readings = sensors->readings;
    vec_copy(sensors->truth->w, readings->gyro.value);
    quat_copy(sensors->truth->q, readings->attitude.value);
    readings->gyro.stamp_ns = readings->attitude.stamp_ns = now_ns;
    readings->gyro.valid = readings->attitude.valid = 1;
    if (!sensors->track && vec_dot(sensors->field, sensors->field) == 0.0) return;
    earth_field(sensors, now_ns, sensors->truth->q, readings->mag.value);
    readings->mag.stamp_ns = now_ns;
    readings->mag.valid = 1;
}
