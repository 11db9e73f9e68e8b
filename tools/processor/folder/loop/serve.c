/* The controller's side of `gyrostat run --processor`: one reply to each request.
 *
 * A frame is "GYRO" to the controller or "STAT" from it, a 16-bit length, that many bytes, and their CRC-32, all
 * little-endian. An empty request starts a run, and is answered by the scenario's fingerprint. Any other is a
 * `request`, and is answered by a `reply`, cut off after its text. A damaged request is not answered. */
#include <string.h>

#include "gs_internal.h"
#include "port.h"

enum { ORDER_ARM = 2, ORDER_SLEW = 4, ORDER_STOP, ORDER_HALT }; /* as in Gyrostat's logs */

static gs_flight flight;

static struct {
    int64_t now_ns;
    gs_readings readings;
} request;

static struct {
    gs_estimate estimate;
    gs_reference reference;
    gs_demand demand;
    gs_commands commands;
    int64_t step_ns, saturated, legs, slew;
    double armed_s, start_s, arrive_s;
    char text[1024]; /* lines: the fault, and then each event's unit, kind and text, with spaces between */
} reply;

static uint32_t crc32(const uint8_t *bytes, size_t count) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < count; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1u ? 0xEDB88320u : 0u);
    }
    return ~crc;
}

static void send(const void *bytes, size_t count) {
    const uint8_t head[6] = {'S', 'T', 'A', 'T', (uint8_t)count, (uint8_t)(count >> 8)};
    const uint32_t crc = crc32(bytes, count);
    gs_port_write(head, sizeof head);
    gs_port_write(bytes, count);
    gs_port_write((const uint8_t *)&crc, sizeof crc);
}

/* Waits for a whole request, and returns its length, or -1 once the input has ended. */
static int receive(void) {
    uint8_t head[6];
    uint32_t crc;
    while (gs_port_read(head, sizeof head)) {
        while (memcmp(head, "GYRO", 4) != 0) {
            memmove(head, head + 1, sizeof head - 1);
            if (!gs_port_read(head + sizeof head - 1, 1)) return -1;
        }
        const size_t count = head[4] + 256u * head[5];
        if (count != 0 && count != sizeof request) continue;
        if (!gs_port_read((uint8_t *)&request, count) || !gs_port_read((uint8_t *)&crc, sizeof crc)) break;
        if (crc == crc32((const uint8_t *)&request, count)) return (int)count;
    }
    return -1;
}

/* A line that does not fit is left out. */
static void add_line(const char *const parts[], int count) {
    size_t length = strlen(reply.text) + 1;
    for (int i = 0; i < count; i++) length += strlen(parts[i]);
    if (length >= sizeof reply.text) return;
    for (int i = 0; i < count; i++) strcat(reply.text, parts[i]);
    strcat(reply.text, "\n");
}

static void step(void) {
    const int64_t order = request.readings.order;
    if (order == ORDER_ARM) gs_flight_arm(&flight);
    if (order == ORDER_SLEW) gs_flight_slew(&flight, request.readings.order_attitude);
    if (order == ORDER_STOP) gs_flight_stop(&flight);
    if (order == ORDER_HALT) gs_flight_halt(&flight);
    gs_port_lap_ns();
    gs_flight_step(&flight, &request.readings, request.now_ns);
    reply.step_ns = gs_port_lap_ns();
}

static void answer(void) {
    const gs_motion *motion = &flight.guidance.motion[flight.guidance.now];
    reply.estimate = flight.estimate;
    reply.reference = flight.reference;
    reply.demand = flight.demand;
    reply.commands = flight.commands;
    reply.saturated = flight.control_lost.saturated->raised;
    reply.legs = flight.guidance.legs;
    reply.slew = motion->number;
    reply.armed_s = flight.armed_s;
    reply.start_s = motion->slew.start_s;
    reply.arrive_s = motion->end_s;
    reply.text[0] = '\0';
    add_line(&flight.fault, flight.fault != NULL);
    for (const gs_event *event = flight.event; event < flight.event + flight.events; event++) {
        const char unit[] = {(char)('0' + event->unit / 10), (char)('0' + event->unit % 10), ' ', '\0'};
        add_line((const char *const[]){unit, event->kind, " ", event->message, event->detail}, 5);
    }
    send(&reply, sizeof reply - sizeof reply.text + strlen(reply.text));
}

void gs_serve(void) {
    int started = 0;
    for (int count = receive(); count >= 0; count = receive()) {
        if (count == 0) {
            gs_flight_init(&flight);
            send(FINGERPRINT, strlen(FINGERPRINT));
            started = 1;
        } else if (started) {
            step();
            answer();
        }
    }
}
