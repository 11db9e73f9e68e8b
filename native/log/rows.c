#include "log/rows.h"

#include <string.h>

enum { WORD = 8 };
static const uint8_t CDR_HEAD[] = {0, 1, 0, 0};

int gs_log_gather(gs_log_rows *log, int64_t now_ns) {
    const size_t word_count = log->word_count, flag_count = log->flag_count;
    void *const *words = log->words;
    int64_t *const *flags = log->flags;
    const double t = (double)now_ns / 1e9;
    if (log->count >= log->capacity) return 1;
    if (log->count == 0) log->first_ns = now_ns;
    uint8_t *at = log->chunk + GS_LOG_CHUNK_HEAD_BYTES + log->count++ * log->row_bytes;
    gs_log_begin_message(at, log->row_bytes - GS_LOG_MESSAGE_HEAD_BYTES, GS_LOG_TICK_CHANNEL, log->sequence++, now_ns);
    at += GS_LOG_MESSAGE_HEAD_BYTES;
    memcpy(at, CDR_HEAD, sizeof CDR_HEAD);
    memcpy(at + sizeof CDR_HEAD, &t, WORD);
    at += sizeof CDR_HEAD + WORD;
    for (size_t i = 0; i < word_count; i++) memcpy(at + WORD * i, words[i], WORD);
    at += WORD * word_count;
    for (size_t i = 0; i < flag_count; i++) at[i] = (uint8_t)*flags[i];
    return log->count == log->capacity || now_ns - log->first_ns >= log->span_ns;
}

size_t gs_log_take(gs_log_rows *log) {
    const size_t message_bytes = log->count * log->row_bytes;
    log->count = 0;
    return message_bytes ? gs_log_seal_chunk(log->chunk, message_bytes) : 0;
}

void gs_log_scatter(void **fields, size_t count, const uint8_t *table, size_t row) {
    for (size_t i = 0; i < count; i++) memcpy(fields[i], table + WORD * (row * count + i), WORD);
}
