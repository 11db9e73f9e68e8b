"""Puts a planned slew into words."""

import math

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.flight.guidance.motion import Slew
from gyrostat.flight.planning.slew_limits import SlewPlan


def name_of(slew: Slew) -> str:
    return f"slew {slew.number} (at {slew.at_s:g} s)"


def limits_of(plan: SlewPlan, actuators: ActuatorSet) -> list[str]:
    """What stops it from being quicker, with the scenario's key. What costs the most time is first."""
    names = {
        "momentum": f"momentum ({actuators.momentum_key})",
        "torque": f"torque ({actuators.torque_key})",
        "singularity": "a singularity",
        "travel": "gimbal travel (cmg.min_deg, cmg.max_deg)",
        "rate": "gimbal rate (cmg.max_rate_rad_s)",
        "acceleration": "gimbal acceleration (cmg.max_accel_rad_s2)",
    }
    (rate, accel), slew = plan.bounds, plan.slew
    ramping = names.get(accel, "guidance.max_accel_deg_s2")
    if rate is None:
        return [ramping]
    both = [names.get(rate, "guidance.max_rate_deg_s"), ramping]
    ramp_s = plan.duration_s - plan.angle / slew.max_rate
    return list(dict.fromkeys(both if plan.duration_s > 3 * ramp_s else reversed(both)))


def slowing_of(listed: Slew, slowed: Slew) -> str:
    limits = (("°/s", listed.max_rate, slowed.max_rate), ("°/s²", listed.max_accel, slowed.max_accel))
    return " and ".join(
        f"from {math.degrees(old):.3g} to {math.degrees(new):.3g} {unit}" for unit, old, new in limits if new < old
    )
