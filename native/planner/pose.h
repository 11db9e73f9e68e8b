/* The cluster at one set of gimbal angles. */
#ifndef GYROSTAT_PLANNER_POSE_H
#define GYROSTAT_PLANNER_POSE_H

#include "planner.h"
#include "rotation.h"
#include "steering/axes.h"

#define ALL_UNITS 0xFFFFu

typedef struct {
    int units;
    double h[GS_MAX_UNITS][3]; /* each rotor's momentum */
    double f[GS_MAX_UNITS][3]; /* its derivative: a column of the Jacobian F */
    double miss[3];            /* the target less the total momentum */
} plan_pose;

/* A cost in one variable, with half its slope and half its curvature. */
typedef struct {
    double cost, slope, curvature;
} term;

static inline void add_wall(term *t, double beyond, double direction, double weight) {
    if (beyond <= 0.0) return;
    t->cost += weight * beyond * beyond;
    t->slope += weight * beyond * direction;
    t->curvature += weight;
}

static inline double plan_clamp(double value, double low, double high) {
    return value < low ? low : value > high ? high : value;
}

/* Unlike fmax, it is never a library call. */
static inline double plan_larger(double a, double b) { return a > b ? a : b; }

static inline void pose_at(const gs_plan_cluster *cluster, const double *angle, const double target[3],
                           plan_pose *pose) {
    double miss[3] = {target[0], target[1], target[2]}, sines[GS_MAX_UNITS], cosines[GS_MAX_UNITS];
    pose->units = cluster->units;
    sines_and_cosines(angle, cluster->units, sines, cosines);
    for (int i = 0; i < cluster->units; i++) {
        const double s = sines[i], c = cosines[i];
        for (int k = 0; k < 3; k++) {
            pose->h[i][k] = c * cluster->spin[i][k] + s * cluster->torque[i][k];
            pose->f[i][k] = c * cluster->torque[i][k] - s * cluster->spin[i][k];
            miss[k] -= pose->h[i][k];
        }
    }
    vec_copy(miss, pose->miss);
}

/* How far a gimbal is beyond the turn about its home, less a margin that lets a soft wall hold it within that turn. */
static inline double plan_winding(const gs_plan_cluster *cluster, int unit, double angle) {
    const double free_swing = 2.7;
    return plan_larger(fabs(angle - cluster->home[unit]) - free_swing, 0.0);
}

/* (F F^T + damping I)^-1, over the units whose bits are set. */
static inline void pose_inverse(const plan_pose *pose, unsigned units, double damping, double inverse[9]) {
    double gram[9] = {damping, 0.0, 0.0, 0.0, damping, 0.0, 0.0, 0.0, damping};
    for (int i = 0; i < pose->units; i++)
        if (units >> i & 1u) mat_add_outer(gram, 1.0, pose->f[i], pose->f[i]);
    mat_inverse(gram, inverse);
}

/* The least turn of those units that changes the momentum by `change`, given their `pose_inverse`. */
static inline void pose_turn(const plan_pose *pose, unsigned units, const double inverse[9], const double change[3],
                             double *turn) {
    double multiplier[3];
    mat_vec(inverse, change, multiplier);
    for (int i = 0; i < pose->units; i++) turn[i] = units >> i & 1u ? vec_dot(pose->f[i], multiplier) : 0.0;
}

/* Nearness to a singularity: the gimbal rate that a unit torque needs, sqrt(sum 1 / sigma^2), beyond a comfortable
 * level. It is 0 where the cluster is well conditioned and about 5 at a singularity. `slope` may be null. */
static inline double pose_strain(const plan_pose *pose, double *slope) {
    const double softening = 0.02, comfortable = 2.1;
    double inverse[9];
    pose_inverse(pose, ALL_UNITS, softening, inverse);
    const double effort = sqrt(inverse[0] + inverse[4] + inverse[8]);
    if (effort <= comfortable) return 0.0;
    for (int i = 0; slope && i < pose->units; i++) {
        double along_f[3], along_h[3];
        mat_vec(inverse, pose->f[i], along_f);
        mat_vec(inverse, pose->h[i], along_h);
        slope[i] = vec_dot(along_f, along_h) / effort;
    }
    return effort - comfortable;
}

/* The cost of a strain. Where the path must keep clear, `clear_weight` adds a wall
 * from the strain at a least singular value of 0.3. Weights are against 1 on the square of the gimbal rate. */
static inline term strain_cost(double strain, double clear_weight) {
    const double caution = 0.5, clear_strain = 1.1;
    term t = {caution * strain * strain, caution * strain, caution};
    add_wall(&t, strain - clear_strain, 1.0, clear_weight);
    return t;
}

#endif
