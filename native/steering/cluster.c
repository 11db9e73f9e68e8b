#include "internal.h"

#define SQUARE_TOLERANCE REAL(1e-3)

static gs_steering_status check_momenta(const gs_real *momenta, int n) {
    if (!all_finite(momenta, n)) return GS_STEERING_NOT_FINITE;
    for (int i = 0; i < n; i++) {
        if (momenta[i] < 0) return GS_STEERING_BAD_PARAMETER;
    }
    return GS_STEERING_OK;
}

/* Makes the pair exactly orthonormal. Returns 0 if it is too far from that. */
static int square_up(const gs_real *given_gimbal, const gs_real *given_spin, gs_real *gimbal, gs_real *spin) {
    gs_real leaning[3];
    if (!(direction_of(given_gimbal, gimbal) > 0) || !(direction_of(given_spin, leaning) > 0)) return 0;
    const gs_real lean = dot3(gimbal, leaning);
    add_scaled(leaning, -lean, gimbal, 3);
    direction_of(leaning, spin);
    return MATH(fabs)(lean) <= SQUARE_TOLERANCE;
}

gs_steering_status gs_cluster_init(gs_cluster *cluster, int units, const gs_real *gimbal_axes,
                                   const gs_real *spin_axes, const gs_real *momenta, gs_real max_rate) {
    if (!cluster || !gimbal_axes || !spin_axes || !momenta) return GS_STEERING_NULL;
    if (!size_is_valid(units)) return GS_STEERING_BAD_SIZE;
    if (!all_finite(gimbal_axes, 3 * units) || !all_finite(spin_axes, 3 * units)) return GS_STEERING_NOT_FINITE;
    if (!(max_rate > 0)) return GS_STEERING_BAD_PARAMETER;
    gs_cluster built = {0};
    built.units = units;
    built.max_rate = max_rate;
    for (int i = 0; i < units; i++) {
        if (!square_up(gimbal_axes + 3 * i, spin_axes + 3 * i, built.gimbal[i], built.spin[i])) {
            return GS_STEERING_BAD_AXIS;
        }
    }
    const gs_steering_status status = gs_cluster_set_units(&built, momenta, NULL);
    if (status == GS_STEERING_OK) *cluster = built;
    return status;
}

/* A running mean, which cannot overflow, and is exact for equal rotors. */
static gs_real mean_of_positive(const gs_real *x, int n) {
    gs_real mean = 0, count = 0;
    for (int i = 0; i < n; i++) {
        if (x[i] > 0) {
            count += 1;
            mean += (x[i] - mean) / count;
        }
    }
    return mean > 0 ? mean : 1;
}

gs_steering_status gs_cluster_set_units(gs_cluster *cluster, const gs_real *momenta, const int *locked) {
    if (!cluster || !momenta) return GS_STEERING_NULL;
    const int n = cluster->units;
    if (!size_is_valid(n)) return GS_STEERING_BAD_SIZE;
    const gs_steering_status status = check_momenta(momenta, n);
    if (status != GS_STEERING_OK) return status;

    for (int i = 0; i < n; i++) {
        cluster->momenta[i] = momenta[i];
        cluster->scale[i] = locked && locked[i] ? 0 : momenta[i];
    }
    cluster->nominal = mean_of_positive(cluster->scale, n);
    cluster->ceiling = smaller(cluster->max_rate, LARGEST / (4 * GS_CLUSTER_MAX) / larger(cluster->nominal, 1));
    for (int i = 0; i < n; i++) {
        gs_real torque[3];
        cross(cluster->gimbal[i], cluster->spin[i], torque);
        cluster->scale[i] /= cluster->nominal;
        for (int k = 0; k < 3; k++) {
            cluster->h0[k][i] = cluster->scale[i] * cluster->spin[i][k];
            cluster->f0[k][i] = cluster->scale[i] * torque[k];
        }
    }
    return GS_STEERING_OK;
}

gs_steering_status gs_cluster_check(const gs_cluster *cluster, const gs_real *angles, const gs_real *out) {
    if (!cluster || !angles || !out) return GS_STEERING_NULL;
    if (!size_is_valid(cluster->units)) return GS_STEERING_BAD_SIZE;
    return all_finite(angles, cluster->units) ? GS_STEERING_OK : GS_STEERING_NOT_FINITE;
}

gs_steering_status gs_cluster_momentum(const gs_cluster *cluster, const gs_real *angles, gs_real *momentum) {
    const gs_steering_status status = gs_cluster_check(cluster, angles, momentum);
    if (status != GS_STEERING_OK) return status;
    clear(momentum, 3);
    for (int i = 0; i < cluster->units; i++) {
        gs_real torque[3];
        cross(cluster->gimbal[i], cluster->spin[i], torque);
        add_scaled(momentum, cluster->momenta[i] * MATH(cos)(angles[i]), cluster->spin[i], 3);
        add_scaled(momentum, cluster->momenta[i] * MATH(sin)(angles[i]), torque, 3);
    }
    return GS_STEERING_OK;
}

void gs_cluster_axes(const gs_cluster *cluster, const gs_real *angles, cluster_axes *axes) {
    axes_at(cluster, angles, cluster->units, axes);
}

gs_steering_status gs_cluster_jacobian(const gs_cluster *cluster, const gs_real *angles, gs_real *jacobian) {
    const gs_steering_status status = gs_cluster_check(cluster, angles, jacobian);
    if (status != GS_STEERING_OK) return status;
    const int n = cluster->units;
    cluster_axes axes;
    gs_cluster_axes(cluster, angles, &axes);
    for (int k = 0; k < 3; k++) {
        for (int i = 0; i < n; i++) jacobian[k * n + i] = cluster->nominal * axes.f.row[k][i];
    }
    return GS_STEERING_OK;
}
