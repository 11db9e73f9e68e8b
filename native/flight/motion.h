/* Reference motions. */
#ifndef GYROSTAT_FLIGHT_MOTION_H
#define GYROSTAT_FLIGHT_MOTION_H

#include "frames.h"

/* cffi:begin */
#define GS_TURN_PHASES 4

/* A turn about a fixed axis that ends at rest, in phases of constant acceleration. */
typedef struct {
    double axis[3], start_rate;
    double duration[GS_TURN_PHASES], accel[GS_TURN_PHASES];
} gs_turn;

/* Two turns at once, the second about an axis that the first carries along. */
typedef struct {
    double start_s, start[4];
    double tick_s; /* the acceleration given is the mean over this long, since a torque is held for a tick */
    gs_turn first, second;
} gs_slew;

typedef struct {
    double start_s, start[4];
    double amplitude[3], frequency[3];
    const gs_estimate *follows; /* if set, the amplitudes are rates and the attitude is this one's */
} gs_sine;

void gs_slew_write(const gs_slew *slew, gs_reference *reference, double t);
void gs_sine_write(const gs_sine *sine, gs_reference *reference, double t);
/* Each row of `rows` is q, w and a. */
void gs_slew_sample(const gs_slew *slew, int count, const double times[], double rows[]);
void gs_sine_sample(const gs_sine *sine, int count, const double times[], double rows[]);
/* cffi:end */

#endif
