"""Checks for a vehicle in orbit: the torques that it meets, the momentum that they leave, and what it can see."""

import math
from dataclasses import dataclass, replace
from itertools import filterfalse

import numpy as np

from gyrostat.flight.actuators.allocator import DETUMBLE_TO, must_detumble
from gyrostat.flight.actuators.rods import RodSet
from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.hal.space.earth import EARTH_RADIUS
from gyrostat.hal.space.paths import Path
from gyrostat.hal.space.track import Track
from gyrostat.native import Array, rotation
from gyrostat.sim.environment import TORQUES, Environment
from gyrostat.tools.analysis.check.findings import Findings
from gyrostat.tools.analysis.check.unloading import unloaded
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.orbit import build_environment, starting_state
from gyrostat.tools.run.warnings.sight import elevations, tracking_holds

_SAMPLES_AN_ORBIT = 360
_MOST_ORBITS = 15  # a day's worth, in which the Earth turns its whole field under a low orbit
_LARGE_SHARE = 0.5  # of what the actuators hold: unloading that much is worth advising
_ROUGHNESS = 1.5  # by which detumbling may take longer, since the tumbling attitude is not followed
_MARGIN = 2.0  # in a value that a warning offers
_STRONGER = (2, 5, 10, 100)  # the rods and gains that a warning tries, over those that there are


@dataclass(frozen=True, eq=False)
class _Lap:
    """One orbit at the reference attitude. Each array has a row for each step."""

    step_s: float
    attitudes: Array
    torques: Array
    fields: Array  # in body axes
    shadowed: float  # the share of it that is in eclipse

    @property
    def gained(self) -> Array:
        """The inertial momentum since it began."""
        return self.step_s * np.cumsum(rotation.rotate(self.attitudes, self.torques.sum(axis=1)), axis=0)

    def shed(self, rods: RodSet, momentum: Array) -> float:
        """What the rods can take from this inertial momentum in the lap, at their limit."""
        along = rotation.unit(momentum) if momentum.any() else np.array([1.0, 0.0, 0.0])
        dipoles = np.cross(rotation.unrotate(self.attitudes, along), self.fields)
        largest = np.abs(dipoles @ rods.shares().T).max(axis=1)
        return self.step_s * float(np.sum(np.sum(dipoles**2, axis=1) / np.maximum(largest, 1e-300)))


def _laps(scenario: Scenario, flight: FlightComputer, environment: Environment, inertia: Array) -> list[_Lap]:
    """Spread over the run. If that is shorter than an orbit, its last target is held for the rest."""
    track, guidance = environment.track, flight.modes.guidance.foreseen()
    period_s, step_s = track.path.period_s, track.path.period_s / _SAMPLES_AN_ORBIT
    count = min(math.ceil(scenario.duration_s / period_s), _MOST_ORBITS)
    laps = []
    for start_s in np.linspace(0, max(scenario.duration_s - period_s, 0), count):
        times = start_s + step_s * (np.arange(_SAMPLES_AN_ORBIT) + 0.5)
        attitudes = guidance.preview(
            np.minimum(times, scenario.duration_s) if guidance.mission.path else times
        ).attitude
        fields = rotation.unrotate(attitudes, [list(track.at(t).field) for t in times])
        shadowed = float(np.mean([track.in_shadow(t) for t in times]))
        laps.append(_Lap(step_s, attitudes, environment.torques(times, attitudes, inertia), fields, shadowed))
    return laps


