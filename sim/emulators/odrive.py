"""An ODrive's ASCII protocol, in firmware 0.5 (two axes) and 0.6 (one)."""

import math
import operator
import re
from collections.abc import Sequence
from functools import reduce

from gyrostat.sim.emulators.device import SUPPLY_VOLTS, Device, Reply, clip
from gyrostat.sim.emulators.odrive_axis import (
    FACTORY_SETTINGS,
    POSITION_CONTROL,
    TORQUE_CONTROL,
    VELOCITY_CONTROL,
    Axis,
    Error,
)
from gyrostat.sim.emulators.shafts import Motor

MAX_LINE = 256
MAX_VALUE = 9
FLOAT32_MAX = 3.4e38
ENCODER_COUNTS = 8192
BOOT_BYTE = b"\x00"
REGEN_LIMIT = "config.dc_max_negative_current"
SET_UP_REGEN_A, FACTORY_REGEN_A = -10.0, -0.01  # as an owner leaves that limit, and after an erase
BAD_FORMAT = "invalid command format"

_MISPRINTS_ERRORS = ((0, 5, 2), (0, 5, 3))  # with a `d` after the number
_TAKES_NO_STATE = (0, 5, 3)
_LINE_END = re.compile(rb"[\r\n!]")
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_AXIS_COMMAND = re.compile(rf".\s*(\d++)(?:{_NUMBER})?(?:{_NUMBER})?(?:{_NUMBER})?", re.ASCII)
_AXIS_PROPERTY = re.compile(r"axis([01])\.(.+)")

# Each command's control mode, and the inputs that its arguments set, in order.
_SET_POINTS = {
    "c": (TORQUE_CONTROL, ("input_torque",)),
    "v": (VELOCITY_CONTROL, ("input_vel", "input_torque")),
    "p": (POSITION_CONTROL, ("input_pos", "input_vel", "input_torque")),
    "t": (POSITION_CONTROL, ("input_pos",)),
}
_RENAMED_IN_06 = {
    "encoder.vel_estimate": "vel_estimate",
    "encoder.pos_estimate": "pos_estimate",
    "motor.config.torque_constant": "config.motor.torque_constant",
    "motor.config.current_lim": "config.motor.current_soft_max",
    "motor.config.pole_pairs": "config.motor.pole_pairs",
    "motor.config.motor_type": "config.motor.motor_type",
    "motor.current_control.Iq_measured": "motor.foc.Iq_measured",
}
_NAME_IN_05 = {new: old for old, new in _RENAMED_IN_06.items()}
_BOARD_ERRORS_05 = {Error.OVER_VOLTAGE: 0x4, Error.EXCESS_REGEN: 0x8}
AXIS_ERRORS_05 = {
    "error": {Error.INVALID_STATE: 0x1, Error.WATCHDOG: 0x800, Error.OVERSPEED: 0x200},
    "motor.error": {},
    "encoder.error": {},
    "controller.error": {Error.OVERSPEED: 0x1},
}
BITS_06 = {Error.WATCHDOG: 0x1000000, Error.OVERSPEED: 0x8000, Error.OVER_VOLTAGE: 0x100, Error.EXCESS_REGEN: 0x800}
_AXIS_ERRORS_06 = {"active_errors": BITS_06, "disarm_reason": BITS_06, "procedure_result": {Error.INVALID_STATE: 14}}


def _checksum(text: bytes) -> int:
    return reduce(operator.xor, text, 0)


def error_bits(errors: set[Error], table: dict[Error, int]) -> int:
    return sum(table.get(error, 0) for error in errors)


