#include "gs_link.h"

#include <string.h>

enum { HELLO = 0x01, POLL = 0x02, ARM = 0x03, COMMAND = 0x04, STOP = 0x05, INFO = 0x81, STATE = 0x82, REFUSED = 0xFF };
/* For a network. Each starts with a date: this board's time in the newest state that the host had heard. */
enum { DATED_ARM = 0x06, DATED_COMMAND = 0x07 };
enum { ACCEPTED, WRONG_VERSION, UNKNOWN_KIND, WRONG_LENGTH, BAD_VALUE, OUT_OF_ORDER, STALE };
enum { HEADER_BYTES = 4, DATE_BYTES = 4, CRC_BYTES = 2, MIN_TIMEOUT_MS = 10, MAX_TIMEOUT_MS = 1000 };

#define EXPONENT_BITS UINT32_C(0x7F800000)
#define NAN_BITS UINT32_C(0x7FC00000)

typedef char float_has_32_bits[sizeof(float) == sizeof(uint32_t) ? 1 : -1];

/* Bytes */

static uint16_t crc16(const uint8_t *bytes, size_t count) {
    uint16_t crc = 0xFFFF;
    for (size_t i = 0; i < count; i++) {
        crc ^= (uint16_t)((unsigned)bytes[i] << 8);
        for (int bit = 0; bit < 8; bit++) {
            crc = (uint16_t)((crc & 0x8000u) ? ((unsigned)crc << 1) ^ 0x1021u : (unsigned)crc << 1);
        }
    }
    return crc;
}

static uint32_t get(const uint8_t *bytes, int count) {
    uint32_t value = 0;
    for (int i = count - 1; i >= 0; i--) {
        value = value << 8 | bytes[i];
    }
    return value;
}

static uint8_t *put(uint8_t *out, uint32_t value, int count) {
    for (int i = 0; i < count; i++, value >>= 8) {
        *out++ = (uint8_t)value;
    }
    return out;
}

static float to_float(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static uint8_t *put_floats(uint8_t *out, const float *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint32_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        out = put(out, bits, 4);
    }
    return out;
}

/* By its bits, since a firmware built with -ffast-math has no working isfinite. */
static int is_finite(const uint8_t *bytes) { return (get(bytes, 4) & EXPONENT_BITS) != EXPONENT_BITS; }

/* Framing. No message reaches 254 bytes, so COBS comes down to a chain of distances from each zero to the next. */

/* The message is then at `frame + 1`. Returns 0 if the chain does not end with the frame. */
static int decode_in_place(uint8_t *frame, size_t length) {
    size_t at = 0;
    while (at < length) {
        const size_t next = at + frame[at]; /* a frame holds no zero, so this advances */
        frame[at] = 0;
        at = next;
    }
    return at == length;
}

/* The message runs from `reply + 2` to `end`. Returns the length of the frame, with both its delimiters. */
static size_t encode_in_place(uint8_t *reply, uint8_t *end) {
    end = put(end, crc16(reply + 2, (size_t)(end - reply) - 2), CRC_BYTES);
    uint8_t *zero = reply + 1;
    reply[0] = *end = 0;
    for (uint8_t *at = reply + 2; at <= end; at++) {
        if (*at == 0) {
            *zero = (uint8_t)(at - zero);
            zero = at;
        }
    }
    return (size_t)(end - reply) + 1;
}

/* Requests */

static void halt(gs_link *link, uint8_t status) {
    link->status = status;
    for (int i = 0; i < GS_LINK_MAX_CHANNELS; i++) {
        link->motor_mode[i] = GS_LINK_COAST;
        link->motor_command[i] = link->gimbal_command[i] = 0.0f;
    }
    for (int i = 0; i < GS_LINK_MAX_OUTPUTS; i++) {
        link->output[i] = 0.0f;
    }
}

static int is_armed(const gs_link *link) { return link->status == GS_LINK_READY || link->status == GS_LINK_DRIVING; }

static int is_older(uint32_t age_us, uint16_t timeout_ms) { return age_us > UINT32_C(1000) * timeout_ms; }

typedef struct {
    uint16_t sequence;
    const uint8_t *body; /* after any date */
    size_t length;
    uint32_t now_us;
    uint32_t age_us; /* since its date; 0 if it has none */
} request;

