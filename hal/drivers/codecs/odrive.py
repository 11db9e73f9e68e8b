"""ODrive's ASCII protocol, firmware 0.5 and 0.6. Its units are turns, turns/s and N m."""

import re
from dataclasses import dataclass
from functools import reduce
from operator import xor

MAX_LINE = 256
IDLE, CLOSED_LOOP = 1, 8
PASSTHROUGH = 1
SENSORLESS_ENCODER = 4  # an encoder id of firmware 0.6
VOLTAGE_MOTOR = 2  # the motor type of gimbal motors, which takes a torque as volts
# Ends half a line with an impossible checksum, so that the drive drops it. After a bare `*` it would obey the line.
CANCEL_LINE = b"*999\n"
UNKNOWN_PROPERTY, NOT_WRITABLE = "invalid property", "not implemented"

_NUMBER = re.compile(r"-?\d{1,20}(\.\d{1,20}|d)?")  # firmware 0.5.2 and 0.5.3 put a `d` after an error register
_UNLIMITED = ("inf", "-inf")  # switches a limit off


@dataclass(frozen=True)
class Generation:
    """What differs between the firmware generations. `{}` stands for the axis number."""

    axes: int
    torque_constant: str
    motor_type: str
    sensorless: dict[str, int]  # each setting that can turn that mode on, and the value that does
    brake_resistor: str  # whether one is in use
    errors: dict[str, dict[int, str]]  # each error register, with the meaning of its bits


_OVER_VOLTAGE = "over-voltage: braking needs a battery or a brake resistor"
_REGEN = "too much regenerated current: set max_regen_a"
_ERRORS_06 = {
    0x1: "initialising",
    0x8: "no position estimate",
    0x20: "gate driver",
    0x100: _OVER_VOLTAGE,
    0x200: "under-voltage",
    0x800: _REGEN,
    0x1000: "current limit",
    0x2000: "motor too hot",
    0x4000: "inverter too hot",
    0x8000: "overspeed",
    0x1000000: "watchdog expired",
    0x4000000: "spin-out",
}

GENERATIONS = {
    5: Generation(
        axes=2,
        torque_constant="axis{}.motor.config.torque_constant",
        motor_type="axis{}.motor.config.motor_type",
        sensorless={"axis{}.config.enable_sensorless_mode": 1},
        brake_resistor="config.enable_brake_resistor",
        errors={
            "error": {0x2: "under-voltage", 0x4: _OVER_VOLTAGE, 0x8: _REGEN},
            "axis{}.error": {
                0x1: "invalid state: calibrate it",
                0x40: "motor",
                0x100: "encoder",
                0x200: "controller",
                0x800: "watchdog expired",
            },
            "axis{}.controller.error": {0x1: "overspeed", 0x80: "spin-out"},
        },
    ),
    6: Generation(
        axes=1,
        torque_constant="axis{}.config.motor.torque_constant",
        motor_type="axis{}.config.motor.motor_type",
        sensorless={
            "axis{}.config.enable_sensorless_mode": 1,
            "axis{}.config.load_encoder": SENSORLESS_ENCODER,
            "axis{}.config.commutation_encoder": SENSORLESS_ENCODER,
        },
        brake_resistor="config.brake_resistor0.enable",
        errors={"axis{}.active_errors": _ERRORS_06, "axis{}.disarm_reason": _ERRORS_06},
    ),
}


def _checksum(text: bytes) -> bytes:
    return b"%d" % reduce(xor, text, 0)


def number(value: float) -> str:
    """Without an exponent, which the drive's parser may not take."""
    text = f"{value:.6f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def line(text: str, checksum: bool = True) -> bytes:
    """It ends in LF alone: after CR LF the drive would answer an empty line."""
    data = text.encode()
    return b"%s*%s\n" % (data, _checksum(data)) if checksum else data + b"\n"


def torque(axis: int, newton_metres: float) -> str:
    return f"c {axis} {number(newton_metres)}"


def velocity(axis: int, turns_per_s: float) -> str:
    """With zero feed-forward, since the drive would otherwise keep the last torque as such."""
    return f"v {axis} {number(turns_per_s)} 0"


def write(name: str, value: float) -> str:
    return f"w {name} {number(value)}"


def numbers(reply: str) -> tuple[float, ...]:
    """The numbers of a reply, integers as `int`. An error reply has none."""
    if reply in _UNLIMITED:
        return (float(reply),)
    words = reply.split(" ")
    if not all(map(_NUMBER.fullmatch, words)):
        return ()
    return tuple(float(word) if "." in word else int(word.rstrip("d")) for word in words)


class Decoder:
    """Gives each good line without its checksum.

    It looks for a reply only at the start of a line: the tail of a damaged one passes so weak a check too often.
    """

    _STRAY = bytes([*range(32), *range(127, 256)])

    def __init__(self, checksum: bool = True) -> None:
        self.checksum = checksum
        self.pending = b""
        self.bad_frames = 0

    def feed(self, data: bytes) -> list[str]:
        *lines, pending = (self.pending + data).split(b"\n")
        self.pending = pending.lstrip(self._STRAY)[: MAX_LINE + 1]
        replies = []
        for whole in filter(None, (each.strip(self._STRAY) for each in lines)):
            text, star, check = whole.partition(b"*")
            checked = check == _checksum(text) if star else not self.checksum
            if checked and len(whole) <= MAX_LINE and text.isascii():
                replies.append(text.decode())
            else:
                self.bad_frames += 1
        return replies


class UnterminatedDecoder(Decoder):
    """For firmware 0.5.2, which leaves the line end off a reply with a checksum. The checksum itself must end it."""

    def feed(self, data: bytes) -> list[str]:
        rest, replies = self.pending + data, []
        while b"*" in rest:
            text, _, tail = rest.partition(b"*")
            text = text.rpartition(b"\n")[2].lstrip(self._STRAY)
            check = _checksum(text)
            if tail.startswith(check) and text.isascii():
                replies.append(text.decode())
                rest = tail[len(check) :]
            elif len(tail) < len(check):
                break
            else:  # nothing shows where the next reply begins, so wait for the next burst
                self.bad_frames += 1
                rest = b""
        self.pending = rest[-MAX_LINE:]
        return replies
