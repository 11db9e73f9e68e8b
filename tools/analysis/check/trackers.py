"""How long the star trackers are blind, and whether the gyro can bridge that."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.estimation.kalman import TYPICAL_FIELD_T
from gyrostat.hal.space.exclusion import CAUSES, Exclusion
from gyrostat.native import Array, ffi, lib
from gyrostat.tools.analysis.check.findings import Findings
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.kalman import gyro_model, kalman_settings
from gyrostat.tools.run.assembly.orbit import starting_state
from gyrostat.tools.run.assembly.sensors import simulated_site
from gyrostat.tools.run.holds import legs_with_ends
from gyrostat.tools.run.warnings import first_of_a_kind
from gyrostat.tools.run.warnings.trackers import blindness, sample_times

_SAMPLES_A_RUN, _SAMPLES_A_SLEW = 20_000, 200


def _with_reacquiring(times: Array, causes: NDArray[np.int64], reacquire_s: Array) -> NDArray[np.int64]:
    blinded_s = np.maximum.accumulate(np.where(causes > 0, times[:, None], -np.inf))
    return np.where((causes == 0) & (times[:, None] - blinded_s < reacquire_s), lib.GS_BLIND_REACQUIRING, causes)


def _why(causes: NDArray[np.int64]) -> str:
    found = np.bitwise_or.reduce(causes)
    return ", ".join(name for bit, name in CAUSES.items() if bit & (found & ~lib.GS_BLIND_REACQUIRING or found))


def _words(causes: NDArray[np.int64], spans_s: Array) -> str:
    """How long each tracker is blind, and all of them at once."""
    each = [f"for {spans_s[own > 0].sum():,.1f} s ({_why(own)})" if own.any() else "never" for own in causes.T]
    if len(each) == 1:
        return f"the tracker is blind {each[0]}"
    others = "".join(f", tracker {number} {words}" for number, words in enumerate(each[1:], 2))
    return f"tracker 1 is blind {each[0]}{others}, and all at once for {spans_s[causes.all(axis=1)].sum():,.1f} s"


def _drift(scenario: Scenario, seen_s: float, gap_s: float) -> float:
    """3σ about an axis, after a gap that follows `seen_s` in which the filter could learn the gyro's bias."""
    site = simulated_site(scenario)
    gyro = gyro_model(scenario, site)
    bias_variance = min(gyro.bias_sigma**2, gyro.noise_density**2 / max(seen_s, gyro.period_s))
    bias_variance = max(bias_variance, gyro.noise_density * gyro.bias_walk)
    sigma = math.sqrt(gyro.noise_density**2 * gap_s + bias_variance * gap_s**2 + gyro.bias_walk**2 * gap_s**3 / 3)
    backup = kalman_settings(scenario, site).orbit_field_sigma
    return 3 * (sigma if backup is None else min(sigma, backup / TYPICAL_FIELD_T))


def _gap_warnings(scenario: Scenario, gaps: Array) -> Iterator[str]:
    """`gaps` has the start and end of each time with every tracker blind."""
    require, protection = scenario.require, scenario.protection
    backed_up = kalman_settings(scenario, simulated_site(scenario)).orbit_field_sigma is not None
    cure = "add a tracker that looks another way"
    if gaps[0, 0] == 0 and not backed_up:
        yield f"no tracker sees at the start, so the mission must wait for an attitude; {cure}"
    start_s, end_s = max(gaps.tolist(), key=lambda gap: _drift(scenario, gap[0], gap[1] - gap[0]) * (gap[0] > 0))
    drift_deg = math.degrees(_drift(scenario, start_s, end_s - start_s))
    bounds = (require.hold_error_deg, require.settled_error_deg, require.peak_error_deg, protection.max_error_deg)
    gap = f"no tracker sees for {end_s - start_s:,.1f} s from {start_s:.0f} s on"
    if start_s and drift_deg > (bound_deg := min(filter(None, bounds))):
        yield f"{gap}, so the estimate may drift by {drift_deg:.2g}° (3σ), against {bound_deg:g}° allowed; {cure}"
    if not backed_up and (longest_s := np.diff(gaps).max()) > (protection.given_attitude_timeout_s or math.inf):
        yield f"no tracker sees for {longest_s:,.1f} s, which is longer than protection.attitude_timeout_s; {cure}"


def _blind_at_release(truth: Scenario, exclusions: list[Exclusion]) -> list[int]:
    """A starting tumble is not in the reference, and leaves the vehicle at an attitude that cannot be foretold."""
    attitude, rate = starting_state(truth)
    return [lib.gs_blindness(each.core, ffi.NULL, attitude.tolist(), math.hypot(*rate), 0.0) for each in exclusions]


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    truth = truth_of(scenario)
    trackers = list(truth.sensors.trackers.values())
    if scenario.control.law == "off" or not any(tracker.exclusion for tracker in trackers):
        return
    guidance, exclusions = flight.modes.guidance.foreseen(), [tracker.limits for tracker in trackers]
    times = sample_times(scenario, guidance, _SAMPLES_A_RUN, _SAMPLES_A_SLEW)
    reacquire_s, spans_s = np.array([each.reacquire_s for each in exclusions]), np.diff(times, append=times[-1])
    causes = _with_reacquiring(times, blindness(truth, guidance, times, exclusions), reacquire_s)
    causes[0] |= _blind_at_release(truth, exclusions)
    dark, costs, notes = causes.all(axis=1), [], []
    for leg, end_s in legs_with_ends(scenario, guidance):
        if leg.number:
            during = (times >= leg.start_s) & (times < min(leg.arrive_s + reacquire_s.max(), end_s))
            costs.append(float(spans_s[during & dark].sum()))
            if causes[during].any():
                notes.append(f"slew {leg.number} (at {leg.start_s:g} s): {_words(causes[during], spans_s[during])}")
    findings.fields |= {"blind_s": (spans_s @ (causes > 0)).tolist(), "slew_blind_s": costs}
    whole = f"in the whole run {_words(causes, spans_s)}" if causes.any() else "none is ever blind"
    findings.notes += [f"star trackers: {whole}", *first_of_a_kind(notes)]
    if dark.any():
        edges = np.flatnonzero(np.diff(dark, prepend=False, append=False))
        findings.warnings += _gap_warnings(scenario, np.append(times, times[-1])[edges].reshape(-1, 2))
