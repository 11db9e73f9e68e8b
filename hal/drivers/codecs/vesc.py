"""The VESC's UART protocol. Functions give payloads, and `frame` makes one ready for the wire."""

import re
import struct
from binascii import crc_hqx

from gyrostat.hal.drivers.codecs.stream import FrameDecoder

FW_VERSION, GET_VALUES, SET_CURRENT, SET_CURRENT_BRAKE, SET_RPM = 0, 4, 6, 7, 8
ALIVE, FORWARD_CAN, GET_VALUES_SELECTIVE = 30, 34, 50
MAX_PAYLOAD = 512
FLUSH = bytes(MAX_PAYLOAD + 6)  # a VESC that has heard a false start waits for up to this many bytes
TIMED_OUT, KILL_SWITCH = 1, 2  # bits of the status

# In the order of the mask's bits: name, struct format and divisor.
_FIELDS = (
    ("fet_temperature", "h", 10),
    ("motor_temperature", "h", 10),
    ("motor_current", "i", 100),
    ("input_current", "i", 100),
    ("current_d", "i", 100),
    ("current_q", "i", 100),
    ("duty", "h", 1000),
    ("erpm", "i", 1),
    ("supply", "h", 10),
    ("charge_used", "i", 10000),
    ("charge_returned", "i", 10000),
    ("energy_used", "i", 10000),
    ("energy_returned", "i", 10000),
    ("tachometer", "i", 1),
    ("absolute_tachometer", "i", 1),
    ("fault", "B", 1),
    ("position_deg", "i", 1000000),
    ("id", "B", 1),
    ("first_fet_temperature", "h4x", 10),
    ("voltage_d", "i", 1000),
    ("voltage_q", "i", 1000),
    ("status", "B", 1),
)

FAULTS = {
    1: "over-voltage: braking needs a battery or a brake resistor",
    2: "under-voltage",
    3: "gate driver",
    4: "over-current",
    5: "transistors too hot",
    6: "motor too hot",
    10: "rebooted by its own watchdog",
}


def frame(payload: bytes, can_id: int | None = None) -> bytes:
    """With `can_id`, the wired VESC passes it on to that one."""
    if can_id is not None:
        payload = bytes([FORWARD_CAN, can_id]) + payload
    head = struct.pack(">BB", 2, len(payload)) if len(payload) < 256 else struct.pack(">BH", 3, len(payload))
    return head + payload + struct.pack(">HB", crc_hqx(payload, 0), 3)


def current(amperes: float) -> bytes:
    return struct.pack(">Bi", SET_CURRENT, round(amperes * 1000))


def brake(amperes: float) -> bytes:
    return struct.pack(">Bi", SET_CURRENT_BRAKE, round(amperes * 1000))


def speed(erpm: float) -> bytes:
    return struct.pack(">Bi", SET_RPM, round(erpm))


def select(*names: str) -> bytes:
    mask = sum(1 << bit for bit, (name, *_) in enumerate(_FIELDS) if name in names)
    return struct.pack(">BI", GET_VALUES_SELECTIVE, mask)


def values(payload: bytes) -> dict[str, float]:
    """The fields of a reply to either kind of request. Older firmware leaves off the last ones."""
    if payload[0] == GET_VALUES:
        mask, offset = -1, 1
    elif payload[0] == GET_VALUES_SELECTIVE:
        mask, offset = int.from_bytes(payload[1:5]), 5
    else:
        return {}
    found = {}
    for bit, (name, form, divisor) in enumerate(_FIELDS):
        if mask >> bit & 1:
            end = offset + struct.calcsize(">" + form)
            if end > len(payload):
                break
            found[name] = struct.unpack_from(">" + form, payload, offset)[0] / divisor
            offset = end
    return found


def firmware(payload: bytes) -> tuple[int, int, str] | None:
    """Major and minor version and the board's name, if this is a reply to FW_VERSION."""
    if payload[0] != FW_VERSION or len(payload) < 3:
        return None
    return payload[1], payload[2], payload[3:].partition(b"\0")[0].decode("ascii", "replace")


class Decoder(FrameDecoder[bytes]):
    """Gives payloads."""

    START = re.compile(rb"[\x02\x03]")

    def size(self, data: bytes, start: int) -> int:
        head = data[start]  # the first byte is also the size of the head
        if start + head > len(data):
            return head
        length = int.from_bytes(data[start + 1 : start + head])
        return head + length + 3 if (length > 0 if head == 2 else 256 <= length <= MAX_PAYLOAD) else 0

    def parse(self, frame: bytes) -> bytes | None:
        return frame[frame[0] : -3] if frame[-1] == 3 and not crc_hqx(frame[frame[0] : -1], 0) else None
