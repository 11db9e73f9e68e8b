/* Keeps a run's pointing errors as it goes, so that a summary needs no second pass over the log. */
#ifndef GYROSTAT_SCORE_H
#define GYROSTAT_SCORE_H

#include "frames.h"
#include "pointing.h"

/* cffi:begin */
/* The present slew and the hold after it. */
typedef struct {
    double arrive_s, hold_s; /* when the reference is on the target, and when the hold begins */
    double band;             /* an error within it has settled */
    double band_per_turn;    /* added to the band for each radian that the reference turns on its way */
    int arrived;
    double arrival_energy;
    double settled_s; /* since when the error has been within the band; NaN while it is outside */
    int64_t hold_count;
    double hold_error;
} gs_score_leg;

/* The latest errors of a hold, for the relative pointing error. */
typedef struct {
    double *errors; /* a ring of `size` rotation vectors; null if stability is not measured */
    int64_t size;
    double sum[3];
    double centre[3], radius; /* a ball that holds all of them */
    double worst;             /* over the full windows of every hold */
} gs_score_window;

typedef struct {
    const double *q, *w; /* the truth's in simulation, the estimate's on a bed */
    const double *vibration_energy;
    const gs_reference *reference;
    int one_axis; /* only the error about `axis` counts */
    double axis[3];
    double tick_s;

    int64_t count;
    double error, rate_error; /* the latest */
    double peak_error, peak_rate_error, peak_energy, squared_error, squared_rate_error;
    gs_score_leg leg;
    gs_score_window window;

    gs_pointing **pointing;
    int pointing_count;
    const double *estimate; /* the attitude, if `q` is the truth */
    double armed_s;
} gs_score;

void gs_score_step(gs_score *score, int64_t now_ns);
/* The largest distance of the window's first `count` errors from their mean. */
double gs_score_departure(const gs_score_window *window, int64_t count);
/* cffi:end */

#endif
