#include "log/rows.h"

#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Logs are little-endian, and fields are copied as they are"
#endif

enum { WORD = 8, SEQUENCE_AT = 11, LOG_TIME_AT = 15, PUBLISH_TIME_AT = 23 };

int gs_log_gather(gs_log_rows *log, int64_t now_ns) {
    const size_t word_count = log->word_count, flag_count = log->flag_count;
    void *const *words = log->words;
    int64_t *const *flags = log->flags;
    const double t = (double)now_ns / 1e9;
    if (log->count >= log->capacity) {
        return 1;
    }
    const uint64_t offset = log->count * (GS_LOG_HEAD_BYTES + WORD * (1 + word_count) + flag_count);
    uint8_t *row = log->rows + offset;
    uint8_t *entry = log->index + log->count * GS_LOG_INDEX_BYTES;
    memcpy(entry, &now_ns, WORD);
    memcpy(entry + WORD, &offset, WORD);
    memcpy(row + SEQUENCE_AT, &log->sequence, sizeof log->sequence);
    memcpy(row + LOG_TIME_AT, &now_ns, WORD);
    memcpy(row + PUBLISH_TIME_AT, &now_ns, WORD);
    memcpy(row + GS_LOG_HEAD_BYTES, &t, WORD);
    row += GS_LOG_HEAD_BYTES + WORD;
    for (size_t i = 0; i < word_count; i++) {
        memcpy(row + WORD * i, words[i], WORD);
    }
    row += WORD * word_count;
    for (size_t i = 0; i < flag_count; i++) {
        row[i] = (uint8_t)*flags[i];
    }
    if (log->count == 0) {
        log->first_ns = now_ns;
    }
    log->last_ns = now_ns;
    log->sequence++;
    log->count++;
    return log->count == log->capacity || now_ns - log->first_ns >= log->span_ns;
}

void gs_log_scatter(void **fields, size_t count, const uint8_t *table, size_t row) {
    for (size_t i = 0; i < count; i++) {
        memcpy(fields[i], table + WORD * (row * count + i), WORD);
    }
}
