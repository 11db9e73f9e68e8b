"""Builds what belongs to an orbit, for the flight code and for the plant."""

from functools import partial

import numpy as np

from gyrostat.flight.background import Background
from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.orbit.navigation import Navigation
from gyrostat.flight.orbit.prediction import OrbitPredictor
from gyrostat.hal.errors import InputError
from gyrostat.hal.space.earth import MU
from gyrostat.hal.space.track import Track
from gyrostat.native import Array, rotation
from gyrostat.sim.environment import Environment
from gyrostat.tools.config.scenario.environment import EnvironmentSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site


def build_navigation(scenario: Scenario) -> Navigation | None:
    return Navigation(scenario.orbit.path) if scenario.orbit else None


def starting_state(scenario: Scenario) -> tuple[Array, Array]:
    """The inertial attitude and the body rate at t = 0, whichever frame `[vehicle]` measures them from."""
    attitude, rate = scenario.vehicle.attitude, scenario.vehicle.rate
    if scenario.guidance.frame != "orbit" or (navigation := build_navigation(scenario)) is None:
        return attitude, rate
    frame = navigation.frame.sample(np.zeros(1))
    return rotation.multiply(frame.attitude[0], attitude), rate + rotation.unrotate(attitude, frame.rate[0])


def build_environment(truth: Scenario) -> Environment | None:
    if truth.orbit is None:
        return None
    section, none = truth.environment or EnvironmentSection(), np.zeros(3)
    drag, solar = section.drag, section.solar
    return Environment(
        Track(truth.orbit.path, drag.density_kg_m3 if drag else None),
        section.gravity_gradient,
        section.residual_dipole_am2,
        drag.moment if drag else none,
        solar.moment if solar else none,
    )


def _add_navigation(flight: FlightComputer, navigation: Navigation, background: Background, tick_s: float) -> None:
    predictor = OrbitPredictor(navigation, flight.modes.guidance, flight.frames.readings, background, tick_s)

    def predict(t: float) -> None:
        task.due_s = predictor.step(t)

    task = flight.add_task(predict)


def fit_orbit(
    scenario: Scenario, site: Site, flight: FlightComputer, navigation: Navigation, background: Background
) -> None:
    """Adds navigation and the expected gravity gradient to the flight code."""
    if site.bed:
        raise InputError(f"{scenario.source}: orbit: a bed is not in orbit; leave [orbit] out to fly this on one")
    vehicle = flight.vehicle
    _add_navigation(flight, navigation, background, 1 / scenario.rate_hz)
    if (scenario.environment or EnvironmentSection()).gravity_gradient:
        vehicle.outside.add_gravity_gradient(MU, partial(navigation.gravity_gradient, vehicle.starting_inertia))
