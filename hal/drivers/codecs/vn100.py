"""VectorNav VN-100: ASCII commands and replies, and the binary packets that come between them."""

import re
import struct
from binascii import crc_hqx
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import xor

from gyrostat.hal.drivers.codecs.stream import FrameDecoder

BAUDS = (115200, 921600, 230400, 460800, 128000, 57600, 38400, 19200, 9600)
SAMPLE_RATE_HZ = 800
MAX_LINE = 256

ERRORS = {
    0x01: "hard fault",
    0x02: "input overflow",
    0x03: "bad checksum",
    0x04: "bad command",
    0x05: "too few parameters",
    0x06: "too many parameters",
    0x07: "bad parameter",
    0x08: "bad register",
    0x09: "write not allowed",
    0x0A: "watchdog reset",
    0x0B: "output overflow",
    0x0C: "the baud is too low for the output",
    0xFF: "error queue overflow",
}

COMMON, TIME, IMU, ATTITUDE = 0x01, 0x02, 0x04, 0x10

# For each group, the name and struct format of each bit of its mask.
_FIELDS: dict[int, dict[int, tuple[str, str]]] = {
    COMMON: {
        0: ("time_ns", "Q"),
        2: ("sync_time_ns", "Q"),
        3: ("ypr_deg", "3f"),
        4: ("quaternion", "4f"),
        5: ("rate", "3f"),
        8: ("accel", "3f"),
        9: ("raw_accel_gyro", "6f"),
        10: ("mag_temperature_pressure", "5f"),
        11: ("deltas", "7f"),
        12: ("status", "H"),
        13: ("sync_in_count", "I"),
    },
    TIME: {
        0: ("time_ns", "Q"),
        4: ("sync_time_ns", "Q"),
        7: ("sync_in_count", "I"),
        8: ("sync_out_count", "I"),
        9: ("time_status", "B"),
    },
    IMU: {
        0: ("imu_status", "H"),
        1: ("raw_mag", "3f"),
        2: ("raw_accel", "3f"),
        3: ("raw_gyro", "3f"),
        4: ("temperature", "f"),
        5: ("pressure", "f"),
        6: ("delta_angle", "4f"),
        7: ("delta_velocity", "3f"),
        8: ("mag", "3f"),
        9: ("accel", "3f"),
        10: ("rate", "3f"),
    },
    ATTITUDE: {
        0: ("status", "H"),
        1: ("ypr_deg", "3f"),
        2: ("quaternion", "4f"),
        3: ("dcm", "9f"),
        4: ("mag_ned", "3f"),
        5: ("accel_ned", "3f"),
        6: ("linear_accel", "3f"),
        7: ("linear_accel_ned", "3f"),
        8: ("ypr_sigma_deg", "3f"),
    },
}

Packet = dict[str, tuple[float, ...]]  # in the sensor's own units and order: the quaternion is scalar last


@dataclass(frozen=True)
class Line:
    command: str  # such as "VNRRG"
    fields: tuple[str, ...]

    @property
    def error(self) -> int | None:
        """The code of an error reply, which is hexadecimal."""
        is_error = self.command == "VNERR" and self.fields and re.fullmatch("[0-9A-Fa-f]{1,2}", self.fields[0])
        return int(self.fields[0], 16) if is_error else None


def _check(body: bytes, crc: bool) -> bytes:
    return b"%04X" % crc_hqx(body, 0) if crc else b"%02X" % reduce(xor, body, 0)


def command(body: str, crc: bool = False) -> bytes:
    return b"$%s*%s\r\n" % (body.encode(), _check(body.encode(), crc))


def binary_output(port: int, divisor: int, masks: dict[int, int]) -> str:
    """The value of register 75, 76 or 77. `masks` has the field mask of each group."""
    return ",".join([str(port), str(divisor), f"{sum(masks):02X}", *(f"{masks[group]:04X}" for group in sorted(masks))])


@lru_cache(maxsize=32)
def _layout(header: bytes) -> tuple[int, tuple[tuple[str, str, int], ...]] | None:
    """For a group byte and its masks: the packet's size, and each field's name, format and offset."""
    groups = [group for group in _FIELDS if header[0] & group]
    offset, fields = 1 + len(header), []
    for group, mask in zip(groups, struct.unpack(f"<{len(groups)}H", header[1:]), strict=True):
        bits = [bit for bit in range(16) if mask >> bit & 1]
        if not bits or any(bit not in _FIELDS[group] for bit in bits):
            return None
        for name, form in (_FIELDS[group][bit] for bit in bits):
            fields.append((name, "<" + form, offset))
            offset += struct.calcsize("<" + form)
    return offset + 2, tuple(fields)


def packet_size(masks: dict[int, int]) -> int:
    layout = _layout(struct.pack(f"<B{len(masks)}H", sum(masks), *(masks[group] for group in sorted(masks))))
    assert layout is not None
    return layout[0]


def _header(data: bytes, start: int) -> bytes:
    return data[start + 1 : start + 2 + 2 * data[start + 1].bit_count()]


class Decoder(FrameDecoder[Line | Packet]):
    START = re.compile(rb"[\xfa$]")
    _PRINTABLE = re.compile(rb"[ -#%%-~]{0,%d}\r?" % MAX_LINE)

    def size(self, data: bytes, start: int) -> int:
        too_soon = len(data) - start + 1
        if data[start] == ord("$"):
            text = self._PRINTABLE.match(data, start + 1)
            assert text is not None
            if text.end() == len(data):
                return too_soon
            return text.end() + 1 - start if data[text.end()] == ord("\n") else 0
        if start + 1 == len(data):
            return too_soon
        if not data[start + 1] or data[start + 1] & ~sum(_FIELDS):
            return 0
        header = _header(data, start)
        if len(header) < 1 + 2 * header[0].bit_count():
            return too_soon
        return layout[0] if (layout := _layout(header)) else 0

    def parse(self, frame: bytes) -> Line | Packet | None:
        if frame.startswith(b"$"):
            body, _, check = frame[1:].rstrip().rpartition(b"*")
            if not body.startswith(b"VN") or check.upper() != _check(body, len(check) == 4):
                return None
            name, *fields = body.decode().split(",")
            return Line(name, tuple(fields))
        layout = _layout(_header(frame, 0))
        if layout is None or crc_hqx(frame[1:], 0):
            return None
        return {name: struct.unpack_from(form, frame, offset) for name, form, offset in layout[1]}
