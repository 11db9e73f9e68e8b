"""Turns a rig file into drivers, and checks it against the scenario that is to fly on it."""

import math
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gyrostat.hal.address import scheme_of
from gyrostat.hal.drivers import (
    AttitudeChannel,
    Driver,
    GimbalChannel,
    ImuChannel,
    MassChannel,
    MotorChannel,
    OutputChannel,
    Port,
    Wiring,
)
from gyrostat.hal.drivers.board import BoardDriver
from gyrostat.hal.drivers.cia402 import Cia402Driver
from gyrostat.hal.drivers.devices import Connection, Devices
from gyrostat.hal.drivers.dynamixel import DynamixelDriver
from gyrostat.hal.drivers.i2c import I2cDriver
from gyrostat.hal.drivers.link import LinkDriver
from gyrostat.hal.drivers.mocap import MocapDriver
from gyrostat.hal.drivers.odrive import OdriveDriver
from gyrostat.hal.drivers.odrive_can import OdriveCanDriver
from gyrostat.hal.drivers.vesc import VescDriver
from gyrostat.hal.drivers.vn100 import Vn100Driver
from gyrostat.hal.errors import InputError, describe_error
from gyrostat.native.rotation import from_rpy
from gyrostat.tools.bed.board import flashed
from gyrostat.tools.bed.match import check_match
from gyrostat.tools.bed.outputs import KINDS, has_valves, output_limits, own_limit
from gyrostat.tools.config.board import Stage
from gyrostat.tools.config.plugins import is_plugin, load_plugin
from gyrostat.tools.config.rig import Rig, RigSection
from gyrostat.tools.config.rig_actuators import ActuatorSection, GimbalSection, MassSection, MotorSection
from gyrostat.tools.config.rig_devices import AttitudeSection, DeviceSection, ImuSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM

_BUILT_IN: dict[str, Callable[[Wiring], Driver]] = {
    "vn100": Vn100Driver,
    "odrive": OdriveDriver,
    "odrive on CAN": OdriveCanDriver,
    "cia402 on CAN": Cia402Driver,
    "vesc": VescDriver,
    "dynamixel": DynamixelDriver,
    "link": LinkDriver,
    "board": BoardDriver,
    "i2c": I2cDriver,
    "mocap": MocapDriver,
}
_DRIVER_MEMBERS = ("driving", "open", "read", "poll", "arm", "enable", "write", "stop", "close")
_SENSOR_MEMBERS = ("open", "read", "poll", "close")
_ROLL_TO_Z_UP_DEG = {"z": 0.0, "y": 90.0, "-z": 180.0}  # about x, which every such frame has level

Channel = ImuChannel | AttitudeChannel | MotorChannel | GimbalChannel | MassChannel | OutputChannel


def _imu_channel(imu: ImuSection) -> ImuChannel:
    return ImuChannel(
        from_rpy(np.radians(imu.mounting_rpy_deg)).tolist(),
        magnetometer=imu.magnetometer,
        onboard_attitude=bool(imu.onboard_attitude),
        rate_hz=imu.rate_hz,
        boot_baud=imu.boot_baud,
        output_port=imu.output_port or 1,
        hard_iron=[part * 1e-6 for part in imu.magnetometer_offset_ut or (0, 0, 0)],
        soft_iron=imu.magnetometer_matrix,
    )


def attitude_world(attitude: AttitudeSection, up: str | None = None) -> list[float]:
    """The quaternion from the sensor's world frame to the one with z up; with `up`, as if the rig file said that."""
    rpy_deg = [_ROLL_TO_Z_UP_DEG[up or attitude.up], 0.0, attitude.world_yaw_deg]
    world: list[float] = from_rpy(np.radians(rpy_deg)).tolist()
    return world


def _attitude_channel(attitude: AttitudeSection) -> AttitudeChannel:
    mounting = from_rpy(np.radians(attitude.mounting_rpy_deg)).tolist()
    return AttitudeChannel(mounting, attitude_world(attitude), rate_hz=attitude.rate_hz, delay_s=attitude.delay_s)


def _address(device: ActuatorSection, index: int) -> int | None:
    defaults = {
        "odrive": index + 1 if device.on_can else 0,
        "cia402": index + 1,
        "dynamixel": index + 1,
        "link": index + 1,
    }
    return defaults.get(device.driver) if device.id is None else device.id


