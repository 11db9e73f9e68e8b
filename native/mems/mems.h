/* Attitude from a MEMS gyro, an accelerometer and, optionally, a magnetometer. docs/imu.md describes the method.
 *
 * The gyro is integrated at every sample, in a level frame whose heading is never corrected. The other sensors are
 * turned into that frame and summed over a short block, and a Kalman filter runs once a block. */
#ifndef GYROSTAT_MEMS_H
#define GYROSTAT_MEMS_H

#include "frames.h"

/* cffi:begin */
#define GS_MEMS_STATES 17

typedef struct {
    double gyro_noise; /* rad/s/sqrt(Hz) */
    double gyro_bias;  /* 1 sigma at turn-on, rad/s */
    double gyro_drift; /* random walk of the bias, rad/s/sqrt(s) */
    double gyro_range; /* rad/s */
    double delay;      /* from a motion to the stamp of the sample that shows it, s */
    int64_t use_magnetometer;
} gs_mems_settings;

/* One sensor's samples, screened for lone spikes. */
typedef struct {
    int64_t seen, seen_ns; /* the newest stamp, whatever became of its sample */
    int64_t count;         /* of the samples accepted */
    gs_vector_sample last;
    double roughness; /* mean square step between samples */
    int64_t holding;  /* a sample that jumped waits for the next to confirm it */
    gs_vector_sample held;
    int64_t false_start; /* the very first sample has turned out to be a spike */
} gs_mems_channel;

/* Sums since the filter last ran, in the level frame. */
typedef struct {
    double duration;
    double axes[9];    /* integral of the rotation matrix */
    double swept[27];  /* of the rotation matrix times each component of the rate */
    double turned;     /* of the rate's magnitude */
    double unseen;     /* variance of the turn that missing samples hid */
    double gyro[3];    /* integral of the raw gyro, in body axes */
    double force[3];   /* of the specific force */
    double force_time; /* how much of the block the accelerometer covered */
    double field[3];
    double field_count;
} gs_mems_block;

typedef struct {
    int64_t levelled;
    double age;
    double velocity[2];
    double force[3];    /* low-passed */
    double sway[2];     /* band-passed velocity */
    double activity;    /* its recent mean square */
    double strain;      /* the speed gained since gravity began to point somewhere else */
} gs_mems_gravity;

/* A magnetic field, and the evidence that it is the Earth's. */
typedef struct {
    double parts[2]; /* horizontal and vertical */
    double heading;  /* in the level frame, when it was first seen */
    double time;     /* for how long it has been seen */
    double turned;   /* and through what angle the body turned meanwhile */
} gs_mems_field;

typedef struct {
    int64_t started;
    double age;
    gs_mems_field reference, candidate;
    double recent[2];   /* the field's parts, low-passed */
    double disturbance; /* recent mean square departure from the reference, as an angle */
    double scatter;     /* noise density of the heading, rad^2 s */
    double last_residual;
    double innovation;  /* low-passed */
    double strain_time; /* for how long north has seemed to lie somewhere else */
    double silent_time, unused_time;
} gs_mems_compass;

/* A stretch of time in which the rate about the vertical is small and steady. */
typedef struct {
    int64_t past_opening; /* the stretch that began with the first sample is over */
    double duration;
    double mean, recent; /* of the raw gyro about the vertical */
    double unused_time;  /* the part that the filter has not had yet */
    double unused_mean, unused_up[3];
} gs_mems_rest;

typedef struct {
    gs_mems_settings settings;
    gs_mems_channel gyro, accel, mag;
    int64_t aligned, settled, heading_set;
    int64_t heard_ns; /* the tick that last brought a good gyro sample */
    int64_t now_ns;
    double period;    /* usual time between gyro samples */
    double q[4];      /* body to the level frame, at the gyro's stamp */
    double rate[3];
    double bias[3];
    double scale[9];  /* the gyro's scale and alignment errors */
    double north;     /* turn about z from the level frame to East-North-Up */
    double yaw_shift; /* and from there to the reference frame */
    double pending[3]; /* corrections not yet passed on to the output */
    double covariance[GS_MEMS_STATES][GS_MEMS_STATES];
    gs_mems_block block;
    gs_mems_gravity gravity;
    gs_mems_compass compass;
    gs_mems_rest rest;
} gs_mems;

/* `mems` starts as zeros, with its settings filled in. */
void gs_mems_update(gs_mems *mems, const gs_readings *readings, gs_estimate *estimate, int64_t now_ns);

void gs_mems_set_heading(gs_mems *mems, gs_estimate *estimate, double yaw);

/* One update a row. A row of `samples` is gyro, accelerometer and magnetometer: nine numbers, NaN where absent. */
void gs_mems_run(gs_mems *mems, gs_readings *readings, gs_estimate *estimate, int64_t rows, const int64_t *stamps_ns,
                 const double *samples, gs_estimate *estimates);
/* cffi:end */

#endif
