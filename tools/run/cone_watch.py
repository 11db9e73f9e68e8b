"""Measures how near a run comes to its keep-out cones."""

import math

import numpy as np

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.guidance.cones import Cone
from gyrostat.hal.ports import NS_PER_S
from gyrostat.hal.space.paths import Path
from gyrostat.sim.frames import Truth
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario

_ROWS = 4096  # of a cone's table, a step of the orbit apart: ten hours of a low one


class ConeWatch:
    """For one cone, on the true `path`. It works on plain floats, since it runs on every tick."""

    def __init__(self, cone: Cone, path: Path | None) -> None:
        self.cone, self._path, self._boresight = cone, path, cone.boresight.tolist()
        self._step_s = path.step_s if path else math.inf
        self.least = math.inf  # of its margins
        self.entered_s: float | None = None
        self._load(0)

    def _load(self, first: int) -> None:
        times = self._step_s * np.arange(first, first + _ROWS + 1.0) if self._path else np.zeros(2)
        table = np.column_stack(self.cone.at(self._path, times))
        self._first, self._rows = first, np.hstack([table[:-1], np.diff(table, axis=0)]).tolist()

    def measure(self, t: float, attitude: tuple[float, ...]) -> None:
        place = t / self._step_s
        if (row := int(place)) >= self._first + _ROWS:
            self._load(row)
        share, (x, y, z, half_angle, dx, dy, dz, widening) = place - row, self._rows[row - self._first]
        x, y, z = x + share * dx, y + share * dy, z + share * dz
        (w, i, j, k), (a, b, c) = attitude, self._boresight
        u, v, s = 2 * (j * c - k * b), 2 * (k * a - i * c), 2 * (i * b - j * a)
        a, b, c = a + w * u + j * s - k * v, b + w * v + k * u - i * s, c + w * s + i * v - j * u
        apart = math.atan2(math.hypot(b * z - c * y, c * x - a * z, a * y - b * x), a * x + b * y + c * z)
        if (margin := apart - half_angle - share * widening) < self.least:
            self.least = margin
            if margin < 0 and self.entered_s is None:
                self.entered_s = t


class KeepOutScore:
    """Judges the true attitude, or a bed's estimate, from arming on and in every mode: a camera knows no modes."""

    def __init__(self, scenario: Scenario, flight: FlightComputer, truth: Truth | None) -> None:
        keep_out, orbit = flight.modes.guidance.mission.keep_out, truth_of(scenario).orbit
        assert keep_out is not None
        self._watches = [ConeWatch(cone, orbit.path if orbit else None) for cone in keep_out.cones]
        self._modes, self._state, self._simulated = flight.modes, truth or flight.frames.estimate, truth is not None

    def update(self, now_ns: int) -> None:
        if self._simulated or self._modes.armed_s is not None:
            t, attitude = now_ns / NS_PER_S, tuple(self._state.q)
            for watch in self._watches:
                watch.measure(t, attitude)

    def figures(self) -> dict[str, float | None]:
        least = min(watch.least for watch in self._watches)
        return {"keep_out_margin_deg": math.degrees(least) if math.isfinite(least) else None}

    def reasons(self) -> list[str]:
        return [
            f"the vehicle entered {watch.cone.name} at {watch.entered_s:.1f} s, "
            f"by as much as {math.degrees(-watch.least):.3g}°"
            for watch in self._watches
            if watch.entered_s is not None
        ]
