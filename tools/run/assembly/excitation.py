"""Sizes the chirp of `[excitation]` from the vehicle and its limits."""

import math

import numpy as np

from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.control import BUILTIN_LAWS, Controller
from gyrostat.flight.control.excitation import Chirp, Excitation
from gyrostat.flight.protection.detectors import Detectors
from gyrostat.flight.protection.limits import Limits, torque_scale
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.errors import InputError
from gyrostat.native import rotation
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.own_code import OwnCode

_TORQUE_SHARE, _UNITS_AT_WORK = 0.3, 2
_BELOW_BANDWIDTH = 3.0
_LEAST_CYCLES = 1.5  # of the first frequency, that would fit in a sweep
_LEAST_SPAN = 2.0  # of the frequencies
_SETTLING = 0.03  # of the run, that is left after the last sweep
# Of the room to each limit. A loop with 30° of phase margin answers twice as strongly as its model.
_ROOM_SHARE = 0.2


def _most_tilt(scenario: Scenario) -> float:
    targets = [slew.target for slew in scenario.guidance.slews if slew.turn is None and not slew.tracks]
    return float(np.max(rotation.tilt(np.array([scenario.vehicle.attitude, *targets]))))


def _chirp(scenario: Scenario, vehicle: Vehicle, limits: Limits, slewing_rate: float) -> Chirp:
    section, actuators = scenario.excitation, vehicle.actuators
    assert section is not None
    axes = actuators.controlled_axes
    reach = np.array([actuators.torque_envelope().reach(axis) for axis in axes])
    if section.torque_nm and section.torque_nm > reach.min():
        cause = f"is more than the {reach.min():.3g} N m that the {actuators.noun}s can give"
        raise InputError(f"{scenario.source}: excitation.torque_nm: {cause}")
    # Gimbals that swing far faster than the loop works also make a steady torque, which it could not hold.
    usable = np.minimum(reach, _UNITS_AT_WORK * torque_scale(vehicle, limits.bandwidth))
    torques = np.full(len(axes), section.torque_nm) if section.torque_nm else _TORQUE_SHARE * usable
    sweep_s = (1 - _SETTLING) * scenario.duration_s / len(axes)
    highest = math.tau * (section.to_hz or scenario.rate_hz / 2)
    usual = max(limits.bandwidth / _BELOW_BANDWIDTH, math.tau * _LEAST_CYCLES / sweep_s)
    storable = min(actuators.momentum_envelope().reach(vehicle.starting_inertia @ axis) for axis in axes)
    tilt_room = limits.max_tilt - _most_tilt(scenario) if math.isfinite(limits.max_tilt) else math.inf
    return Chirp(
        lowest=math.tau * section.from_hz if section.from_hz else min(usual, highest / _LEAST_SPAN),
        highest=highest,
        sweep_s=sweep_s,
        torques=torques,
        max_slope=_TORQUE_SHARE * actuators.torque_slope / torques.max(),
        max_error=_ROOM_SHARE * max(0.0, min(limits.max_error, tilt_room)),
        max_rate=_ROOM_SHARE * min(max(limits.max_rate - slewing_rate, _ROOM_SHARE * limits.max_rate), storable),
    )


def add_excitation(
    scenario: Scenario, own: OwnCode, flight: FlightComputer, controller: Controller, detectors: Detectors
) -> None:
    if scenario.excitation is None:
        return
    if scenario.control.law not in BUILTIN_LAWS or own.control is not None:
        raise InputError(f"{scenario.source}: excitation: needs one of the built-in control laws")
    if flight.vehicle.primary is not flight.vehicle.actuators:
        raise InputError(f"{scenario.source}: excitation: needs wheels or CMGs that point the vehicle by themselves")
    mission = flight.modes.guidance.mission
    moves = mission.slews or mission.sine or mission.path
    chirp = _chirp(scenario, flight.vehicle, detectors.limits, mission.fastest_rate if moves else 0.0)
    flight.add_task(Excitation(chirp, controller, detectors.core.body).step)
