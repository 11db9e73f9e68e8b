/* Keeps a run's pointing errors as it goes, so that a summary needs no second pass over the log. */
#ifndef GYROSTAT_SCORE_H
#define GYROSTAT_SCORE_H

#include "frames.h"

/* cffi:begin */
typedef struct {
    const double *q, *w; /* the truth's in simulation, the estimate's on a bed */
    const double *vibration_energy;
    const gs_reference *reference;

    int64_t count;
    double error, rate_error, energy; /* the latest */
    int moving;                       /* whether the reference was, then */
    double peak_error, peak_rate_error, peak_energy, squared_error, squared_rate_error;
} gs_score;

void gs_score_step(gs_score *score);
/* cffi:end */

#endif
