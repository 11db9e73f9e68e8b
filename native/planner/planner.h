/* Look-ahead steering: a gimbal path through a momentum path, found by a search and then refined.
 *
 * Momentum is in units of one rotor's. Costs are summed over the stride: how far a gimbal should turn between two knots.
 * The caller owns all memory. */
#ifndef GYROSTAT_PLANNER_H
#define GYROSTAT_PLANNER_H

#include <stdint.h>

#include "frames.h"

/* cffi:begin */
#define GS_PLAN_MAX_WIDTH 192
#define GS_PLAN_MAX_CHILDREN 960

typedef struct {
    int units;
    int limited;                    /* 0: there are no angle limits, so whole turns do not count */
    double spin[GS_MAX_UNITS][3];   /* each rotor's momentum at zero angle */
    double torque[GS_MAX_UNITS][3]; /* and at a quarter turn */
    double lower[GS_MAX_UNITS];
    double upper[GS_MAX_UNITS];
    double home[GS_MAX_UNITS];      /* the middle of the turn that each gimbal should stay within */
    double homing;                  /* weight on leaving that turn; 0 for none */

    double max_accel;               /* infinite for gimbals that follow any path within the rate limit */
    double lag;                     /* of the rate servo, s */
    double inertia;                 /* of a gimbal about its axis, over one rotor's momentum, s */
    double axis[GS_MAX_UNITS][3];   /* of each gimbal */
} gs_plan_cluster;

/* A beam search over evenly spaced stages, for which way round each singularity to go. Zero it, then set the inputs. */
typedef struct {
    const gs_plan_cluster *cluster;
    int stages;
    int width;            /* postures kept at each stage, at most GS_PLAN_MAX_WIDTH */
    int roaming;          /* also try postures off the path, for where no branch goes through */
    double stride;
    uint64_t random;      /* the seed */
    const double *target; /* stages x 3 */
    const double *keep_clear; /* stages: 1 where a singularity must be kept well away from, and else 0 */
    double *postures;     /* stages x width x units, of scratch */
    int *parents;         /* stages x width, of scratch */
    double *path;         /* stages x units: the start in its first row, and the result */

    int stage, children, kept;
    double cost[GS_PLAN_MAX_WIDTH];
    struct gs_plan_child {
        double angle[GS_MAX_UNITS];
        double cost;
        double gap; /* squared distance to the nearest posture already kept */
        int parent;
        int on_path;
    } child[GS_PLAN_MAX_CHILDREN];
} gs_plan_search;

/* Gauss-Newton on every knot at once, from a rough path. Zero it, then set the inputs. */
typedef struct {
    const gs_plan_cluster *cluster;
    int knots;
    int ties;             /* earlier knots that each is tied to: 1, or 2 to heed acceleration, lag and inertia */
    double weight;        /* on momentum error, at first */
    const double *target; /* knots x 3 */
    const double *keep_clear; /* knots, as for the search */
    const double *interval; /* knots - 1: seconds from each knot to the next */
    const double *start_rate; /* units */
    const double *stride; /* knots - 1: what the cost keeps each turn under */
    const double *limit;  /* knots - 1: what no turn of the result exceeds */
    double *path;         /* knots x units: the guess, then the result; the first row stays */
    double *step;         /* knots x units, of zeroed scratch */
    double *next_step;    /* (knots + 1) x units, of zeroed scratch */
    double *band;         /* (knots + 1) x units x (ties + 1) units, of zeroed scratch */
    double *error;        /* knots: the result's largest momentum error since the knot before */

    double fraction;      /* of `step`, that is being tried */
} gs_plan_refinement;

void gs_plan_search_run(gs_plan_search *search);
void gs_plan_refine(gs_plan_refinement *refinement);
/* cffi:end */

#endif
