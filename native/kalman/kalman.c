#include "kalman.h"

#include "samples.h"

#define STANDARD_GRAVITY 9.80665
#define BRIDGED_PERIODS 3.0          /* the rate is taken to be linear across a gap this short */
#define GRAVITY_TOLERANCE 0.2        /* of g */
#define FIELD_STRENGTH_TOLERANCE 0.1 /* of the learnt strength */
#define FIELD_DIP_TOLERANCE 0.1      /* rad */
#define FIELD_LEARNING_S 30.0        /* a changed field that lasts this long is the new normal */
#define BIT(kind) (1 << (kind))
#define TILT_KINDS (~BIT(GS_KALMAN_FIELD)) /* those that give the tilt, or all of the attitude */

static const double UP[3] = {0.0, 0.0, 1.0};

static gs_kalman_step *step_at(const gs_kalman *filter, int64_t index) {
    return &filter->steps[index & (filter->capacity - 1)];
}

static gs_kalman_step *newest(const gs_kalman *filter) { return step_at(filter, filter->count - 1); }

static double square(double x) { return x * x; }

/* The variance of the turn that the gyro misses in `blind_s`. */
static double unseen_variance(const gs_kalman_tuning *tuning, double blind_s) {
    return blind_s > 0.0 ? square(0.5 * tuning->unseen_accel * blind_s * blind_s) : 0.0;
}

static void correct_turn(const gs_kalman_step *step, double turn[4]) {
    double vector[3], correction[4], plain[4];
    for (int k = 0; k < 3; k++) vector[k] = step->term[0][k] + step->term[1][k];
    quat_from_rotation_vector(vector, correction);
    quat_copy(turn, plain);
    quat_multiply(plain, correction, turn);
}

/* The mean angular acceleration over the step that ends at `index`. Returns that step's length. */
static double find_acceleration(const gs_kalman *filter, int64_t index, double acceleration[3]) {
    const gs_kalman_step *step = step_at(filter, index), *before = step_at(filter, index - 1);
    const double dt = seconds_between(before->t_ns, step->t_ns);
    for (int k = 0; k < 3; k++) acceleration[k] = (step->gyro[k] - before->gyro[k]) / dt;
    return dt;
}

static void find_corrections(const gs_kalman *filter, int64_t index) {
    const gs_kalman_integration *integration = &filter->tuning.integration;
    gs_kalman_step *step = step_at(filter, index);
    const double *commanded_before = step_at(filter, index - 1)->commanded;
    double now[3], before[3] = {0.0, 0.0, 0.0}, reaction[3], lead[3];
    const double dt = find_acceleration(filter, index, now);
    const double shorter = index > 1 ? fmin(dt, find_acceleration(filter, index - 1, before)) : dt;
    mat_vec(integration->inverse_inertia, filter->demand->delivered, reaction);
    mat_vec(integration->inverse_inertia, filter->demand->pulse_lead, lead);
    for (int k = 0; k < 3; k++) {
        const double commanded = step->commanded[k] = vec_finite(reaction) ? -reaction[k] : 0.0;
        step->term[0][k] = dt * shorter * (before[k] - now[k]) / 12.0;
        step->term[1][k] =
            integration->step_gain * (commanded - commanded_before[k]) + integration->ripple_gain * dt * commanded + lead[k];
    }
    step->angle_variance += square(integration->sideways_sigma * vec_norm(step->term[1]));
}

/* Works out a step's belief from the step before it. */
static void take_step(const gs_kalman *filter, int64_t index) {
    const gs_kalman_tuning *tuning = &filter->tuning;
    const gs_kalman_step *before = step_at(filter, index - 1);
    gs_kalman_step *step = step_at(filter, index);
    const double dt = seconds_between(before->t_ns, step->t_ns);
    double turn[4], innovation[3];
    gs_kalman_turn(before->gyro, step->gyro, before->belief.bias, dt, turn);
    if (tuning->integration.used) correct_turn(step, turn);
    gs_kalman_propagate(&before->belief, turn, dt, step->angle_variance, tuning->bias_walk * dt, &step->belief);
    for (int k = 0; k < 2 && tuning->integration.used; k++)
        gs_kalman_allow_for(&step->belief, GS_KALMAN_CORRECTIONS + k, step->term[k], tuning->integration.sigma[k]);
    for (int source = 0; source < filter->sources; source++)
        if (step->measurement[source].weight > 0.0)
            gs_kalman_correct(&step->belief, &filter->source[source].sensor, &step->measurement[source], innovation);
}

