/* Minimises, along the path: momentum error, gimbal rate, nearness to a singularity, and nearness to the rate and angle
 * limits. Each knot is tied only to its neighbours, so the Gauss-Newton system is block tridiagonal and one sweep out
 * and back solves it. The weight on momentum error rises as the path settles. */
#include <stddef.h>

#include "pose.h"

#define WEIGHT_GROWTH 10.0
#define SWEEPS_PER_WEIGHT 14
#define SETTLED 5e-3      /* relative fall in cost under which a weight is done with */
#define LONGEST_STEP 0.5  /* rad; the linear model means little beyond it */
#define SHORTEST_STEP 0.02
#define STEP_DAMPING 0.3
#define STEPS_PER_KNOT 2

/* Each limit has a soft wall well short of it, which leaves room for feedback, and a stiff one just short of it. */
#define SOFT_RATE 0.7
#define STIFF_RATE 0.98
#define SOFT_RATE_WEIGHT 30.0
#define STIFF_RATE_WEIGHT 3.0 /* times the weight on momentum error */
#define SOFT_ANGLE 0.15
#define STIFF_ANGLE 0.005
#define SOFT_ANGLE_WEIGHT 300.0

enum { FACTOR, SOLVE, MEASURE, DONE };

/* A cost in one variable, with half its slope and half its curvature. */
typedef struct {
    double cost, slope, curvature;
} term;

static void add_wall(term *t, double beyond, double direction, double weight) {
    if (beyond <= 0.0) return;
    t->cost += weight * beyond * beyond;
    t->slope += weight * beyond * direction;
    t->curvature += weight;
}

static double trial_angle(const gs_plan_refinement *r, int knot, int unit) {
    const size_t at = (size_t)knot * (size_t)r->cluster->units + (size_t)unit;
    return r->path[at] + r->fraction * r->step[at];
}

/* The cost of one gimbal's turn from the knot before to this one. */
static term turn_term(const gs_plan_refinement *r, int knot, int unit) {
    const double stride = r->stride[knot - 1], per_stride = 1.0 / stride;
    const double turn = trial_angle(r, knot, unit) - trial_angle(r, knot - 1, unit), way = copysign(1.0, turn);
    term t = {turn * turn * per_stride, turn * per_stride, per_stride};
    add_wall(&t, fabs(turn) - SOFT_RATE * stride, way, SOFT_RATE_WEIGHT * per_stride);
    add_wall(&t, fabs(turn) - STIFF_RATE * stride, way, STIFF_RATE_WEIGHT * r->weight * per_stride);
    return t;
}

static term angle_term(const gs_plan_refinement *r, double angle, int unit, double span) {
    const double above = angle - r->cluster->upper[unit], below = r->cluster->lower[unit] - angle;
    const double beyond = plan_larger(above, below), way = above > below ? 1.0 : -1.0;
    term t = {0.0, 0.0, 0.0};
    add_wall(&t, beyond + SOFT_ANGLE, way, SOFT_ANGLE_WEIGHT * span);
    add_wall(&t, beyond + STIFF_ANGLE, way, r->weight * span);
    return t;
}

/* A knot's scratch: the inverse of its pivot block, then the stiffness that ties each gimbal to the next knot. */
static double *pivot(const gs_plan_refinement *r, int knot) {
    const size_t units = (size_t)r->cluster->units;
    return r->pivots + (size_t)knot * units * (units + 1);
}

/* Gauss-Jordan in place; a positive definite matrix needs no pivoting. */
static inline void invert(double *m, int n) {
    for (int p = 0; p < n; p++) {
        const double scale = 1.0 / m[p * n + p];
        double row[GS_MAX_UNITS];
        for (int j = 0; j < n; j++) row[j] = m[p * n + j] * scale;
        for (int i = 0; i < n; i++) {
            const double factor = m[i * n + p];
            for (int j = 0; j < n; j++) m[i * n + j] -= factor * row[j];
            m[i * n + p] = -factor * scale;
        }
        for (int j = 0; j < n; j++) m[p * n + j] = row[j];
        m[p * n + p] = scale;
    }
}

