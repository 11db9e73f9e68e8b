/* An AVR in simavr, seen through its pins, its serial port and its I2C bus. A pin is 8 x its port's number + its bit. */
#include <simavr/avr_adc.h>
#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_twi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_cycle_timers.h>
#include <string.h>

enum { CYCLES_PER_US = 16, PINS = 96, BUFFER = 4096, BURST = 16 };

typedef struct {
    int64_t level, changed, high_cycles, pulse_cycles, steps, direction_pin;
} pin_state;

/* Returns 0 if nothing answers. With no bytes it only asks that. */
typedef int (*i2c_transfer)(int address, int is_read, int reg, uint8_t *bytes, int count);

pin_state pins[PINS];
int bus_is_dead, in_bootloader;
static avr_t *avr;
static uint32_t bootloader;
static uint8_t output[BUFFER], input[BUFFER];
static size_t output_count, input_count, input_sent;
static int uart_is_full;
static i2c_transfer transfer;
static avr_ioport_external_t driven[PINS / 8];
static struct {
    int selected, reg, position;
    uint8_t bytes[BURST];
} bus;
static struct {
    int a, b;
    int64_t count;
    double position, per_cycle;
    avr_cycle_count_t at;
} encoder;

static avr_irq_t *pin_irq(int pin) { return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('A' + pin / 8), pin % 8); }

/* Unless it knows that the pin is driven, simavr lets a pull-up win at the next write to the port. */
void set_pin(int pin, int level) {
    avr_ioport_external_t *port = &driven[pin / 8];
    port->name = 'A' + pin / 8;
    port->mask |= 1 << pin % 8;
    port->value = (port->value & ~(1 << pin % 8)) | level << pin % 8;
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('A' + pin / 8), port);
    avr_raise_irq(pin_irq(pin), level);
}

static void account(pin_state *pin) {
    pin->high_cycles += pin->level * ((int64_t)avr->cycle - pin->changed);
    pin->changed = (int64_t)avr->cycle;
}

static void hear_pin(avr_irq_t *irq, uint32_t value, void *which) {
    static int64_t rose[PINS];
    pin_state *pin = which;
    if ((value &= 1) == pin->level) return;
    account(pin);
    pin->level = value;
    if (value) {
        rose[pin - pins] = pin->changed;
        pin->steps += pins[pin->direction_pin].level ? -1 : 1;
    } else {
        pin->pulse_cycles = pin->changed - rose[pin - pins];
    }
}

static void feed_uart(void) {
    avr_irq_t *irq = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
    while (!uart_is_full && input_sent < input_count) avr_raise_irq(irq, input[input_sent++]);
    if (input_sent == input_count) input_sent = input_count = 0;
}

static void hear_flow(avr_irq_t *irq, uint32_t value, void *full) {
    if (value) uart_is_full = full != NULL;
}

static void hear_uart(avr_irq_t *irq, uint32_t value, void *unused) {
    if (output_count < BUFFER) output[output_count++] = (uint8_t)value;
}

static void hear_i2c(avr_irq_t *irq, uint32_t value, void *unused) {
    const avr_twi_msg_irq_t message = {.u.v = value};
    const uint8_t address = message.u.twi.addr, kind = message.u.twi.msg;
    uint8_t data = message.u.twi.data;
    avr_irq_t *answer = avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT);
    if (kind & TWI_COND_START) {
        bus.position = 0;
        bus.selected = transfer(address >> 1, address & 1, bus.reg, bus.bytes, (address & 1) * BURST);
    }
    if (!bus.selected) return;
    if ((kind & TWI_COND_WRITE) && bus.position++ == 0) bus.reg = data;
    else if (kind & TWI_COND_WRITE) transfer(address >> 1, 0, bus.reg++, &data, 1);
    if (kind & (TWI_COND_START | TWI_COND_WRITE)) avr_raise_irq(answer, avr_twi_irq_msg(TWI_COND_ACK, address, 1));
    if (kind & TWI_COND_READ) avr_raise_irq(answer, avr_twi_irq_msg(TWI_COND_READ, address, bus.bytes[bus.position++ % BURST]));
}

