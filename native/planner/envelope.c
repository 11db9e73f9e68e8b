/* No rotor can put more along a direction m than its momentum times |g x m|, so any m along which a momentum exceeds
 * the sum of those proves it outside the envelope. Reweighted least squares turns m toward the envelope's normal. */
#include "pose.h"

#define NORMAL_STEPS 200
#define TINY 1e-9
#define HUGE_MOMENTUM 1e9 /* beside which the envelope is a point */

/* How far `wanted` is proven to lie outside, or 0. */
static double excess(const gs_plan_cluster *cluster, const double wanted[3]) {
    double normal[3] = {wanted[0], wanted[1], wanted[2]}, weight[GS_MAX_UNITS], proven = 0.0;
    for (int step = 0; step < NORMAL_STEPS; step++) {
        const double length = vec_norm(normal);
        double gram[9] = {TINY, 0.0, 0.0, 0.0, TINY, 0.0, 0.0, 0.0, TINY}, inverse[9], support = 0.0;
        int overdrawn = step == 0;
        for (int i = 0; i < cluster->units; i++) {
            const double a = vec_dot(cluster->spin[i], normal), b = vec_dot(cluster->torque[i], normal);
            const double share = sqrt(a * a + b * b);
            overdrawn = overdrawn || weight[i] * share > 1.0;
            support += share / length;
            weight[i] = 1.0 / (share / length + 1e-6);
            mat_add_outer(gram, weight[i], cluster->spin[i], cluster->spin[i]);
            mat_add_outer(gram, weight[i], cluster->torque[i], cluster->torque[i]);
        }
        const double beyond = vec_dot(normal, wanted) / length - support;
        if (proven > TINY && beyond < 1.001 * proven) break;
        proven = plan_larger(proven, beyond);
        /* Each solution also shares the momentum among the rotors: if none is overdrawn, it is inside. */
        if (!overdrawn && proven <= TINY) break;
        mat_inverse(gram, inverse);
        mat_vec(inverse, wanted, normal);
    }
    return proven > TINY ? proven : 0.0;
}

void gs_plan_excess(const gs_plan_cluster *cluster, int knots, const double *target, double *beyond) {
    for (int knot = 0; knot < knots; knot++) {
        const double *wanted = target + 3 * knot;
        const double size = vec_norm(wanted);
        beyond[knot] = !(size < HUGE_MOMENTUM) ? size : size > TINY ? excess(cluster, wanted) : 0.0;
    }
}
