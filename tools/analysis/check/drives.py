"""Cheap wheel drives: whether the duty lasts out each slew, and what goes unwatched with no tachometer."""

import math
from collections.abc import Iterator

import numpy as np

from gyrostat.flight.computer import FlightComputer
from gyrostat.tools.analysis.check.demands import Demand, demands
from gyrostat.tools.analysis.check.findings import ADVICE_MARGIN, Findings, rounded_down, rounded_up
from gyrostat.tools.config.scenario.root import Scenario


def _duty_shares(scenario: Scenario, flight: FlightComputer) -> Iterator[tuple[Demand, float, float]]:
    """For each leg, the most of the duty's range that it takes, and the most that it would with the body at rest."""
    wheels = flight.vehicle.actuators
    envelope, centre = wheels.torque_envelope(), wheels.momentum_envelope().centre
    for demand in demands(scenario, flight):
        moving = demand.torque + wheels.back_emf_rate * (demand.momentum - centre)
        resting = demand.steady_torque + wheels.back_emf_rate * (demand.total_momentum - centre)
        yield demand, float(envelope.share(moving).max()), float(envelope.share(resting).max())


def _too_quick(demand: Demand, share: float, at_rest: float) -> str:
    warning = (
        f"{demand.name} needs {share:.0%} of the duty that there is, since back-EMF takes torque from a fast wheel"
    )
    if not demand.slewing.any() or ADVICE_MARGIN * at_rest >= 1:
        more = rounded_up(ADVICE_MARGIN * share)
        return f"{warning}; wheels.max_speed_rpm and max_torque_nm {more:g} times as high would do"
    factor = (1 / ADVICE_MARGIN - at_rest) / (share - at_rest)
    rate, accel = (math.degrees(np.linalg.norm(each, axis=1).max()) for each in (demand.rate, demand.accel))
    limits = (
        f"max_rate_deg_s = {rounded_down(factor * rate):g} with max_accel_deg_s2 = {rounded_down(factor * accel):g}"
    )
    return f"{warning}; {limits} would do"


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    if not (wheels := scenario.wheels):
        return
    if wheels.command == "duty" and scenario.control.law != "off":
        legs = list(_duty_shares(scenario, flight))
        findings.fields["duty_share"] = most = max(share for _, share, _ in legs)
        findings.notes.append(f"duty: the run needs {most:.0%} of what the drives can give, with back-EMF")
        findings.warn_of_each(_too_quick(*leg) for leg in legs if leg[1] > 1)
    if wheels.stepper:
        share = flight.vehicle.actuators.unit_torque / wheels.max_torque_nm
        findings.notes.append(f"steppers: only {share:.0%} of max_torque_nm is used, so that they lose no steps")
    if not wheels.tachometer:
        findings.notes.append(
            "no tachometer: protection cannot see a dead, stalled or overspeeding wheel until the body goes astray, "
            "nor arming one that still spins; the stored momentum is only a model's"
        )
