/* What the controller's own files ask of each other. They only join the kernels, as Gyrostat's Python loop does;
 * each names the Python module that it follows, where the reasons are given. */
#ifndef GYROSTAT_GS_INTERNAL_H
#define GYROSTAT_GS_INTERNAL_H

#include <stddef.h>

#include "gs_flight.h"
#include "gs_settings.h"
#include "rotation.h"

typedef char doubles_have_64_bits[sizeof(double) == 8 ? 1 : -1];

typedef struct {
    double at_s, notice_s;
    double attitude[4];
    double turn[3]; /* the rotation vector from the last target, or zero for the short way */
    double max_rate, max_accel, max_jerk;
} gs_slew_request;

typedef enum { GS_NOTE, GS_SAFE, GS_SAFE_WITHOUT_UNIT, GS_SAFE_WITHOUT_GIMBAL, GS_HALT } gs_action;

typedef struct {
    size_t flag[GS_MAX_TRACKERS]; /* places in a gs_flight, up to the first 0. It acts when all are raised */
    gs_action action;
    int unit;    /* from 1 */
    int channel; /* from 1, if the channel's trouble gives the kind and the detail */
    const char *kind, *message;
    const char *cleared; /* null for a rule that is latched */
} gs_rule;

/* gs_constants.c */
extern const double GS_HOME[4];
extern const gs_slew_request GS_SLEW[]; /* ends with one that never comes */
extern const gs_rule GS_RULE[GS_RULES];
extern const gs_event GS_TROUBLE[];
void gs_set_constants(gs_flight *f);
void gs_update_estimate(gs_flight *f, int64_t now_ns);

/* gs_flight.c */
void gs_report(gs_flight *f, gs_event event);
void gs_go_safe(gs_flight *f, const char *reason);
void gs_halt(gs_flight *f, const char *fault);

/* gs_guidance.c */
void gs_guidance_start(gs_flight *f, const double attitude[4], const double rate[3]);
void gs_guidance_go_to(gs_flight *f, const double target[4]);
void gs_guidance_damp(gs_flight *f, const double attitude[4]);
void gs_guidance_level(gs_flight *f);
void gs_guidance_update(gs_flight *f);

/* gs_protection.c and gs_signs.c. A review returns when to look again. */
void gs_protect(gs_flight *f);
double gs_review_signs(gs_flight *f);

/* gs_wheels.c or gs_cmgs.c */
void gs_drive_engage(gs_flight *f);
int gs_drive_steer(gs_flight *f); /* returns 0 if the numbers were not finite */
void gs_drive_spin_up(gs_flight *f);
void gs_drive_run_down(gs_flight *f);
void gs_drive_probe(gs_flight *f, int unit, double size);
void gs_drive_isolate(gs_flight *f, int unit, int spinning);
int gs_drive_is_up_to_speed(const gs_flight *f);
int gs_drive_is_still(const gs_flight *f);

#endif
