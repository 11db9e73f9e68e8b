"""Dynamixel Protocol 2.0, and the control table of the X series."""

import math
import re
import struct
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gyrostat.hal.drivers.codecs.stream import FrameDecoder

BAUDS = (57600, 1_000_000, 115200, 2_000_000, 3_000_000, 4_000_000, 9600)
HEADER = b"\xff\xff\xfd\x00"
BROADCAST = 0xFE
PING, READ, WRITE, REBOOT, STATUS, SYNC_READ, SYNC_WRITE = 0x01, 0x02, 0x03, 0x08, 0x55, 0x82, 0x83
MAX_LENGTH = 1024
ALERT = 0x80

RATE_STEP = 0.229 * math.tau / 60  # rad/s
COUNTS_PER_TURN = 4096
WATCHDOG_STEP_S = 0.02
RETURN_DELAY_STEP_S = 2e-6
VELOCITY_MODE = 1

ERRORS = {
    1: "it failed",
    2: "bad instruction",
    3: "bad checksum",
    4: "out of range",
    5: "data too short",
    6: "over its limit",
    7: "access denied",
}
HARDWARE_ERRORS = {
    0x01: "supply voltage",
    0x04: "overheating",
    0x08: "encoder",
    0x10: "electrical shock",
    0x20: "overload",
}


class Register(NamedTuple):
    address: int
    size: int

    def pack(self, value: int) -> bytes:
        return value.to_bytes(self.size, "little", signed=value < 0)

    def unpack(self, data: bytes, first_address: int) -> int:
        """From a block that was read from `first_address`. Only four-byte registers are signed."""
        start = self.address - first_address
        return int.from_bytes(data[start : start + self.size], "little", signed=self.size == 4)


RETURN_DELAY = Register(9, 1)
OPERATING_MODE = Register(11, 1)
VELOCITY_LIMIT = Register(44, 4)
TORQUE_ENABLE = Register(64, 1)
HARDWARE_ERROR = Register(70, 1)
BUS_WATCHDOG = Register(98, 1)
GOAL_VELOCITY = Register(104, 4)
PROFILE_ACCELERATION = Register(108, 4)
PRESENT_VELOCITY = Register(128, 4)
PRESENT_POSITION = Register(132, 4)


class Status(NamedTuple):
    id: int
    error: int
    data: bytes


def _crc_of_byte(byte: int) -> int:
    value = byte << 8
    for _ in range(8):
        value = (value << 1 ^ 0x8005 if value & 0x8000 else value << 1) & 0xFFFF
    return value


_CRC_TABLE = [_crc_of_byte(byte) for byte in range(256)]


def crc(data: bytes) -> int:
    """CRC-16/UMTS."""
    value = 0
    for byte in data:
        value = (value << 8 & 0xFFFF) ^ _CRC_TABLE[value >> 8 ^ byte]
    return value


def packet(servo: int, instruction: int, parameters: bytes = b"") -> bytes:
    body = (bytes([instruction]) + parameters).replace(b"\xff\xff\xfd", b"\xff\xff\xfd\xfd")
    checked = HEADER + struct.pack("<BH", servo, len(body) + 2) + body
    return checked + struct.pack("<H", crc(checked))


def read(servo: int, register: Register) -> bytes:
    return packet(servo, READ, struct.pack("<HH", *register))


def write(servo: int, register: Register, value: int) -> bytes:
    return packet(servo, WRITE, struct.pack("<H", register.address) + register.pack(value))


def sync_read(servos: Iterable[int], block: Register) -> bytes:
    return packet(BROADCAST, SYNC_READ, struct.pack("<HH", *block) + bytes(servos))


def sync_write(register: Register, values: Mapping[int, int]) -> bytes:
    data = b"".join(bytes([servo]) + register.pack(value) for servo, value in values.items())
    return packet(BROADCAST, SYNC_WRITE, struct.pack("<HH", *register) + data)


class Decoder(FrameDecoder[tuple[int, bytes]]):
    """Gives the id of each packet, and its unstuffed instruction and parameters."""

    START = re.compile(rb"\xff")

    def size(self, data: bytes, start: int) -> int:
        head = data[start : start + 7]
        if not HEADER.startswith(head[:4]):
            return 0
        if len(head) < 7:
            return 7
        length = int.from_bytes(head[5:], "little")
        return 7 + length if 3 <= length <= MAX_LENGTH else 0

    def parse(self, frame: bytes) -> tuple[int, bytes] | None:
        if crc(frame[:-2]) != int.from_bytes(frame[-2:], "little"):
            return None
        return frame[4], frame[7:-2].replace(b"\xff\xff\xfd\xfd", b"\xff\xff\xfd")

    def statuses(self, data: bytes) -> list[Status]:
        """Other packets are our own, echoed by a simple half-duplex adapter."""
        return [Status(servo, body[1], body[2:]) for servo, body in self.feed(data) if body[0] == STATUS and body[1:]]
