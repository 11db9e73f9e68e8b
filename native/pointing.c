#include "pointing.h"

#include "rotation.h"

/* The search for the farthest mean stops within this share, which bounds its work where many are nearly as far. */
static const double RELATIVE_TOLERANCE = 1e-3;
static const double TIME_SLACK_S = 1e-9;
#define TREE_DEPTH 64 /* more than any window needs */

/* A value no larger than this cannot be among those that decide the requirement. */
static double least_kept(const gs_pointing *pointing) { return pointing->kept < pointing->room ? 0.0 : pointing->largest[0]; }

static void keep(gs_pointing *pointing, double value) {
    double *heap = pointing->largest;
    int64_t at = 0;
    pointing->judged++;
    if (pointing->kept < pointing->room) {
        for (at = pointing->kept++; at > 0 && heap[(at - 1) / 2] > value; at = (at - 1) / 2) heap[at] = heap[(at - 1) / 2];
    } else if (value > heap[0]) {
        for (int64_t child = 1; child < pointing->kept; at = child, child = 2 * at + 1) {
            if (child + 1 < pointing->kept && heap[child + 1] < heap[child]) child++;
            if (heap[child] >= value) break;
            heap[at] = heap[child];
        }
    } else {
        return;
    }
    heap[at] = value;
}

/* The part of the error that is judged, as a signed vector, so that it can be averaged. */
static void find_part(const gs_pointing *pointing, const double q[4], double part[3]) {
    const double length = vec_norm(q + 1), along = vec_dot(pointing->direction, q + 1), sign = q[0] < 0.0 ? -1.0 : 1.0;
    const double scale = length > 0.0 ? sign * quat_angle(q) / length : 0.0;
    part[0] = part[1] = part[2] = 0.0;
    if (pointing->part == GS_POINTING_WHOLE) vec_add_scaled(part, scale, q + 1);
    if (pointing->part == GS_POINTING_AXIS) part[0] = scale * along;
    if (pointing->part != GS_POINTING_BORESIGHT) return;
    double across[3];
    vec_copy(q + 1, across);
    vec_add_scaled(across, -along, pointing->direction);
    const double swing = vec_norm(across); /* the sine of half the miss, whatever the turn about the boresight */
    if (swing > 0.0) vec_add_scaled(part, sign * 2.0 * atan2(swing, hypot(q[0], along)) / swing, across);
}

/* `mean` is null where no whole window ends on this sample. */
static void store_mean(gs_pointing *pointing, const double *mean) {
    int64_t node = pointing->window + pointing->taken % pointing->window;
    double *box = pointing->boxes + GS_POINTING_BOX * node;
    for (int k = 0; k < 3; k++) {
        box[k] = mean ? mean[k] : HUGE_VAL;
        box[k + 3] = mean ? mean[k] : -HUGE_VAL;
    }
    for (node /= 2; node > 0; node /= 2) {
        const double *left = pointing->boxes + 2 * GS_POINTING_BOX * node, *right = left + GS_POINTING_BOX;
        int changed = 0;
        box = pointing->boxes + GS_POINTING_BOX * node;
        for (int k = 0; k < GS_POINTING_BOX; k++) {
            const double edge = (left[k] < right[k]) == (k < 3) ? left[k] : right[k];
            changed |= edge != box[k];
            box[k] = edge;
        }
        if (!changed) return;
    }
}

/* The squared distance to a node's farthest corner, or -1 if it holds no mean. */
static double reach_of(const gs_pointing *pointing, int64_t node, const double point[3]) {
    const double *box = pointing->boxes + GS_POINTING_BOX * node;
    double squared = 0.0;
    if (box[0] > box[3]) return -1.0;
    for (int k = 0; k < 3; k++) {
        const double below = point[k] - box[k], above = box[k + 3] - point[k], farther = below > above ? below : above;
        squared += farther * farther;
    }
    return squared;
}

