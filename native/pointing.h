/* One pointing requirement of ECSS-E-ST-60-10C, judged a tick at a time. docs/verdicts.md defines the indices. */
#ifndef GYROSTAT_POINTING_H
#define GYROSTAT_POINTING_H

#include <stdint.h>

/* cffi:begin */
#define GS_POINTING_APE 0
#define GS_POINTING_MPE 1
#define GS_POINTING_RPE 2
#define GS_POINTING_PDE 3
#define GS_POINTING_AKE 4

#define GS_POINTING_WHOLE 0
#define GS_POINTING_AXIS 1
#define GS_POINTING_BORESIGHT 2

#define GS_POINTING_BOX 6 /* numbers: its least corner, then its greatest */

typedef struct {
    int index, part;
    double direction[3]; /* of the axis or the boresight, a unit vector */
    int64_t window, gap; /* the samples in a mean, and between the two means of a drift */
    double longest_pause_s; /* between two samples of one observation */
    const double *spans; /* the start and end of each observation, in order; null for the holds */
    int span_count, span;

    double last_s;
    int64_t taken, observed; /* samples: in all, and in the present observation */
    double sum[3];
    double *errors; /* a ring of `window` vectors */
    double *means;  /* PDE: a ring of `gap` vectors */
    /* RPE: a binary tree of bounding boxes, with its root at 1. Its last `window` nodes are a ring of means. */
    double *boxes;

    int64_t judged;  /* how many values of the index there have been */
    double *largest; /* a min-heap of the `kept` largest of them, in radians */
    int64_t kept, room;
} gs_pointing;

/* `error` is a quaternion. `held` counts the ticks of the present hold, with this one; it is 0 outside a hold. */
void gs_pointing_step(gs_pointing *pointing, double t, int64_t held, const double error[4]);
/* An RPE is known only a window later. This judges the samples that still wait, and none may follow it. */
void gs_pointing_finish(gs_pointing *pointing);
/* cffi:end */

#endif
