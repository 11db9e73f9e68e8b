"""Steering for clusters of single-gimbal CMGs: geometry, laws and singularity indices."""

from gyrostat.flight.steering.cluster import Cluster
from gyrostat.flight.steering.custom import SteeringLaw
from gyrostat.flight.steering.indices import singularity_index
from gyrostat.flight.steering.law import Steering
from gyrostat.flight.steering.planning.gimbal_plan import PlanError, plan_gimbals
from gyrostat.flight.steering.singularity import Singularity

__all__ = ["Cluster", "PlanError", "Singularity", "Steering", "SteeringLaw", "plan_gimbals", "singularity_index"]
