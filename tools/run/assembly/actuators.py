"""Builds the drive of each actuator group, their allocator, and the laws and detectors that torquers bring."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from gyrostat.flight.actuators.allocator import Allocator
from gyrostat.flight.actuators.balance import MomentumBalance
from gyrostat.flight.actuators.drive import Drive
from gyrostat.flight.actuators.no_store import NoDrive
from gyrostat.flight.actuators.rod_drive import RodDrive
from gyrostat.flight.actuators.rods import RodSet
from gyrostat.flight.actuators.thruster_drive import ThrusterDrive
from gyrostat.flight.actuators.thrusters import ThrusterSet
from gyrostat.flight.actuators.torquer import TorquerDrive
from gyrostat.flight.actuators.wheel_drive import WheelDrive
from gyrostat.flight.actuators.wheels import WheelSet
from gyrostat.flight.background import Background
from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.control.dead_band import DeadBandLaw
from gyrostat.flight.control.magnetic import MagneticLaw
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.orbit.navigation import Navigation
from gyrostat.flight.protection.limits import momentum_noise
from gyrostat.flight.protection.rods import RodWatch
from gyrostat.flight.protection.thrusters import ThrusterWatch
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Reporter
from gyrostat.tools.config.scenario.magnetorquers import too_agile
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.cmg_drive import build_cmg_drive
from gyrostat.tools.run.assembly.own_code import OwnCode

_MEMORY_ORBITS, _MEMORY_LOOPS = 0.5, 100  # over which a rod's torque is fitted: in orbit, and in 1/ωₙ on a bed


@dataclass
class Parts:
    """What has been built by the time that the drives are."""

    scenario: Scenario
    vehicle: Vehicle
    guidance: Guidance
    navigation: Navigation | None
    background: Background
    report: Reporter
    own: OwnCode

    @property
    def tick_s(self) -> float:
        return 1 / self.scenario.rate_hz

    @cached_property
    def balance(self) -> MomentumBalance:
        return MomentumBalance(self.vehicle.frames, self.vehicle.core)


def _wheel_drive(wheels: WheelSet, parts: Parts) -> Drive:
    if parts.own.steering is not None:
        raise InputError(f"steering: applies only with [cmg], which {parts.scenario.source} lacks")
    frames = parts.vehicle.frames
    return WheelDrive(wheels, frames, parts.vehicle.core, parts.tick_s) if wheels.units else NoDrive(frames)


def _cmg_drive(cmgs: object, parts: Parts) -> Drive:
    return build_cmg_drive(parts.scenario, parts.vehicle, parts.own.steering)


def _rod_drive(rods: RodSet, parts: Parts) -> RodDrive:
    vehicle = parts.vehicle
    return RodDrive(rods, vehicle.frames, vehicle.core, vehicle.outside, parts.tick_s)


def _thruster_drive(thrusters: ThrusterSet, parts: Parts) -> ThrusterDrive:
    vehicle, bandwidth = parts.vehicle, parts.scenario.loop_rad_s
    return ThrusterDrive(
        thrusters, vehicle.frames, vehicle.core, vehicle.outside, parts.tick_s, vehicle.actuators, bandwidth
    )


def _watching(drive: TorquerDrive, parts: Parts, flight: FlightComputer) -> dict[str, Any]:
    limits = flight.limits
    return {
        "tick_s": parts.tick_s,
        "noise": momentum_noise(parts.vehicle, limits),
        "delay_s": limits.sensors["gyro"].age_s,
        "name": partial(flight.protection.give_up_torquer, drive),
    }


def _fit_rods(drive: RodDrive, parts: Parts, flight: FlightComputer) -> None:
    navigation, modes = parts.navigation, flight.modes
    memory_s = _MEMORY_ORBITS * navigation.path.period_s if navigation else _MEMORY_LOOPS * flight.limits.loop_s
    modes.allocator.watchers.append(
        RodWatch(drive, parts.balance, memory_s=memory_s, **_watching(drive, parts, flight)).step
    )
    if navigation and not parts.vehicle.actuators.gimbals:
        modes.laws[drive] = MagneticLaw(
            parts.vehicle,
            modes.allocator,
            drive,
            parts.balance,
            parts.guidance,
            navigation,
            parts.background,
            parts.tick_s,
        )


def _fit_thrusters(drive: ThrusterDrive, parts: Parts, flight: FlightComputer) -> None:
    limits, allocator = flight.limits, flight.modes.allocator
    allocator.watchers.append(ThrusterWatch(drive, parts.balance, **_watching(drive, parts, flight)).step)
    if drive.thrusters.dead_band:
        max_rate, noise = parts.guidance.mission.max_rate, limits.sensors["gyro"].noise
        law = DeadBandLaw(
            parts.vehicle,
            allocator,
            drive,
            parts.tick_s,
            limits.bandwidth,
            max_rate,
            noise,
            parts.scenario.flexible is not None,
        )
        flight.modes.laws[drive] = law


# By `ActuatorGroup.section`: what builds its drive, and what then adds its own law and detector, if it has any.
DRIVES: dict[str, Callable[[Any, Parts], Any]] = {
    "cmg": _cmg_drive,
    "wheels": _wheel_drive,
    "magnetorquers": _rod_drive,
    "thrusters": _thruster_drive,
}
_FITTINGS: dict[str, Callable[[Any, Parts, FlightComputer], None]] = {
    "magnetorquers": _fit_rods,
    "thrusters": _fit_thrusters,
}


def build_allocator(parts: Parts) -> Allocator:
    scenario, vehicle = parts.scenario, parts.vehicle
    drive, *torquers = (DRIVES[group.section](group, parts) for group in (vehicle.actuators, *vehicle.torquers))
    # Rods take over from wheels only for a target that the worker can be given, and that is slow enough for them.
    slow = parts.navigation is None or (parts.own.guidance is None and too_agile(scenario.guidance) is None)
    return Allocator(
        vehicle.frames,
        vehicle.core,
        vehicle.actuators,
        drive,
        torquers,
        longest_wait_s=1 / scenario.control.bandwidth_rad_s,
        in_orbit_frame=scenario.guidance.frame == "orbit",
        slow_mission=(slow and not vehicle.actuators.gimbals) or vehicle.primary is not vehicle.actuators,
    )


def fit_torquers(parts: Parts, flight: FlightComputer) -> None:
    allocator = flight.modes.allocator
    if not allocator.torquers:
        return
    if parts.own.guidance is not None and parts.scenario.points_magnetically:
        raise InputError(f"guidance=: the rods of {parts.scenario.source} can only hold an attitude in the orbit frame")

    def manage(t: float) -> None:
        task.due_s = allocator.manage(t)

    task = flight.add_task(manage)
    allocator.wake = partial(flight.wake, task)
    if parts.scenario.control.law != "off":
        allocator.watchers.append(parts.balance.step)
        for torquer in allocator.torquers:
            if fit := _FITTINGS.get(torquer.group.section):
                fit(torquer, parts, flight)
