"""Choosing which way is yaw 0."""

from gyrostat.flight.frames import Estimate
from gyrostat.hal.ports import Doubles
from gyrostat.native import fill, rotation


def turn_to_heading(estimate: Estimate, heading: Doubles, yaw: float) -> None:
    """Adds a turn about the reference z axis to `heading` and to the estimate, which leaves the estimate at `yaw`."""
    attitude = list(estimate.q)
    turn = rotation.from_rpy([0.0, 0.0, yaw - rotation.to_rpy(attitude)[2]])
    fill(heading, rotation.multiply(turn, list(heading)))
    fill(estimate.q, rotation.multiply(turn, attitude))
