"""The disturbance observer: the change of momentum that no known torque explains, through a first-order lag.

    d̂ ← d̂ + α (ΔH / T − τ_known − d̂)

ΔH is the change over the tick T. For the body, H = Jω, and τ_known is what the actuators were sent after their limits,
plus the expected outside torque, less ω × (Jω + h). So d̂ takes in friction, a wrong inertia and a weak motor too, and
it cannot wind up. A duty drive has one for each wheel, on the wheel's own momentum.
"""

import math


def observer_gain(bandwidth: float, tick_s: float) -> float:
    """α, with which d̂ follows a step of torque with the time constant 1 / `bandwidth`."""
    return -math.expm1(-bandwidth * tick_s)
