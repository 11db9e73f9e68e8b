/* What the refinement minimises at each knot: momentum error, gimbal rate and acceleration, nearness to a singularity,
 * winding, and nearness to the limits. Each term adds itself to the banded Gauss-Newton system. */
#ifndef GYROSTAT_PLANNER_COST_H
#define GYROSTAT_PLANNER_COST_H

#include <stddef.h>

#include "pose.h"

/* So that loops over a constant number of units are laid out flat. */
#ifdef __GNUC__
#define PLAN_INLINE static inline __attribute__((always_inline))
#define PLAN_UNROLL _Pragma("GCC unroll 12")
#else
#define PLAN_INLINE static inline
#define PLAN_UNROLL
#endif

#define STEP_DAMPING 0.3

/* Each limit has a soft wall well short of it, which leaves room for feedback, and a stiff one just short of it.
 * Weights are against 1 on the square of a gimbal's turn in strides; a stiff one multiplies that on momentum error. */
#define SOFT_RATE 0.7
#define STIFF_RATE 0.98
#define SOFT_RATE_WEIGHT 30.0
#define STIFF_RATE_WEIGHT 3.0
#define ACCEL_WEIGHT 1.0
#define SOFT_ACCEL 0.5
#define STIFF_ACCEL 0.93
#define SOFT_ACCEL_WEIGHT 30.0
#define STIFF_ACCEL_WEIGHT 0.1
#define SOFT_ANGLE 0.15 /* rad */
#define STIFF_ANGLE 0.005
#define SOFT_ANGLE_WEIGHT 300.0
/* The search has chosen the branch. A stiffer wall would push the path off its momentum, and rush it past weak spots. */
#define CLEAR_WEIGHT 3.0

/* The part of the system that one knot's costs touch: its own rows, and those of the knots before and after. */
typedef struct {
    int n, ties, last;
    double *rows, *descent;          /* from the knot before */
    double angle[3][GS_MAX_UNITS];   /* on the trial path, at those three knots */
    double span;                     /* the strides' share of this knot */
} knot_system;

/* The lower band of the system. Both it and the descent have a knot of zeros before the first. */
static inline double *band_rows(const gs_plan_refinement *r, int knot, int n, int ties) {
    return r->band + (size_t)(knot + 1) * (size_t)(n * n * (ties + 1));
}

static inline double *descent_at(const gs_plan_refinement *r, int knot, int n) {
    return r->next_step + (size_t)(knot + 1) * (size_t)n;
}

/* The time over which the rate changes at a knot. The tracker rounds the corner likewise. */
static inline double blend_time(const gs_plan_refinement *r, int knot) {
    return knot > 0 && r->interval[knot - 1] < r->interval[knot] ? r->interval[knot - 1] : r->interval[knot];
}

/* Where unit i of knot a meets unit j of knot b, counting knots from the one before, with b <= a. */
static inline double *entry(const knot_system *s, int a, int i, int b, int j) {
    return s->rows + (a * s->n + i) * (s->ties + 1) * s->n + (s->ties - a + b) * s->n + j;
}

/* For a term in one gimbal's angles at the three knots, summed with these factors. */
static inline double add_across(const knot_system *s, int i, const double factor[3], term t) {
    for (int a = 0; a < 3; a++) {
        s->descent[a * s->n + i] -= factor[a] * t.slope;
        for (int b = 0; b <= a; b++) *entry(s, a, i, b, i) += factor[a] * factor[b] * t.curvature;
    }
    return t.cost;
}

