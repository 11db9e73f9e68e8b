/* Quicker division and square root of doubles, for an ARM whose FPU has only floats, such as the Cortex-M4.
 * The FPU guesses some 17 bits at a time, and the exact remainder corrects it, so every result is the library's own.
 * To use them, link with -Wl,--wrap=sqrt,--wrap=__aeabi_ddiv and define GS_QUICK_DOUBLES. */
#include <stdint.h>

#ifdef GS_QUICK_DOUBLES
uint64_t __real___aeabi_ddiv(uint64_t a, uint64_t b), __wrap___aeabi_ddiv(uint64_t a, uint64_t b);
double __real_sqrt(double x), __wrap_sqrt(double x);

#define ONE (UINT64_C(1) << 52)
#define SIGN (UINT64_C(1) << 63)
#define INLINE static inline __attribute__((always_inline))
enum { BIAS = 1023, USUAL = 500 }; /* further exponents, with zero, infinity and NaN, are left to the library */

INLINE int exponent_of(uint64_t x) { return (int)(x >> 52 & 0x7FF) - BIAS; }
INLINE int is_usual(int exponent) { return exponent > -USUAL && exponent < USUAL; }
INLINE uint64_t mantissa_of(uint64_t x) { return (x & (ONE - 1)) | ONE; }
INLINE uint64_t packed(int exponent, uint64_t mantissa) { return ((uint64_t)(exponent + BIAS - 1) << 52) + mantissa; }

/* A remainder is signed, and far smaller than the terms that it comes from, so they may wrap. */
INLINE uint64_t guess(uint64_t remainder, int dropped_bits, float scale) {
    return (uint64_t)(int64_t)(int32_t)((float)(int32_t)(remainder >> dropped_bits) * scale);
}

uint64_t __wrap___aeabi_ddiv(uint64_t a, uint64_t b) {
    if (!is_usual(exponent_of(a)) || !is_usual(exponent_of(b))) return __real___aeabi_ddiv(a, b);
    const uint64_t divisor = mantissa_of(b);
    const int smaller = mantissa_of(a) < divisor;
    const float scale = 0x1p17f / (float)(int32_t)(divisor >> 24);
    uint64_t remainder = mantissa_of(a) * (smaller ? 4 : 2), quotient = 0; /* 1 bit, and three times 17 more */
#pragma GCC unroll 3
    for (int step = 0; step < 3; step++) {
        const uint64_t digit = guess(remainder, 25, 2 * scale);
        quotient = (quotient << 17) + digit;
        remainder = (remainder << 17) - digit * divisor;
    }
    for (; (int64_t)(2 * remainder - divisor) > 0; quotient++) remainder -= divisor;
    for (; (int64_t)(2 * remainder + divisor) < 0; quotient--) remainder += divisor;
    return ((a ^ b) & SIGN) | packed(exponent_of(a) - exponent_of(b) - smaller, quotient);
}

double __wrap_sqrt(double x) {
    uint64_t bits;
    __builtin_memcpy(&bits, &x, sizeof bits);
    const int exponent = exponent_of(bits), odd = exponent & 1;
    if (!is_usual(exponent) || bits & SIGN) return __real_sqrt(x);
    const uint64_t square = mantissa_of(bits) * (odd ? 2 : 1);
    const float first = __builtin_sqrtf((float)(int32_t)(square >> 24) * 0x1p24f), scale = 0x1p12f / first;
    uint64_t root = (uint32_t)first; /* 27 bits, and twice 13 more */
    root = (root << 13) + guess(square - root * root, 4, 0x1p4f * scale);
    root = (root << 13) + guess((square << 26) - root * root, 16, 0x1p3f * scale);
    uint64_t remainder = (square << 52) - root * root;
    for (; (int64_t)(remainder - root) > 0; root++) remainder -= 2 * root + 1;
    for (; (int64_t)(remainder + root) <= 0; root--) remainder += 2 * root - 1;
    bits = packed((exponent - odd) / 2, root);
    __builtin_memcpy(&x, &bits, sizeof x);
    return x;
}
#endif