def _motor_channel(motor: MotorSection, kind: str, index: int, scenario: Scenario | None) -> MotorChannel:
    max_torque = getattr(motor, "max_torque_nm", None) or math.inf
    max_speed = (motor.max_speed_rpm or math.inf) * RAD_S_PER_RPM
    by_speed, by_duty, inertia = kind == "rotor", False, None
    tachometer = motor.pins is None or bool(motor.pins.input) or motor.stage == Stage.STEPPER
    if scenario and scenario.wheels:
        max_torque = min(max_torque, scenario.wheels.max_torque_nm)
        max_speed = min(max_speed, scenario.wheels.max_speed)
        by_speed, by_duty = scenario.wheels.command == "speed", scenario.wheels.command == "duty"
        tachometer = scenario.wheels.tachometer
    elif scenario and scenario.cmg:
        max_speed = min(max_speed, scenario.cmg.rotor_speed)
        inertia = float(scenario.actuators.rotor_inertias[index])
    return MotorChannel(
        name=f"{kind} {index + 1}",
        index=index,
        id=_address(motor, index),
        rotor=kind == "rotor",
        by_speed=by_speed,
        by_duty=by_duty,
        tachometer=tachometer,
        ratio=motor.sign * motor.gear_ratio,
        torque_constant=getattr(motor, "torque_constant_nm_a", None),
        pole_pairs=motor.pole_pairs,
        max_torque=max_torque,
        max_speed=max_speed,
        max_current=motor.max_current_a,
        max_regen_current=motor.max_regen_a,
        inertia=inertia,
        max_regen_power=motor.max_regen_w or math.inf,
    )


def _gimbal_channel(gimbal: GimbalSection, index: int, scenario: Scenario | None) -> GimbalChannel:
    cmg = scenario.cmg if scenario else None
    least, greatest = gimbal.limits_deg or (-math.inf, math.inf)
    return GimbalChannel(
        name=f"gimbal {index + 1}",
        index=index,
        id=_address(gimbal, index),
        ratio=gimbal.sign * gimbal.gear_ratio,
        zero=math.radians(gimbal.zero_deg),
        max_rate=min(gimbal.max_rate_rad_s or math.inf, cmg.max_rate_rad_s if cmg else math.inf),
        max_current=gimbal.max_current_a,
        limits=(math.radians(least), math.radians(greatest)),
        initial=float(cmg.initial[index]) if cmg else 0.0,
    )


def _mass_channel(mass: MassSection, index: int, scenario: Scenario | None) -> MassChannel:
    """A mass that the scenario does not describe is held where it is."""
    ratio = mass.sign * mass.gear_ratio * math.tau / mass.travel_per_turn_m
    channel = MassChannel(name=f"mass {index + 1}", index=index, id=_address(mass, index), ratio=ratio)
    if scenario and scenario.air_bearing and (described := scenario.air_bearing.mass):
        channel.travel, channel.max_rate = described[index].travel_m, described[index].speed_m_s
    return channel


def _output_channels(rig: RigSection, scenario: Scenario | None) -> Iterator[OutputChannel]:
    for kind in KINDS:
        for index, device in enumerate(getattr(rig, kind)):
            full = own_limit(device, kind) or (output_limits(scenario)[kind][index] if scenario else 1.0)
            yield OutputChannel(
                name=f"{kind} {index + 1}",
                kind=kind,
                index=index,
                id=device.id,
                full=full * getattr(device, "sign", 1),
                valve=kind == "thruster" and scenario is not None and has_valves(scenario),
            )


def _channels(rig: Rig, scenario: Scenario | None) -> list[Channel]:
    """In the order of `RigSection.devices`."""
    settings = rig.settings
    return [
        _imu_channel(settings.imu),
        *([_attitude_channel(settings.attitude)] if settings.attitude else []),
        *(_motor_channel(wheel, "wheel", index, scenario) for index, wheel in enumerate(settings.wheel)),
        *(_gimbal_channel(gimbal, index, scenario) for index, gimbal in enumerate(settings.gimbal)),
        *(_motor_channel(rotor, "rotor", index, scenario) for index, rotor in enumerate(settings.rotor)),
        *(_mass_channel(mass, index, scenario) for index, mass in enumerate(settings.mass)),
        *_output_channels(settings, scenario),
    ]


