"""Builds Sun-safe mode, with rates that follow from the vehicle."""

import math

import numpy as np

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.estimation.derived_rate import DerivedRate
from gyrostat.flight.floats import Floats
from gyrostat.flight.guidance.sun_safe import SunSafeGuidance, SunSafeSettings
from gyrostat.flight.orbit.navigation import Navigation
from gyrostat.native import rotation
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.sensors import SunSensorSection
from gyrostat.tools.config.site import Site

_SHARE = 0.3  # of the momentum and the torque; the rest is for what is already stored, or for a lost unit
_OUTER_LOOP = 0.25  # of ωₙ, which leaves the turn to the Sun critically damped


def fit_sun_safe(scenario: Scenario, site: Site, flight: FlightComputer, navigation: Navigation) -> None:
    vehicle, mission, readings = flight.vehicle, flight.modes.guidance.mission, flight.frames.readings

    def modelled(t: float) -> Floats | None:
        return None if navigation.track.in_shadow(t) else list(navigation.at(t).sun)

    moment, store = float(np.linalg.eigvalsh(vehicle.starting_inertia)[-1]), vehicle.actuators
    momentum = store.momentum_envelope().least_reach if store.controls_all_axes() else math.inf
    axis, heads = scenario.protection.sun_direction, scenario.sensors.sun or SunSensorSection()
    boresights, half_angle = rotation.unit(heads.boresights), math.radians(heads.half_angle_deg)
    nearest = boresights[np.argmax(boresights @ axis)]
    settings = SunSafeSettings(
        axis=axis.tolist(),
        max_rate=min(mission.max_rate, _SHARE * momentum / moment),
        max_accel=min(mission.max_accel, _SHARE * vehicle.unit_torque / moment),
        gain=_OUTER_LOOP * scenario.loop_rad_s,
        tick_s=1 / scenario.rate_hz,
        head=nearest.tolist() if site.sun else None,
        head_half_angle=half_angle,
    )
    trackers = [each.sample(readings) for each in site.sensors if each.kind.reading == "attitude"]
    flight.modes.sun_safe = SunSafeGuidance(vehicle.frames, settings, modelled, trackers)
    directions = [*trackers, readings.sun, readings.mag]  # the field is the last resort: it turns as the orbit does
    flight.add_task(DerivedRate(vehicle.frames, vehicle.starting_inertia, directions, scenario.loop_rad_s).step)