/* Each gimbal's turn from the knot before to this one. */
PLAN_INLINE double add_turns(const gs_plan_refinement *r, int knot, const knot_system *s) {
    const double stride = r->stride[knot - 1], per_stride = 1.0 / stride;
    double cost = 0.0;
    for (int i = 0; i < s->n; i++) {
        const double turn = s->angle[1][i] - s->angle[0][i], way = copysign(1.0, turn);
        term t = {turn * turn * per_stride, turn * per_stride, per_stride};
        add_wall(&t, fabs(turn) - SOFT_RATE * stride, way, SOFT_RATE_WEIGHT * per_stride);
        add_wall(&t, fabs(turn) - STIFF_RATE * r->limit[knot - 1], way, STIFF_RATE_WEIGHT * r->weight * per_stride);
        s->descent[i] += t.slope;
        s->descent[s->n + i] -= t.slope;
        *entry(s, 0, i, 0, i) += t.curvature;
        *entry(s, 1, i, 1, i) += t.curvature;
        *entry(s, 1, i, 0, i) -= t.curvature;
        cost += t.cost;
    }
    return cost;
}

/* Each gimbal's acceleration, and the command that its servo needs for it: rate + lag x acceleration. */
PLAN_INLINE double add_accelerations(const gs_plan_refinement *r, int knot, const knot_system *s) {
    const double in = knot ? 1.0 / r->interval[knot - 1] : 0.0, out = 1.0 / r->interval[knot];
    const double per_blend = 1.0 / blend_time(r, knot), per_limit = per_blend / r->cluster->max_accel;
    const double lead = r->cluster->lag * per_blend, per_rate = r->interval[knot] / r->limit[knot];
    const double accel_factor[3] = {in * per_limit, -(in + out) * per_limit, out * per_limit};
    const double command_factor[3] = {lead * in * per_rate, -(lead * (in + out) + out) * per_rate,
                                      (lead + 1.0) * out * per_rate};
    double cost = 0.0;
    for (int i = 0; i < s->n; i++) {
        const double rate = (s->angle[2][i] - s->angle[1][i]) * out;
        const double change = rate - (knot ? (s->angle[1][i] - s->angle[0][i]) * in : r->start_rate[i]);
        const double accel = change * per_limit, command = (rate + lead * change) * per_rate; /* shares of the limits */
        const double weight = ACCEL_WEIGHT * s->span, way = copysign(1.0, accel);
        term t = {weight * accel * accel, weight * accel, weight}, servo = {0.0, 0.0, 0.0};
        add_wall(&t, fabs(accel) - SOFT_ACCEL, way, SOFT_ACCEL_WEIGHT * s->span);
        add_wall(&t, fabs(accel) - STIFF_ACCEL, way, STIFF_ACCEL_WEIGHT * r->weight * s->span);
        cost += add_across(s, i, accel_factor, t);
        add_wall(&servo, fabs(command) - 1.0, copysign(1.0, command), STIFF_ACCEL_WEIGHT * r->weight * s->span);
        if (servo.curvature > 0.0) cost += add_across(s, i, command_factor, servo);
    }
    return cost;
}

PLAN_INLINE double add_angles(const gs_plan_refinement *r, const knot_system *s) {
    const gs_plan_cluster *cluster = r->cluster;
    double cost = 0.0;
    for (int i = 0; i < s->n; i++) {
        const double angle = s->angle[1][i], above = angle - cluster->upper[i], below = cluster->lower[i] - angle;
        const double beyond = plan_larger(above, below), way = above > below ? 1.0 : -1.0;
        term t = {0.0, 0.0, STEP_DAMPING * s->span};
        add_wall(&t, beyond + SOFT_ANGLE, way, SOFT_ANGLE_WEIGHT * s->span);
        add_wall(&t, beyond + STIFF_ANGLE, way, r->weight * s->span);
        add_wall(&t, plan_winding(cluster, i, angle), copysign(1.0, angle - cluster->home[i]), cluster->homing * s->span);
        s->descent[s->n + i] -= t.slope;
        *entry(s, 1, i, 1, i) += t.curvature;
        cost += t.cost;
    }
    return cost;
}

