"""What follows from a rig's `[board]` and its pins: which pin enables what, what cannot coast, and what it can fly."""

import json
import math
import zlib
from collections.abc import Iterator

from gyrostat.hal.chips import CHIPS
from gyrostat.hal.flashed import Flashed, MotorStage
from gyrostat.tools.config.board import BRIDGES, Stage
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.rig_actuators import (
    ActuatorSection,
    DrivenSection,
    GimbalSection,
    MassSection,
    MotorSection,
    ThrusterSection,
    WheelSection,
)
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM
from gyrostat.tools.config.scenario.wheels import WheelsSection

STEP_HZ = 20_000  # of the firmware's timer, which makes at most one step on each tick
_USUAL_STEPS, _USUAL_PULSE_US = 200, (1000, 2000)
_FAN_LAW = 2.0  # thrust goes as the square of speed
_SWITCHED = (*BRIDGES, Stage.PWM)


def name_of(key: str) -> str:
    """`wheel[2]` is "wheel 2"."""
    return key.replace("[", " ").replace("]", "")


def steps_per_turn(device: ActuatorSection) -> int:
    return device.steps_per_turn or _USUAL_STEPS


def pulse_us(device: DrivenSection) -> tuple[int, int, int]:
    """At full reverse, at rest and at full."""
    widths = getattr(device, "pulse_us", None) or _USUAL_PULSE_US
    return widths[0], widths[-2], widths[-1]


def enable_pins(rig: RigSection) -> dict[str, str | None]:
    """By each drive's key. The shared pin must drop at once for a bridge, but stay high while a stepper ramps down."""
    assert rig.board is not None
    own = {key: device.pins.enable for key, device in rig.board_drives() if device.pins}
    without = {key: device.stage for key, device in rig.board_drives() if own[key] is None}
    sharing = [key for key, stage in without.items() if stage in _SWITCHED]
    sharing = sharing or [key for key, stage in without.items() if stage != Stage.STEPPER] or list(without)
    written = own | dict.fromkeys(sharing, rig.board.enable_pin)
    return {key: None if pin is None else rig.board.hardware.pin(pin) for key, pin in written.items()}


def signature(rig: RigSection) -> str:
    """Of all in the rig file that goes into the firmware. Flashed boards hold it, so its recipe must not change."""
    assert rig.board is not None
    facts: list[object] = [[use.key, use.role, rig.board.hardware.pin(use.written)] for use in rig.pin_uses()]
    if rig.imu.driver == "board" and rig.imu.chip:
        facts += [
            rig.imu.chip,
            [address for address, _ in CHIPS[rig.imu.chip].wired(rig.imu.address, rig.imu.magnetometer)],
        ]
    for _, device in rig.board_drives():
        facts += pulse_us(device) if device.stage == Stage.ESC else ()
        facts += (
            [steps_per_turn(device)] if isinstance(device, ActuatorSection) and device.stage == Stage.STEPPER else ()
        )
        if isinstance(device, MotorSection):
            facts += [abs(device.counts_per_turn or 0), *map(float, device.analog_rpm or ())]
    return f"{rig.board.kind}-{zlib.crc32(json.dumps(facts).encode()):08x}"


def cautions(rig: RigSection) -> Iterator[str]:
    """What the wiring cannot make safe."""
    enables = enable_pins(rig)
    for key, device in rig.board_drives():
        name, pin = name_of(key), enables[key]
        if isinstance(device, GimbalSection):
            yield f"{name} counts its steps from the board's start, so turn it by hand to where it should read 0 first"
        if (
            not isinstance(device, MotorSection)
            or device.stage not in BRIDGES
            or getattr(device, "full_torque_nm", None)
        ):
            continue
        others = [name_of(other) for other, its_pin in enables.items() if other != key and pin and its_pin == pin]
        if pin is None and device.stage == Stage.BRIDGE:
            yield (
                f"{name} cannot coast: zero duty brakes it, so a stop or a timeout hands the bed its momentum at once; "
                "wire its bridge's enable or sleep input to board.enable_pin"
            )
        elif pin is None:
            yield (
                f"{name} cannot coast unless its bridge opens when both inputs are low, as a DRV8833 does and an L298N "
                "does not; if yours has an enable input, wire it to board.enable_pin"
            )
        elif others and device.stage == Stage.BRIDGE:
            yield f"{name} cannot coast alone, as it shares its enable pin with {', '.join(others)}; see pins.enable"


