"""The torque and momentum that the actuators must give, for the vehicle to follow its reference exactly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.guidance.motion import Samples
from gyrostat.flight.planning.forecast import integral, total_momentum
from gyrostat.hal.space.track import Conditions, conditions
from gyrostat.native import Array, rotation
from gyrostat.sim.along import torques_along
from gyrostat.tools.analysis.check.dumping import dumped
from gyrostat.tools.analysis.check.unloading import left_by_detumbling, unloaded
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.orbit import starting_state
from gyrostat.tools.run.assembly.plant import build_simulation
from gyrostat.tools.run.holds import legs_with_ends

_SAMPLES_A_SLEW = 200  # the peak rate is then missed by 0.5 % at most
_SAMPLES_A_RUN = 2000  # at least, for slow outside torques and moving targets
_SAMPLES_A_PERIOD = 16
_ORBIT_STEPS_A_SAMPLE = 5  # 3° of a low orbit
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
    gained: Array  # from outside over the whole leg, in the body axes of its end

    @property
    def momentum(self) -> Array:
        return self.total_momentum - self.body_momentum

    @property
    def torque(self) -> Array:
        return self.steady_torque - self.accelerating_torque


class _Surroundings:
    """The outside torque of the run's own plant, and the momentum that it leaves. Call `along` for each leg in turn."""

    def __init__(self, scenario: Scenario) -> None:
        self._truth = truth = truth_of(scenario)
        self._plant = plant = build_simulation(scenario).plant
        self.inertia = truth.vehicle.inertia + truth.actuators.added_inertia
        self._path = path = plant.environment.track.path if plant.environment else None
        self._rods = truth.rods if path else None
        period_s = (truth.disturbance and truth.disturbance.period_s) or math.inf
        orbit_s = path.step_s * _ORBIT_STEPS_A_SAMPLE if path else math.inf
        wanted_s = min(scenario.duration_s / _SAMPLES_A_RUN, period_s / _SAMPLES_A_PERIOD, orbit_s)
        self.step_s = max(wanted_s, scenario.duration_s / _MOST_SAMPLES)
        if self.step_s > period_s / _SAMPLES_A_PERIOD:  # so quick a sinusoid stores next to nothing, and would alias
            plant.core.surroundings.frequency = 0.0
        self._pushes = [
            (each.at_s, each.at_s + (each.duration_s or math.inf), each.torque_nm)
            for each in scenario.fault
            if each.torque_nm
        ]
        self._total, self._twist = self._starting_total(), np.zeros(1)

    def _starting_total(self) -> Array:
        """The inertial momentum when pointing begins, which is after any detumbling."""
        actuators, (attitude, rate) = self._truth.actuators, starting_state(self._truth)
        own, stored = self.inertia @ rate, actuators.starting_momentum
        if (self._rods or self._truth.thrusters) and actuators.controls_all_axes():
            capacity = actuators.momentum_envelope().least_reach
            own = own * left_by_detumbling(own, stored - actuators.target_momentum, capacity)
        return rotation.rotate(attitude, own + stored)

    def _aims(self, attitude: Array, orbit: Conditions) -> Array:
        """The inertial momentum that the rods leave alone: any bias, and the body's turn with an orbit frame."""
        kept = self._truth.actuators.target_momentum
        if self._truth.guidance.frame == "orbit":
            turn = np.cross(orbit.position, orbit.velocity) / np.sum(orbit.position**2, axis=1, keepdims=True)
            kept = kept + rotation.unrotate(attitude, turn) @ self.inertia
        return rotation.rotate(attitude, kept)

    def with_edges(self, times: Array) -> Array:
        """These times, with one on each side of every step in the torque."""
        edges = np.add.outer([push[:2] for push in self._pushes], [-_JUST_BEFORE_S, 0.0]).ravel()
        return np.sort(np.append(times, edges[(times[0] < edges) & (edges < times[-1])]))

    def along(self, times: Array, reference: Samples) -> tuple[Array, Array]:
        """The outside torque and the total momentum, in body axes."""
        attitude, rate, _ = reference
        orbit, environment = conditions(self._path, times) if self._path else None, self._truth.environment
        if orbit and environment and environment.drag and environment.drag.density_kg_m3 is not None:
            orbit.density[:] = environment.drag.density_kg_m3
        torque = torques_along(self._plant, self.inertia, times, attitude, rate, orbit)
        for start_s, end_s, push in self._pushes:
            torque[(start_s <= times) & (times < end_s)] += push
        if (bearing := self._truth.air_bearing) and (hinge := bearing.hinge) is not None:
            twist = self._twist + integral(rate @ hinge[:, None], times)
            torque, self._twist = torque - bearing.torsion_nm_rad * twist * hinge, twist[-1]
        totals = total_momentum(self._total, times, attitude, torque)
        if orbit and self._rods and self._rods.unloading_gain:
            aims = self._aims(attitude, orbit)
            fields, excess = rotation.unrotate(attitude[1:], orbit.field[1:]), totals - aims
            left = unloaded(self._rods, excess[0], np.diff(excess, axis=0), np.diff(times), attitude[1:], fields)
            totals[1:] = aims[1:] + left
        if self._truth.thrusters and self._truth.actuators.controls_all_axes():
            totals = dumped(self._truth.actuators, self._truth.loop_rad_s, times, totals)
        self._total = totals[-1]
        return torque, rotation.unrotate(attitude, totals)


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


def demands(scenario: Scenario, flight: FlightComputer) -> Iterator[Demand]:
    guidance, surroundings, path = flight.modes.guidance.foreseen(), _Surroundings(scenario), _path_name(scenario)
    inertia = surroundings.inertia
    for leg, until_s in legs_with_ends(scenario, guidance):
        arrive_s = min(leg.arrive_s, until_s)
        times = _path_times(scenario) if path else _leg_times(leg.start_s, arrive_s, until_s, surroundings.step_s)
        times = surroundings.with_edges(times)
        attitude, rate, accel = reference = guidance.preview(times)
        torque, in_body = surroundings.along(times, reference)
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
            gained=rotation.unrotate(attitude[-1], total_momentum(np.zeros(3), times, attitude, torque)[-1]),
        )
