/* The postures that give one momentum form separate branches, and a branch can end as the momentum moves on. So carry
 * a spread of postures from stage to stage, let each move both ways along its null motion, and trace the cheapest
 * survivor back. */
#include <string.h>

#include "pose.h"

#define TURN 6.283185307179586
#define NEWTON_STEPS 5
#define DAMPING 2e-3
#define ROAMING_DAMPING 0.2 /* enough to leave a weak direction alone */
#define CONVERGED 2e-3    /* momentum error that the refinement removes with ease */
#define ON_PATH 1e-2      /* and beyond which a posture has lost the path */
#define STALLED 0.8       /* of the squared error before a Newton step: more shows that it no longer converges */
#define ERROR_WEIGHT 1e5
#define CLEAR_WEIGHT 50.0
#define SPACING 0.8       /* of the stride; under 1, or no posture could move away from its own siblings */
#define LIMIT_MARGIN 0.02 /* rad */
#define LAST_STAY 10.0    /* rad of stride for which the last posture counts, since the gimbals may rest there */

typedef struct gs_plan_child child;

static double *posture(const gs_plan_search *s, int stage, int index) {
    return s->postures + ((size_t)stage * (size_t)s->width + (size_t)index) * (size_t)s->cluster->units;
}

static double next_random(gs_plan_search *s) {
    s->random = s->random * 6364136223846793005u + 1442695040888963407u;
    return (double)(s->random >> 40) / (1 << 23) - 1.0;
}

/* A Newton step toward the target, without the gimbals that would leave the box. */
static void step_within(const plan_pose *pose, const double *low, const double *high, double damping, double *angle) {
    double inverse[9], turn[GS_MAX_UNITS];
    unsigned units = ALL_UNITS;
    for (int pass = 0; pass < 3; pass++) {
        const unsigned before = units;
        pose_inverse(pose, units, damping, inverse);
        pose_turn(pose, units, inverse, pose->miss, turn);
        for (int i = 0; i < pose->units; i++)
            if ((turn[i] > 0.0 && angle[i] >= high[i]) || (turn[i] < 0.0 && angle[i] <= low[i])) units &= ~(1u << i);
        if (units == before) break;
    }
    for (int i = 0; i < pose->units; i++) angle[i] = plan_clamp(angle[i] + turn[i], low[i], high[i]);
}

/* Brings a child onto the stage's momentum as nearly as the box allows, and prices it. */
static void settle(const gs_plan_search *s, const double *low, const double *high, int roams, child *c) {
    const double *from = posture(s, s->stage - 1, c->parent);
    plan_pose pose;
    double missed = INFINITY;
    for (int steps = 1;; steps++) {
        const double before = missed;
        pose_at(s->cluster, c->angle, s->target + 3 * s->stage, &pose);
        missed = vec_dot(pose.miss, pose.miss);
        const int stalled = steps > 2 && missed > STALLED * before;
        if (missed < CONVERGED * CONVERGED || stalled || steps == (roams ? 2 : NEWTON_STEPS)) break;
        step_within(&pose, low, high, roams ? ROAMING_DAMPING : DAMPING, c->angle);
    }
    double moved = 0.0, wound = 0.0;
    for (int i = 0; i < pose.units; i++) {
        const double winding = plan_winding(s->cluster, i, c->angle[i]);
        moved += (c->angle[i] - from[i]) * (c->angle[i] - from[i]);
        wound += winding * winding;
    }
    const double strain = pose_strain(&pose, NULL);
    const double nearness = strain_cost(strain, CLEAR_WEIGHT * s->keep_clear[s->stage]).cost;
    const double standing = ERROR_WEIGHT * missed + nearness + s->cluster->homing * wound;
    c->cost = s->cost[c->parent] + moved / s->stride + s->stride * standing;
    if (s->stage == s->stages - 1) c->cost += LAST_STAY * strain_cost(strain, 0.0).cost;
    c->on_path = missed < ON_PATH * ON_PATH;
    c->gap = INFINITY;
}

/* A random direction of null motion, a stride long. At a singularity it includes the ways through. */
static void draw_null_motion(gs_plan_search *s, const plan_pose *pose, double damping, double *motion) {
    double change[3] = {0.0, 0.0, 0.0}, inverse[9], undo[GS_MAX_UNITS], largest = 1e-300;
    for (int i = 0; i < pose->units; i++) {
        motion[i] = next_random(s);
        vec_add_scaled(change, motion[i], pose->f[i]);
    }
    pose_inverse(pose, ALL_UNITS, damping, inverse);
    pose_turn(pose, ALL_UNITS, inverse, change, undo);
    for (int i = 0; i < pose->units; i++) {
        motion[i] -= undo[i];
        largest = plan_larger(largest, fabs(motion[i]));
    }
    for (int i = 0; i < pose->units; i++) motion[i] *= s->stride / largest;
}

