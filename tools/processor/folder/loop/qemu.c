/* The controller on QEMU's MPS2 boards, with no operating system: mps2-an386 is a Cortex-M4, and mps2-an500 an M7.
 * With ON_SERIAL it speaks on the first UART. Otherwise it uses QEMU's own standard input and output, through
 * semihosting, which is many times quicker. */
#include <string.h>

#include "port.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define SYSTICK_VALUE REGISTER(0xE000E018)
#define SYSTICK_TOP 0xFFFFFFu
#define SYSTICK_NS 40u /* the boards' clock is 25 MHz */

#ifdef ON_SERIAL
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_CLEAR_INTERRUPT REGISTER(0x4000400C)
#define UART_DIVIDER REGISTER(0x40004010)
#define NVIC_ENABLE REGISTER(0xE000E100)
#define NVIC_CLEAR_PENDING REGISTER(0xE000E280)
enum { TX_FULL = 1, RX_FULL = 2, TX_ENABLE = 1, RX_ENABLE = 2, RX_INTERRUPT_ENABLE = 8, RX_INTERRUPT = 2, RX_LINE = 1 };

/* The interrupt is masked, so it only ends the sleep. */
static void open_port(void) {
    __asm__ volatile("cpsid i");
    UART_DIVIDER = 25000000 / 921600;
    UART_CONTROL = TX_ENABLE | RX_ENABLE | RX_INTERRUPT_ENABLE;
    NVIC_ENABLE = RX_LINE;
}

static void close_port(int failed) { (void)failed; }

int gs_port_read(uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        while (!(UART_STATE & RX_FULL)) __asm__ volatile("wfi");
        UART_CLEAR_INTERRUPT = RX_INTERRUPT;
        NVIC_CLEAR_PENDING = RX_LINE;
        bytes[i] = (uint8_t)UART_DATA;
    }
    return 1;
}

void gs_port_write(const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        while (UART_STATE & TX_FULL) continue;
        UART_DATA = bytes[i];
    }
}
#else
enum { SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_READ = 0x06, SYS_EXIT = 0x18, FOR_READING = 0, FOR_WRITING = 4 };
enum { EXIT_CLEANLY = 0x20026, EXIT_WITH_ERROR = 0x20023 };

static uintptr_t input, output;

static uintptr_t ask_qemu(uintptr_t operation, uintptr_t argument) {
    register uintptr_t r0 __asm__("r0") = operation, r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void open_port(void) {
    input = ask_qemu(SYS_OPEN, (uintptr_t)(const uintptr_t[]){(uintptr_t) ":tt", FOR_READING, 3});
    output = ask_qemu(SYS_OPEN, (uintptr_t)(const uintptr_t[]){(uintptr_t) ":tt", FOR_WRITING, 3});
}

static void close_port(int failed) { ask_qemu(SYS_EXIT, failed ? EXIT_WITH_ERROR : EXIT_CLEANLY); }

/* Each call gives the number of bytes that are left. */
static int transfer(uintptr_t operation, uintptr_t file, const uint8_t *bytes, size_t count) {
    for (size_t left = count, before; left > 0;) {
        before = left;
        left = ask_qemu(operation, (uintptr_t)(const uintptr_t[]){file, (uintptr_t)(bytes + count - left), left});
        if (left >= before) return 0;
    }
    return 1;
}

int gs_port_read(uint8_t *bytes, size_t count) { return transfer(SYS_READ, input, bytes, count); }

void gs_port_write(const uint8_t *bytes, size_t count) { transfer(SYS_WRITE, output, bytes, count); }
#endif

/* With -icount shift=0, each instruction takes one nanosecond. */
uint32_t gs_port_lap_ns(void) {
    static uint32_t last;
    const uint32_t now = SYSTICK_VALUE, lap = (last - now) & SYSTICK_TOP;
    last = now;
    return lap * SYSTICK_NS;
}

extern char data_start[], data_end[], data_in_flash[], bss_end[], stack_top[]; /* from qemu.ld */

static void end(int failed) {
    close_port(failed);
    for (;;) __asm__ volatile("wfi");
}

static void crash(void) { end(1); }

static void reset(void) {
    COPROCESSOR_ACCESS |= 0xFu << 20; /* switches the FPU on */
    __asm__ volatile("dsb\n isb");
    memcpy(data_start, data_in_flash, (size_t)(data_end - data_start));
    memset(data_end, 0, (size_t)(bss_end - data_end));
    SYSTICK_RELOAD = SYSTICK_TOP;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = 5; /* counts the processor's clock, with no interrupt */
    open_port();
    gs_serve();
    end(0);
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*handler[3])(void);
} vectors = {stack_top, {reset, crash, crash}};
