/* The CRC-32 polynomial divides x^300 + x^155 + x^117 + x^89 + 1, and so its 64th power, which has the same five
 * terms a whole word apart. Long division by that takes only exclusive-ors of bytes, which compilers vectorise. */
#include "log/checksum.h"

#include <string.h>

enum { LAG_A = 8 * (300 - 155), LAG_B = 8 * (300 - 117), LAG_C = 8 * (300 - 89), LAG_D = 8 * 300 };
enum { STRIP = 16384 };

/* Leaves LAG_D bytes whose CRC, from a zero register, is that of `data`. */
static void fold(const uint8_t *data, size_t size, uint8_t *folded) {
    uint8_t window[LAG_D + STRIP]; /* the latest bytes of the quotient, then the strip being worked on */
    const size_t quotient = size - LAG_D;
    size_t done = 4;
    memset(window, 0, LAG_D);
    for (size_t i = 0; i < done; i++) { /* the register starts as all ones */
        window[LAG_D - done + i] = (uint8_t)~data[i];
    }
    while (done < quotient) {
        const size_t count = quotient - done < STRIP ? quotient - done : STRIP;
        for (size_t i = 0; i < count; i++) {
            window[LAG_D + i] = data[done + i] ^ window[LAG_D - LAG_A + i] ^ window[LAG_D - LAG_B + i] ^
                                window[LAG_D - LAG_C + i] ^ window[i];
        }
        memmove(window, window + count, LAG_D);
        done += count;
    }
    memset(window + LAG_D, 0, LAG_D);
    for (size_t i = 0; i < LAG_D; i++) {
        folded[i] = data[quotient + i] ^ window[LAG_D - LAG_A + i] ^ window[LAG_D - LAG_B + i] ^
                    window[LAG_D - LAG_C + i] ^ window[i];
    }
}

static uint32_t byte_by_byte(uint32_t crc, const uint8_t *data, size_t size) {
    uint32_t table[256] = {0}, single = 1;
    for (size_t bit = 128; bit > 0; bit /= 2) { /* the table is linear, so its single bits give the rest */
        single = (single >> 1) ^ (single & 1 ? 0xEDB88320u : 0);
        for (size_t i = 0; i < 256; i += 2 * bit) table[i + bit] = table[i] ^ single;
    }
    for (size_t i = 0; i < size; i++) crc = (crc >> 8) ^ table[(crc ^ data[i]) & 0xFF];
    return ~crc;
}

uint32_t gs_log_crc32(const uint8_t *data, size_t size) {
    uint8_t folded[LAG_D];
    if (size < 2 * LAG_D) return byte_by_byte(UINT32_MAX, data, size);
    fold(data, size, folded);
    return byte_by_byte(0, folded, LAG_D);
}
