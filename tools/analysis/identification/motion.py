"""The measured motion in a log, on an even grid. Only what a real bed's log holds is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.frames import Mode
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import Array, rotation
from gyrostat.native.series import interpolate
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.logs.layout import Table
from gyrostat.tools.logs.reader import Log, stack

Mask = NDArray[np.bool_]

MAX_GRID_HZ = 100.0
MAX_GRID_POINTS = 2_000_000
MAX_GAP_S = 0.15
MAX_READING = 1e6
STOP_MARGIN = np.radians(1.0)
FLOATING = (Mode.RATE_DAMPING, Mode.POINTING, Mode.SAFE, Mode.STOPPING)  # before arming, a hand may be on the bed


@dataclass(frozen=True)
class Motion:
    dt: float
    rate: Array  # the gyro, less one constant bias
    up: Array  # the reference z axis in body axes
    momentum: Array  # all that is not the vehicle's inertia times the rate
    usable: Mask
    at_stop: Mask
    armed: bool  # otherwise the run only listened, as to a free swing


@dataclass
class _Track:
    """One signal's good samples, averaged down to about one for each grid step."""

    dt: float
    times: list[Array] = field(default_factory=list)
    values: list[Array] = field(default_factory=list)

    def add(self, times: Array, values: Array, good: Mask) -> None:
        good = good & (np.abs(values) < MAX_READING).all(axis=1)
        times, values = times[good], values[good]
        latest = self.times[-1][-1] if self.times else -np.inf
        new = times > np.maximum.accumulate(np.r_[latest, times])[:-1]
        if not new.any():
            return
        starts = np.unique(np.round(times[new] / self.dt), return_index=True)[1]
        counts = np.diff(starts, append=new.sum())
        self.times.append(np.add.reduceat(times[new], starts) / counts)
        self.values.append(np.add.reduceat(values[new], starts) / counts[:, None])

    def on(self, grid: Array) -> tuple[Array, Mask]:
        """Its values at these times, and where they do not span a gap."""
        times, values = np.concatenate(self.times), np.concatenate(self.values)
        gaps = np.diff(np.r_[-np.inf, times, np.inf])
        covered = gaps[np.searchsorted(times, grid)] <= max(MAX_GAP_S, 2.5 * min(float(np.median(gaps)), 1.0))
        return interpolate(grid, times, values), covered


def _columns(block: Table, names: Sequence[str]) -> Array:
    return np.column_stack([block[name] for name in names]).astype(float)


def _readings(log: Log, scenario: Scenario) -> dict[str, tuple[list[str], str, str]]:
    """For each sensor, the columns of its value, its stamp and its flag."""
    readings = {"gyro": (log.parts("gyro"), "gyro_stamp_ns", "gyro_valid")}
    actuators = scenario.actuators
    for kind in dict.fromkeys([actuators.driven_noun, actuators.rotor_noun]):
        for unit in range(1, scenario.units + 1):
            columns = [f"{kind}_meas_{unit}", *([f"gimbal_rate_meas_{unit}"] if kind == "gimbal" else [])]
            readings[f"{kind} {unit}"] = columns, f"{kind}_stamp_ns_{unit}", f"{kind}_valid_{unit}"
    return readings


def _read_tracks(log: Log, scenario: Scenario, dt: float, modes: Sequence[Mode]) -> dict[str, _Track]:
    readings = _readings(log, scenario)
    if "qest_w" not in log:
        raise InputError(f"{log.path}: holds no readings or estimate; give the run.mcap of a run")
    for name in (name for columns, *rest in readings.values() for name in (*columns, *rest) if name not in log):
        raise InputError(f"{log.path}: has no column {name}, so it was not flown with these actuators")
    tracks = {name: _Track(dt) for name in ("attitude estimate", *readings)}
    for block in log.blocks():
        armed = np.isin(block["mode"], modes)
        for name, (columns, stamp, valid) in readings.items():
            tracks[name].add(block[stamp] / NS_PER_S, _columns(block, columns), armed & (block[valid] != 0))
        up, bias = rotation.unrotate(stack(block, "qest"), (0, 0, 1)), stack(block, "bias_est")
        tracks["attitude estimate"].add(block["t"], np.hstack([up, bias]), armed & (block["est_valid"] != 0))
    for name, track in tracks.items():
        if not track.times:
            raise InputError(f"{log.path}: holds no {name} from an armed run, so there is no motion to fit")
    return tracks


def read_motion(log: Log, scenario: Scenario) -> Motion:
    dt = 1 / min(scenario.rate_hz, MAX_GRID_HZ)
    spherical = scenario.air_bearing is not None and scenario.hinge is None
    listened = spherical and "mode" in log and not any(np.isin(each["mode"], FLOATING).any() for each in log.blocks())
    tracks = _read_tracks(log, scenario, dt, tuple(Mode) if listened else FLOATING)
    times = tracks["attitude estimate"].times
    if (times[-1][-1] - times[0][0]) / dt > MAX_GRID_POINTS:
        raise InputError(f"{log.path}: is over the limit of {MAX_GRID_POINTS * dt:,.0f} s of motion")
    grid = np.arange(times[0][0], times[-1][-1] + dt / 2, dt)
    signals, usable = {}, np.ones(len(grid), bool)
    for name, track in tracks.items():
        signals[name], covered = track.on(grid)
        usable &= covered
    up, bias = np.hsplit(signals["attitude estimate"], 2)
    # The estimator's bias moves while it learns, and that would look like motion.
    rate = signals["gyro"] - np.median(bias[len(bias) // 2 :], axis=0)

    def of_units(kind: str, column: int = 0) -> Array:
        return np.column_stack([signals[f"{kind} {unit + 1}"][:, column] for unit in range(scenario.units)])

    # A gimbal's track has its rate as a last column. A wheel's momentum needs none.
    actuators = scenario.actuators
    driven = actuators.driven_noun
    momentum = actuators.momenta(rate, of_units(driven), of_units(driven, -1), of_units(actuators.rotor_noun))
    bearing = scenario.air_bearing if scenario.hinge is None else None
    limit = np.radians(bearing.tilt_limit_deg) - STOP_MARGIN if bearing else np.inf
    at_stop = np.arccos(np.clip(up[:, 2], -1, 1)) > limit
    return Motion(dt, rate, up, momentum, usable & ~at_stop, at_stop, armed=not listened)
