/* The records that the parts of the loop hand to each other. Each is allocated once and rewritten in place.
 * All are SI, in body axes. Quaternions are Hamilton, scalar first, body to reference.
 * Every field is eight bytes wide, so a log can copy them as they are. */
#ifndef GYROSTAT_FRAMES_H
#define GYROSTAT_FRAMES_H

#include <stdint.h>

/* cffi:begin */
#define GS_MAX_UNITS 16
#define GS_MAX_PIEZOS 8
#define GS_MAX_MODES 24
#define GS_MAX_TRACKERS 4
#define GS_MAX_FURTHER 6

/* A sample stays in place until the next one, which has another stamp. The stamp is the time of measurement.
 * `valid` is 0 before the first sample and once it is stale; the value is then the last one known. */
typedef struct {
    int64_t stamp_ns;
    int64_t valid;
    double value[3];
} gs_vector_sample;

typedef struct {
    int64_t stamp_ns;
    int64_t valid;
    double value[4]; /* a quaternion, or as many as its kind of sensor has */
} gs_sample;

/* Where one reading lies in a `gs_readings`. */
typedef struct {
    int64_t *stamp_ns, *valid;
    double *value;
    double *rate; /* a gimbal's, which goes with its angle; else null */
} gs_reading_place;

typedef struct {
    int64_t stamp_ns[GS_MAX_UNITS];
    int64_t valid[GS_MAX_UNITS];
    double angle[GS_MAX_UNITS]; /* not wrapped */
    double rate[GS_MAX_UNITS];
} gs_gimbal_samples;

typedef struct {
    int64_t stamp_ns[GS_MAX_UNITS];
    int64_t valid[GS_MAX_UNITS];
    double speed[GS_MAX_UNITS]; /* of a wheel or a CMG rotor, relative to its housing */
} gs_spin_samples;

typedef struct {
    gs_vector_sample gyro;       /* rad/s */
    gs_vector_sample accel;      /* specific force, m/s^2: +g upward at rest */
    gs_vector_sample mag;        /* tesla */
    gs_sample attitude;          /* star tracker, motion capture or an IMU's own solution */
    gs_vector_sample sun;        /* unit vector to the Sun */
    gs_vector_sample position;   /* from a navigation receiver: GCRF, m */
    gs_vector_sample velocity;   /* likewise, m/s */
    gs_sample further[GS_MAX_FURTHER]; /* the rest of the list of sensors; see hal/sensors.py */
    gs_gimbal_samples gimbal;
    gs_spin_samples spin;
    int64_t order; /* the operator's, for this tick only */
    double order_attitude[4];
} gs_readings;

typedef struct {
    int64_t enabled;             /* 0: nothing may be driven, and gimbals hold still */
    double unit[GS_MAX_UNITS];   /* gimbal rate, or wheel torque, speed or duty */
    double rotor[GS_MAX_UNITS];  /* CMG rotor speed */
    int64_t coast[GS_MAX_UNITS]; /* 1: no motor torque on this wheel or rotor, whatever its command */
    double piezo[GS_MAX_PIEZOS]; /* volts */
    double dipole[GS_MAX_UNITS]; /* of each magnetorquer, A m^2 */
    double thruster[GS_MAX_UNITS]; /* 0 to 1: a valve's share of the tick, from its start, or a fan's of full thrust */
} gs_commands;

typedef struct {
    int64_t valid;   /* there is an attitude to control on */
    int64_t settled; /* and it is good enough to arm on */
    double q[4];
    double w[3]; /* bias removed */
    double bias[3];
    double sigma[3]; /* the filter's own 1-sigma attitude error about the body axes */
} gs_estimate;

typedef struct {
    double q[4];
    double w[3];      /* in the reference's own axes */
    double a[3];      /* likewise */
    double torque[3]; /* feed-forward that a rigid body would not need */
    double piezo[GS_MAX_PIEZOS];
    int64_t rate_only; /* follow w, and ignore q */
    int64_t open_loop; /* feed-forward alone */
} gs_reference;

typedef struct {
    int64_t mode;
    int64_t given;                /* what a user's code supplied on this tick; see flight/pilot.py */
    int64_t derived_rate;         /* the gyro gives nothing, and the estimated rate is from other sensors */
    double hdot[3];               /* wanted rate of change of actuator momentum; the body feels its negative */
    double delivered[3];          /* what the commands give of it */
    double momentum[3];           /* of the actuators, from their feedback */
    double outside_torque[3];     /* all that the flight code expects from outside the vehicle */
    double pulse_lead[3];         /* inertia times the turn that pulses gain by coming early in their tick */
    double planned[GS_MAX_UNITS]; /* gimbal angles of a look-ahead plan */
} gs_demand;

typedef struct {
    double q[4];
    double w[3];
    double a[3];        /* mean angular acceleration over the last step */
    double momentum[3]; /* of the actuators */
    double gimbal[GS_MAX_UNITS];
    double gimbal_rate[GS_MAX_UNITS];
    double spin[GS_MAX_UNITS];
    double motor_torque[GS_MAX_UNITS]; /* on each wheel or rotor */
    double dipole[3];                  /* of the magnetorquers together */
    double impulse;                    /* of all the thrusters so far, N s */
    double gyro_bias[3];
    double filtered_w[3]; /* through the gyro's low-pass filter, if it has one */
    double mode[GS_MAX_MODES]; /* clamped-hub modal coordinates */
    double mode_rate[GS_MAX_MODES];
    double tip_deflection;
    double vibration_energy;
    int64_t eclipse;
    int64_t blind[GS_MAX_TRACKERS]; /* the causes in orbit/exclusion.h */
} gs_truth;

typedef struct {
    int64_t lateness_ns; /* from the first slot that had no tick to this one's start */
    int64_t busy_ns;     /* from its start to its commands being written */
    int64_t missed;      /* slots skipped so far */
    int64_t gap_ns;      /* from the last commands being written to these */
} gs_timing;
/* cffi:end */

#endif