/* A leads B when it turns forwards. */
static avr_cycle_count_t turn_encoder(avr_t *unused, avr_cycle_count_t when, void *nothing) {
    encoder.position += encoder.per_cycle * (double)(avr->cycle - encoder.at);
    encoder.at = avr->cycle;
    while (encoder.position < encoder.count || encoder.position >= encoder.count + 1) {
        encoder.count += encoder.position < encoder.count ? -1 : 1;
    }
    set_pin(encoder.b, encoder.count >> 1 & 1);
    set_pin(encoder.a, (encoder.count + 1) >> 1 & 1);
    const double cycles = (encoder.count + (encoder.per_cycle > 0) - encoder.position) / encoder.per_cycle;
    return cycles >= 0 && cycles < 1e8 ? avr->cycle + (avr_cycle_count_t)cycles + 2 : 0;
}

void set_encoder(int a, int b, double counts_per_s) {
    encoder.a = a, encoder.b = b;
    turn_encoder(avr, 0, NULL);
    encoder.per_cycle = counts_per_s / (1e6 * CYCLES_PER_US);
    avr_cycle_timer_register(avr, 1, turn_encoder, NULL);
}

static void stay_quiet(avr_t *which, const int level, const char *format, va_list arguments) {}

static void skip_sleep(avr_t *which, avr_cycle_count_t cycles) {}

/* As when its serial port is opened. `start` is the address of its bootloader, or 0. */
void reset(const char *chip, const uint8_t *flash, size_t size, uint32_t start, i2c_transfer devices) {
    enum { MCUSR = 0x54, EXTERNAL_RESET = 2, UNTOUCHED = 0xA5 };
    avr_global_logger_set(stay_quiet);
    avr = avr_make_mcu_by_name(chip);
    avr_init(avr);
    avr->frequency = CYCLES_PER_US * 1000000;
    avr->vcc = avr->avcc = avr->aref = 5000;
    avr->sleep = skip_sleep;
    memcpy(avr->flash, flash, size);
    avr->codeend = avr->flashend;
    avr->pc = avr->reset_pc = bootloader = start;
    avr->data[MCUSR] = EXTERNAL_RESET;
    uint32_t flags = 0; /* no echo to the console, and no sleeping while the sketch polls */
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
    for (int line = 0; line < 2; line++) avr_extint_set_strict_lvl_trig(avr, line, 0); /* or it polls on every cycle */
    memset(pins, 0, sizeof pins);
    memset(driven, 0, sizeof driven);
    memset(&encoder, 0, sizeof encoder);
    encoder.position = 0.5;
    output_count = input_count = input_sent = uart_is_full = bus_is_dead = 0;
    memset(avr->data + avr->ioend + 1, UNTOUCHED, avr->ramend - avr->ioend);
    transfer = devices;
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), hear_uart, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUT_XON), hear_flow, NULL);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUT_XOFF), hear_flow, avr);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), hear_i2c, NULL);
    for (int pin = 0; pin < PINS; pin++) {
        if (pin_irq(pin)) avr_irq_register_notify(pin_irq(pin), hear_pin, &pins[pin]);
    }
}

void set_analog(int channel, int millivolts) {
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + channel), millivolts);
}

void send_bytes(const uint8_t *bytes, size_t count) {
    for (size_t i = 0; i < count && input_count < BUFFER; i++) input[input_count++] = bytes[i];
}

static avr_cycle_count_t wake(avr_t *unused, avr_cycle_count_t when, void *nothing) { return 0; }

/* Returns 0 if the processor has crashed. On a dead bus, the clock is held low: no transfer ever ends. */
int run_until(int64_t microseconds) {
    enum { TWCR = 0xBC, TWIE = 1 };
    const avr_cycle_count_t end = (avr_cycle_count_t)CYCLES_PER_US * microseconds;
    feed_uart();
    if (avr->cycle < end) avr_cycle_timer_register(avr, end - avr->cycle, wake, NULL);
    while (avr->cycle < end) {
        const int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) return 0;
        if (bus_is_dead) avr->data[TWCR] &= ~TWIE;
    }
    for (int pin = 0; pin < PINS; pin++) account(&pins[pin]);
    in_bootloader = bootloader && avr->pc >= bootloader;
    return 1;
}

size_t take_output(uint8_t *bytes) {
    const size_t count = output_count;
    memcpy(bytes, output, count);
    output_count = 0;
    return count;
}

/* Sends it into a loop that never ends, with its interrupts still running. */
void hang(void) {
    avr->pc = avr->flashend - 1;
    avr->flash[avr->pc] = 0xFF, avr->flash[avr->pc + 1] = 0xCF; /* rjmp .-2 */
    avr->state = cpu_Running;
}

uint8_t *memory(void) { return avr->data; }