/* Writes a knot's own block of the system and its descent direction, and returns its cost. */
static double linearise(const gs_plan_refinement *r, int knot, double *block, double *descent) {
    const int n = r->cluster->units, last = knot == r->knots - 1;
    const double span = 0.5 * (r->stride[knot - 1] + r->stride[last ? knot - 1 : knot]);
    const double weight = r->weight * span, caution = r->caution * span;
    double angle[GS_MAX_UNITS] = {0.0}, slope[GS_MAX_UNITS] = {0.0};
    plan_pose pose;
    for (int i = 0; i < n; i++) angle[i] = trial_angle(r, knot, i);
    pose_at(r->cluster, angle, r->target + 3 * knot, &pose);
    const double strain = pose_strain(&pose, slope);
    double cost = weight * vec_dot(pose.miss, pose.miss) + caution * strain * strain;
    for (int i = 0; i < n; i++) {
        const term none = {0.0, 0.0, 0.0};
        const term in = turn_term(r, knot, i), out = last ? none : turn_term(r, knot + 1, i);
        const term wall = r->cluster->limited ? angle_term(r, angle[i], i, span) : none;
        cost += in.cost + wall.cost;
        descent[i] = weight * vec_dot(pose.f[i], pose.miss) - caution * strain * slope[i];
        descent[i] += out.slope - in.slope - wall.slope;
        for (int j = 0; j <= i; j++)
            block[i * n + j] = block[j * n + i] =
                weight * vec_dot(pose.f[i], pose.f[j]) + 2.0 * caution * slope[i] * slope[j];
        /* At a singularity the Jacobian says nothing in one direction, and the rotor's own curvature must. */
        const double bend = plan_larger(weight * vec_dot(pose.h[i], pose.miss), 0.0);
        block[i * n + i] += in.curvature + out.curvature + wall.curvature + bend + STEP_DAMPING * span;
        block[n * n + i] = out.curvature;
    }
    return cost;
}

/* One knot of the outward sweep: prices the trial path, and eliminates the knot before. */
static void factor(gs_plan_refinement *r, int knot) {
    const int n = r->cluster->units;
    double *block = pivot(r, knot), *step = r->next_step + (size_t)knot * (size_t)n, descent[GS_MAX_UNITS];
    r->trial_cost += linearise(r, knot, block, descent);
    if (knot > 1) {
        const double *before = pivot(r, knot - 1), *tie = before + n * n;
        for (int i = 0; i < n; i++) {
            descent[i] += tie[i] * step[i - n];
            for (int j = 0; j < n; j++) block[i * n + j] -= tie[i] * before[i * n + j] * tie[j];
        }
    }
    if (n == 4) invert(block, 4); /* unrolled, for the usual cluster */
    else invert(block, n);
    for (int i = 0; i < n; i++) {
        step[i] = 0.0;
        for (int j = 0; j < n; j++) step[i] += block[i * n + j] * descent[j];
    }
}

/* One knot of the sweep back: accepts the trial path, and completes the next step from it. */
static void solve(gs_plan_refinement *r, int knot) {
    const int n = r->cluster->units;
    const size_t row = (size_t)knot * (size_t)n;
    const double *block = pivot(r, knot), *tie = block + n * n;
    double *path = r->path + row, *step = r->step + row;
    for (int i = 0; i < n; i++) {
        path[i] += r->fraction * step[i];
        step[i] = r->next_step[row + (size_t)i];
        for (int j = 0; knot < r->knots - 1 && j < n; j++) step[i] += block[i * n + j] * tie[j] * step[n + j];
        if (fabs(step[i]) > r->longest) r->longest = fabs(step[i]);
    }
}