/* The momentum error, when turning gimbals have momentum of their own: it then depends on all three knots. */
static double add_error_with_inertia(const gs_plan_refinement *r, int knot, const knot_system *s, plan_pose *pose) {
    const double time = r->interval[knot - 1] + (s->last ? 0.0 : r->interval[knot]), weight = r->weight * s->span;
    const double per_turn = r->cluster->inertia / time;
    const int knots = s->last ? 2 : 3;
    double column[3][GS_MAX_UNITS][3] = {{{0.0}}};
    for (int i = 0; i < s->n; i++) {
        vec_copy(pose->f[i], column[1][i]);
        vec_add_scaled(column[0][i], -per_turn, r->cluster->axis[i]);
        vec_add_scaled(column[knots - 1][i], per_turn, r->cluster->axis[i]);
        vec_add_scaled(pose->miss, -per_turn * (s->angle[knots - 1][i] - s->angle[0][i]), r->cluster->axis[i]);
    }
    for (int a = 0; a < knots; a++)
        for (int i = 0; i < s->n; i++) {
            s->descent[a * s->n + i] += weight * vec_dot(column[a][i], pose->miss);
            for (int b = 0; b <= a; b++)
                for (int j = 0; j < (b < a ? s->n : i + 1); j++)
                    *entry(s, a, i, b, j) += weight * vec_dot(column[a][i], column[b][j]);
        }
    return weight * vec_dot(pose->miss, pose->miss);
}

/* The momentum error and the nearness to a singularity. */
PLAN_INLINE double add_pose(const gs_plan_refinement *r, int knot, const knot_system *s) {
    const int with_inertia = s->ties == 2 && r->cluster->inertia > 0.0;
    const double weight = r->weight * s->span, plain = with_inertia ? 0.0 : weight;
    double slope[GS_MAX_UNITS];
    plan_pose pose;
    for (int i = 0; i < s->n; i++) slope[i] = 0.0;
    pose_at(r->cluster, s->angle[1], r->target + 3 * knot, &pose);
    const term strain = strain_cost(pose_strain(&pose, slope), CLEAR_WEIGHT * r->keep_clear[knot]);
    const double cost = with_inertia ? add_error_with_inertia(r, knot, s, &pose) : plain * vec_dot(pose.miss, pose.miss);
    for (int i = 0; i < s->n; i++) {
        s->descent[s->n + i] += plain * vec_dot(pose.f[i], pose.miss) - s->span * strain.slope * slope[i];
        for (int j = 0; j <= i; j++)
            *entry(s, 1, i, 1, j) += plain * vec_dot(pose.f[i], pose.f[j]) + 2.0 * s->span * strain.curvature * slope[i] * slope[j];
        /* At a singularity the Jacobian says nothing in one direction, and the rotor's own curvature must. */
        *entry(s, 1, i, 1, i) += plan_larger(weight * vec_dot(pose.h[i], pose.miss), 0.0);
    }
    return cost + s->span * strain.cost;
}

/* Adds all the costs that are centred on a knot of the trial path, and returns their sum. */
PLAN_INLINE double add_costs(const gs_plan_refinement *r, int knot, int n, int ties) {
    knot_system s;
    s.n = n, s.ties = ties, s.last = knot == r->knots - 1;
    s.rows = band_rows(r, knot - 1, n, ties);
    s.descent = descent_at(r, knot - 1, n);
    s.span = 0.5 * (r->stride[knot ? knot - 1 : 0] + r->stride[s.last ? knot - 1 : knot]);
    const int near[3] = {knot ? knot - 1 : 0, knot, s.last ? knot : knot + 1};
    for (int a = 0; a < 3; a++) {
        const size_t at = (size_t)near[a] * (size_t)n;
        for (size_t i = 0; i < (size_t)n; i++) s.angle[a][i] = r->path[at + i] + r->fraction * r->step[at + i];
    }
    const double cost = ties == 2 && !s.last ? add_accelerations(r, knot, &s) : 0.0;
    return knot ? cost + add_turns(r, knot, &s) + add_angles(r, &s) + add_pose(r, knot, &s) : cost;
}

#endif
