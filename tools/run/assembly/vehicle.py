"""Builds the flight code's model of the vehicle."""

import numpy as np

from gyrostat.flight.frames import Frames
from gyrostat.flight.vehicle import Vehicle
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site


def build_vehicle(scenario: Scenario, site: Site, frames: Frames) -> Vehicle:
    weight_moment = scenario.air_bearing.weight_moment if scenario.air_bearing else np.zeros(3)
    return Vehicle(frames, scenario.vehicle.inertia, scenario.actuators_at(site), weight_moment, scenario.torquers)
