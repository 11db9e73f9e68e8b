"""Builds the drive of a scenario's CMGs, with whichever kind of steering they take."""

from gyrostat.flight.actuators import CmgSet
from gyrostat.flight.actuators.cmg_drive import CmgDrive
from gyrostat.flight.steering import SteeringLaw
from gyrostat.flight.steering.scissored import ScissoredLaw
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.errors import InputError
from gyrostat.tools.config.plugins import is_plugin
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.steering import build_cluster, build_gimbal_law


def build_cmg_drive(scenario: Scenario, vehicle: Vehicle, own: SteeringLaw | None = None) -> CmgDrive:
    """`own` is a user's live law, which takes the place of the scenario's."""
    cmgs, frames, tick_s = vehicle.actuators, vehicle.frames, 1 / scenario.rate_hz
    assert isinstance(cmgs, CmgSet)
    if cmgs.is_pair:
        if own is not None:
            raise InputError(f"{scenario.source}: steering: a scissored pair has one way to turn, so it takes no law")
        return CmgDrive(cmgs, frames, vehicle.core, ScissoredLaw(cmgs, frames, tick_s), tick_s)
    cluster = build_cluster(scenario)
    if own is not None or is_plugin(scenario.steering.law):
        law, fallback = (build_gimbal_law(scenario, cluster, frames, each) for each in (own, "dde"))
        return CmgDrive(cmgs, frames, vehicle.core, law, tick_s, fallback)
    if scenario.steering.law == "planned":
        from gyrostat.tools.run.assembly.planning import build_planned_law

        return CmgDrive(cmgs, frames, vehicle.core, build_planned_law(scenario, frames), tick_s)
    return CmgDrive(cmgs, frames, vehicle.core, build_gimbal_law(scenario, cluster, frames), tick_s)
