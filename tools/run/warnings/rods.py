"""Rods give no torque about the field, so an axis that stays near it cannot be pointed."""

from collections.abc import Iterator

import numpy as np

from gyrostat.flight.actuators.rods import RodSet
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.hal.space.track import conditions
from gyrostat.native import Array, rotation
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import axis_name

_SAMPLES, _ORBITS = 100, 4
_LEAST_AUTHORITY = 0.15  # the mean of sin² between the axis and the field; about 15° of inclination gives this
_LEAST_HELP = 0.1  # of a wheel's torque or a bearing's, about the field


def _unsigned(axis: Array) -> str:
    return axis_name(axis * np.sign(axis[np.abs(axis).argmax()])).removeprefix("+")


def weak_axis(scenario: Scenario, guidance: Guidance) -> Iterator[str]:
    if not scenario.magnetorquers or scenario.control.law == "off" or scenario.primary.section != RodSet.section:
        return
    if scenario.orbit:
        path = scenario.orbit.path
        times = np.linspace(0, _ORBITS * path.period_s, _SAMPLES)
        attitudes = guidance.legs()[-1].target.sample(times).attitude
        fields = rotation.unit(rotation.unrotate(attitudes, conditions(path, times).field))
        along, axes = np.linalg.eigh(fields.T @ fields / len(fields))
        if 1 - along[-1] < _LEAST_AUTHORITY:
            wheels = ", nor unload a wheel about it" * bool(scenario.wheels)
            yield (
                f"the field stays near the body axis {_unsigned(axes[:, -1])} all round this orbit, so the rods can "
                f"hardly turn the vehicle about that axis{wheels}; a higher orbit.inclination_deg would help"
            )
    elif scenario.magnetometer:
        field = rotation.unit(rotation.unrotate(scenario.vehicle.attitude, scenario.magnetometer.room_field))
        if scenario.hinge is not None and np.linalg.norm(np.cross(field, scenario.hinge)) < _LEAST_HELP:
            yield "the room's field lies along air_bearing.axis, so the rods can hardly turn the table"
        elif scenario.hinge is None and np.abs(scenario.actuators.spin_axes @ field).max(initial=0.0) < _LEAST_HELP:
            yield f"the rods give no torque about the room's field, which lies along the body axis {_unsigned(field)}"
