/* For `gyrostat run --processor`. To put your own board in the loop, write these three and call gs_serve. */
#ifndef GYROSTAT_PORT_H
#define GYROSTAT_PORT_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Waits for that many bytes from Gyrostat. Returns 0 if no more will come. */
int gs_port_read(uint8_t *bytes, size_t count);
/* Sends them all. */
void gs_port_write(const uint8_t *bytes, size_t count);
/* Nanoseconds since the last call, by which each step is timed; 0 if there is no such clock. */
uint32_t gs_port_lap_ns(void);

/* Flies Gyrostat's simulated plant, on its readings and its clock, until the input ends. It drives no hardware. */
void gs_serve(void);

#ifdef __cplusplus
}
#endif

#endif
