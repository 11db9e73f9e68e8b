/* Lets only sound samples through to the rest of the flight code. The log keeps the raw ones. */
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

#define GS_CHANNEL_GYRO 0
#define GS_CHANNEL_ACCEL 1
#define GS_CHANNEL_MAG 2
#define GS_CHANNEL_ATTITUDE 3
#define GS_CHANNEL_GIMBAL 4 /* then one for each unit */
#define GS_CHANNEL_SPIN 20  /* likewise */
#define GS_CHANNELS 36

typedef struct {
    int fitted;
    int64_t max_age_ns;
    int64_t stuck_ns; /* how long a noisy value may repeat exactly; 0 for no such check */
    /* The largest believable step between samples: `step`, plus `step_rate` a second, plus `relative_step` of the
     * value, plus what the body's turning explains. */
    double step, step_rate, relative_step;

    int trouble, usable;
    int seen, accepted, verdict, changes, repeats, outliers;
    int64_t stamp_ns, arrival_ns, changed_ns, accepted_ns;
    double latest[4], value[4];
    double turn_rate; /* the body's, held near its peak for as long as a sample may be old */
} gs_channel;

typedef struct {
    int units;
    gs_channel channel[GS_CHANNELS];
    const gs_readings *raw;
    gs_readings *screened;
    int64_t last_ns;
} gs_screen;

void gs_screen_step(gs_screen *screen, int64_t now_ns);
/* cffi:end */

#endif