static void expand(gs_plan_search *s, int parent) {
    const gs_plan_cluster *cluster = s->cluster;
    const double *from = posture(s, s->stage - 1, parent);
    double low[GS_MAX_UNITS], high[GS_MAX_UNITS], direct[GS_MAX_UNITS], null[GS_MAX_UNITS], inverse[9];
    plan_pose pose;
    pose_at(cluster, from, s->target + 3 * s->stage, &pose);
    for (int i = 0; i < cluster->units; i++) {
        low[i] = plan_clamp(cluster->lower[i] + LIMIT_MARGIN, from[i] - s->stride, from[i]);
        high[i] = plan_clamp(cluster->upper[i] - LIMIT_MARGIN, from[i], from[i] + s->stride);
    }
    for (int roams = 0; roams <= s->roaming; roams++) {
        const double damping = roams ? ROAMING_DAMPING : DAMPING;
        pose_inverse(&pose, ALL_UNITS, damping, inverse);
        pose_turn(&pose, ALL_UNITS, inverse, pose.miss, direct);
        draw_null_motion(s, &pose, damping, null);
        for (int way = -1; way <= 1; way += 1 + roams) {
            child *c = &s->child[s->children++];
            c->parent = parent;
            for (int i = 0; i < cluster->units; i++)
                c->angle[i] = plan_clamp(from[i] + direct[i] + way * null[i], low[i], high[i]);
            settle(s, low, high, roams, c);
        }
    }
}

/* For magnitudes under 2^51, without a library call. */
static double nearest_whole(double value) { return (value + 0x1.8p52) - 0x1.8p52; }

static double squared_distance(const gs_plan_cluster *cluster, const double *a, const double *b) {
    double sum = 0.0;
    for (int i = 0; i < cluster->units; i++) {
        double apart = a[i] - b[i];
        if (!cluster->limited) apart -= TURN * nearest_whole(apart * (1.0 / TURN));
        sum += apart * apart;
    }
    return sum;
}

/* Half the beam goes to the cheapest, and the rest to those furthest from any kept: they insure against a dead end. */
static int best_child(const gs_plan_search *s) {
    int cheapest = 0, furthest = -1;
    for (int k = 0; k < s->children; k++) {
        const child *c = &s->child[k];
        if (c->cost < s->child[cheapest].cost) cheapest = k;
        if (c->on_path && (furthest < 0 || c->gap > s->child[furthest].gap)) furthest = k;
    }
    return 2 * s->kept < s->width || furthest < 0 ? cheapest : furthest;
}

/* Keeps one child and drops those that lie beside it. */
static void keep_one(gs_plan_search *s) {
    const child *best = &s->child[best_child(s)];
    double *kept = posture(s, s->stage, s->kept);
    memcpy(kept, best->angle, (size_t)s->cluster->units * sizeof *kept);
    s->parents[s->stage * s->width + s->kept] = best->parent;
    s->cost[s->kept++] = best->cost;
    const double beside = SPACING * s->stride * SPACING * s->stride;
    for (int k = s->children - 1; k >= 0; k--) {
        child *c = &s->child[k];
        const double gap = squared_distance(s->cluster, c->angle, kept);
        if (gap < c->gap) c->gap = gap;
        if (gap <= beside) *c = s->child[--s->children];
    }
}

/* The first posture kept at a stage is its cheapest. */
static void trace_back(gs_plan_search *s) {
    const int units = s->cluster->units;
    for (int stage = s->stages - 1, index = 0; stage > 0; stage--) {
        memcpy(s->path + stage * units, posture(s, stage, index), (size_t)units * sizeof *s->path);
        index = s->parents[stage * s->width + index];
    }
}

void gs_plan_search_run(gs_plan_search *s) {
    memcpy(s->postures, s->path, (size_t)s->cluster->units * sizeof *s->path);
    s->kept = 1;
    for (s->stage = 1; s->stage < s->stages; s->stage++) {
        s->children = 0;
        for (int parent = 0; parent < s->kept; parent++) expand(s, parent);
        for (s->kept = 0; s->children > 0 && s->kept < s->width;) keep_one(s);
    }
    trace_back(s);
}
