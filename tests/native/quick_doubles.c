/* Compares gs_doubles.c with this computer's own division and square root, bit for bit. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>

typedef union {
    uint64_t bits;
    double value;
} number;

uint64_t __wrap___aeabi_ddiv(uint64_t a, uint64_t b);
double __wrap_sqrt(double x);

uint64_t __real___aeabi_ddiv(uint64_t a, uint64_t b) { return (number){.value = (number){a}.value / (number){b}.value}.bits; }
double __real_sqrt(double x) { return sqrt(x); }

static uint64_t next(void) {
    static uint64_t state = 1;
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

/* Runs of ones and of zeros are the hardest to round. */
static number draw(void) {
    const uint64_t bits = next(), kind = next() % 4, run = (UINT64_C(1) << next() % 53) - 1;
    return (number){kind == 0 ? bits | run : kind == 1 ? bits & ~run : bits};
}

int main(void) {
    int wrong = 0;
    for (int i = 0; i < 2000000; i++) {
        const number a = draw(), b = draw();
        wrong += __wrap___aeabi_ddiv(a.bits, b.bits) != __real___aeabi_ddiv(a.bits, b.bits);
        wrong += (number){.value = __wrap_sqrt(a.value)}.bits != (number){.value = sqrt(a.value)}.bits;
    }
    printf("%d wrong\n", wrong);
}