static uint8_t arm(gs_link *link, const request *asked) {
    if (asked->length != 2) {
        return WRONG_LENGTH;
    }
    const uint16_t timeout_ms = (uint16_t)get(asked->body, 2);
    if (timeout_ms < MIN_TIMEOUT_MS || timeout_ms > MAX_TIMEOUT_MS) {
        return BAD_VALUE;
    }
    /* A late copy must not undo a stop, so the host must have heard this board since the last request that it obeyed. */
    if (is_older(asked->age_us, timeout_ms) || asked->age_us > (uint32_t)(asked->now_us - link->obeyed_us)) {
        return STALE;
    }
    halt(link, GS_LINK_READY);
    link->fault = 0;
    link->timeout_ms = timeout_ms;
    link->sequence = asked->sequence;
    link->obeyed_us = asked->now_us;
    return ACCEPTED;
}

static uint8_t check_command(const gs_link *link, const uint8_t *body, size_t length) {
    const gs_link_board *board = &link->board;
    if (length != 5u * board->motors + 4u * board->gimbals + 4u * link->outputs) {
        return WRONG_LENGTH;
    }
    for (int i = 0; i < board->motors; i++, body += 5) {
        const int taken = body[0] == GS_LINK_COAST ||
                          (body[0] == GS_LINK_TORQUE && (board->features & GS_LINK_TAKES_TORQUE)) ||
                          (body[0] == GS_LINK_SPEED && (board->features & GS_LINK_TAKES_SPEED)) ||
                          (body[0] == GS_LINK_DUTY && (board->features & GS_LINK_TAKES_DUTY));
        if (!taken || !is_finite(body + 1)) {
            return BAD_VALUE;
        }
    }
    for (int i = 0; i < board->gimbals + link->outputs; i++, body += 4) {
        if (!is_finite(body)) {
            return BAD_VALUE;
        }
    }
    return ACCEPTED;
}

static uint8_t command(gs_link *link, const request *asked) {
    const uint8_t *body = asked->body;
    const uint8_t refusal = check_command(link, body, asked->length);
    if (refusal != ACCEPTED || !is_armed(link)) {
        return refusal; /* a board that is not armed says so by its status */
    }
    const uint16_t ahead = (uint16_t)(asked->sequence - link->sequence);
    if (ahead == 0 || (link->status == GS_LINK_DRIVING && ahead >= 0x8000u)) {
        return OUT_OF_ORDER;
    }
    if (is_older(asked->age_us, link->timeout_ms)) {
        return STALE;
    }
    for (int i = 0; i < link->board.motors; i++, body += 5) {
        link->motor_mode[i] = body[0];
        link->motor_command[i] = body[0] == GS_LINK_COAST ? 0.0f : to_float(get(body + 1, 4));
    }
    for (int i = 0; i < link->board.gimbals; i++, body += 4) {
        link->gimbal_command[i] = to_float(get(body, 4));
    }
    for (int i = 0; i < link->outputs; i++, body += 4) {
        link->output[i] = to_float(get(body, 4));
    }
    link->status = GS_LINK_DRIVING;
    link->sequence = asked->sequence;
    link->obeyed_us = asked->now_us;
    link->fed_us = asked->now_us - asked->age_us; /* time lost on the way counts towards the timeout */
    return ACCEPTED;
}

static uint8_t obey(gs_link *link, const uint8_t *message, size_t length, uint32_t now_us) {
    request asked = {(uint16_t)get(message + 2, 2), message + HEADER_BYTES, length - HEADER_BYTES, now_us, 0};
    if (message[0] != GS_LINK_VERSION) {
        return WRONG_VERSION;
    }
    if (message[1] == DATED_ARM || message[1] == DATED_COMMAND) {
        if (asked.length < DATE_BYTES) {
            return WRONG_LENGTH;
        }
        asked.age_us = now_us - get(asked.body, DATE_BYTES);
        asked.body += DATE_BYTES;
        asked.length -= DATE_BYTES;
    }
    switch (message[1]) {
    case HELLO:
    case POLL:
        return asked.length == 0 ? ACCEPTED : WRONG_LENGTH;
    case ARM:
    case DATED_ARM:
        return arm(link, &asked);
    case COMMAND:
    case DATED_COMMAND:
        return command(link, &asked);
    case STOP:
        link->obeyed_us = now_us;
        halt(link, is_armed(link) ? (uint8_t)GS_LINK_OFF : link->status);
        return ACCEPTED;
    default:
        return UNKNOWN_KIND;
    }
}

