"""How long a bed's wheels or rotors take to run down, and whether its orderly stop allows that."""

import math

from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM
from gyrostat.tools.config.site import Site

_SHARE_OF_THE_STOP = 0.5  # the first half may go on levelling the bed


def longest_run_down_s(scenario: Scenario, braking_power_w: float | None) -> float:
    return scenario.actuators_at(Site(bed=True, braking_power_w=braking_power_w)).run_down_s(1 / scenario.rate_hz)


def run_down_warning(scenario: Scenario, braking_power_w: float | None = None) -> str | None:
    allowed_s, needed_s = scenario.protection.given_stop_timeout_s, longest_run_down_s(scenario, braking_power_w)
    if allowed_s is None or needed_s <= _SHARE_OF_THE_STOP * allowed_s:
        return None
    supply = f" with {braking_power_w:.3g} W of braking each" if braking_power_w else ""
    return (
        f"running down from full speed takes {needed_s:.3g} s{supply}, but a bed's orderly stop can count on only "
        f"half of protection.stop_timeout_s = {allowed_s:g} for that, and then lets the "
        f"{scenario.actuators.rotor_noun}s coast; raise it to {math.ceil(needed_s / _SHARE_OF_THE_STOP)}"
    )


def weak_braking_advice(scenario: Scenario, braking_power_w: float | None) -> str | None:
    """Wheels brake in slews too, and keep to the supply's limit there as well."""
    wheels = scenario.wheels
    if not wheels or not braking_power_w or (speed := braking_power_w / wheels.max_torque_nm) >= wheels.max_speed:
        return None
    return (
        f"with {braking_power_w:.3g} W of braking, a wheel cannot brake at full torque above "
        f"{speed / RAD_S_PER_RPM:.0f} rpm, so a fast slew may overshoot; slew more slowly, or fit a brake resistor"
    )
