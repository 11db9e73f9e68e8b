"""Steering for clusters of single-gimbal CMGs: geometry, laws and singularity indices."""

from importlib import import_module
from typing import TYPE_CHECKING

from gyrostat.flight.steering.cluster import Cluster
from gyrostat.flight.steering.custom import SteeringLaw
from gyrostat.flight.steering.indices import singularity_index
from gyrostat.flight.steering.law import Steering
from gyrostat.flight.steering.singularity import Singularity

if TYPE_CHECKING:
    from gyrostat.flight.planning.plan_gimbals import PlanError, plan_gimbals
else:

    def __getattr__(name: str) -> object:
        """These two live in `planning`, which is built on this package."""
        if name in ("PlanError", "plan_gimbals"):
            return getattr(import_module("gyrostat.flight.planning.plan_gimbals"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = ["Cluster", "PlanError", "Singularity", "Steering", "SteeringLaw", "plan_gimbals", "singularity_index"]
