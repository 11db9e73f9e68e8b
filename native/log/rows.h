/* Copies the loop's records to and from a log's rows. A row is one MCAP message record that holds one CDR message:
 * a fixed head, the time in seconds, the eight-byte fields, then the flags as one byte each. */
#ifndef GYROSTAT_LOG_ROWS_H
#define GYROSTAT_LOG_ROWS_H

#include <stddef.h>
#include <stdint.h>

/* cffi:begin */
#define GS_LOG_HEAD_BYTES 35
#define GS_LOG_INDEX_BYTES 16

typedef struct {
    void **words;    /* where each eight-byte field lives */
    int64_t **flags; /* and each field that is stored as one byte */
    size_t word_count, flag_count;
    uint8_t *rows;  /* room for `capacity` rows, with the constant parts of their heads filled in */
    uint8_t *index; /* the MCAP message index of those rows */
    size_t count, capacity;
    int64_t first_ns, last_ns;
    int64_t span_ns; /* of one chunk */
    uint32_t sequence;
} gs_log_rows;

/* Adds a row. Returns 1 when the chunk is due: the caller then takes the rows and sets `count` to 0. */
int gs_log_gather(gs_log_rows *log, int64_t now_ns);

/* The reverse, for replay: sets `count` fields from row `row` of a table of eight-byte words. */
void gs_log_scatter(void **fields, size_t count, const uint8_t *table, size_t row);
/* cffi:end */

#endif
