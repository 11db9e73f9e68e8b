"""Builds the simulated plant, from the scenario with `[truth]` applied."""

import math

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import NS_PER_S, new_readings
from gyrostat.hal.sensors import Sensor
from gyrostat.sim.faults import Fault
from gyrostat.sim.plant import Body, Hinge, Plant, Surroundings
from gyrostat.sim.simulation import Simulation
from gyrostat.tools.config.scenario.faults import FaultSection
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM
from gyrostat.tools.config.scenario.vehicle import DisturbanceSection
from gyrostat.tools.run.assembly.actuator_models import plant_models
from gyrostat.tools.run.assembly.flexible import plant_modes
from gyrostat.tools.run.assembly.orbit import build_environment, starting_state
from gyrostat.tools.run.assembly.sensors import build_sensors, simulated_site

_DEGREE = math.radians(1)
_FEEDBACK = {"tachometer": ("spin", RAD_S_PER_RPM), "encoder": ("gimbal", _DEGREE)}


def _body(truth: Scenario) -> Body:
    vehicle, bearing = truth.vehicle, truth.air_bearing
    hinge = Hinge(bearing.hinge, bearing.torsion_nm_rad) if bearing and bearing.hinge is not None else None
    return Body(vehicle.inertia, *starting_state(truth), hinge)


def _surroundings(truth: Scenario) -> Surroundings:
    disturbance, bearing = truth.disturbance or DisturbanceSection(), truth.air_bearing
    return Surroundings(
        weight_moment=bearing.weight_moment if bearing else np.zeros(3),
        drag=bearing.drag_nm_s if bearing else 0.0,
        tilt_limit=math.radians(bearing.tilt_limit_deg) if bearing and bearing.axis is None else math.inf,
        constant=np.array(disturbance.torque_nm),
        amplitude=np.array(disturbance.amplitude_nm or (0.0, 0.0, 0.0)),
        frequency=2 * math.pi / (disturbance.period_s or math.inf),
        in_reference_frame=disturbance.frame == "reference",
    )


def _spoilt(scenario: Scenario, number: int, section: FaultSection) -> tuple[Sensor | str, float]:
    """The reading that a fault spoils, and the SI value of one unit of its `size`."""
    if section.sensor is None or section.sensor in _FEEDBACK:
        return _FEEDBACK.get(section.sensor or "", ("", 1.0))
    fitted = [sensor for sensor in simulated_site(scenario).sensors if sensor.kind.name == section.sensor]
    where = f"{scenario.source}: fault[{number}]"
    if not fitted:
        raise InputError(f"{where}.sensor: these sensors ({scenario.sensors.model}) have no {section.sensor} reading")
    sensor = fitted[(section.unit or 1) - 1]
    return sensor, sensor.kind.fault_unit or 1.0


def _fault(scenario: Scenario, number: int, section: FaultSection) -> Fault:
    reading, scale = _spoilt(scenario, number, section)
    start_ns = round(section.at_s * NS_PER_S)
    return Fault(
        kind=section.kind,
        start_ns=start_ns,
        end_ns=start_ns + round(section.duration_s * NS_PER_S) if section.duration_s else math.inf,
        unit=(section.unit or 1) - 1,
        reading=reading,
        size=section.delay_s or scale * (section.size or 0.0),
        torque=section.torque_nm or (0.0, 0.0, 0.0),
    )


def build_simulation(scenario: Scenario, powered: bool = True) -> Simulation:
    """With `powered` false, rotors and wheels start at rest, as on a bed that has just been switched on."""
    faults = [_fault(scenario, number, section) for number, section in enumerate(scenario.fault, 1)]
    truth = truth_of(scenario)
    readings = new_readings()
    body = _body(truth)
    actuators = plant_models(scenario, truth, powered)
    environment = build_environment(truth)
    plant = Plant(body, actuators, readings, _surroundings(truth), plant_modes(truth), scenario.seed, environment)
    plant.core.gyro_lag = truth.sensors.full_gyro.lag_s
    sense = build_sensors(truth, plant.truth, readings, environment.track if environment else None)
    return Simulation(plant, sense, readings, faults)
