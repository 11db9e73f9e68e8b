/* Gyrostat's steering core: gimbal rates for a cluster of 3 to 16 single-gimbal CMGs. MIT licence.
 *
 * C99 and libm only. No heap, no writable globals, no recursion, and a fixed bound on every loop.
 * The caller owns every struct and may copy one to save its state. Compile all the .c files in this folder.
 * Define GS_SINGLE, for the library and for your own code alike, to compute in float.
 *
 * Everything is SI, in body axes. Unit i turns about its gimbal axis g. At gimbal angle d its spin axis is
 * h = h0 cos d + (g x h0) sin d, and its torque axis is f = g x h. F is the 3 x n matrix of torque axes, each
 * scaled by its rotor's momentum over the mean of the working rotors, and zero for a locked or lost unit.
 * s1 >= s2 >= s3 are its singular values, and D = det F F'. Arrays are row-major and tightly packed. */
#ifndef GYROSTAT_STEERING_H
#define GYROSTAT_STEERING_H

#ifdef __cplusplus
extern "C" {
#endif

#ifdef GS_SINGLE
typedef float gs_real;
#else
/* cffi:begin */
typedef double gs_real;
/* cffi:end */
#endif

/* cffi:begin */
#define GS_CLUSTER_MIN 3
#define GS_CLUSTER_MAX 16
#define GS_PARAMETER_MAX 1000000

/* A call that fails leaves its cluster or law as it was. */
typedef enum {
    GS_STEERING_OK = 0,
    GS_STEERING_NULL,          /* a required pointer is null */
    GS_STEERING_BAD_SIZE,      /* too few or too many units, or a negative count of rows */
    GS_STEERING_NOT_FINITE,    /* an input is infinite or NaN */
    GS_STEERING_BAD_AXIS,      /* an axis has no length, or a spin axis is over 0.001 rad from square to its gimbal */
    GS_STEERING_BAD_PARAMETER, /* a law, index, parameter, momentum or rate limit is out of range */
    GS_STEERING_OVERFLOW       /* the arithmetic left the range of gs_real */
} gs_steering_status;

/* ---- Cluster ---- */

/* Read these freely, but change them only through the functions below. */
typedef struct {
    int units;
    gs_real max_rate;                  /* rad/s */
    gs_real gimbal[GS_CLUSTER_MAX][3]; /* unit vectors */
    gs_real spin[GS_CLUSTER_MAX][3];   /* unit vectors, at gimbal angle 0 */
    gs_real momenta[GS_CLUSTER_MAX];   /* N m s */
    gs_real nominal;                   /* mean momentum of the working units, or 1 if there are none */
    gs_real scale[GS_CLUSTER_MAX];     /* of each column of F */
    gs_real h0[3][GS_CLUSTER_MAX];     /* scaled spin axes at angle 0 */
    gs_real f0[3][GS_CLUSTER_MAX];     /* scaled torque axes at angle 0 */
    gs_real ceiling;                   /* max_rate, or less where the momentum rate would overflow */
} gs_cluster;

/* The axes are units x 3, of any length. Each momentum is 0 or more. max_rate is positive, and may be INFINITY. */
gs_steering_status gs_cluster_init(gs_cluster *cluster, int units, const gs_real *gimbal_axes,
                                   const gs_real *spin_axes, const gs_real *momenta, gs_real max_rate);

/* Each rotor's momentum (0 for a lost one), and a non-zero flag for each gimbal that may not move.
 * `locked` may be null, for none. */
gs_steering_status gs_cluster_set_units(gs_cluster *cluster, const gs_real *momenta, const int *locked);

/* The momentum of all rotors, locked ones included, in N m s. */
gs_steering_status gs_cluster_momentum(const gs_cluster *cluster, const gs_real *angles, gs_real *momentum);

/* The 3 x units matrix that turns gimbal rates into a momentum rate: F times the mean momentum. */
gs_steering_status gs_cluster_jacobian(const gs_cluster *cluster, const gs_real *angles, gs_real *jacobian);

/* ---- Singular value decomposition ---- */

/* matrix = sum over k of sigma[k] u[k] v[k]'. The u[k] are orthonormal, and so are the v[k], at any rank. */
typedef struct {
    gs_real sigma[3]; /* largest first */
    gs_real u[3][3];
    gs_real v[3][GS_CLUSTER_MAX];
} gs_svd;

/* Decomposes any 3 x columns matrix, with 3 to 16 columns. */
gs_steering_status gs_svd_compute(gs_svd *svd, const gs_real *matrix, int columns);

/* ---- Singularity indices: lower is further from singular ---- */

typedef enum {
    GS_INDEX_CONDITION,    /* s1 / s3 */
    GS_INDEX_LOG_SIGMA,    /* -ln s3 */
    GS_INDEX_SIGMA,        /* -s3 */
    GS_INDEX_LOG_DET,      /* -(ln D) / 2 */
    GS_INDEX_DET,          /* -D / 2 */
    GS_INDEX_SPREAD,       /* (s1 - s3)^2 / 2 */
    GS_INDEX_INNER_PRODUCT /* the sum of (fi . fj)^2 / 2 over all i and j */
} gs_index;

/* An index with its exact gradient (units) and Hessian (units x units). Pass null for the Hessian, or for both,
 * to skip the work. At a singularity the three unbounded indices level off at a large value, with zero derivatives. */
gs_steering_status gs_index_evaluate(const gs_cluster *cluster, gs_index index, const gs_real *angles,
                                     gs_real *value, gs_real *gradient, gs_real *hessian);

/* The same for `rows` configurations. Each array holds its rows one after another. */
gs_steering_status gs_index_evaluate_many(const gs_cluster *cluster, gs_index index, long rows, const gs_real *angles,
                                          gs_real *values, gs_real *gradients, gs_real *hessians);

/* ---- Steering laws ---- */

typedef enum {
    GS_LAW_PINV, /* pseudoinverse */
    GS_LAW_SR,   /* singularity-robust inverse */
    GS_LAW_GSR,  /* generalised singularity-robust inverse (Wie, Bailey, Heiberg) */
    GS_LAW_ODSR, /* off-diagonal singularity-robust inverse (Wie) */
    GS_LAW_SDA,  /* singular direction avoidance (Ford, Hall) */
    GS_LAW_DDE,  /* designated direction escape (a reconstruction of Rhee's) */
    GS_LAW_DSEA, /* directional singularity escape and avoidance (Valk, Berry, Vallery) */
    GS_LAW_INDEX /* null motion down a singularity index (Leeghim, Bang, Park; Jin) */
} gs_law;

/* Each number lies between 0 and GS_PARAMETER_MAX. A law reads only its own. */
typedef struct {
    gs_real lambda0, mu;             /* sr, gsr, odsr: the damping is lambda0 exp(-mu D) */
    gs_real epsilon0, omega;         /* gsr, odsr: the dither's size, under 0.5, and its frequency in rad/s */
    gs_real weights[GS_CLUSTER_MAX]; /* odsr, index: at least 1 / GS_PARAMETER_MAX */
    gs_real alpha0, k_sigma;         /* sda: the weakest direction's damping is alpha0 exp(-k_sigma s3^2) */
    gs_real a1, p1;                  /* dde: the escape gain is a1 exp(-p1 s3^2) */
    gs_real a2, p2;                  /* dde: the damping is a2 exp(-p2 s3^2) */
    gs_real sigma_m, sigma_a, eta;   /* dsea: where damping and escape set in, and how sharply */
    gs_real d0, u_max;               /* dsea: the escape rate (rad/s) at a demand of u_max (1/s, not 0) */
    gs_index index;                  /* index: which one */
    gs_real c, rho;                  /* index: the weight of the Hessian, and the null-motion gain */
    gs_real threshold;               /* index: null motion fades where s3 (or D) is below this; 0 for never */
} gs_steering_parameters;

typedef struct {
    gs_cluster cluster; /* the law's own copy: give it to gs_cluster_set_units when a unit fails */
    gs_law law;
    gs_steering_parameters parameters;
    gs_real memory[GS_CLUSTER_MAX]; /* the last escape motion of dde or dsea */
    gs_real delivered[3];           /* the momentum rate that the last step's rates give, N m */
} gs_steering;

/* The published values. Change what you need, then pass them to gs_steering_init. */
gs_steering_parameters gs_steering_defaults(void);

/* `parameters` may be null, for the defaults. */
gs_steering_status gs_steering_init(gs_steering *steering, const gs_cluster *cluster, gs_law law,
                                    const gs_steering_parameters *parameters);

/* Forgets every earlier step. */
gs_steering_status gs_steering_reset(gs_steering *steering);

/* Gimbal rates that change the cluster's momentum at `hdot` (N m; the body feels its negative), at time t (s).
 * They are always finite. Over the limit they are scaled down together. They are zero if the call fails. */
gs_steering_status gs_steering_step(gs_steering *steering, const gs_real *angles, const gs_real *hdot, gs_real t,
                                    gs_real *rates);

/* `rows` steps in turn. If any input is not finite, none is taken and `rates` is not written. */
gs_steering_status gs_steering_step_many(gs_steering *steering, long rows, const gs_real *angles, const gs_real *hdot,
                                         const gs_real *t, gs_real *rates);
/* cffi:end */

#ifdef __cplusplus
}
#endif

#endif