static void begin(gs_kalman *filter, const gs_vector_sample *gyro) {
    gs_kalman_step *step = step_at(filter, filter->count++);
    *step = (gs_kalman_step){.t_ns = gyro->stamp_ns, .belief = filter->initial};
    vec_copy(gyro->value, step->gyro);
}

static void extend(gs_kalman *filter, int64_t t_ns, const double gyro[3]) {
    const gs_kalman_tuning *tuning = &filter->tuning;
    const gs_kalman_step *before = newest(filter);
    gs_kalman_step *step = step_at(filter, filter->count++);
    const double dt = seconds_between(before->t_ns, t_ns);
    const double blind_s = seconds_between(filter->gyro_stamp_ns, t_ns) - BRIDGED_PERIODS * tuning->gyro_period_s;
    step->t_ns = t_ns;
    vec_copy(gyro, step->gyro);
    /* A sample that stands in for skipped ones brings its noise to all of their time. */
    const double noise_walk = tuning->angle_walk * (dt > tuning->gyro_period_s ? dt / tuning->gyro_period_s : 1.0);
    step->angle_variance = dt * (noise_walk + tuning->turn_walk * vec_norm(gyro)) +
                           unseen_variance(tuning, blind_s) - unseen_variance(tuning, blind_s - dt);
    if (tuning->integration.used) find_corrections(filter, filter->count - 1);
    for (int source = 0; source < filter->sources; source++) step->measurement[source].weight = 0.0;
    take_step(filter, filter->count - 1);
}

static void follow_gyro(gs_kalman *filter, int64_t now_ns) {
    const gs_vector_sample *gyro = &filter->readings->gyro;
    const int usable = gyro_usable(gyro, now_ns);
    if (filter->count == 0 ? usable : usable && gyro->stamp_ns > newest(filter)->t_ns) {
        if (filter->count == 0) begin(filter, gyro);
        else extend(filter, gyro->stamp_ns, gyro->value);
        filter->gyro_stamp_ns = gyro->stamp_ns;
    } else if (filter->count > 0) {
        /* Stay behind the present, so that the stamp of a gyro that comes back is ahead of the last step. */
        const int64_t behind_ns = now_ns - (int64_t)(1e9 * filter->tuning.gyro_late_s);
        if (behind_ns > newest(filter)->t_ns) extend(filter, behind_ns, newest(filter)->gyro);
    }
}

/* Finds the step nearest to a stamp, and the body's turn from the stamp to it. Returns -1 if that is forgotten. */
static int64_t locate(const gs_kalman *filter, int64_t stamp_ns, double turn[4], double *extra_variance) {
    const int64_t last = filter->count - 1, first = last >= filter->capacity ? last - filter->capacity + 1 : 0;
    int64_t index = last;
    while (index > first && step_at(filter, index - 1)->t_ns >= stamp_ns) index--;
    const gs_kalman_step *after = step_at(filter, index);
    const double early_s = seconds_between(stamp_ns, after->t_ns);
    if (early_s <= 0.0 || index == first) {
        if (early_s > 0.0 && first > 0) return -1;
        gs_kalman_turn(after->gyro, after->gyro, after->belief.bias, early_s, turn);
        *extra_variance = unseen_variance(&filter->tuning, fabs(early_s));
        return index;
    }
    const gs_kalman_step *before = step_at(filter, index - 1);
    const double share = early_s / seconds_between(before->t_ns, after->t_ns);
    const gs_kalman_step *nearest = share > 0.5 ? before : after;
    double rate[3];
    for (int k = 0; k < 3; k++) rate[k] = after->gyro[k] + share * (before->gyro[k] - after->gyro[k]);
    gs_kalman_turn(rate, nearest->gyro, nearest->belief.bias, seconds_between(stamp_ns, nearest->t_ns), turn);
    /* How the corrections are spread over the step is not known. */
    *extra_variance = square(fmin(share, 1.0 - share) * (vec_norm(after->term[0]) + vec_norm(after->term[1])));
    return nearest == before ? index - 1 : index;
}

