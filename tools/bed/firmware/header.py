"""Writes `rig.h`: a rig's pins and IMU, as the tables that `sketch/parts.h` describes."""

import math
import re
from collections.abc import Iterable, Iterator

from gyrostat.hal.address import network_address
from gyrostat.hal.chips import CHIPS, SAMPLE_PERIOD_S, Part, ReadTrim, Vector
from gyrostat.native import lib
from gyrostat.tools.bed.board import STEP_HZ, enable_pins, name_of, pulse_us, signature, steps_per_turn, top_speed
from gyrostat.tools.config.board import Pin, Stage
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.rig_actuators import (
    ActuatorSection,
    DrivenSection,
    GimbalSection,
    MotorSection,
    OutputSection,
    PiezoSection,
)
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM

I2C_TIMEOUT_MS = 5  # a BNO055 holds the clock for up to a millisecond
_WATCHDOG_MS = 120  # many passes of the loop, even on a dead bus, and under the usual command timeout
_SERVO_RAMP_S = 0.05  # to a gimbal's or a mass's top speed, where the scenario has no limit
_ROTOR_HEADROOM = 2.0  # over the acceleration of a spin-up, so that a rotor keeps up with its command
_COMMAND_BYTES, _STATE_BYTES, _OUTPUT_BYTES = 9, 12, 4  # of a motor with its gimbal, and of an output; see docs/link.md
_TABLES = {"Bridge": "BRIDGE", "Esc": "ESC", "Stepper": "STEPPER", "Valve": "VALVE", "Counter": "COUNTER"}
_TABLES |= {"AnalogSpeed": "ANALOG", "ImuStep": "IMU_STEP", "ImuVector": "IMU_VECTOR", "ImuCheck": "IMU_CHECK"}

Row = tuple[str, str, str]  # a type of parts.h, its fields, and a comment


def _float(value: float) -> str:
    return f"{value:.7e}f"


def _fields(*values: object) -> str:
    return "{" + ", ".join(_float(each) if isinstance(each, float) else str(each) for each in values) + "}"


def _hex(*values: int) -> list[str]:
    return [f"0x{value:02X}" for value in values]


def _source(device: DrivenSection) -> str:
    return "MOTOR" if isinstance(device, MotorSection) else "OUTPUT" if isinstance(device, OutputSection) else "GIMBAL"


def _stepper_accel(device: ActuatorSection, index: int, scenario: Scenario) -> float:
    """Of its shaft. The firmware never asks for more, even when the host has gone."""
    if isinstance(device, MotorSection) and (wheels := scenario.wheels):
        return wheels.max_torque_nm / wheels.inertia * device.gear_ratio
    if isinstance(device, MotorSection) and scenario.cmg:
        return _ROTOR_HEADROOM * top_speed(device, index, scenario) / scenario.cmg.rotor_spinup_s
    if isinstance(device, GimbalSection) and scenario.cmg and scenario.cmg.max_accel_rad_s2:
        return scenario.cmg.max_accel_rad_s2 * device.gear_ratio
    return (top_speed(device, index, scenario) or math.tau) / _SERVO_RAMP_S


