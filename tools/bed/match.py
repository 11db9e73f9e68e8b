"""Checks that a rig can fly a scenario, before any port is opened."""

import math
from collections import Counter
from collections.abc import Iterator

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import STALE_S
from gyrostat.tools.bed.board import board_mismatches
from gyrostat.tools.bed.outputs import output_mismatches
from gyrostat.tools.config.rig import Rig, RigSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM

_TICKS_TO_STALE = 3
_TICKS_IN_A_WATCHDOG = 3
_VESC_MIN_ERPM = 900
_CLOSED_LOOP_DRIVERS = ("odrive", "vesc", "cia402")  # each takes torques or speeds


def _over(key: str, limit: float | None, wanted_key: str, wanted: float) -> Iterator[str]:
    if limit is not None and wanted > limit * (1 + 1e-9):
        yield f"{key} is {limit:g}, but the scenario's {wanted_key} is {wanted:g}; lower that, or raise the rig's limit"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _units(settings: RigSection, scenario: Scenario) -> Iterator[str]:
    has = _counted(len(settings.gimbal), "CMG") if settings.gimbal else _counted(len(settings.wheel), "wheel")
    needs = _counted(scenario.units, scenario.actuators.noun)
    if has != needs:
        yield f"the rig has {has}, but the scenario has {needs}; use the scenario for this rig, or list every unit"


def _timing(settings: RigSection, scenario: Scenario) -> Iterator[str]:
    slowest = max(_TICKS_TO_STALE / STALE_S, _TICKS_IN_A_WATCHDOG / settings.watchdog_s)
    if scenario.rate_hz < slowest:
        yield f"rate_hz = {scenario.rate_hz:g} is too slow to feed the watchdogs; raise it to {math.ceil(slowest)}"
    motors = (*settings.wheel, *settings.rotor)
    on_can = Counter(motor.port for motor in motors if motor.driver == "vesc" and motor.id is not None)
    if scenario.rate_hz < (slowest := (max(on_can.values(), default=0) + 1) / STALE_S):
        yield (
            f"VESCs on one CAN bus report in turn, one on each tick, which is too seldom at rate_hz = "
            f"{scenario.rate_hz:g}; raise it to {math.ceil(slowest)}, or give them ports of their own"
        )


def _wheels(settings: RigSection, scenario: Scenario) -> Iterator[str]:
    if wheels := scenario.wheels:
        for number, wheel in enumerate(settings.wheel, 1):
            key, rpm = f"wheel[{number}]", wheels.max_speed / RAD_S_PER_RPM
            yield from _over(f"{key}.max_torque_nm", wheel.max_torque_nm, "wheels.max_torque_nm", wheels.max_torque_nm)
            yield from _over(f"{key}.max_speed_rpm", wheel.max_speed_rpm, "wheels.max_speed_rpm", rpm)
            if wheel.driver == "vesc" and wheels.command == "speed":
                yield f'{key} is a VESC, which cannot hold a speed near zero; set wheels.command = "torque"'
            if wheel.driver in _CLOSED_LOOP_DRIVERS and (wheels.command == "duty" or not wheels.tachometer):
                yield f"{key} is on {wheel.driver}, which takes no duty and has a tachometer; say so in [wheels]"


def _cmgs(settings: RigSection, scenario: Scenario) -> Iterator[str]:
    if not (cmg := scenario.cmg):
        return
    rpm = cmg.rotor_speed / RAD_S_PER_RPM
    for number, (gimbal, rotor) in enumerate(zip(settings.gimbal, settings.rotor, strict=True), 1):
        key = f"gimbal[{number}]"
        yield from _over(f"{key}.max_rate_rad_s", gimbal.max_rate_rad_s, "cmg.max_rate_rad_s", cmg.max_rate_rad_s)
        yield from _over(f"rotor[{number}].max_speed_rpm", rotor.max_speed_rpm, "cmg.rotor_rpm", rpm)
        if rotor.driver == "vesc" and rpm * rotor.gear_ratio * (rotor.pole_pairs or 1) < _VESC_MIN_ERPM:
            yield f"rotor[{number}] is a VESC, which holds no speed under 900 electrical rpm; raise the rotor's speed"
        if gimbal.limits_deg:
            least, greatest = (-math.inf, math.inf) if cmg.angle_limits is None else cmg.angle_limits[number - 1]
            if (
                math.degrees(least) < gimbal.limits_deg[0] - 1e-6
                or math.degrees(greatest) > gimbal.limits_deg[1] + 1e-6
            ):
                yield f"{key}.limits_deg is narrower than the scenario's gimbal limits; set those within it"


def _masses(settings: RigSection, scenario: Scenario) -> Iterator[str]:
    described = len(scenario.air_bearing.mass) if scenario.air_bearing else 0
    if settings.mass and described not in (0, len(settings.mass)):
        yield f"the rig has {len(settings.mass)} [[mass]], but the scenario has {described} [[air_bearing.mass]]"


def refuse_orbit(scenario: Scenario) -> None:
    if scenario.orbit:
        raise InputError(f"{scenario.source}: orbit: a bed is not in orbit; leave [orbit] out to fly this on one")


def check_match(rig: Rig, scenario: Scenario) -> None:
    refuse_orbit(scenario)
    for check in (_units, _timing, _wheels, _cmgs, _masses, output_mismatches, board_mismatches):
        for problem in check(rig.settings, scenario):
            raise InputError(f"{rig.path}: does not match the scenario {scenario.source}: {problem}")
