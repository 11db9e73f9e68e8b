"""Builds the flight code, from what the scenario believes. It never looks at `[truth]` or `[[fault]]`."""

from gyrostat.flight.background import Background
from gyrostat.flight.command_source import CommandSource
from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.control import Controller
from gyrostat.flight.frames import Frames
from gyrostat.flight.outside_torque import TorsionWire
from gyrostat.hal.ports import Actuators, Reporter, Sensors
from gyrostat.hal.worker import InlineWorker, Worker
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.actuators import Parts, build_allocator, fit_torquers
from gyrostat.tools.run.assembly.estimator import build_estimator
from gyrostat.tools.run.assembly.excitation import add_excitation
from gyrostat.tools.run.assembly.guidance import build_guidance
from gyrostat.tools.run.assembly.orbit import build_navigation, fit_orbit
from gyrostat.tools.run.assembly.own_code import OwnCode, own_part
from gyrostat.tools.run.assembly.retuning import build_retuners
from gyrostat.tools.run.assembly.sensor_tasks import add_sensor_tasks
from gyrostat.tools.run.assembly.sun_safe import fit_sun_safe
from gyrostat.tools.run.assembly.supervision import build_supervision
from gyrostat.tools.run.assembly.vehicle import build_vehicle


def build_flight(
    scenario: Scenario,
    site: Site,
    sensors: Sensors,
    actuators: Actuators,
    report: Reporter,
    own: OwnCode | None = None,
    worker: Worker | None = None,
) -> FlightComputer:
    frames, own = Frames(), own or OwnCode()
    background = Background(worker or InlineWorker(), frames.telemetry, report, scenario.steering.planned.work_per_s)
    navigation = build_navigation(scenario)
    guidance = build_guidance(scenario, site, frames, report, own_part(scenario, own, "guidance"), navigation)
    vehicle = build_vehicle(scenario, site, frames)
    estimator = build_estimator(scenario, site, frames, own_part(scenario, own, "estimator"), navigation)
    parts = Parts(scenario, vehicle, guidance, navigation, background, report, own)
    allocator = build_allocator(parts)
    drive = allocator.drive
    controller = Controller(vehicle, scenario.control.gains, 1 / scenario.rate_hz)
    detectors, protection, modes = build_supervision(
        scenario, site, sensors.readings, vehicle, estimator, guidance, controller, allocator, report
    )
    flight = FlightComputer(sensors, actuators, vehicle, estimator, detectors, protection, modes, report)
    flight.retuners = build_retuners(scenario, own, controller, drive)
    routes = scenario.guidance.keep_out and (scenario.wheels or scenario.cmg) and not scenario.torquer_law
    if scenario.guidance.finds_limits or routes or (scenario.steering.law == "planned" and own.steering is None):
        from gyrostat.tools.run.assembly.planning import fit_look_ahead  # most missions start without it

        fit_look_ahead(scenario, flight, getattr(drive, "law", None), background)
    flight.fallbacks = [part.fall_back for part in (estimator, drive) if hasattr(part, "fall_back")]
    if scenario.air_bearing and scenario.hinge is not None and (stiffness := scenario.air_bearing.torsion_nm_rad):
        flight.add_task(TorsionWire(frames, vehicle.outside, scenario.hinge, stiffness, 1 / scenario.rate_hz).step)
    add_excitation(scenario, own, flight, controller, detectors)
    add_sensor_tasks(scenario, flight, detectors, estimator, navigation, report)
    if navigation:
        fit_orbit(scenario, site, flight, navigation, background)
        if scenario.protection.safe_mode == "sun":
            fit_sun_safe(scenario, site, flight, navigation)
    fit_torquers(parts, flight)
    law, idle = own_part(scenario, own, "control"), scenario.control.law == "off"
    if law is not None or idle or "control" in site.live:
        flight.command_source = CommandSource(controller, allocator, law, idle, stepped="control" in site.live)
    return flight
