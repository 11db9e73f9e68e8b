/* CRC-32 as zlib gives it, but several times faster on long buffers. */
#ifndef GYROSTAT_LOG_CHECKSUM_H
#define GYROSTAT_LOG_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

/* cffi:begin */
uint32_t gs_log_crc32(const uint8_t *data, size_t size);
/* cffi:end */

#endif
