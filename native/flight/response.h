/* Compares what each wheel or gimbal does with what a model of it would do with the same commands.
 * A unit's position is its momentum or its gimbal angle. flight/protection/units.py has the equations. */
#ifndef GYROSTAT_FLIGHT_RESPONSE_H
#define GYROSTAT_FLIGHT_RESPONSE_H

#include "flight/allocation.h"
#include "flight/screen.h"

/* cffi:begin */
/* Page's cumulative sum of what the model's tolerances do not explain, and the time since it was last zero. */
typedef struct {
    double sum, elapsed_s;
} gs_cusum;

typedef struct {
    gs_channel *feedback;                   /* null if nothing measures the unit */
    double scale;                           /* position for each unit of the feedback */
    double gain_error, deadband, lag_error; /* the tolerances for `doubt` */

    int anchored;
    double rate, slowest_rate; /* of the nominal model, and of that with the longest lag */
    double expected, measured; /* positions; only their changes count */
    double leads[2];           /* of the feedback over the model, on the last two ticks */
    /* Changes, summed with a fading memory. The spread is between a model with no lag and that with the longest. */
    double recent_expected, recent_measured, recent_spread;
    double peak_spread, peak_rate;
    gs_cusum behind, ahead;
    double mismatch, doubt; /* the residuals, as multiples of what a healthy unit could show */
} gs_unit_response;

typedef struct {
    double lag, longest_lag, max_accel, memory_s;
    double gain_error, floor, noise; /* the tolerances for `mismatch` */
    const gs_allocation *allocation; /* null with CMGs */
    const gs_commands *commands;
    gs_unit_response unit[GS_MAX_UNITS];
    double torque[3]; /* on the body, from the nominal models */
} gs_response;
/* cffi:end */

/* Unlike fmax, it needs no call to the library. */
static inline double larger(double a, double b) { return a > b ? a : b; }

/* Moves the models on by the commands of the tick that has just ended. */
void gs_response_predict(gs_response *response, const gs_vehicle *vehicle, int driven, double dt);
void gs_response_compare(gs_response *response, const gs_vehicle *vehicle, int driven, double dt);

#endif
