/* The estimator that believes its sensors: the gyro only bridges the time since the last attitude sample. */
#ifndef GYROSTAT_KALMAN_DIRECT_H
#define GYROSTAT_KALMAN_DIRECT_H

#include "../frames.h"

/* cffi:begin */
typedef struct {
    const gs_readings *readings;
    int sensors;
    gs_reading_place attitude[GS_MAX_TRACKERS]; /* it takes the first that has a sample */
    gs_estimate *estimate;
    double heading[4];
    double gyro_timeout_s;

    int64_t has_attitude, has_rate;
    int64_t attitude_stamp_ns, gyro_stamp_ns, t_ns;
    double q[4]; /* at t_ns, in the sensor's reference frame */
} gs_direct;

void gs_direct_update(gs_direct *direct, int64_t now_ns);
/* cffi:end */

#endif
