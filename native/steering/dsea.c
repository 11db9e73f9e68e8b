/* Directional singularity escape and avoidance (Valk, Berry and Vallery, 2018): rotors that point against the
 * demand are turned, as nearly in the null space as the damping allows, in senses whose torques cancel best. */
#include "internal.h"

#define LEAST_SPEED REAL(1e-3)  /* rad/s; a slower gimbal is left out */
#define CLEARLY_BETTER REAL(0.1) /* by how much new senses must cut the stray torque, in rotor momenta */
#define MAX_EXPONENT 40

typedef struct {
    int count;
    int unit[GS_CLUSTER_MAX];
    gs_real speed[GS_CLUSTER_MAX];
    gs_real stray[GS_CLUSTER_MAX][3];
} turning_units;

/* What is added to the square of a singular value as it falls toward `onset`. */
static gs_real softening(gs_real sigma, gs_real onset, gs_real eta) {
    return square(onset) * MATH(exp)(smaller(eta * (square(onset) - square(sigma)), MAX_EXPONENT));
}

/* How much of the demand's direction lies where F is weak, from 0 to 1. */
static gs_real weakness(const gs_steering_parameters *p, const gs_svd *svd, const gs_real *toward) {
    gs_real sum = 0;
    for (int k = 0; k < 3; k++) {
        const gs_real soft = softening(svd->sigma[k], p->sigma_a, p->eta);
        if (soft > 0) sum += square(soft / (square(svd->sigma[k]) + soft) * dot3(svd->u[k], toward));
    }
    return MATH(sqrt)(sum);
}

static void find_turning(const gs_cluster *cluster, const wide_matrix *h, const gs_real *toward, gs_real urgency,
                         turning_units *turning) {
    turning->count = 0;
    for (int i = 0; i < cluster->units; i++) {
        const gs_real scale = cluster->scale[i];
        const gs_real speed = scale > 0 ? urgency * square(smaller(column_dot(h, i, toward) / scale, 0)) : 0;
        if (speed < LEAST_SPEED) continue;
        const int j = turning->count++;
        turning->unit[j] = i;
        turning->speed[j] = speed;
        cross(cluster->gimbal[i], toward, turning->stray[j]);
        rescale(turning->stray[j], scale * MATH(sqrt)(dot3(turning->stray[j], turning->stray[j])), 3);
    }
}

/* Bit j of `senses` is set where turning unit j goes backward. */
static gs_real sense_of(unsigned senses, int j) { return (senses >> j & 1u) ? -1 : 1; }

static gs_real stray_torque(const turning_units *turning, unsigned senses, gs_real *sum) {
    clear(sum, 3);
    for (int j = 0; j < turning->count; j++) add_scaled(sum, sense_of(senses, j), turning->stray[j], 3);
    return MATH(sqrt)(dot3(sum, sum));
}

static int lowest_bit(unsigned bits) {
    for (int j = 0; j < GS_CLUSTER_MAX; j++) {
        if (bits >> j & 1u) return j;
    }
    return 0;
}

/* Tries every choice but for the overall sign, at most 2^15, in Gray-code order so that each differs by one unit. */
static unsigned best_senses(const turning_units *turning) {
    gs_real sum[3], least = square(stray_torque(turning, 0, sum));
    unsigned best = 0, senses = 0;
    for (unsigned choice = 1; choice < 1u << (turning->count - 1); choice++) {
        const int j = lowest_bit(choice);
        senses ^= 1u << j;
        add_scaled(sum, 2 * sense_of(senses, j), turning->stray[j], 3);
        if (dot3(sum, sum) < least - ROUNDING) {
            least = dot3(sum, sum);
            best = senses;
        }
    }
    return best;
}

static unsigned choose_senses(const turning_units *turning, const gs_real *last, int n) {
    unsigned before = 0;
    int kept = 0, were_turning = 0;
    for (int i = 0; i < n; i++) were_turning += last[i] != 0;
    for (int j = 0; j < turning->count; j++) {
        kept += last[turning->unit[j]] != 0;
        if (last[turning->unit[j]] < 0) before |= 1u << j;
    }
    const unsigned best = best_senses(turning);
    gs_real sum[3], agreement = 0;
    if (kept == turning->count && kept == were_turning &&
        stray_torque(turning, before, sum) <= stray_torque(turning, best, sum) + CLEARLY_BETTER) {
        return before;
    }
    for (int j = 0; j < turning->count; j++) {
        agreement += sense_of(best, j) * turning->speed[j] * last[turning->unit[j]];
    }
    return agreement < 0 ? ~best : best;
}

void gs_dsea_rates(gs_steering *steering, const cluster_axes *axes, const gs_real *u, gs_real *rates) {
    const gs_steering_parameters *p = &steering->parameters;
    const int n = steering->cluster.units;
    gs_real *escape = steering->memory, toward[3], rest[3];
    gs_svd svd;
    turning_units turning;
    gs_svd_truncated(&axes->f, n, &svd);
    const gs_real size = direction_of(u, toward);
    const gs_real urgency = p->d0 * MATH(sqrt)(size / p->u_max) * weakness(p, &svd, toward);
    find_turning(&steering->cluster, &axes->h, toward, urgency, &turning);
    const unsigned senses = turning.count > 0 ? choose_senses(&turning, escape, n) : 0;
    clear(escape, n);
    for (int j = 0; j < turning.count; j++) escape[turning.unit[j]] = sense_of(senses, j) * turning.speed[j];

    for (int k = 0; k < 3; k++) rest[k] = u[k] - dot(axes->f.row[k], escape, n);
    gs_svd_solve(&svd, softening(svd.sigma[2], p->sigma_m, p->eta), rest, n, rates);
    add_scaled(rates, 1, escape, n);
}
