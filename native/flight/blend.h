/* A slew that begins on the move. The old rate fades out during the first ramp, whose length decides all the rest. */
#ifndef GYROSTAT_FLIGHT_BLEND_H
#define GYROSTAT_FLIGHT_BLEND_H

/* cffi:begin */
typedef struct {
    double max_rate, max_accel, max_jerk;
    double whole[4];           /* from the start to the target */
    double turn[3];            /* the rotation vector that was asked for, or zero for the short way */
    double rate[3], accel[3];  /* at the start */

    /* What is left once the old turn has stopped: one or two rotation vectors at right angles, and the peak rate. */
    int ways;
    double way[2][3], peak;
} gs_blend;

/* Finds what is left after a first ramp of this length, in which the acceleration rises for `rise_s`. */
void gs_blend_stop(gs_blend *blend, double duration_s, double rise_s);
/* The shortest first ramp within the limits. Its acceleration rises for `rise_s`, or for half of it if that is less. */
double gs_blend_first_ramp(gs_blend *blend, double rise_s);
/* cffi:end */

#endif