static int field_is_undisturbed(gs_kalman *filter, const gs_kalman_source *history, const double q[4],
                                const double direction[3], int64_t stamp_ns) {
    double field[3];
    quat_rotate(q, direction, field);
    const double strength = vec_norm(history->sample.value), dip = asin(fmax(-1.0, fmin(1.0, -field[2])));
    const double waited_s = seconds_between(filter->field_trusted_ns, stamp_ns);
    const int relearn = !history->aligned || waited_s > FIELD_LEARNING_S;
    if (!relearn && (fabs(strength - filter->field_strength) > FIELD_STRENGTH_TOLERANCE * filter->field_strength ||
                     fabs(dip - filter->field_dip) > FIELD_DIP_TOLERANCE))
        return 0;
    const double share = relearn ? 1.0 : fmax(waited_s, 0.0) / FIELD_LEARNING_S;
    filter->field_strength += share * (strength - filter->field_strength);
    filter->field_dip += share * (dip - filter->field_dip);
    filter->field_trusted_ns = stamp_ns;
    return 1;
}

/* Whether a sensor of one of these kinds had been adopted by that time. */
static int known_at(const gs_kalman *filter, int kinds, int64_t t_ns) {
    for (const gs_kalman_source *each = filter->source; each < filter->source + filter->sources; each++)
        if (kinds & BIT(each->sensor.kind) && each->aligned && each->aligned_ns <= t_ns) return 1;
    return 0;
}

static void fuse(gs_kalman *filter, int source, int64_t now_ns) {
    gs_kalman_source *history = &filter->source[source];
    const int kind = history->sensor.kind;
    const int64_t stamp_ns = *history->sample.stamp_ns;
    const double *value = history->sample.value;
    if (history->seen && stamp_ns == history->stamp_ns) return;
    history->seen = 1;
    history->stamp_ns = stamp_ns;
    if (seconds_between(stamp_ns, now_ns) > filter->tuning.max_delay_s) return;

    gs_kalman_measurement measurement = {.weight = 0.0};
    double turn[4];
    const int64_t index = locate(filter, stamp_ns, turn, &measurement.extra_variance);
    if (index < 0) return;
    gs_kalman_step *step = step_at(filter, index);
    if (kind == GS_KALMAN_ATTITUDE) {
        quat_multiply(value, turn, measurement.value);
        quat_normalise(measurement.value);
    } else {
        double direction[3] = {0.0, 0.0, 0.0};
        vec_add_scaled(direction, kind == GS_KALMAN_ORBIT_FIELD ? 1.0 : 1.0 / vec_norm(value), value);
        quat_unrotate(turn, direction, measurement.value);
        vec_copy(history->predicted, measurement.predicted);
    }
    if (kind == GS_KALMAN_FIELD) {
        if (!known_at(filter, TILT_KINDS, step->t_ns)) return;
        if (!field_is_undisturbed(filter, history, step->belief.q, measurement.value, stamp_ns)) return;
    }
    if (!history->aligned) {
        /* Only the first attitude sensor to be heard is adopted outright. */
        history->aligned = kind == GS_KALMAN_ATTITUDE && known_at(filter, BIT(kind), step->t_ns);
        history->aligned_ns = step->t_ns;
    }
    gs_kalman_judge(filter, history, stamp_ns, &measurement, &step->belief);
    if (kind == GS_KALMAN_ATTITUDE && history->accepted_ns > filter->attitude_ns) filter->attitude_ns = history->accepted_ns;
    if (measurement.weight == 0.0) return;
    gs_kalman_measurement *kept = &step->measurement[source];
    if (!(kept->weight > 0.0 && kept->reset)) *kept = measurement; /* a step keeps one, and a reset matters most */
    for (int64_t later = index + 1; later < filter->count; later++) take_step(filter, later);
}