/* Replies */

static uint8_t *put_info(const gs_link *link, uint8_t *out) {
    const gs_link_board *board = &link->board;
    *out++ = board->features;
    *out++ = board->motors;
    *out++ = board->gimbals;
    if (board->features & GS_LINK_HAS_OUTPUTS) {
        *out++ = link->outputs;
    }
    for (int i = 0; board->name && i < GS_LINK_MAX_NAME && board->name[i]; i++) {
        *out++ = (uint8_t)board->name[i];
    }
    return out;
}

static uint8_t *put_state(const gs_link *link, uint8_t *out, uint32_t now_us) {
    out = put(out, now_us, 4);
    *out++ = link->status;
    *out++ = link->fault;
    out = put(out, link->timeout_ms, 2);
    out = put(out, link->bad_frames, 2);
    if (link->board.features & GS_LINK_HAS_IMU) {
        out = put(out, link->imu_time_us, 4);
        out = put_floats(out, link->gyro, 3);
        out = put_floats(out, link->accel, 3);
        out = put_floats(out, link->mag, (link->board.features & GS_LINK_HAS_MAGNETOMETER) ? 3 : 0);
    }
    out = put_floats(out, link->motor_speed, link->board.motors);
    out = put_floats(out, link->gimbal_angle, link->board.gimbals);
    return put_floats(out, link->gimbal_rate, link->board.gimbals);
}

static size_t answer(gs_link *link, const uint8_t *message, size_t length, uint32_t now_us) {
    if (message[1] >= 0x80) {
        return 0; /* an adapter's echo of a reply */
    }
    const uint8_t refusal = obey(link, message, length, now_us);
    const uint8_t kind = refusal != ACCEPTED ? REFUSED : message[1] == HELLO ? INFO : STATE;
    uint8_t *out = link->reply + 2;
    *out++ = GS_LINK_VERSION;
    *out++ = kind;
    *out++ = message[2];
    *out++ = message[3];
    if (kind == REFUSED) {
        *out++ = refusal;
    } else {
        out = kind == INFO ? put_info(link, out) : put_state(link, out, now_us);
    }
    return encode_in_place(link->reply, out);
}

/* Interface */

int gs_link_init(gs_link *link, const gs_link_board *board) {
    const float none = to_float(NAN_BITS);
    memset(link, 0, sizeof *link);
    for (int i = 0; i < 3; i++) {
        link->gyro[i] = link->accel[i] = link->mag[i] = none;
    }
    for (int i = 0; i < GS_LINK_MAX_CHANNELS; i++) {
        link->motor_speed[i] = link->gimbal_angle[i] = link->gimbal_rate[i] = none;
    }
    if (board->motors > GS_LINK_MAX_CHANNELS || board->gimbals > GS_LINK_MAX_CHANNELS) {
        return -1;
    }
    link->board = *board;
    return 0;
}

int gs_link_add_outputs(gs_link *link, uint8_t count) {
    if (count > GS_LINK_MAX_OUTPUTS) {
        return -1;
    }
    link->outputs = count;
    if (count > 0) {
        link->board.features |= GS_LINK_HAS_OUTPUTS;
    }
    return 0;
}

size_t gs_link_receive(gs_link *link, uint8_t byte, uint32_t now_us) {
    const size_t length = link->received;
    if (byte != 0) {
        if (length < GS_LINK_MAX_REQUEST) {
            link->request[link->received++] = byte;
        }
        return 0;
    }
    link->received = 0;
    if (length == 0) {
        return 0;
    }
    /* A frame that fills the buffer has overflowed it. */
    if (length > HEADER_BYTES + CRC_BYTES && length < GS_LINK_MAX_REQUEST && decode_in_place(link->request, length)) {
        const uint8_t *message = link->request + 1;
        const size_t covered = length - 1 - CRC_BYTES;
        if (crc16(message, covered) == get(message + covered, CRC_BYTES)) {
            return answer(link, message, covered, now_us);
        }
    }
    link->bad_frames++;
    return 0;
}

void gs_link_watch(gs_link *link, uint32_t now_us) {
    if (link->status == GS_LINK_DRIVING && is_older(now_us - link->fed_us, link->timeout_ms)) {
        halt(link, GS_LINK_TIMED_OUT);
    }
}

void gs_link_fault(gs_link *link, uint8_t code) {
    halt(link, GS_LINK_FAULT);
    link->fault = code;
}
