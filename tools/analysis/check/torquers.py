"""Whether thrusters, or rods on a bed, have the torque for the mission; and how much propellant it takes."""

import math

import numpy as np

from gyrostat.flight.actuators.thrusters import ThrusterSet
from gyrostat.flight.actuators.torquer import Torquer
from gyrostat.flight.computer import FlightComputer
from gyrostat.native import Array
from gyrostat.tools.analysis.check.demands import Demand, demands
from gyrostat.tools.analysis.check.findings import ADVICE_MARGIN, Findings, rounded_down, rounded_up
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.holds import settling_band_deg

_HARDEST_ROWS = 8  # of a leg, at which the group's reach is worked out
_MOST_ROWS = 300  # of a leg, at which propellant is
_PULSE_SHARE = 0.1  # of what the wheels or CMGs hold: a larger least pulse cannot unload them gently


def _needed(demand: Demand) -> Array:
    """The torque on the body that keeps it on the reference."""
    stored = demand.total_momentum - demand.body_momentum
    needed: Array = -demand.torque - np.cross(demand.rate, stored)
    return needed


def _torque_share(group: Torquer, demand: Demand) -> float:
    torques = _needed(demand) @ group.controlled_axes.T @ group.controlled_axes
    sizes = np.linalg.norm(torques, axis=1)
    rows = [row for row in np.argsort(sizes)[-_HARDEST_ROWS:] if sizes[row]]
    return max((sizes[row] / max(group.torque_reach(torques[row] / sizes[row]), 1e-300) for row in rows), default=0.0)


def _too_quick(group: Torquer, demand: Demand, share: float) -> str:
    accel = math.degrees(np.linalg.norm(demand.accel, axis=1).max())
    cure = f"{group.torque_key} {rounded_up(ADVICE_MARGIN * share):g} times as high"
    if demand.slewing.any() and accel:
        cure = f"max_accel_deg_s2 = {rounded_down(accel / share / ADVICE_MARGIN):g} or {cure}"
    return f"{demand.name} needs {share:.0%} of the torque that the {group.section} give; {cure} would do"


def _impulse(jets: ThrusterSet, momentum: Array) -> float:
    on_times = jets.least_duties(momentum)
    return 0.0 if on_times is None else float(on_times @ jets.thrusts)


def _leg_impulse(jets: ThrusterSet, demand: Demand) -> float:
    torques = _needed(demand)
    impulses = (torques[1:] + torques[:-1]) / 2 * np.diff(demand.times)[:, None]
    pieces = np.add.reduceat(impulses, np.arange(0, len(impulses), math.ceil(len(impulses) / _MOST_ROWS)))
    return sum(_impulse(jets, piece) for piece in pieces)


def _limit_cycle(jets: ThrusterSet, inertia: Array) -> float:
    """N s each second, with every axis bounced from edge to edge by least pulses: r I² / (4 J δ)."""
    axes = jets.controlled_axes
    accels = np.abs(jets.torques @ axes.T @ np.linalg.inv(axes @ inertia @ axes.T)).max(axis=0)
    return float(accels.sum() * jets.thrusts.max()) * jets.min_on_s**2 / (4 * jets.dead_band) if jets.dead_band else 0.0


def _check_band(scenario: Scenario, jets: ThrusterSet, findings: Findings) -> None:
    corner = math.sqrt(len(jets.controlled_axes))
    allowed_deg = settling_band_deg(scenario)
    band_deg = math.degrees(jets.dead_band)
    if allowed_deg and corner * band_deg > allowed_deg:
        findings.warnings.append(
            f"a dead band of {band_deg:.2g}° about each axis allows {corner * band_deg:.2g}° in all, over the "
            f"{allowed_deg:g}° required; thrusters.dead_band_deg = {rounded_down(allowed_deg / corner):g} would do"
        )
    step = jets.least_impulse / float(
        np.linalg.eigvalsh(jets.controlled_axes @ scenario.vehicle.inertia @ jets.controlled_axes.T)[0]
    )
    least_deg = math.degrees(
        step * (2 / scenario.rate_hz + jets.lag + jets.min_on_s + scenario.sensors.full_gyro.age_s)
    )
    if jets.dead_band and band_deg < least_deg:
        findings.warnings.append(
            f"the least pulse crosses the dead band before the loop can answer, so the thrusters chatter; "
            f"thrusters.dead_band_deg = {rounded_up(2 * least_deg):g} or a shorter min_on_s would do"
        )


def _dumped(scenario: Scenario, jets: ThrusterSet, legs: list[Demand], findings: Findings) -> float:
    """Beside wheels or CMGs, they give back what the vehicle starts with and all that it gains."""
    truth = truth_of(scenario)
    capacity = truth.actuators.momentum_envelope().least_reach
    if jets.least_impulse > _PULSE_SHARE * capacity > 0:
        findings.warnings.append(
            f"the thrusters' least pulse is {jets.least_impulse / capacity:.0%} of what the {truth.actuators.noun}s "
            f"hold, so unloading jolts the vehicle; thrusters.min_on_s = "
            f"{rounded_down(jets.min_on_s * _PULSE_SHARE * capacity / jets.least_impulse):g} would do"
        )
    start = truth.vehicle.inertia @ truth.vehicle.rate + truth.actuators.starting_momentum
    return _impulse(jets, truth.actuators.target_momentum - start) + sum(_impulse(jets, -leg.gained) for leg in legs)


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    primary, jets = flight.vehicle.primary, scenario.jets
    leads = isinstance(primary, Torquer) and not scenario.points_magnetically
    if scenario.control.law == "off" or scenario.points_magnetically or not (leads or jets):
        return
    legs = list(demands(scenario, flight))
    if isinstance(primary, Torquer):
        shares = [_torque_share(primary, leg) for leg in legs]
        findings.fields["torque_share"] = max(shares)
        findings.notes.append(f"torque: the run needs {max(shares):.0%} of what the {primary.section} give")
        findings.warn_of_each(_too_quick(primary, *each) for each in zip(legs, shares, strict=True) if each[1] > 1)
    if jets is None:
        return
    if primary.section == jets.section:
        _check_band(scenario, jets, findings)
        inertia = truth_of(scenario).vehicle.inertia
        impulse = _impulse(jets, -inertia @ scenario.vehicle.rate) + sum(_leg_impulse(jets, leg) for leg in legs)
        impulse += scenario.duration_s * _limit_cycle(jets, inertia)
    else:
        impulse = _dumped(scenario, jets, legs, findings)
    findings.fields |= jets.consumption(impulse)
    mass = f", or {impulse / jets.exhaust_speed:.2g} kg" if jets.exhaust_speed else ""
    findings.notes.append(f"propellant: the run takes up to about {impulse:.2g} N s{mass}")