def _check_shared_port(rig: Rig, entries: list[tuple[str, DeviceSection, Channel]]) -> None:
    first_key, first, _ = entries[0]
    taken: dict[tuple[type, int | None], str] = {}
    for key, device, channel in entries:
        for setting, same in (("driver", device.driver == first.driver), ("baud", device.line_baud == first.line_baud)):
            if not same:
                raise InputError(
                    f"{rig.path}: {key}.{setting}: differs from that of {first_key}, which is on the same port "
                    f"{device.port}; correct the port or the {setting}"
                )
        if isinstance(channel, ImuChannel | AttitudeChannel) or (channel.id is None and is_plugin(device.driver)):
            continue
        by_kind = device.driver in ("link", "board") or is_plugin(device.driver)  # a bus has one set of ids for all
        kind: type = type(channel) if by_kind else object
        if device.driver == "link" and isinstance(channel, MassChannel):
            kind = GimbalChannel
        if (other := taken.setdefault((kind, channel.id), key)) != key:
            raise InputError(f"{rig.path}: {key}: has the same port and id as {other}; give it its own port or id")


def _make_driver(name: str, wiring: Wiring, where: str) -> Driver:
    if not is_plugin(name):
        return _BUILT_IN[name + " on CAN" * (scheme_of(wiring.port) == "can")](wiring)
    kind = load_plugin(name, where)
    try:
        driver: Driver = kind(wiring)
    except (Exception, SystemExit) as error:
        raise InputError(f"{where}: cannot create {name}: {describe_error(error)}") from None
    members = _DRIVER_MEMBERS if wiring.moves else _SENSOR_MEMBERS
    if missing := [member for member in members if not hasattr(driver, member)]:
        raise InputError(f"{where}: {name} lacks {', '.join(missing)}; derive it from SerialDriver or add them")
    return driver


def _options(device: DeviceSection) -> dict[str, Any]:
    keys = device.DRIVERS[device.driver] if device.driver in ("mocap", "i2c") else ()
    return {key: value for key in keys if (value := getattr(device, key))} | (device.options or {})


def build_devices(rig: Rig, scenario: Scenario | None = None, rate_hz: float = 100.0) -> Devices:
    """No port is opened yet. A scenario must match the rig, and gives the loop's rate and the limits."""
    if scenario:
        check_match(rig, scenario)
    if (cameras := rig.settings.attitude) and cameras.system == "vicon" and cameras.up != "z":
        raise InputError(f'{rig.path}: attitude.up: the Vicon client always gives z up; write up = "z"')
    by_port: dict[str, list[tuple[str, DeviceSection, Channel]]] = {}
    for (key, device), channel in zip(rig.settings.devices(), _channels(rig, scenario), strict=True):
        place = os.path.realpath(device.port) if os.path.isabs(device.port) else device.port or device.driver
        by_port.setdefault(place, []).append((key, device, channel))
    connections = []
    for entries in by_port.values():
        _check_shared_port(rig, entries)
        key, first, _ = entries[0]
        channels = [channel for _, _, channel in entries]
        options = {name: value for _, device, _ in entries for name, value in _options(device).items()}
        wiring = Wiring(
            port=first.port or _options(first).get("host", ""),
            baud=first.line_baud,
            rate_hz=scenario.rate_hz if scenario else rate_hz,
            watchdog_s=rig.settings.watchdog_s,
            imu=next((channel for channel in channels if isinstance(channel, ImuChannel)), None),
            attitude=next((channel for channel in channels if isinstance(channel, AttitudeChannel)), None),
            motors=tuple(channel for channel in channels if isinstance(channel, MotorChannel)),
            gimbals=tuple(channel for channel in channels if isinstance(channel, GimbalChannel)),
            masses=tuple(channel for channel in channels if isinstance(channel, MassChannel)),
            outputs=tuple(channel for channel in channels if isinstance(channel, OutputChannel)),
            options={"board": flashed(rig.settings)} if first.driver == "board" else options,
        )
        driver = _make_driver(first.driver, wiring, f"{rig.path}: {key}.driver")
        if isinstance(port := getattr(driver, "port", None), Port) and port.path and not scheme_of(port.path):
            port.path = str(rig.path.absolute().parent / port.path)  # to a `Port`, any other text is a path
        connections.append(Connection(wiring, driver))
    return Devices(connections)
