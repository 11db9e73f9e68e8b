"""Judges what rods, thrusters and piezos did in `bed verify`, and gives the line that would mend a mistake."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gyrostat.native import Array
from gyrostat.tools.bed.mounting import angles_between
from gyrostat.tools.bed.nudges import LEAST_EFFECT
from gyrostat.tools.bed.outputs import Kind
from gyrostat.tools.bed.pushes import Fit, Trace, fit_piezo, fit_rod, fit_thruster, perpendicular_to
from gyrostat.tools.bed.verdict import MAX_ANGLE, MAX_STANDARD_ERROR, NO_ANSWER, plausible
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.rig_actuators import OutputSection
from gyrostat.tools.config.scenario.root import Scenario

Traces = Mapping[tuple[Kind, int], Sequence[Trace]]

_LEAST_TORQUE = 0.05  # of the strongest thruster's; a weaker one cannot be tested
_SIZE_KEYS = {
    "rod": "max_dipole_am2, the magnetometer's iron",
    "thruster": "thrusters.thrust_n and positions_m, a fan's thrust_exponent",
    "piezo": "max_voltage_v, the patch's strength",
}


@dataclass(frozen=True)
class Answer:
    kind: Kind
    index: int
    fit: Fit
    expected: Array

    @property
    def name(self) -> str:
        return f"{self.kind} {self.index + 1}"

    @property
    def gain(self) -> float:
        return float(np.linalg.norm(self.fit.found) / np.linalg.norm(self.expected))

    @property
    def error(self) -> float:
        return self.angle_from(self.expected)

    def angle_from(self, direction: Array) -> float:
        return float(angles_between(*(np.pad(each, (0, 3 - len(each))) for each in (self.fit.found, direction))))


def answers_to(scenario: Scenario, traces: Traces) -> Iterator[Answer]:
    """Of those that can turn the bed at all."""
    rods, jets = scenario.rods, scenario.jets
    for (kind, index), own in sorted(traces.items()):
        if kind == "rod" and rods:
            seen = perpendicular_to(own[0].last_field if scenario.hinge is None else scenario.hinge)
            if np.linalg.norm(expected := rods.axes[index] @ seen.T @ seen) >= LEAST_EFFECT:
                yield Answer(kind, index, fit_rod(scenario, own, seen), expected)
        elif kind == "thruster" and jets:
            if (sizes := np.linalg.norm(jets.torques, axis=1))[index] >= _LEAST_TORQUE * sizes.max():
                yield Answer(kind, index, fit_thruster(scenario, own[0]), jets.torques[index])
        elif fit := fit_piezo(scenario, index, own[0]):
            yield Answer(kind, index, fit, np.ones(1))


def _place(device: OutputSection) -> str | None:
    """The line that says where it is wired."""
    if device.pins:
        return f"pins = {{ {', '.join(f'{key} = {json.dumps(pin)}' for key, pin in to_table(device.pins).items())} }}"
    return None if device.id is None else f"id = {device.id}"


def _swapped(answer: Answer, answers: Sequence[Answer], rig: RigSection) -> str | None:
    for other in answers:
        if (
            other.kind == answer.kind
            and other is not answer
            and other.error > MAX_ANGLE >= answer.angle_from(other.expected)
        ):
            here, there = (getattr(rig, answer.kind)[each.index] for each in (answer, other))
            cure = f"give {other.name} the line {line}" if (line := _place(here)) else "swap them"
            cure += ", and flash again" if here.pins else ""
            cure = cure if here.port == there.port else "swap their ports"
            return f"{answer.name} acts as {other.name} should: {cure}"
    return None


def _reversed(answer: Answer, scenario: Scenario, rig: RigSection) -> str:
    if answer.kind != "thruster":
        sign = -getattr(rig, answer.kind)[answer.index].sign
        return f"{answer.name} has the wrong sign: write sign = {sign} in its [[{answer.kind}]]"
    assert scenario.thrusters is not None
    direction = [-part + 0.0 for part in scenario.thrusters.directions[answer.index]]
    return (
        f"{answer.name} pushes the other way: turn it round, or write {direction} as its entry of "
        "thrusters.directions, which is the force on the bed and not the jet"
    )


def push_problem(answer: Answer, answers: Sequence[Answer], scenario: Scenario, rig: RigSection) -> str | None:
    if answer.fit.standard_error > MAX_STANDARD_ERROR * np.linalg.norm(answer.expected) * max(answer.gain, 1):
        return f"the gyro's answer to {answer.name} is lost in other motion; stop any draught, and try again"
    if answer.gain < NO_ANSWER:
        return f"{answer.name} hardly moved the bed; check its wiring and supply, and that the bed is free"
    if answer.error > MAX_ANGLE:
        is_reversed = answer.error > math.pi - MAX_ANGLE
        # A thruster cannot be wired backwards, so two that are both reversed have each other's place.
        if (answer.kind == "thruster" or not is_reversed) and (cause := _swapped(answer, answers, rig)):
            return cause
        if is_reversed:
            return _reversed(answer, scenario, rig)
        return (
            f"{answer.name} acts {math.degrees(answer.error):.0f}° from where the scenario has it; "
            "check their order and signs, the scenario's layout and imu.mounting_rpy_deg"
        )
    if not plausible(answer.gain):
        return (
            f"{answer.name} moved the bed {answer.gain:.2f} times as much as it should; "
            f"check {_SIZE_KEYS[answer.kind]} and the vehicle's inertia"
        )
    return None
