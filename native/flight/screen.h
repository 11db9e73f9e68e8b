/* Lets only sound samples through to the rest of the flight code. The log keeps the raw ones.
 * flight/protection/screening.py sets every threshold. */
#ifndef GYROSTAT_FLIGHT_SCREEN_H
#define GYROSTAT_FLIGHT_SCREEN_H

#include "frames.h"

/* cffi:begin */
#define GS_SAMPLE_SOUND 0
#define GS_SAMPLE_SILENT 1
#define GS_SAMPLE_LATE 2
#define GS_SAMPLE_STUCK 3
#define GS_SAMPLE_JUMP 4
#define GS_SAMPLE_NOT_FINITE 5

typedef struct {
    gs_reading_place raw, screened;
    int size;   /* of the value: 1, 3, or 4 for a quaternion */
    int judged; /* else it passes as it is */
    int may_pause; /* a missing sample is no fault at present, unless the sensor had already gone silent */
    int64_t max_age_ns;
    int64_t cycle_ns, quiet_from_ns, quiet_until_ns; /* with a cycle, only samples from that part of it are used */
    int64_t stuck_ns; /* how long a changing value may then repeat exactly; 0 for no such check */
    int noiseless;    /* so it may also repeat for as long as no torque acts */
    /* A sample may differ from the last, moved on by the change in `predicted`, by `step`, plus `step_rate` a second,
     * plus `relative_step` of the value, plus `turn_step` of the value for each radian that the body has turned. */
    double step, step_rate, relative_step, turn_step, turn_memory_ns;
    double learning; /* a step that proves real raises `step_rate` to this many times its own rate */

    double predicted;         /* a unit's model keeps this up to date; only its changes count */
    double unseen;            /* its change since the last accepted sample */
    double trouble, unusable; /* a GS_SAMPLE_ code, and a flag */
    double missing;           /* unusable, and not because it may pause */
    int agreeing, confirmed;  /* accepted samples in a row, and whether they are enough to be believed */
    int seen, accepted, verdict, changes, repeats, outliers;
    int64_t stamp_ns, arrival_ns, changed_ns, accepted_ns;
    double latest[4], predicted_then;
    double turn_rate; /* the body's, held near its peak for as long as a sample may be old */
    double turned;    /* by the body since the last accepted sample */
} gs_channel;

typedef struct {
    int channels;
    gs_channel *channel;
    int changing_after, stuck_after, believed_after; /* samples in a row */
    double rounding, absurd, quaternion_tolerance;
    const gs_readings *raw;
    gs_readings *screened;
    int coasting; /* no torque is expected on the body */
} gs_screen;
/* cffi:end */

void gs_screen_step(gs_screen *screen, int64_t now_ns, double dt);

#endif
