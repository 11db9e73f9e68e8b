"""Defaults that are harmless on most vehicles, and that decide how this one flies."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec.structs import fields

from gyrostat.flight.computer import FlightComputer
from gyrostat.tools.analysis.check.findings import Findings, rounded_down, rounded_up
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.wheels import WheelsSection

_MATTERS = 0.1  # a tenth of the loop's gain or of the friction, or 0.1 rad of phase
_USUAL_ERROR_DEG = 1.0  # where no requirement says what error matters


def _is_default(section: object, key: str) -> bool:
    return any(field.name == key and field.default == getattr(section, key) for field in fields(section))  # type: ignore[arg-type]


def _warning(key: str, value: float, effect: str, harmless: str) -> str:
    return f"{key} is the default, {value:.3g}, which {effect}; give the real value ({harmless} would not matter)"


def _friction(scenario: Scenario, wheels: WheelsSection, inertia: float) -> Iterator[str]:
    """The defaults are shares of the torque limit. The flight code cancels them, but a tick late."""
    require = scenario.require
    error_deg = math.degrees(_MATTERS * wheels.coulomb_friction / (inertia * scenario.control.bandwidth_rad_s**2))
    allowed_deg = require.hold_error_deg or require.settled_error_deg or _USUAL_ERROR_DEG
    if wheels.coulomb_friction_nm is None and error_deg > allowed_deg:
        size = f"{error_deg:.2g}°" if error_deg < 90 else "over 90°"
        effect = f"is so much friction that a tenth of it would hold the vehicle {size} off"
        harmless = rounded_down(wheels.coulomb_friction * allowed_deg / error_deg)
        yield _warning("wheels.coulomb_friction_nm", wheels.coulomb_friction, effect, f"{harmless:g} or less")
    lost = wheels.viscous_friction / wheels.inertia * (0.5 / scenario.rate_hz + wheels.lag_s)
    if wheels.viscous_friction_nm_s is None and lost > _MATTERS:
        effect = f"lets friction take {lost / (1 + lost):.0%} of each torque command"
        harmless = rounded_down(wheels.viscous_friction * _MATTERS / lost)
        yield _warning("wheels.viscous_friction_nm_s", wheels.viscous_friction, effect, f"{harmless:g} or less")


def _lags(wheels: WheelsSection, crossover: float) -> Iterator[str]:
    def cost(lag_s: float) -> str:
        return f"costs {math.degrees(math.atan(crossover * lag_s)):.0f}° of phase margin"

    if _is_default(wheels, "lag_s") and crossover * wheels.lag_s > _MATTERS:
        harmless = rounded_down(_MATTERS / crossover)
        yield _warning("wheels.lag_s", wheels.lag_s, cost(wheels.lag_s), f"{harmless:g} or less")
    if wheels.speed_bandwidth_hz is None and crossover * wheels.speed_lag > _MATTERS:
        bandwidth_hz, harmless = 1 / (math.tau * wheels.speed_lag), rounded_up(crossover / _MATTERS / math.tau)
        yield _warning("wheels.speed_bandwidth_hz", bandwidth_hz, cost(wheels.speed_lag), f"{harmless:g} or more")


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    if scenario.control.law == "off" or scenario.torquer_law:
        return
    axes, control = flight.vehicle.actuators.controlled_axes, scenario.control
    inertia = float(np.linalg.eigvalsh(axes @ flight.vehicle.starting_inertia @ axes.T)[0])
    crossover = control.bandwidth_rad_s * max(1.0, 2 * control.damping)
    if wheels := scenario.wheels:
        if wheels.command == "torque":  # a speed loop cancels friction by itself
            findings.warnings += _friction(scenario, wheels, inertia)
        findings.warnings += _lags(wheels, crossover)
    bearing = scenario.air_bearing
    if bearing and _is_default(bearing, "drag_nm_s") and bearing.drag_nm_s > _MATTERS * inertia * crossover:
        effect = f"is {bearing.drag_nm_s / (inertia * crossover):.0%} of the loop's own damping"
        harmless = f"{rounded_down(_MATTERS * inertia * crossover):g} or less"
        findings.warnings.append(_warning("air_bearing.drag_nm_s", bearing.drag_nm_s, effect, harmless))
