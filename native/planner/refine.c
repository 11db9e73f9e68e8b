/* Gauss-Newton on the cost in cost.h. Each knot is tied only to its neighbours, so the system is banded, and one sweep
 * out and back solves it. The weight on momentum error rises as the path settles. */
#include <string.h>

#include "cost.h"

#define WEIGHT_GROWTH 10.0
#define FINAL_WEIGHT 1e5 /* the error that it leaves is less than the sag between knots */
#define SWEEPS_PER_WEIGHT 14
#define SETTLED 5e-3     /* relative fall in cost under which a weight is done with */
#define LONGEST_STEP 0.5 /* rad; the linear model means little beyond it */
#define SHORTEST_STEP 0.02 /* of the full step, under which the line search gives up */
#define BACKTRACK 0.35     /* shortens a step that raised the cost */

/* L D L^T and forward substitution, for one knot's rows. Each row keeps L, and 1 / D on its diagonal. */
PLAN_INLINE void eliminate(const gs_plan_refinement *r, int knot, int n, int ties) {
    const int width = (ties + 1) * n;
    const double *earlier = band_rows(r, knot - ties, n, ties);
    double *solved = descent_at(r, knot - ties, n);
    PLAN_UNROLL
    for (int i = 0; i < n; i++) {
        const int diagonal = ties * n + i;
        double *row = band_rows(r, knot, n, ties) + i * width, scaled[3 * GS_MAX_UNITS];
        double pivot = row[diagonal], descent = solved[diagonal];
        PLAN_UNROLL
        for (int j = 0; j < diagonal; j++) {
            const double *other = earlier + j * width + (ties - j / n) * n; /* row j, in this row's columns */
            double entry = row[j];
            PLAN_UNROLL
            for (int m = 0; m < j; m++) entry -= scaled[m] * other[m];
            scaled[j] = entry;
            row[j] = entry * other[j];
            pivot -= entry * row[j];
            descent -= entry * solved[j];
        }
        row[diagonal] = 1.0 / pivot;
        solved[diagonal] = descent * row[diagonal];
    }
}

static inline void clear_knot(const gs_plan_refinement *r, int knot, int n, int ties) {
    memset(band_rows(r, knot, n, ties), 0, (size_t)(n * n * (ties + 1)) * sizeof(double));
    memset(descent_at(r, knot, n), 0, (size_t)n * sizeof(double));
}

/* One knot of the outward sweep: prices the trial path there, which completes the rows of the knot before. */
PLAN_INLINE double factor_sized(gs_plan_refinement *r, int knot, int n, int ties) {
    const int last = knot == r->knots - 1;
    if (!last) clear_knot(r, knot + 1, n, ties);
    const double cost = add_costs(r, knot, n, ties);
    if (knot <= 1) clear_knot(r, knot - 1, n, ties); /* the start does not move */
    for (int complete = knot > 1 ? knot - 1 : 1; complete < knot + last; complete++) eliminate(r, complete, n, ties);
    return cost;
}

static double factor(gs_plan_refinement *r, int knot) {
    const int n = r->cluster->units;
    if (n == 4 && r->ties == 1) return factor_sized(r, knot, 4, 1); /* unrolled, for the usual cluster */
    return n == 4 ? factor_sized(r, knot, 4, 2) : factor_sized(r, knot, n, r->ties);
}

/* One knot of the sweep back: accepts the trial path, and completes the next step from it. Returns its length. */
static double solve(gs_plan_refinement *r, int knot) {
    const int n = r->cluster->units, ties = r->ties;
    double *path = r->path + (size_t)knot * (size_t)n, *step = r->step + (size_t)knot * (size_t)n;
    double *solved = descent_at(r, knot - ties, n), longest = 0.0;
    for (int i = n - 1; i >= 0; i--) {
        const double *row = band_rows(r, knot, n, ties) + i * (ties + 1) * n, found = solved[ties * n + i];
        path[i] += r->fraction * step[i];
        step[i] = found;
        for (int j = 0; j < ties * n + i; j++) solved[j] -= row[j] * found;
        longest = plan_larger(longest, fabs(found));
    }
    return longest;
}