static int vector_usable(const gs_reading_place *sample, int64_t now_ns, double least, double most) {
    const double length = vec_norm(sample->value);
    return *sample->valid && *sample->stamp_ns <= now_ns + MAX_STAMP_LEAD_NS && length > least && length < most;
}

static int has_sample(const gs_kalman_source *source, int64_t now_ns) {
    const int kind = source->sensor.kind;
    const double slack = GRAVITY_TOLERANCE * STANDARD_GRAVITY;
    if (kind == GS_KALMAN_ATTITUDE) return attitude_usable(&source->sample, now_ns);
    if (kind == GS_KALMAN_GRAVITY)
        return vector_usable(&source->sample, now_ns, STANDARD_GRAVITY - slack, STANDARD_GRAVITY + slack);
    return (kind == GS_KALMAN_FIELD || vec_norm(source->predicted) > 0.0) && vector_usable(&source->sample, now_ns, 1e-12, 1e12);
}

/* A sensor of every kind that is needed agreed lately, and what they can observe is well known. */
static int has_settled(const gs_kalman *filter, const gs_kalman_belief *belief, int64_t now_ns) {
    const gs_kalman_tuning *tuning = &filter->tuning;
    int needed = 0, agreed = 0;
    for (const gs_kalman_source *each = filter->source; each < filter->source + filter->sources; each++) {
        if (each->optional) continue;
        needed |= BIT(each->sensor.kind);
        if (each->aligned && seconds_between(each->accepted_ns, now_ns) <= tuning->settled_age_s) agreed |= BIT(each->sensor.kind);
    }
    if (agreed != needed) return 0;
    const double(*p)[GS_KALMAN_STATES] = belief->covariance;
    double angle = p[0][0] + p[1][1] + p[2][2], bias = p[3][3] + p[4][4] + p[5][5], up[3];
    if (needed == BIT(GS_KALMAN_GRAVITY)) {
        quat_unrotate(belief->q, UP, up);
        angle -= p[2][2];
        bias -= gs_kalman_variance(belief, 3, up);
    }
    return angle <= tuning->settled_variance && bias <= tuning->settled_bias_variance;
}

static void publish(gs_kalman *filter, int64_t now_ns) {
    const gs_kalman_tuning *tuning = &filter->tuning;
    const gs_kalman_step *step = newest(filter);
    const gs_kalman_belief *belief = &step->belief;
    gs_estimate *estimate = filter->estimate;
    const double age_s = seconds_between(step->t_ns, now_ns);
    double axes[3][3], acceleration[3] = {0.0, 0.0, 0.0};
    if (age_s > 0.0 && filter->count > 1) find_acceleration(filter, filter->count - 1, acceleration);
    gs_kalman_body_axes(belief->q, axes);
    for (int k = 0; k < 3; k++) {
        const double *axis = axes[k], level = square(axis[0]) + square(axis[1]);
        const double offsets = tuning->tilt_floor * level + tuning->heading_floor * square(axis[2]);
        const double unseen_turn = 0.5 * acceleration[k] * age_s * age_s; /* since a late gyro's last sample */
        estimate->sigma[k] = sqrt(gs_kalman_variance(belief, 0, axis) + offsets + square(unseen_turn));
        estimate->bias[k] = belief->bias[k];
        estimate->w[k] = step->gyro[k] - belief->bias[k];
    }
    carry_forward(filter->heading, belief->q, estimate->w, age_s, estimate->q);
    const double gyro_age_s = seconds_between(filter->gyro_stamp_ns, now_ns);
    estimate->valid = known_at(filter, TILT_KINDS, step->t_ns) && gyro_age_s <= tuning->gyro_timeout_s;
    estimate->settled = estimate->valid && has_settled(filter, belief, now_ns);
}

void gs_kalman_update(gs_kalman *filter, int64_t now_ns) {
    follow_gyro(filter, now_ns);
    if (filter->count == 0) return;
    for (int source = 0; source < filter->sources; source++)
        if (has_sample(&filter->source[source], now_ns)) fuse(filter, source, now_ns);
    publish(filter, now_ns);
}
