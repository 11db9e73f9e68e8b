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
    orbit,
    sizing,
    stability,
    stopping,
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
    keep_out.check,
    trackers.check,
    defaults.check,
    stopping.check,
)


def check_scenario(scenario: Scenario) -> Findings:
    if doubt := list(inertia_unit(scenario)):  # every other answer would be nonsense, and slow to find
        return Findings(warnings=doubt)
    run = simulated_run(scenario)
    findings = Findings(warnings=run.warnings)
    findings.warn_of_each(event.message for event in run.events)
    for check in CHECKS:
        check(scenario, run.flight, findings)
    return findings
