"""Flexible modes that are too quick for the gyro's sampling, and so look like slower motion."""

import math

import numpy as np

from gyrostat.flight.computer import FlightComputer
from gyrostat.tools.analysis.check.findings import Findings, rounded_down, rounded_up
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.turns import structure_of

_LEAST_SHARE = 0.01  # of the rigid body's answer to an impulse; a mode that the gyro sees less than this does no harm
_SAMPLES_A_CYCLE = 2.01  # just over Nyquist's
_FILTERED = 10 ** (-10 / 20)  # a mode that the gyro's own filter takes down by 10 dB has been seen to


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    truth = truth_of(scenario)
    if truth.flexible is None or scenario.control.law == "off":
        return
    structure, gyro = structure_of(truth), truth.sensors.full_gyro
    modes = structure.free.lowest(truth.flexible.mode_count)
    sampling_hz, modes_hz = min(gyro.rate_hz or math.inf, scenario.rate_hz), modes.frequencies / math.tau
    passed = 1 / np.hypot(1, modes.frequencies * gyro.lag_s)
    seen = passed * np.sum(modes.hub @ structure.inertia * modes.hub, axis=1)
    aliased = np.flatnonzero((modes_hz > sampling_hz / 2) & (seen > _LEAST_SHARE) & (passed > _FILTERED))
    if not aliased.size:
        return
    mode_hz = modes_hz[aliased[0]]
    alias_hz, rate_hz = abs(math.remainder(mode_hz, sampling_hz)), rounded_up(_SAMPLES_A_CYCLE * modes_hz[aliased[-1]])
    slow = [
        key
        for key, hz in (("rate_hz", scenario.rate_hz), ("sensors.gyro.rate_hz", gyro.rate_hz))
        if hz and hz < rate_hz
    ]
    cure = " with ".join(f"{key} = {rate_hz:g}" for key in slow)
    if truth.sensors.model != "ideal":
        cure += f" or sensors.gyro.bandwidth_hz = {rounded_down(_FILTERED * mode_hz):g}"
    findings.warnings.append(
        f"flexible mode {aliased[0] + 1}, at {mode_hz:.3g} Hz with the hub free, aliases into the loop: "
        f"sampled at {sampling_hz:g} Hz, it looks like {alias_hz:.2g} Hz; {cure} would keep it out"
    )
