"""Builds look-ahead steering from a scenario."""

from gyrostat.flight.steering import Cluster, plan_gimbals
from gyrostat.flight.steering.planning.tracker import PathFollower
from gyrostat.native import Array
from gyrostat.tools.scenario.planned import PlannedSection


def planned_follower(
    cluster: Cluster,
    section: PlannedSection,
    start: Array,
    times: Array,
    momentum: Array,
    period: float = 0.02,
    servo_hz: float | None = None,
) -> PathFollower:
    """A law that follows one momentum path, stepped every `period` seconds. Raises `PlanError` if there is no plan."""
    path = plan_gimbals(cluster, start, times, momentum)
    return PathFollower(cluster, times, path, period, section.feedback_rad_s, servo_hz)
