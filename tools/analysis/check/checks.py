"""Every check, in the order in which its findings are shown."""

from collections.abc import Callable

from gyrostat.flight.computer import FlightComputer
from gyrostat.tools.analysis.check import (
    aliasing,
    capacity,
    defaults,
    drives,
    feasibility,
    keep_out,
    magnetic,
    orbit,
    sizing,
    stability,
    stopping,
    torquers,
    trackers,
)
from gyrostat.tools.analysis.check.findings import Findings
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.simulation import simulated_run
from gyrostat.tools.run.warnings.units import inertia_unit

# The flight code has been built for a simulation, and has not flown. A check that does not apply adds nothing.
Check = Callable[[Scenario, FlightComputer, Findings], None]

CHECKS: tuple[Check, ...] = (
    feasibility.check,
    capacity.check,
    drives.check,
    stability.check,  # after capacity, which finds the stored momentum
    aliasing.check,
    sizing.check,
    orbit.check,  # after capacity too
    magnetic.check,
    torquers.check,
    keep_out.check,
    trackers.check,
    defaults.check,
    stopping.check,
)
# These ask about slews on stored momentum, so they apply only where wheels or CMGs point the vehicle.
_OF_THE_STORE = (capacity.check, drives.check, sizing.check)


def check_scenario(scenario: Scenario) -> Findings:
    if doubt := list(inertia_unit(scenario)):  # every other answer would be nonsense, and slow to find
        return Findings(warnings=doubt)
    run = simulated_run(scenario)
    findings = Findings(warnings=run.warnings)
    findings.warn_of_each(event.message for event in run.events)
    vehicle = run.flight.vehicle
    for check in CHECKS:
        if vehicle.primary is vehicle.actuators or check not in _OF_THE_STORE:
            check(scenario, run.flight, findings)
    return findings
