"""The torque and momentum that the actuators must give, for the vehicle to follow its reference exactly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.guidance.motion import Samples
from gyrostat.native import Array, rotation
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.vehicle import DisturbanceSection
from gyrostat.tools.run.assembly.orbit import starting_state

_SAMPLES_A_SLEW = 200  # the peak rate is then missed by 0.5 % at most
_SAMPLES_A_RUN = 2000  # at least, for slow outside torques and moving targets
_SAMPLES_A_PERIOD = 16
_MOST_SAMPLES = 100_000  # of a path or of the holds; a table's rows come on top
_JUST_BEFORE_S = 1e-9


@dataclass(frozen=True)
class Demand:
    """One leg of the mission, with a row for each time. Vectors are in body axes."""

    number: int  # of the slew, or 0
    name: str
    times: Array
    slewing: NDArray[np.bool_]  # the other rows are those of the hold, where the target may move
    attitude: Array
    rate: Array
    accel: Array
    total_momentum: Array  # of the body and its actuators together
    body_momentum: Array
    steady_torque: Array  # against the outside and gyroscopic torques
    accelerating_torque: Array

    @property
    def momentum(self) -> Array:
        return self.total_momentum - self.body_momentum

    @property
    def torque(self) -> Array:
        return self.steady_torque - self.accelerating_torque


def _integral(values: Array, times: Array) -> Array:
    steps = (values[1:] + values[:-1]) / 2 * np.diff(times)[:, None]
    return np.concatenate([np.zeros((1, values.shape[1])), np.cumsum(steps, axis=0)])


class _OutsideTorque:
    """What the flight code expects, with the bearing's drag and wire, and the plant's `[disturbance]`."""

    def __init__(self, scenario: Scenario, flight: FlightComputer) -> None:
        self._expected, self._bearing, self._hinge = flight.vehicle.outside, scenario.air_bearing, scenario.hinge
        self._disturbance = disturbance = truth_of(scenario).disturbance or DisturbanceSection()
        wanted_s = min(scenario.duration_s / _SAMPLES_A_RUN, (disturbance.period_s or math.inf) / _SAMPLES_A_PERIOD)
        self.step_s = max(wanted_s, scenario.duration_s / _MOST_SAMPLES)
        # A sinusoid that is too quick to sample stores next to nothing, and would alias.
        sampled = disturbance.amplitude_nm and self.step_s == wanted_s
        self._amplitude = np.array(disturbance.amplitude_nm if sampled else (0.0, 0.0, 0.0))
        self._twist = np.zeros(1)

    def along(self, times: Array, reference: Samples) -> Array:
        """Call it for each leg in turn."""
        attitude, rate, _ = reference
        disturbance = self._disturbance
        swing = np.sin(math.tau * times / (disturbance.period_s or math.inf))
        torque: Array = disturbance.torque_nm + swing[:, None] * self._amplitude
        if disturbance.frame == "reference":
            torque = rotation.unrotate(attitude, torque)
        if self._expected.foreseen:
            torque = torque + self._expected.forecast(times, attitude)
        if self._bearing:
            torque = torque - self._bearing.drag_nm_s * rate
        if self._bearing and self._hinge is not None:
            twist = self._twist + _integral(rate @ self._hinge[:, None], times)
            torque, self._twist = torque - self._bearing.torsion_nm_rad * twist * self._hinge, twist[-1]
        return torque


def _path_name(scenario: Scenario) -> str | None:
    keys = (key for key in ("sine", "trajectory", "reference") if getattr(scenario.guidance, key))
    return next((f"guidance.{key}" for key in keys), None)


def _path_times(scenario: Scenario) -> Array:
    """A table's acceleration is greatest at its rows."""
    times = np.linspace(0, scenario.duration_s, min(scenario.ticks, _MOST_SAMPLES) + 1)
    if table := scenario.guidance.trajectory:
        times = np.union1d(times, table.table[:, 0].clip(0, scenario.duration_s))
    return times


def _leg_times(start_s: float, arrive_s: float, until_s: float, step_s: float) -> Array:
    moving_count = max(_SAMPLES_A_SLEW, math.ceil((arrive_s - start_s) / step_s)) if arrive_s > start_s else 0
    last_s = max(start_s, until_s - _JUST_BEFORE_S)
    held = np.linspace(min(arrive_s + _JUST_BEFORE_S, last_s), last_s, 2 + int((until_s - arrive_s) / step_s))
    return np.sort(np.append(np.linspace(start_s, arrive_s, moving_count, endpoint=False), held))


def demands(scenario: Scenario, flight: FlightComputer, unloaded: bool) -> Iterator[Demand]:
    """If momentum is `unloaded`, neither a starting tumble nor an outside torque adds to what is stored."""
    guidance, inertia, path = flight.modes.guidance.foreseen(), flight.vehicle.starting_inertia, _path_name(scenario)
    outside, legs = _OutsideTorque(scenario, flight), guidance.legs(scenario.duration_s - _JUST_BEFORE_S)
    attitude, rate = starting_state(scenario)
    total = rotation.rotate(attitude, (not unloaded) * inertia @ rate + flight.vehicle.actuators.starting_momentum)
    for leg, until_s in zip(legs, [*(leg.start_s for leg in legs[1:]), scenario.duration_s], strict=True):
        arrive_s = min(leg.arrive_s, until_s)
        times = _path_times(scenario) if path else _leg_times(leg.start_s, arrive_s, until_s, outside.step_s)
        attitude, rate, accel = reference = guidance.preview(times)
        torque = outside.along(times, reference)
        totals = total + (not unloaded) * _integral(rotation.rotate(attitude, torque), times)
        in_body, total = rotation.unrotate(attitude, totals), totals[-1]
        yield Demand(
            number=leg.number,
            name=f"slew {leg.number} (at {leg.start_s:g} s)" if leg.number else path or "the start",
            times=times,
            slewing=(times < leg.arrive_s) & bool(leg.number),
            attitude=attitude,
            rate=rate,
            accel=accel,
            total_momentum=in_body,
            body_momentum=rate @ inertia,
            steady_torque=torque - np.cross(rate, in_body),
            accelerating_torque=accel @ inertia,
        )