def _motor_stage(motor: MotorSection) -> MotorStage:
    no_load_rpm = getattr(motor, "no_load_rpm", None)
    return MotorStage(
        stepper=motor.stage == Stage.STEPPER,
        full_torque=getattr(motor, "full_torque_nm", None),
        no_load_speed=no_load_rpm and no_load_rpm * RAD_S_PER_RPM,
        one_way=motor.one_way,
        feedback_sign=-1 if (motor.counts_per_turn or 0) < 0 else 1,
    )


def flashed(rig: RigSection) -> Flashed:
    assert rig.board is not None
    drives = [device for _, device in rig.board_drives()]
    fans = (each for each in drives if isinstance(each, ThrusterSection) and each.stage != Stage.VALVE)
    return Flashed(
        title=rig.board.hardware.title,
        signature=signature(rig),
        motors={each.id or 0: _motor_stage(each) for each in drives if isinstance(each, MotorSection)},
        thrust_exponents={fan.id or 0: fan.thrust_exponent or _FAN_LAW for fan in fans},
        chip=CHIPS[rig.imu.chip] if rig.imu.driver == "board" and rig.imu.chip else None,
        address=rig.imu.address,
        advice=list(cautions(rig)),
    )


def top_speed(device: ActuatorSection, index: int, scenario: Scenario) -> float:
    """Of its shaft, in rad/s, as the scenario drives it."""
    if isinstance(device, MassSection):
        masses = scenario.air_bearing.mass if scenario.air_bearing else ()
        speed = math.tau * masses[index].speed_m_s / device.travel_per_turn_m if masses else 0.0
    elif scenario.cmg:
        speed = scenario.cmg.max_rate_rad_s if isinstance(device, GimbalSection) else scenario.cmg.rotor_speed
    else:
        speed = scenario.wheels.max_speed if scenario.wheels else 0.0
    return speed * device.gear_ratio


def _wheel_mismatches(key: str, wheel: WheelSection, wheels: WheelsSection) -> Iterator[str]:
    assert wheel.pins is not None
    command = "speed" if wheel.stage == Stage.STEPPER else "torque" if wheel.full_torque_nm else "duty"
    if wheels.command != command:
        amplifier = ", or full_torque_nm if its amplifier sets the current" * (
            wheels.command == "torque" and wheel.stage in BRIDGES
        )
        yield f'{key} is wired to take a {command}; write wheels.command = "{command}"{amplifier}'
    if wheels.tachometer != bool(wheel.pins.input):
        has, cure = ("a speed input", "true") if wheel.pins.input else ("no speed input", "false")
        yield f"{key}.pins has {has}; write wheels.tachometer = {cure}"
    if wheels.reversible == wheel.one_way:
        cure = "false, or three pulse_us for a reversible ESC" if wheel.one_way else "true"
        yield f"{key} turns {'one way' if wheel.one_way else 'both ways'}; write wheels.reversible = {cure}"
    if wheel.full_torque_nm and wheels.max_torque_nm > wheel.full_torque_nm * wheel.gear_ratio * (1 + 1e-9):
        yield f"{key}.full_torque_nm gives less than the scenario's wheels.max_torque_nm; lower that"


def board_mismatches(rig: RigSection, scenario: Scenario) -> Iterator[str]:
    edges_hz = 0.0
    for kind in ("wheel", "gimbal", "rotor", "mass"):
        for index, device in enumerate(getattr(rig, kind)):
            if device.pins is None:
                continue
            key, turns_hz = f"{kind}[{index + 1}]", top_speed(device, index, scenario) / math.tau
            if isinstance(device, WheelSection) and scenario.wheels:
                yield from _wheel_mismatches(key, device, scenario.wheels)
            if device.stage == Stage.STEPPER and (steps_hz := turns_hz * steps_per_turn(device)) > STEP_HZ:
                yield f"{key} needs {steps_hz:.0f} steps a second, and the board makes {STEP_HZ}; use fewer microsteps"
            if isinstance(device, MotorSection) and device.pins:
                edges_hz += turns_hz * abs(device.counts_per_turn or 0) / (2 if device.pins.encoder else 1)
    if rig.board and edges_hz > (most := rig.board.hardware.most_edges_hz):
        yield (
            f"at full speed the encoders make {edges_hz:.0f} interrupts a second, and the board takes {most:.0f}; "
            "use coarser encoders or a faster board"
        )
