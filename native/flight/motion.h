/* Reference motions. */
#ifndef GYROSTAT_FLIGHT_MOTION_H
#define GYROSTAT_FLIGHT_MOTION_H

#include "frames.h"

/* cffi:begin */
#define GS_TURN_PHASES 8 /* a wait, a ramp of three, a coast and another ramp */

typedef struct {
    double duration, accel, jerk; /* accel is at its start */
} gs_phase;

/* A turn about a fixed axis that ends at rest, in phases of constant jerk. */
typedef struct {
    double axis[3], start_rate;
    int phases;
    gs_phase phase[GS_TURN_PHASES];
} gs_turn;

/* Several turns at once, each about an axis that those before it carry along. */
typedef struct {
    double start_s, start[4];
    double tick_s; /* the acceleration given is the mean over this long, since a torque is held for a tick */
    double lead_s; /* and for a tick it is taken this far ahead, since the actuators lag */
    int turns;
    const gs_turn *turn;
} gs_slew;

/* A moving frame at `count` ticks in a row. Each row is q, w and a. */
typedef struct {
    double start_s, tick_s;
    int count;
    const double *rows;
} gs_frame_block;

typedef struct {
    double start_s, start[4];
    double amplitude[3], frequency[3];
    const gs_estimate *follows; /* if set, the amplitudes are rates and the attitude is this one's */
} gs_sine;

void gs_slew_write(const gs_slew *slew, gs_reference *reference, double t);
void gs_sine_write(const gs_sine *sine, gs_reference *reference, double t);
/* Makes a reference that is relative to the frame absolute. Returns 0, and does nothing, if t is outside the block. */
int gs_frame_carry(const gs_frame_block *block, gs_reference *reference, double t);
/* Each row of `rows` is q, w and a. */
void gs_slew_sample(const gs_slew *slew, int count, const double times[], double rows[]);
void gs_sine_sample(const gs_sine *sine, int count, const double times[], double rows[]);
/* Makes each row, which is relative to its row of `frames`, absolute; or with `undo`, the reverse. */
void gs_samples_carry(int count, const double frames[], int undo, double rows[]);
/* cffi:end */

/* How far it has turned, that long after its start. */
double gs_turn_angle(const gs_turn *turn, double t);

#endif