/* Holds a knot to the hard limits, and finds the largest error on the way to it, taking that to be a parabola. */
static void measure(gs_plan_refinement *r, int knot) {
    const gs_plan_cluster *cluster = r->cluster;
    double *angle = r->path + (size_t)knot * (size_t)cluster->units, halfway[GS_MAX_UNITS], target[3], worst = 0.0;
    const double *before = knot ? angle - cluster->units : angle, *end = r->target + 3 * knot;
    for (int i = 0; i < cluster->units; i++) {
        const double limit = knot ? r->limit[knot - 1] : 0.0;
        const double wanted = isfinite(angle[i]) ? angle[i] : before[i];
        const double allowed = plan_clamp(wanted, cluster->lower[i], cluster->upper[i]);
        angle[i] = plan_clamp(allowed, before[i] - limit, before[i] + limit);
        halfway[i] = 0.5 * (before[i] + angle[i]);
    }
    for (int k = 0; k < 3; k++) target[k] = knot ? 0.5 * (end[k - 3] + end[k]) : end[k];
    plan_pose middle, last;
    pose_at(cluster, halfway, target, &middle);
    pose_at(cluster, angle, end, &last);
    for (int eighth = knot ? 1 : 8; eighth <= 8; eighth++) {
        const double x = eighth / 8.0;
        double miss[3] = {0.0, 0.0, 0.0};
        vec_add_scaled(miss, (1.0 - x) * (1.0 - 2.0 * x), r->miss);
        vec_add_scaled(miss, 4.0 * x * (1.0 - x), middle.miss);
        vec_add_scaled(miss, x * (2.0 * x - 1.0), last.miss);
        worst = plan_larger(worst, vec_dot(miss, miss));
    }
    vec_copy(last.miss, r->miss);
    r->error[knot] = sqrt(worst);
}

static void begin(gs_plan_refinement *r, int phase) {
    r->phase = phase;
    r->knot = phase == FACTOR ? 1 : phase == SOLVE ? r->knots - 1 : 0;
    r->trial_cost = r->longest = 0.0;
}

/* Moves on to the next weight from the last path accepted, or else finishes. */
static void raise_weight(gs_plan_refinement *r) {
    begin(r, r->weight < r->final_weight ? FACTOR : MEASURE);
    r->weight *= WEIGHT_GROWTH;
    r->fraction = 0.0;
    r->sweeps = 0;
}

static void judge_trial(gs_plan_refinement *r) {
    const int first = r->sweeps++ == 0;
    if (first || r->trial_cost < r->cost) {
        r->settled = !first && r->cost - r->trial_cost < SETTLED * r->fraction * r->cost + 1e-9;
        r->cost = r->trial_cost;
        begin(r, SOLVE);
    } else if (r->fraction > SHORTEST_STEP && r->sweeps < SWEEPS_PER_WEIGHT) {
        r->fraction *= 0.35;
        begin(r, FACTOR);
    } else {
        raise_weight(r);
    }
}

static void try_step(gs_plan_refinement *r) {
    if (r->settled || r->sweeps >= SWEEPS_PER_WEIGHT) {
        raise_weight(r);
        return;
    }
    r->fraction = r->sweeps == 1 ? 1.0 : fmin(1.0, 2.0 * r->fraction);
    if (r->fraction * r->longest > LONGEST_STEP) r->fraction = LONGEST_STEP / r->longest;
    begin(r, FACTOR);
}

int gs_plan_refine(gs_plan_refinement *r, int64_t work) {
    const int units = r->cluster->units, steps = STEPS_PER_KNOT + units * units / 48;
    if (r->phase == FACTOR && r->knot == 0) begin(r, r->knots > 1 ? FACTOR : MEASURE);
    while (r->phase != DONE && work > 0) {
        if (r->phase == FACTOR) {
            factor(r, r->knot++);
            work -= steps;
            if (r->knot == r->knots) judge_trial(r);
        } else if (r->phase == SOLVE) {
            solve(r, r->knot--);
            work -= r->knot % 4 == 0;
            if (r->knot == 0) try_step(r);
        } else {
            measure(r, r->knot++);
            work -= steps;
            if (r->knot == r->knots) r->phase = DONE;
        }
    }
    return r->phase == DONE;
}
