"""Fits the scenario's own linear model to the gyro's answer to the logged commands.

A dead band is applied to the commands first. Coulomb friction is a second input, worked out from the measured speeds.
So neither spoils the linear part, whatever the chirp's size.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from msgspec.structs import replace
from scipy.linalg import expm

from gyrostat.native import Array
from gyrostat.tools.analysis.identification.chirp.friction import (
    beyond_dead_band,
    directions,
    filtered_speeds,
    tachometer_noise,
)
from gyrostat.tools.analysis.identification.chirp.least_squares import Unknown, noise_of, solve
from gyrostat.tools.analysis.identification.chirp.spectra import Bands, Record
from gyrostat.tools.analysis.identification.findings import is_possible
from gyrostat.tools.analysis.identification.fit import ENTRIES, symmetric
from gyrostat.tools.analysis.identification.one_axis_summary import with_moment
from gyrostat.tools.analysis.linear.actuators import allocation
from gyrostat.tools.analysis.linear.equations import StateSpace, Term
from gyrostat.tools.analysis.linear.model import equations_at_rest
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.sensors import GyroSection

# These keep the scenario's values unless they clearly differ: a chirp keeps the wheels slow, and lags look alike.
_HARD_TO_SEE, _SIGNIFICANT_SIGMAS = ("viscous_friction_nm_s", "max_speed_rpm", "speed_loop_s"), 4.0
_QUIET_TACHOMETER, _FILTERINGS = 0.25, 3  # of the sticking speed; each filtering has the last fit for its model
_LEAST_LAG = 1e-3  # of a tick
_FIRST_DELAYS = 12  # tried, from none up to 1/ωₙ, since the phase of a wrong delay repeats


def _unknowns(scenario: Scenario, record: Record) -> Iterator[tuple[str, Unknown]]:
    wheels, hinge, inertia = scenario.wheels, scenario.hinge, scenario.vehicle.inertia
    loop_s, least_lag_s = 1 / scenario.control.bandwidth_rad_s, _LEAST_LAG * record.tick_s
    if hinge is not None:
        moment = float(hinge @ inertia @ hinge)
        yield "moment", Unknown(moment, moment, moment / 10)
    for number, (row, column) in enumerate(ENTRIES if hinge is None else ()):
        size = math.sqrt(inertia[row, row] * inertia[column, column])
        limits = (size / 10, math.inf) if row == column else (-size, size)
        yield f"inertia_{number}", Unknown(inertia[row, column], size, *limits)
    yield "delay_s", Unknown(scenario.sensors.full_gyro.delay_s, loop_s, 0.0)
    yield (
        "lag_s",
        Unknown(max(wheels.lag_s if wheels else scenario.actuators.lag, record.tick_s / 2), loop_s, least_lag_s),
    )
    if wheels is None:
        return
    torque = wheels.max_torque_nm
    if wheels.command == "speed":  # its loop cancels friction, and is never quicker than twice the lag
        yield "speed_loop_s", Unknown(max(wheels.speed_lag - 2 * wheels.lag_s, record.tick_s / 2), loop_s, 0.0)
        return
    if wheels.tachometer:
        yield "coulomb_friction_nm", Unknown(wheels.coulomb_friction, torque, 0.0, torque / 2)
    if wheels.command == "torque":
        yield "viscous_friction_nm_s", Unknown(wheels.viscous_friction, 0.1 * torque / wheels.max_speed, 0.0)
        yield "wheel_inertia", Unknown(wheels.inertia, wheels.inertia, wheels.inertia / 4)
        return
    yield "dead_band", Unknown(wheels.dead_band, 0.2, 0.0, 0.5)
    yield "max_torque_nm", Unknown(torque, torque, torque / 4)
    if wheels.tachometer:
        yield "max_speed_rpm", Unknown(wheels.max_speed_rpm, wheels.max_speed_rpm, wheels.max_speed_rpm / 4)


def changes_for(scenario: Scenario, found: dict[str, float]) -> dict[str, Any]:
    """The keys that describe a bed with these values."""
    if scenario.hinge is None:
        inertia = symmetric(np.array([found[f"inertia_{number}"] for number in range(len(ENTRIES))]))
        while not is_possible(inertia):  # as a flat bed's may just fail to be
            inertia = inertia + 1e-4 * np.trace(inertia) * np.eye(3)
    else:
        inertia = with_moment(scenario.vehicle.inertia, scenario.hinge, found["moment"])
    changes: dict[str, Any] = {"vehicle.inertia_kgm2": inertia.tolist(), "sensors.gyro.delay_s": found["delay_s"]}
    if scenario.wheels is None:
        return changes | {"cmg.servo_bandwidth_hz": 1 / (math.tau * found["lag_s"])}
    changes |= {f"wheels.{key}": found[key] for key in found if key in scenario.wheels.__struct_fields__}
    if "wheel_inertia" in found or ("max_speed_rpm" in found and scenario.wheels.max_momentum_nms):
        changes["wheels.inertia_kgm2"] = found.get("wheel_inertia", scenario.wheels.inertia)
        changes |= {"wheels.max_momentum_nms": None} if scenario.wheels.max_momentum_nms else {}
    if "speed_loop_s" in found:
        changes["wheels.speed_bandwidth_hz"] = 1 / (math.tau * (2 * found["lag_s"] + found["speed_loop_s"]))
    return changes


def changed(section: Any, changes: dict[str, Any]) -> Any:
    """By dotted keys. It is quicker than loading the scenario again."""
    direct = {key: value for key, value in changes.items() if "." not in key}
    for name in {key.partition(".")[0] for key in changes if "." in key}:
        inner = {key.partition(".")[2]: value for key, value in changes.items() if key.startswith(f"{name}.")}
        direct[name] = changed(getattr(section, name) or GyroSection(), inner)
    return replace(section, **direct)


def _sampled(model: StateSpace, rows: list[int], delay_s: float, frequencies: Array, tick_s: float) -> Array:
    """The response of those signals, read this late, to inputs that are held for a tick."""
    states, inputs = model.b.shape
    slope = np.block([[model.a, model.b], [np.zeros((inputs, states + inputs))]])
    late = math.floor(delay_s / tick_s) + 1
    tick, part = expm(slope * tick_s)[:states], expm(slope * (late * tick_s - delay_s))
    read = np.hstack([model.c, model.d])[rows] @ part
    z = np.exp(1j * frequencies * tick_s)[:, None, None]
    by_state = np.linalg.solve((z * np.eye(states) - tick[:, :states]).mT, read[:, :states].T).mT
    response: Array = (by_state @ tick[:, states:] + read[:, states:]) / z**late
    return response


class BedFit:
    """`scenario` has what is known already. `values` and `sigmas` are by the name of each unknown."""

    def __init__(self, scenario: Scenario, record: Record, bands: Bands) -> None:
        self._scenario, self._record, self._bands = scenario, record, bands
        self._unknowns = dict(_unknowns(scenario, record))
        by_speed = "speed_loop_s" in self._unknowns
        self._stored = record.momentum.mean(axis=0)
        self.rate = bands.of(record.rate, speeds=True)
        # The wheels' speeds tell a weak motor from a heavy body. A tachometer's own delay is not the loop's.
        self._speeds = bands.of(record.speeds, speeds=True) if record.speeds is not None and not by_speed else None
        self._best_speeds = None if by_speed else record.speeds
        if self._speeds is not None:
            self._unknowns["tachometer_s"] = Unknown(0.0, 1 / scenario.control.bandwidth_rad_s, 0.0)
        efforts = allocation(scenario.actuators).efforts  # gimbals are taken back to their starting angles
        self._commands = bands.of(record.commands if scenario.wheels else record.torque @ efforts.T, speeds=by_speed)
        self.values, self.sigmas = self._solve()

    def plant(self, values: dict[str, float]) -> Scenario:
        plant: Scenario = changed(self._scenario, changes_for(self._scenario, values))
        return plant

    def _inputs(self, plant: Scenario, values: dict[str, float]) -> tuple[Array, Array | None]:
        """The commands beyond any dead band, and the friction on each wheel."""
        wheels, commands, bands = plant.wheels, self._commands, self._bands
        if wheels and wheels.command == "duty":
            commands = bands.of(beyond_dead_band(self._record.commands, wheels.dead_band))
        if not wheels or self._best_speeds is None:
            return commands, None
        earlier = np.exp(1j * bands.frequencies * values["tachometer_s"])[:, None, None]
        return commands, wheels.coulomb_friction * earlier * bands.of(
            directions(self._best_speeds, wheels.sticking_speed)
        )

    def _filter_speeds(self, values: dict[str, float]) -> bool:
        """Returns whether the tachometers are noisy enough to need that."""
        wheels, measured = self.plant(values).wheels, self._record.speeds
        if not wheels or measured is None or self._speeds is None:
            return False
        if noisy := tachometer_noise(measured) > _QUIET_TACHOMETER * wheels.sticking_speed:
            self._best_speeds = filtered_speeds(self._record, measured, wheels, values["tachometer_s"])
        return noisy

    def predict(self, values: dict[str, float]) -> tuple[Array, Array]:
        """The gyro's answer to the commands alone, and all that is measured, with friction's part too."""
        plant, frequencies, tick_s = self.plant(values), self._bands.frequencies, self._record.tick_s
        (commands, friction), equations = self._inputs(plant, values), equations_at_rest(plant, self._stored)
        equations.lag("filtered_w", None, plant.sensors.full_gyro.lag_s, Term(1.0, "w"))
        if friction is not None:
            equations.input("friction", plant.units)
            equations.add("wheel", Term(-1.0, "friction"))
        model, units = equations.solve(), plant.units

        def answers(rows: list[int], delay_s: float) -> tuple[Array, Array]:
            response = _sampled(model, rows, delay_s, frequencies, tick_s)
            driven = response[..., :units] @ commands
            return driven, driven if friction is None else driven + response[..., -units:] @ friction

        driven, whole = answers(model.states_of("filtered_w") or model.states_of("w"), values["delay_s"])
        if self._speeds is not None:
            whole = np.hstack([whole, answers(model.states_of("wheel"), values["tachometer_s"])[1]])
        return driven, whole

    def _solve(self) -> tuple[dict[str, float], dict[str, float]]:
        parts = [self.rate] if self._speeds is None else [self.rate, self._speeds]
        measured = np.hstack(parts)
        sizes = np.hstack([np.broadcast_to(np.linalg.norm(each, axis=1, keepdims=True), each.shape) for each in parts])
        used = self._bands.excited[:, None]

        def residual(values: dict[str, float]) -> Array:
            left: Array = measured - self.predict(values)[1]
            return left

        start = {name: unknown.start for name, unknown in self._unknowns.items()}
        delays = self._unknowns["delay_s"].spread * np.geomspace(0.005, 1, _FIRST_DELAYS)
        rough = used / (noise_of(measured) + sizes)
        start["delay_s"] = min(delays, key=lambda each: np.linalg.norm(rough * residual(start | {"delay_s": each})))
        least_noise = sizes * self._bands.least_error[:, None, None]
        values, sigmas = solve(residual, self._unknowns, start, used, least_noise)
        for _ in range(_FILTERINGS):
            if self._filter_speeds(values):
                values, sigmas = solve(residual, self._unknowns, values, used, least_noise)
        stated = start | {"speed_loop_s": max(self._scenario.actuators.speed_lag - 2 * values["lag_s"], 0.0)}
        unseen = [
            name
            for name in _HARD_TO_SEE
            if name in values and abs(values[name] - stated[name]) < _SIGNIFICANT_SIGMAS * sigmas[name]
        ]
        others = {name: unknown for name, unknown in self._unknowns.items() if name not in unseen}
        return solve(residual, others, values, used, least_noise) if unseen else (values, sigmas)