static void hold_to_limits(gs_plan_refinement *r, int knot) {
    const gs_plan_cluster *cluster = r->cluster;
    const int n = cluster->units;
    double *angle = r->path + (size_t)knot * (size_t)n;
    const double *before = angle - n, interval = r->interval[knot - 1], limit = r->limit[knot - 1];
    for (int i = 0; i < n; i++) {
        double wanted = fabs(angle[i]) < INFINITY ? angle[i] : before[i];
        if (r->ties == 2) {
            const double rate = knot > 1 ? (before[i] - before[i - n]) / r->interval[knot - 2] : r->start_rate[i];
            const double coasted = before[i] + rate * interval;
            const double bend = cluster->max_accel * blend_time(r, knot - 1) * interval;
            wanted = plan_clamp(wanted, coasted - bend, coasted + bend);
        }
        wanted = plan_clamp(wanted, cluster->lower[i], cluster->upper[i]);
        angle[i] = plan_clamp(wanted, before[i] - limit, before[i] + limit);
    }
}

/* Takes from `miss` the momentum that the gimbals have by turning from knot `first` to knot `last`. */
static void less_turning(const gs_plan_refinement *r, int first, int last, double miss[3]) {
    const size_t n = (size_t)r->cluster->units;
    double time = 0.0;
    if (r->cluster->inertia == 0.0) return;
    for (int knot = first; knot < last; knot++) time += r->interval[knot];
    for (size_t i = 0; i < n; i++) {
        const double turn = r->path[(size_t)last * n + i] - r->path[(size_t)first * n + i];
        vec_add_scaled(miss, -r->cluster->inertia * (first < last ? turn / time : r->start_rate[i]), r->cluster->axis[i]);
    }
}

/* Finds the largest error on the way to a knot, taking that to be a parabola. Moves `earlier` on to this knot's. */
static void measure(gs_plan_refinement *r, int knot, double earlier[3]) {
    const gs_plan_cluster *cluster = r->cluster;
    const int next = knot < r->knots - 1 ? knot + 1 : knot;
    const double *angle = r->path + (size_t)knot * (size_t)cluster->units, *end = r->target + 3 * knot;
    const double *before = knot ? angle - cluster->units : angle;
    double halfway[GS_MAX_UNITS], target[3], worst = 0.0;
    if (next > knot) hold_to_limits(r, next);
    for (int i = 0; i < cluster->units; i++) halfway[i] = 0.5 * (before[i] + angle[i]);
    for (int k = 0; k < 3; k++) target[k] = knot ? 0.5 * (end[k - 3] + end[k]) : end[k];
    plan_pose middle, last;
    pose_at(cluster, halfway, target, &middle);
    pose_at(cluster, angle, end, &last);
    less_turning(r, knot ? knot - 1 : 0, knot, middle.miss);
    less_turning(r, knot ? knot - 1 : 0, knot ? next : 0, last.miss);
    for (int eighth = knot ? 1 : 8; eighth <= 8; eighth++) {
        const double x = eighth / 8.0;
        double miss[3] = {0.0, 0.0, 0.0};
        vec_add_scaled(miss, (1.0 - x) * (1.0 - 2.0 * x), earlier);
        vec_add_scaled(miss, 4.0 * x * (1.0 - x), middle.miss);
        vec_add_scaled(miss, x * (2.0 * x - 1.0), last.miss);
        worst = plan_larger(worst, vec_dot(miss, miss));
    }
    vec_copy(last.miss, earlier);
    r->error[knot] = sqrt(worst);
}

/* Descends at one weight, until the cost settles or no shorter step lowers it. */
static void descend(gs_plan_refinement *r) {
    double cost = INFINITY;
    r->fraction = 0.0;
    for (int sweep = 0; sweep < SWEEPS_PER_WEIGHT; sweep++) {
        double trial = 0.0, longest = 0.0;
        for (int knot = 0; knot < r->knots; knot++) trial += factor(r, knot);
        if (sweep > 0 && !(trial < cost)) {
            if (r->fraction <= SHORTEST_STEP) return;
            r->fraction *= BACKTRACK;
            continue;
        }
        for (int knot = r->knots - 1; knot > 0; knot--) longest = plan_larger(longest, solve(r, knot));
        if (sweep > 0 && cost - trial < SETTLED * r->fraction * cost + 1e-9) return;
        cost = trial;
        r->fraction = sweep == 0 ? 1.0 : fmin(1.0, 2.0 * r->fraction);
        if (r->fraction * longest > LONGEST_STEP) r->fraction = LONGEST_STEP / longest;
    }
}

void gs_plan_refine(gs_plan_refinement *r) {
    double miss[3] = {0.0, 0.0, 0.0};
    for (; r->knots > 1 && r->weight <= FINAL_WEIGHT; r->weight *= WEIGHT_GROWTH) descend(r);
    for (int knot = 0; knot < r->knots; knot++) measure(r, knot, miss);
}
