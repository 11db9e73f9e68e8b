/* The board's side of the Gyrostat link. Portable C99: no heap, no globals, no clock and no I/O of its own.
 * Copy this file and gs_link.c into your firmware. docs/link.md specifies the bytes. */
#ifndef GYROSTAT_LINK_H
#define GYROSTAT_LINK_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* cffi:begin */
#define GS_LINK_VERSION 1
#define GS_LINK_MAX_CHANNELS 16
#define GS_LINK_MAX_OUTPUTS 24
#define GS_LINK_MAX_NAME 32
#define GS_LINK_MAX_REQUEST 252 /* one more than the longest command, encoded */
#define GS_LINK_MAX_REPLY 251

/* Status. Only an ARM request leaves OFF, TIMED_OUT or FAULT. */
#define GS_LINK_OFF 0
#define GS_LINK_READY 1
#define GS_LINK_DRIVING 2
#define GS_LINK_TIMED_OUT 3
#define GS_LINK_FAULT 4

/* Motor modes. */
#define GS_LINK_COAST 0
#define GS_LINK_TORQUE 1
#define GS_LINK_SPEED 2
#define GS_LINK_DUTY 3

/* Features. */
#define GS_LINK_HAS_IMU 1
#define GS_LINK_HAS_MAGNETOMETER 2
#define GS_LINK_TAKES_TORQUE 4
#define GS_LINK_TAKES_SPEED 8
#define GS_LINK_TAKES_DUTY 16
#define GS_LINK_HAS_OUTPUTS 32 /* set by gs_link_add_outputs */

typedef struct {
    const char *name; /* must outlive the link */
    uint8_t features;
    uint8_t motors; /* of wheels or CMG rotors */
    uint8_t gimbals; /* and balance masses */
} gs_link_board;

/* All values are SI, about the sensor's own axes and each motor's own shaft. */
typedef struct {
    /* You write these. Each starts as NaN, which means "no reading": set it back to that if its sensor fails. */
    uint32_t imu_time_us; /* when the IMU was last sampled */
    float gyro[3];
    float accel[3]; /* specific force: +9.8 upward at rest */
    float mag[3];
    float motor_speed[GS_LINK_MAX_CHANNELS];
    float gimbal_angle[GS_LINK_MAX_CHANNELS]; /* not wrapped */
    float gimbal_rate[GS_LINK_MAX_CHANNELS];

    /* You act on these. Unless the status is DRIVING, every motor coasts, and gimbal rates and outputs are zero. */
    uint8_t status;
    uint8_t motor_mode[GS_LINK_MAX_CHANNELS];
    float motor_command[GS_LINK_MAX_CHANNELS];
    float gimbal_command[GS_LINK_MAX_CHANNELS];
    float output[GS_LINK_MAX_OUTPUTS]; /* a share of full output; for a valve, seconds to stay open after `obeyed_us` */
    uint32_t obeyed_us;                /* when these were last set */
    uint8_t reply[GS_LINK_MAX_REPLY];

    /* The rest is private. */
    gs_link_board board;
    uint8_t outputs;
    uint8_t fault;
    uint16_t sequence;
    uint16_t timeout_ms;
    uint16_t bad_frames;
    uint32_t fed_us;
    size_t received;
    uint8_t request[GS_LINK_MAX_REQUEST];
} gs_link;

/* Returns 0, or -1 if the board has too many channels; it then serves none. */
int gs_link_init(gs_link *link, const gs_link_board *board);

/* Call it after gs_link_init if the board drives rods, thrusters or piezos. Returns 0, or -1 for too many. */
int gs_link_add_outputs(gs_link *link, uint8_t count);

/* Takes one byte from the host. Returns how many bytes of `link->reply` to send now, which is mostly 0. */
size_t gs_link_receive(gs_link *link, uint8_t byte, uint32_t now_us);

/* Stops everything once commands have ceased. Call it on every pass of the main loop. The clock may wrap. */
void gs_link_watch(gs_link *link, uint32_t now_us);

/* Stops everything, and tells the host a code of your choice. Call it for as long as the cause lasts. */
void gs_link_fault(gs_link *link, uint8_t code);
/* cffi:end */

#ifdef __cplusplus
}
#endif

#endif