def _describe(path: Path, laps: list[_Lap], findings: Findings) -> None:
    low, high = ((radius - EARTH_RADIUS) / 1e3 for radius in (path.perigee, path.apogee))
    shadowed = max(lap.shadowed for lap in laps)
    heights = f"{low:,.0f}" if high - low < 1 else f"{low:,.0f} to {high:,.0f}"
    findings.notes.append(f"orbit: {heights} km up, {path.period_s:,.0f} s round, up to {shadowed:.0%} in eclipse")
    sizes = np.linalg.norm(np.concatenate([lap.torques for lap in laps]), axis=2).max(axis=0)
    peaks = dict(zip(TORQUES, sizes.tolist(), strict=True))
    listed = ", ".join(f"{name} {peak:.2g}" for name, peak in peaks.items() if peak) or "none"
    findings.notes.append(f"largest outside torques, in N m: {listed}")
    findings.fields |= {"orbit_period_s": path.period_s, "eclipse_fraction": shadowed}
    findings.fields["peak_torques_nm"] = {name.replace(" ", "_"): peak for name, peak in peaks.items()}


def _budget_momentum(
    truth: Scenario, laps: list[_Lap], rods: RodSet | None, capacity: float, findings: Findings
) -> None:
    period_s = laps[0].step_s * _SAMPLES_AN_ORBIT
    sizes = np.linalg.norm([lap.gained for lap in laps], axis=2)
    gained, swing = float(sizes[:, -1].max()), float(sizes.max())
    findings.fields |= {"momentum_per_orbit_nms": gained, "momentum_swing_nms": swing}
    note = f"momentum an orbit: {gained:.2g} N m s builds up, with a peak of {swing:.2g}; "
    note += f"the actuators hold {capacity:.3g}"
    if rods is None or not rods.unloading_gain:
        findings.notes.append(note)
        filled_s = findings.fields["fill_time_s"] or math.inf
        if filled_s < truth.duration_s and swing + gained * (filled_s // period_s) > _LARGE_SHARE * capacity:
            cure = "add [magnetorquers]" if rods is None else "set magnetorquers.unloading_gain_per_s above 0"
            findings.warnings.append(f"nothing unloads the momentum that the orbit's torques leave; {cure}")
        return
    shed, peak = min(lap.shed(rods, lap.gained[-1]) for lap in laps), _peak_stored(laps, rods, truth.duration_s)
    findings.fields |= {"momentum_shed_per_orbit_nms": shed, "momentum_peak_nms": peak}
    findings.notes += [
        note,
        f"the magnetorquers can shed {shed:.2g} N m s an orbit, and keep what builds up under {peak:.2g}",
    ]
    if peak > capacity or (gained > shed and truth.duration_s > len(laps) * period_s):
        findings.warnings.append(
            f"the magnetorquers cannot keep up with the orbit's torques; {_cure(laps, rods, capacity)}"
        )


def _peak_stored(laps: list[_Lap], rods: RodSet, duration_s: float) -> float:
    """The most that builds up under the unloading law, with the laps flown one after another."""
    momentum, peak = np.zeros(3), 0.0
    for lap in laps:
        steps = math.ceil(min(duration_s / lap.step_s, len(lap.fields)))
        rows = np.diff(lap.gained, axis=0, prepend=0), np.full(steps, lap.step_s), lap.attitudes, lap.fields
        momenta = unloaded(rods, momentum, *(each[:steps] for each in rows))
        momentum, peak = momenta[-1], max(peak, float(np.linalg.norm(momenta, axis=1).max()))
    return peak


def _cure(laps: list[_Lap], rods: RodSet, capacity: float) -> str:
    for factor in _STRONGER:
        stronger = replace(rods, max_dipoles=factor * rods.max_dipoles, unloading_gain=factor * rods.unloading_gain)
        if _MARGIN * _peak_stored(laps, stronger, math.inf) < capacity:
            dipole, gain = stronger.max_dipoles.max(), stronger.unloading_gain
            return f"magnetorquers.max_dipole_am2 = {dipole:.2g} with unloading_gain_per_s = {gain:.2g} would do"
    return "too much of it lies along the field for stronger ones to help, so the actuators must hold more"


def _braking_s(laps: list[_Lap], rods: RodSet, own: Array, stored: Array, capacity: float) -> float:
    """B-dot takes the body's inertial momentum as unloading would, and must wait for the part along the field."""
    braking, lap_s = replace(rods, unloading_gain=rods.braking_gain), laps[0].step_s * _SAMPLES_AN_ORBIT
    for number, lap in enumerate(laps):
        steps_s = np.full(len(lap.fields), lap.step_s)
        owns = unloaded(braking, own, np.zeros_like(lap.fields), steps_s, lap.attitudes, lap.fields)
        for step, own in enumerate(owns):
            if not must_detumble(math.hypot(*own + stored), math.hypot(*own), capacity, under_way=True):
                return number * lap_s + step * lap.step_s
    return len(laps) * lap_s


def _detumbling(truth: Scenario, laps: list[_Lap], rods: RodSet, capacity: float, findings: Findings) -> None:
    attitude, rate = starting_state(truth)
    own = truth.vehicle.inertia @ rate
    total = own + truth.actuators.starting_momentum - truth.actuators.target_momentum
    if not must_detumble(math.hypot(*total), math.hypot(*own), capacity, under_way=False):
        return
    excess = min(math.hypot(*total) - DETUMBLE_TO * capacity, math.hypot(*own))
    at_full_s = excess / laps[0].shed(rods, rotation.rotate(attitude, total)) * laps[0].step_s * _SAMPLES_AN_ORBIT
    inertial = rotation.rotate(attitude, [own, total - own])
    time_s = max(at_full_s, _braking_s(laps, rods, inertial[0], inertial[1], capacity))
    findings.fields["detumbling_s"] = time_s
    findings.notes.append(f"it starts with {math.hypot(*total):.2g} N m s, and detumbles in roughly {time_s:,.0f} s")
    if _ROUGHNESS * time_s > truth.duration_s:
        findings.warnings.append(f"the run may end before it has detumbled; try duration_s = {_MARGIN * time_s:.0f}")


def _first_attitude(scenario: Scenario, track: Track, findings: Findings) -> None:
    """The field alone gives an attitude only slowly, so a run that starts in eclipse may wait for the Sun."""
    if scenario.sensors.model != "sun-magnetometer":
        return
    times = np.arange(0, track.path.period_s, track.path.step_s).tolist()
    sunrise_s = next(filterfalse(track.in_shadow, times), 0.0)
    if sunrise_s > min([scenario.duration_s, *(slew.at_s for slew in scenario.guidance.slews)]):
        findings.warnings.append(
            f"the run starts in eclipse, so the Sun sensors give no attitude until {sunrise_s:,.0f} s and the mission "
            "may wait until then; start at another orbit.anomaly_deg or orbit.epoch"
        )


def _ground_targets(scenario: Scenario, guidance: Guidance, path: Path, findings: Findings) -> None:
    targets = []
    for number, times in tracking_holds(scenario, guidance, path):
        if place := scenario.guidance.slews[number - 1].ground:
            seen = np.degrees(elevations(path, place, times)).tolist()
            targets.append({"slew": number, "lowest_elevation_deg": min(seen), "highest_elevation_deg": max(seen)})
    if targets:
        findings.fields["ground_targets"] = targets
        lowest = min(target["lowest_elevation_deg"] for target in targets)
        findings.notes.append(f"seen from its ground targets, the vehicle's lowest elevation is {lowest:.0f}°")


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    truth = truth_of(scenario)
    if (environment := build_environment(truth)) is None:
        return
    laps = _laps(scenario, flight, environment, truth.vehicle.inertia + truth.actuators.added_inertia)
    _describe(environment.track.path, laps, findings)
    if scenario.control.law == "off":
        return
    if flight.vehicle.primary is flight.vehicle.actuators and truth.thrusters is None:  # else see `torquers`
        rods, capacity = truth.rods, truth.actuators.momentum_envelope().least_reach
        _budget_momentum(truth, laps, rods, capacity, findings)
        if rods:
            _detumbling(truth, laps, rods, capacity, findings)
    _first_attitude(scenario, environment.track, findings)
    _ground_targets(scenario, flight.modes.guidance.foreseen(), environment.track.path, findings)