class ODrive(Device):
    """Its motors are calibrated and its supply takes current back. All else is as it leaves the factory."""

    def __init__(
        self, motors: Sequence[Motor], firmware: tuple[int, int, int] = (0, 5, 6), baud: int = 115200, serial: int = 1
    ) -> None:
        self.baud = baud
        self._firmware, self._serial = firmware, serial
        self._legacy = firmware < (0, 6, 0)
        self._motors = [*motors, Motor()][: 2 if self._legacy else 1]
        self._saved = [dict(FACTORY_SETTINGS) for _ in self._motors]
        for settings, motor in zip(self._saved, motors, strict=False):
            settings["motor.config.pre_calibrated"] = True
            settings["motor.config.torque_constant"] = motor.torque_constant
        self._saved_regen_limit = SET_UP_REGEN_A
        self.brake_resistor = False
        self._partial = b""
        self._boot()

    def _boot(self) -> None:
        self._axes = [Axis(motor, dict(saved)) for motor, saved in zip(self._motors, self._saved, strict=True)]
        self._regen_limit = self._saved_regen_limit

    def step(self, now_ns: int) -> None:
        for axis in self._axes:
            axis.step(now_ns)
        if not self.brake_resistor and self._bus_current < self._regen_limit:
            self._fail(Error.EXCESS_REGEN)

    @property
    def _bus_current(self) -> float:
        return sum(axis.bus_current for axis in self._axes if axis.motor.enabled)

    def watch(self, now_ns: int) -> None:
        for axis in self._axes:
            axis.watch(now_ns)

    def trip(self, now_ns: int) -> None:
        self._fail(Error.OVER_VOLTAGE)

    def _fail(self, error: Error) -> None:
        for axis in self._axes:
            axis.fail(error)

    def receive(self, data: bytes, now_ns: int) -> list[Reply]:
        *lines, partial = _LINE_END.split(self._partial + data)
        self._partial = partial[: MAX_LINE + 1]
        answers = (self._answer(line, now_ns) for line in lines if len(line) <= MAX_LINE)
        return [Reply(answer) for answer in answers if answer]

    def _answer(self, line: bytes, now_ns: int) -> bytes:
        command, checked, given = line.partition(b";")[0].partition(b"*")
        checked = checked if given else b""  # a `*` with nothing after it asks for no check
        if checked and not ((digits := re.match(rb"\s*(\d+)", given)) and int(digits[1]) == _checksum(command)):
            return b""
        if command[:2] in (b"ss", b"sr", b"se"):
            self._restart(command[:2])
            return BOOT_BYTE
        reply = self._obey(command.decode("latin-1"), now_ns).encode()
        if not reply:
            return b""
        if not checked:
            return reply + b"\r\n"
        return b"%s*%d%s" % (reply, _checksum(reply), b"" if self._firmware == (0, 5, 2) else b"\r\n")

    def _restart(self, command: bytes) -> None:
        if command == b"ss":
            inputs = {name: 0.0 for name in FACTORY_SETTINGS if name.startswith("controller.input_")}
            self._saved, self._saved_regen_limit = [axis.settings | inputs for axis in self._axes], self._regen_limit
        elif command == b"se":
            self._saved, self._saved_regen_limit = [dict(FACTORY_SETTINGS) for _ in self._axes], FACTORY_REGEN_A
        self._boot()

    def _obey(self, command: str, now_ns: int) -> str:
        letter, words = command[:1], command[1:].split()
        if letter in ("c", "v", "p", "t", "u", "f"):
            return self._move(letter, command, now_ns)
        if letter == "r":
            return self._read(words[0]) if words else BAD_FORMAT
        if letter == "w":
            return self._write(words[0], "".join(words[1:2]), now_ns) if words else BAD_FORMAT
        if command.startswith("sc"):
            for axis in self._axes:
                axis.errors.clear()
            return ""
        return "unknown command"

    def _move(self, letter: str, command: str, now_ns: int) -> str:
        match = _AXIS_COMMAND.match(command)
        if not match or (letter in _SET_POINTS and match[2] is None):
            return BAD_FORMAT
        if int(match[1]) >= len(self._axes):
            return f"invalid motor {int(match[1])}"
        axis = self._axes[int(match[1])]
        if letter == "f":
            return f"{math.floor(axis.turns * ENCODER_COUNTS) / ENCODER_COUNTS:.6f} {axis.turns_per_s:.6f}"
        if letter != "u":
            axis.settings["controller.config.control_mode"], inputs = _SET_POINTS[letter]
            for name, text in zip(inputs, match.groups()[1:], strict=False):
                if text is not None:
                    axis.settings[f"controller.{name}"] = clip(float(text), FLOAT32_MAX)
        axis.feed(now_ns)
        return ""

    def _axis_property(self, name: str) -> tuple[Axis, str] | None:
        """The axis, and the property's name in firmware 0.5."""
        match = _AXIS_PROPERTY.fullmatch(name)
        if not match or int(match[1]) >= len(self._axes) or (not self._legacy and match[2] in _RENAMED_IN_06):
            return None
        return self._axes[int(match[1])], match[2] if self._legacy else _NAME_IN_05.get(match[2], match[2])

    def _value(self, name: str) -> float | None:
        if found := self._axis_property(name):
            axis, name = found
            errors = AXIS_ERRORS_05 if self._legacy else _AXIS_ERRORS_06
            if name in errors:
                return error_bits(axis.errors, errors[name])
            measured = {
                "current_state": axis.state,
                "requested_state": 0,
                "encoder.pos_estimate": axis.turns,
                "encoder.vel_estimate": axis.turns_per_s,
                "motor.current_control.Iq_measured": axis.motor.torque / axis.motor.torque_constant,
            }
            return measured.get(name, axis.settings.get(name))
        if name == "error" and self._legacy:
            return error_bits(self._axes[0].errors, _BOARD_ERRORS_05)
        return {
            "vbus_voltage": SUPPLY_VOLTS,
            "ibus": float(self._bus_current),
            "serial_number": 205_000_000 + self._serial,
            "hw_version_major": 3 if self._legacy else 5,
            "hw_version_minor": 6 if self._legacy else 2,
            "fw_version_major": self._firmware[0],
            "fw_version_minor": self._firmware[1],
            "fw_version_revision": self._firmware[2],
            REGEN_LIMIT: self._regen_limit,
            "config.enable_brake_resistor" if self._legacy else "config.brake_resistor0.enable": self.brake_resistor,
        }.get(name)

    def _read(self, name: str) -> str:
        value = self._value(name)
        if value is None:
            return "invalid property"
        if self._firmware in _MISPRINTS_ERRORS and name.endswith("error"):
            return f"{value:d}d"
        return (f"{value:f}" if isinstance(value, float) else f"{value:d}")[:MAX_VALUE]

    def _write(self, name: str, text: str, now_ns: int) -> str:
        present, number = self._value(name), re.match(_NUMBER, text, re.ASCII)
        if present is None:
            return "invalid property"
        if name == REGEN_LIMIT and text == "-inf":
            self._regen_limit = -math.inf
            return ""
        if not number or (self._firmware == _TAKES_NO_STATE and name.endswith(".requested_state")):
            return "not implemented"
        value = type(present)(clip(float(number[1]), FLOAT32_MAX))
        axis, field = self._axis_property(name) or (None, "")
        if name == REGEN_LIMIT:
            self._regen_limit = value
        elif axis and field == "requested_state":
            axis.request_state(int(value), now_ns)
        elif axis and field in axis.settings:
            axis.set(field, value, now_ns)
        elif axis and field in AXIS_ERRORS_05 and value == 0:
            axis.errors -= set(AXIS_ERRORS_05[field])
        else:
            return "not implemented"
        return ""
