"""The scenario that a balancing flight flies, and the record of its motion."""

import numpy as np

from gyrostat.flight.frames import Frames
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import Array, rotation
from gyrostat.native.series import interpolate
from gyrostat.tools.analysis.identification.findings import Findings, findings_of
from gyrostat.tools.analysis.identification.motion import Motion
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.load import scenario_from_table
from gyrostat.tools.config.scenario.root import Scenario

LONGEST_S = 1800.0  # the rounds take a few minutes
_GENTLE_SLEWS = {"max_rate_deg_s": 10.0, "max_accel_deg_s2": 5.0}  # where the scenario gives no limit


def _unfit(scenario: Scenario) -> str | None:
    if not (scenario.air_bearing and scenario.air_bearing.mass):
        return "air_bearing.mass: is required; describe each motorised mass, or move yours by hand with `identify`"
    if scenario.control.law == "off":
        return "control.law: must hold the bed while it is balanced"
    if not (scenario.wheels or scenario.cmg) or len(scenario.actuators.controlled_axes) < 3:
        return "wheels: it takes wheels or CMGs on all three axes to measure the offset; use `identify` on a free swing"
    for key in ("magnetorquers", "thrusters"):
        if getattr(scenario, key):
            return f"{key}: their torque would pass for an offset; leave them out of the scenario and of the rig file"
    if scenario.wheels and not scenario.wheels.tachometer:
        return "wheels.tachometer: the offset is found from the wheels' speeds; use `identify` on a free swing"
    return None


def balancing_scenario(scenario: Scenario, goal: Array) -> Scenario:
    """The same vehicle and loop, with no mission and no requirement."""
    if problem := _unfit(scenario):
        raise InputError(f"{scenario.source}: {problem}")
    table = {key: value for key, value in to_table(scenario).items() if key not in ("require", "excitation")}
    table["guidance"] = {key: getattr(scenario.guidance, key) or usual for key, usual in _GENTLE_SLEWS.items()}
    table["air_bearing"]["cm_offset_m"] = goal.tolist()
    return scenario_from_table(table | {"name": f"{scenario.name}-balance", "duration_s": LONGEST_S}, scenario.source)


class Recorder:
    """Keeps what `identify` would read from the log."""

    def __init__(self, frames: Frames, scenario: Scenario) -> None:
        self._frames, self._scenario = frames, scenario
        self._rows: list[tuple[float, ...]] = []

    def add(self, t: float) -> None:
        gyro, estimate = self._frames.readings.gyro, self._frames.estimate
        if gyro.valid:
            sample = gyro.stamp_ns / NS_PER_S, *gyro.value
            self._rows.append((*sample, t, *estimate.bias, *estimate.q, *self._frames.demand.momentum))

    def fit(self) -> Findings:
        """Too slow for a tick."""
        stamps, gyro, t, bias, q, momentum = np.hsplit(np.array(self._rows), [1, 4, 5, 8, 12])
        dt = 1 / self._scenario.rate_hz
        grid = np.arange(t[0, 0], t[-1, 0], dt)

        def even(times: Array, values: Array) -> Array:
            return interpolate(grid, times[:, 0], values)

        rate, up = even(stamps, gyro) - np.median(bias, axis=0), even(t, rotation.unrotate(q, (0, 0, 1)))
        every = np.ones(len(grid), bool)
        return findings_of(Motion(dt, rate, up, even(t, momentum), every, ~every, armed=True), self._scenario)