class _Header:
    def __init__(self, rig: RigSection, scenario: Scenario) -> None:
        assert rig.board is not None
        self._rig, self._board, self._scenario, self._enables = rig, rig.board, scenario, enable_pins(rig)
        self._drives = dict(rig.board_drives())
        imu = rig.imu
        self._parts = CHIPS[imu.chip].wired(imu.address, imu.magnetometer) if imu.driver == "board" and imu.chip else []

    def _pin(self, written: Pin | None) -> str | None:
        return "NO_PIN" if written is None else self._board.hardware.pin(written)

    def _drive_row(self, key: str, device: DrivenSection) -> tuple[str, str]:
        assert device.stage is not None and device.id is not None
        channel = _fields(f"FROM_{_source(device)}", device.id - 1, self._pin(self._enables[key]))
        pins = [self._pin(getattr(device.pins, role)) for role in device.stage.value]
        match device.stage:
            case Stage.BRIDGE:
                return "Bridge", _fields(channel, "WITH_DIRECTION", *pins)
            case Stage.TWO_INPUT_BRIDGE:
                return "Bridge", _fields(channel, "TWO_INPUTS", *pins)
            case Stage.PWM:
                return "Bridge", _fields(
                    channel, "CENTRED" if isinstance(device, PiezoSection) else "ONE_WAY", *pins, "NO_PIN"
                )
            case Stage.ESC:
                return "Esc", _fields(channel, *pins, *pulse_us(device))
            case Stage.VALVE:
                return "Valve", _fields(channel, *pins)
        assert isinstance(device, ActuatorSection)
        accel = _stepper_accel(device, int(name_of(key).split()[1]) - 1, self._scenario)
        return "Stepper", _fields(channel, *pins, math.tau / steps_per_turn(device), float(accel))

    def _speed_row(self, motor: MotorSection) -> tuple[str, str]:
        assert motor.pins is not None and motor.id is not None
        if motor.analog_rpm:
            speeds = (rpm * RAD_S_PER_RPM for rpm in motor.analog_rpm)
            return "AnalogSpeed", _fields(motor.id - 1, self._pin(motor.pins.analog), *speeds)
        pins = motor.pins.encoder or (motor.pins.tachometer, None)
        edges = abs(motor.counts_per_turn or 1) / (2 if motor.pins.encoder else 1)  # only those of the first pin
        return "Counter", _fields(motor.id - 1, *map(self._pin, pins), math.tau / edges)

    @property
    def _measured(self) -> dict[str, MotorSection]:
        drives = self._drives.items()
        return {key: each for key, each in drives if isinstance(each, MotorSection) and each.pins and each.pins.input}

    @staticmethod
    def _setup_rows(number: int, address: int, part: Part) -> Iterator[Row]:
        if page := part.first_page:
            yield "ImuStep", _fields("IMU_WRITE", *_hex(address, page.register, page.value), 0), ""
        name = next(iter(part.identities.values()))
        yield "ImuStep", _fields("IMU_IDENTIFY", *_hex(address, part.identity_register), number, 0), name
        for step in part.setup:
            if isinstance(step, ReadTrim):
                yield "ImuStep", _fields("IMU_TRIM", *_hex(address, step.register), 0, 0), ""
            else:
                yield "ImuStep", _fields("IMU_WRITE", *_hex(address, step.register, step.value), step.wait_ms), ""
        yield "ImuCheck", _fields(*_hex(address, part.running.register, part.running_mask, part.running.value)), name

    @staticmethod
    def _vector_fields(address: int, vector: Vector) -> str:
        high_first = "true" if vector.byte_order == ">" else "false"
        return _fields(*_hex(address, vector.register), vector.length, high_first, _fields(*vector.axes), vector.scale)

    def _rows(self) -> Iterator[Row]:
        yield from ((*self._drive_row(key, device), name_of(key)) for key, device in self._drives.items())
        yield from ((*self._speed_row(motor), name_of(key)) for key, motor in self._measured.items())
        for number, (address, part) in enumerate(self._parts):
            yield from self._setup_rows(number, address, part)
            for name in ("gyro", "accel", "mag")[: 2 + self._rig.imu.magnetometer]:
                if vector := getattr(part, name):
                    yield "ImuVector", self._vector_fields(address, vector), name

    def _constants(self) -> Iterator[str]:
        board, sources = self._board, [_source(device) for device in self._drives.values()]
        features = ["GS_LINK_TAKES_DUTY", "GS_LINK_TAKES_SPEED"]
        features += ["GS_LINK_HAS_IMU", "GS_LINK_HAS_MAGNETOMETER"][
            : bool(self._parts) * (1 + self._rig.imu.magnetometer)
        ]
        yield f'#define SIGNATURE "{signature(self._rig)}"  // the host refuses a board that has another'
        if board.on_wifi and (address := network_address(board.port)):
            yield f"#define UDP_PORT {address.port}"
        else:
            yield f"const long BAUD = {next(device.line_baud for _, device in self._rig.on_board())};"
        yield f"const uint8_t FEATURES = {' | '.join(features)};"
        yield from (f"const uint8_t {each}_CHANNELS = {sources.count(each)};" for each in ("MOTOR", "GIMBAL", "OUTPUT"))
        measured = sum(1 << (motor.id or 1) - 1 for motor in self._measured.values())
        yield f"const uint16_t MEASURED_MOTORS = 0x{measured:X};  // a bit for each that has a speed input"
        yield f"const uint32_t STEP_HZ = {STEP_HZ}, IMU_PERIOD_US = {round(SAMPLE_PERIOD_S * 1e6)};"
        yield f"const uint16_t I2C_TIMEOUT_MS = {I2C_TIMEOUT_MS}, WATCHDOG_MS = {_WATCHDOG_MS};"
        sda, scl = board.hardware.i2c
        yield f"const Pin SDA_PIN = {sda}, SCL_PIN = {scl}, FAULT_PIN = {self._pin(board.fault_pin)};"

    def lines(self) -> Iterator[str]:
        yield f"// The wiring of one {self._board.hardware.title}. `gyrostat firmware` wrote this from the rig file."
        yield from ("#pragma once", '#include "parts.h"', "", *self._constants(), "")
        yield from ("// Each table has one spare entry, since C++ allows none to be empty.",)
        yield from _table("Pin", "ENABLE", [(pin, "") for pin in dict.fromkeys(self._enables.values()) if pin])
        rows = list(self._rows())
        for kind, name in _TABLES.items():
            yield from _table(kind, name, [(fields, comment) for of, fields, comment in rows if of == kind])
        yield from ("", f'#include "board_{self._board.hardware.family}.h"')


def _table(kind: str, name: str, rows: Iterable[tuple[str, str]]) -> Iterator[str]:
    lines = [f"  {fields},{comment and '  // '}{comment}" for fields, comment in rows]
    yield f"const int {name}_COUNT = {len(lines)};"
    opening = f"const {kind} {name}S[{name}_COUNT + 1] = {{"
    yield from (opening, *lines, "};") if lines else (opening + "};",)


def fitted_link_header(text: str, rig: RigSection) -> str:
    """`gs_link.h`, with its buffers cut to this rig. At full size they take half of a Nano's RAM."""
    sources = [_source(device) for _, device in rig.board_drives()]
    motors, gimbals, outputs = (max(1, sources.count(each)) for each in ("MOTOR", "GIMBAL", "OUTPUT"))
    channels = max(motors, gimbals)
    unused_channels, unused_outputs = lib.GS_LINK_MAX_CHANNELS - channels, lib.GS_LINK_MAX_OUTPUTS - outputs
    for name, size in {
        "CHANNELS": channels,
        "OUTPUTS": outputs,
        "REQUEST": lib.GS_LINK_MAX_REQUEST - _COMMAND_BYTES * unused_channels - _OUTPUT_BYTES * unused_outputs,
        "REPLY": lib.GS_LINK_MAX_REPLY - _STATE_BYTES * unused_channels,
    }.items():
        text = re.sub(rf"(?<=#define GS_LINK_MAX_{name} )\d+", str(size), text)
    return text


def wiring_header(rig: RigSection, scenario: Scenario) -> str:
    return "\n".join(_Header(rig, scenario).lines()) + "\n"
