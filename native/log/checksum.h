/* Shortens a buffer without changing its CRC-32, several times faster than the CRC itself can be worked out. */
#ifndef GYROSTAT_LOG_CHECKSUM_H
#define GYROSTAT_LOG_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

/* cffi:begin */
#define GS_LOG_FOLDED_BYTES 2400

/* `size` is at least twice GS_LOG_FOLDED_BYTES. The CRC-32 of `data` is that of `folded` from a zero register. */
void gs_log_fold(const uint8_t *data, size_t size, uint8_t *folded);
/* cffi:end */

#endif