/* The distance from `point` to the farthest mean, by branch and bound; or `least`, if that is more. */
static double farthest_mean(const gs_pointing *pointing, const double point[3], double least) {
    struct { int64_t node; double reach; } stack[TREE_DEPTH] = {{1, reach_of(pointing, 1, point)}};
    double best = least * least, worth = best;
    for (int top = 1; top > 0;) {
        const int64_t node = stack[--top].node;
        const double reach = stack[top].reach;
        if (reach <= worth) continue;
        if (node >= pointing->window) {
            best = reach;
            worth = best * (1.0 + 2.0 * RELATIVE_TOLERANCE);
            continue;
        }
        const double reaches[2] = {reach_of(pointing, 2 * node, point), reach_of(pointing, 2 * node + 1, point)};
        const int farther = reaches[1] > reaches[0];
        stack[top].node = 2 * node + !farther;
        stack[top++].reach = reaches[!farther];
        stack[top].node = 2 * node + farther;
        stack[top++].reach = reaches[farther];
    }
    return sqrt(best);
}

/* The tree then holds the mean of every window that the ring's oldest sample lies in, and of no other. */
static void judge_oldest(gs_pointing *pointing, const double *newest_mean) {
    const double *oldest = pointing->errors + 3 * ((pointing->taken + 1) % pointing->window);
    store_mean(pointing, newest_mean);
    if (reach_of(pointing, 1, oldest) >= 0.0) keep(pointing, farthest_mean(pointing, oldest, least_kept(pointing)));
}

static void judge_drift(gs_pointing *pointing, const double mean[3]) {
    double *earlier = pointing->means + 3 * (pointing->taken % pointing->gap);
    vec_add_scaled(earlier, -1.0, mean);
    if (pointing->observed >= pointing->window + pointing->gap) keep(pointing, vec_norm(earlier));
    vec_copy(mean, earlier);
}

static void slide(gs_pointing *pointing, const double part[3]) {
    double *slot = pointing->errors + 3 * (pointing->taken % pointing->window), mean[3];
    for (int k = 0; k < 3; k++) {
        const double leaving = pointing->observed >= pointing->window ? slot[k] : 0.0;
        pointing->sum[k] = (pointing->observed ? pointing->sum[k] : 0.0) + (part[k] - leaving);
        mean[k] = pointing->sum[k] / (double)pointing->window;
        slot[k] = part[k];
    }
    const int whole = ++pointing->observed >= pointing->window;
    if (pointing->index == GS_POINTING_RPE) judge_oldest(pointing, whole ? mean : 0);
    else if (whole && pointing->index == GS_POINTING_PDE) judge_drift(pointing, mean);
    else if (whole) keep(pointing, vec_norm(mean));
    pointing->taken++;
}

/* Whether this time counts. It starts a new observation where one begins. */
static int observe(gs_pointing *pointing, double t, int64_t held) {
    if (t - pointing->last_s > pointing->longest_pause_s) pointing->observed = 0;
    pointing->last_s = t;
    if (!pointing->spans) {
        if (held == 1) pointing->observed = 0;
        return held > 0;
    }
    for (; pointing->span < pointing->span_count; pointing->span++, pointing->observed = 0)
        if (t - TIME_SLACK_S <= pointing->spans[2 * pointing->span + 1]) return t + TIME_SLACK_S >= pointing->spans[2 * pointing->span];
    return 0;
}

void gs_pointing_step(gs_pointing *pointing, double t, int64_t held, const double error[4]) {
    double part[3];
    if (!observe(pointing, t, held)) return;
    find_part(pointing, error, part);
    if (pointing->index == GS_POINTING_APE || pointing->index == GS_POINTING_AKE) keep(pointing, vec_norm(part));
    else slide(pointing, part);
}

void gs_pointing_finish(gs_pointing *pointing) {
    if (pointing->index != GS_POINTING_RPE) return;
    for (int64_t waiting = 1; waiting < pointing->window; waiting++, pointing->taken++) judge_oldest(pointing, 0);
}
