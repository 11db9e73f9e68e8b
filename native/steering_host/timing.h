/* Times the steering core from inside C, for `gyrostat bench`. */
#ifndef GYROSTAT_STEERING_TIMING_H
#define GYROSTAT_STEERING_TIMING_H

#include "steering/gyrostat_steering.h"

/* cffi:begin */
typedef enum {
    GS_TIMED_NOTHING, /* shows the cost of reading the clock */
    GS_TIMED_FLOOR,
    GS_TIMED_LAW,
    GS_TIMED_INDEX /* with its gradient and Hessian */
} gs_timed_kind;

typedef struct {
    gs_timed_kind kind;
    gs_steering *steering; /* the floor and the index use its cluster */
    gs_index index;
    long rows;
    const double *angles;
    const double *hdot;
} gs_timed_work;

/* The barest pseudoinverse step for four units, with no check and no limit: what the laws are measured against. */
void gs_floor_step(const gs_cluster *cluster, const double *angles, const double *u, double *rates);

/* The nanoseconds from one reading of the clock to the next, around each row's call. */
void gs_time_each(const gs_timed_work *work, double *nanoseconds);

/* The mean nanoseconds of processor time that a call takes, when the rows run back to back. */
double gs_time_mean(const gs_timed_work *work);

const char *gs_compiler(void);
/* cffi:end */

#endif
