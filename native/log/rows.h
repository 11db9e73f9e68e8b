/* Copies the loop's records to and from a log's rows. A row is one MCAP message that holds one CDR message:
 * the time in seconds, the eight-byte fields, then the flags as one byte each. */
#ifndef GYROSTAT_LOG_ROWS_H
#define GYROSTAT_LOG_ROWS_H

#include "log/chunk.h"

/* cffi:begin */
#define GS_LOG_TICK_CHANNEL 1

typedef struct {
    void **words;    /* where each eight-byte field lives */
    int64_t **flags; /* and each field that is stored as one byte */
    size_t word_count, flag_count, row_bytes;
    uint8_t *chunk; /* with room for `capacity` rows */
    size_t count, capacity;
    int64_t first_ns, span_ns; /* of the chunk */
    uint32_t sequence;
} gs_log_rows;

/* Adds a row. Returns 1 when the chunk is due to be taken. */
int gs_log_gather(gs_log_rows *log, int64_t now_ns);

/* Seals the chunk and returns its size. The next row starts a new one in its place. */
size_t gs_log_take(gs_log_rows *log);

/* For replay: sets `count` fields from row `row` of a table of eight-byte words. */
void gs_log_scatter(void **fields, size_t count, const uint8_t *table, size_t row);
/* cffi:end */

#endif
