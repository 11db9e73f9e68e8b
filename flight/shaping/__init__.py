"""Torque profiles that turn a flexible vehicle and leave it still."""

from gyrostat.flight.shaping.bounds import BoundError
from gyrostat.flight.shaping.costs import Weights
from gyrostat.flight.shaping.design import shape_slew
from gyrostat.flight.shaping.modes import free_hub_modes
from gyrostat.flight.shaping.slews import ShapedSlew

__all__ = ["BoundError", "ShapedSlew", "Weights", "free_hub_modes", "shape_slew"]
