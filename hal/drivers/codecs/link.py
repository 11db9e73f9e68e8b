"""The host's side of the link for home-built boards, as bytes. docs/link.md specifies it."""

import struct
from binascii import crc_hqx
from collections.abc import Sequence
from enum import IntEnum, IntFlag
from typing import NamedTuple

VERSION = 1
MAX_FRAME = 254

_HEADER = struct.Struct("<BBH")
_STATE = struct.Struct("<IBBHH")


class Kind(IntEnum):
    HELLO = 0x01
    POLL = 0x02
    ARM = 0x03
    COMMAND = 0x04
    STOP = 0x05
    DATED_ARM = 0x06
    DATED_COMMAND = 0x07
    INFO = 0x81
    STATE = 0x82
    REFUSED = 0xFF


class Status(IntEnum):
    OFF = 0
    READY = 1
    DRIVING = 2
    TIMED_OUT = 3
    FAULT = 4


class Refusal(IntEnum):
    WRONG_VERSION = 1
    UNKNOWN_KIND = 2
    WRONG_LENGTH = 3
    BAD_VALUE = 4
    OUT_OF_ORDER = 5
    STALE = 6


class MotorMode(IntEnum):
    COAST = 0
    TORQUE = 1
    SPEED = 2
    DUTY = 3


class Feature(IntFlag):
    IMU = 1
    MAGNETOMETER = 2
    TORQUE = 4
    SPEED = 8
    DUTY = 16
    OUTPUTS = 32


class Message(NamedTuple):
    version: int
    kind: int
    sequence: int
    body: bytes


class Info(NamedTuple):
    features: Feature
    motors: int
    gimbals: int
    name: str
    outputs: int = 0


class State(NamedTuple):
    """A reading that the board does not have is NaN."""

    time_us: int
    status: int
    fault: int
    timeout_ms: int
    bad_frames: int
    imu_time_us: int
    imu: Sequence[float]  # gyro, accelerometer and magnetometer, as far as the board has them
    motor_speeds: Sequence[float]
    gimbal_angles: Sequence[float]
    gimbal_rates: Sequence[float]


def encode(kind: int, sequence: int, body: bytes = b"") -> bytes:
    message = _HEADER.pack(VERSION, kind, sequence % 2**16) + body
    message += crc_hqx(message, 0xFFFF).to_bytes(2, "little")
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in message.split(b"\0")) + b"\0"


def dated(board_time_us: int, body: bytes) -> bytes:
    return struct.pack("<I", board_time_us) + body


def arm_body(timeout_ms: int) -> bytes:
    return struct.pack("<H", timeout_ms)


def command_body(
    motors: Sequence[tuple[MotorMode, float]], gimbal_rates: Sequence[float], outputs: Sequence[float] = ()
) -> bytes:
    rest = struct.pack(f"<{len(gimbal_rates) + len(outputs)}f", *gimbal_rates, *outputs)
    return b"".join(struct.pack("<Bf", mode, value) for mode, value in motors) + rest


def _decode(frame: bytes) -> Message | None:
    runs, at = [], 0
    while at < len(frame):
        runs.append(frame[at + 1 : at + frame[at]])
        at += frame[at]
    message = b"\0".join(runs)
    if at != len(frame) or len(message) < _HEADER.size + 2:
        return None
    if crc_hqx(message[:-2], 0xFFFF) != int.from_bytes(message[-2:], "little"):
        return None
    version, kind, sequence = _HEADER.unpack_from(message)
    return Message(version, kind, sequence, message[_HEADER.size : -2])


class Decoder:
    """Takes the stream in any pieces. It holds one frame at most."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self.partial = b""

    def feed(self, data: bytes) -> list[Message]:
        *frames, partial = (self.partial + data).split(b"\0")
        self.partial = partial[: MAX_FRAME + 1]
        messages = [_decode(frame) if len(frame) <= MAX_FRAME else None for frame in frames if frame]
        self.bad_frames += messages.count(None)
        return [message for message in messages if message]


def parse_info(body: bytes) -> Info | None:
    name_at = 4 if body and body[0] & Feature.OUTPUTS else 3
    if len(body) < name_at:
        return None
    return Info(Feature(body[0]), body[1], body[2], body[name_at:].decode(errors="replace"), sum(body[3:name_at]))


class StateLayout:
    """A state message has no counts of its own: they are those of the board's info."""

    def __init__(self, info: Info) -> None:
        self._imu = 0 if Feature.IMU not in info.features else 9 if Feature.MAGNETOMETER in info.features else 6
        self._angles = self._imu + info.motors
        self._rates = self._angles + info.gimbals
        self._floats = struct.Struct(f"<{self._rates + info.gimbals}f")
        self._start = _STATE.size + (4 if self._imu else 0)
        self.size = self._start + self._floats.size

    def parse(self, body: bytes) -> State | None:
        if len(body) != self.size:
            return None
        time_us, status, fault, timeout_ms, bad_frames = _STATE.unpack_from(body)
        imu_time_us = int.from_bytes(body[_STATE.size : self._start], "little")
        values = self._floats.unpack_from(body, self._start)
        imu, speeds = values[: self._imu], values[self._imu : self._angles]
        angles, rates = values[self._angles : self._rates], values[self._rates :]
        return State(time_us, status, fault, timeout_ms, bad_frames, imu_time_us, imu, speeds, angles, rates)
