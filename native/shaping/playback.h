/* Plays a tabulated slew back as the loop's reference. */
#ifndef GYROSTAT_SHAPING_PLAYBACK_H
#define GYROSTAT_SHAPING_PLAYBACK_H

#include "frames.h"

/* cffi:begin */
/* A row holds the hub's attitude from the start (4) and its rate (3); the share of the turn that a rigid body has made,
 * that share's rate, and the same led by the actuators' lag; then each piezo's voltage. */
#define GS_PLAYBACK_COLUMNS 10

typedef struct {
    const double *table; /* evenly spaced over the duration */
    int rows, piezos, open_loop;
    double start_s, duration_s, tick_s;
    double start[4], target[4];
    double turn[3];       /* the rigid rotation that the table was made for */
    double correction[3]; /* a further small one, in the same shape, for a start that is not quite the table's */
    double inertia[9];
} gs_playback;

void gs_playback_write(const gs_playback *playback, gs_reference *reference, double t);
/* Each row of `rows` is the hub's attitude, then the rate and acceleration of a rigid body with the same momentum. */
void gs_playback_sample(const gs_playback *playback, int count, const double times[], double rows[]);
/* cffi:end */

#endif
