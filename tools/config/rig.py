"""The rig file: which device is on which port, and how it is mounted."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from gyrostat.hal.address import host_and_port, network_address, scheme_of
from gyrostat.hal.ports import MAX_UNITS
from gyrostat.tools.config.files.schema import BadKey, Section, Vector, convert, doc
from gyrostat.tools.config.files.toml_file import read_toml
from gyrostat.tools.config.format_version import check_format
from gyrostat.tools.config.plugins import anchor_plugin, choice_or_plugin, is_plugin

FORMAT = 1

_USUAL_BAUD = 115200
_NO_BAUD = 0  # a board on a network may have no serial line

Baud = Annotated[
    int,
    doc(
        "The serial line's speed, which the device and any bridge must already be set to; 115200 by default. "
        "A board on a network needs none.",
        ge=300,
        le=12_000_000,
    ),
]
Sign = Annotated[int, doc("1, or -1 if the device's positive direction is opposite to the scenario's axis.")]
GearRatio = Annotated[float, doc("Turns of the device's shaft for one turn of the unit.", ge=1e-3, le=1e4)]


class DeviceSection(Section, kw_only=True):
    # Each built-in driver, with those of the driver-specific keys that it takes.
    DRIVERS: ClassVar[dict[str, tuple[str, ...]]] = {}

    driver: Annotated[
        str,
        doc(
            "`vn100` (IMU), `odrive` or `vesc` (wheels, rotors), `dynamixel` (gimbals, masses), `link` (any of them), "
            "or your own as `file.py:Class`."
        ),
    ]
    port: Annotated[
        str,
        doc(
            "A serial port, `tcp://host:port` or `udp://host:port`. A relative path starts from the rig file's folder. "
            "Your own driver may have any text, or none."
        ),
    ] = ""
    baud: Baud | None = None
    options: Annotated[dict[str, Any] | None, doc("A table that is handed to your own driver.")] = None

    def __post_init__(self) -> None:
        spelled = re.sub(r"(?i)^vn[-_ ]100$", "vn100", self.driver)
        self.driver = choice_or_plugin("driver", spelled, self.DRIVERS)
        if "\0" in self.port:
            raise BadKey("port", "a path cannot hold a NUL character")
        self._check_address()
        if is_plugin(self.driver):
            return
        if not self.port and self.driver != "mocap":
            raise BadKey("port", "is required")
        specific = {"options", *(key for keys in self.DRIVERS.values() for key in keys)}
        for key in sorted(specific - set(self.DRIVERS[self.driver])):
            if getattr(self, key) is not None:
                raise BadKey(key, f"does not apply to the {self.driver} driver; remove it")

    def _check_address(self) -> None:
        try:
            address = network_address(self.port)
        except ValueError as error:
            raise BadKey("port", f"{self.port[:80]!r}: {error}") from None
        if address:
            self.port = str(address)
        elif (scheme := scheme_of(self.port)) and not is_plugin(self.driver):
            raise BadKey("port", f"{scheme}:// is not known; write udp://host:port or tcp://host:port")
        if address and address.scheme == "udp" and self.driver != "link" and not is_plugin(self.driver):
            raise BadKey("port", f"the {self.driver} driver cannot tell a late datagram from a new one; use tcp://")

    @property
    def networked(self) -> bool:
        return network_address(self.port) is not None

    @property
    def line_baud(self) -> int:
        return self.baud or (_NO_BAUD if not self.port or (self.networked and self.driver == "link") else _USUAL_BAUD)


class ImuSection(DeviceSection, kw_only=True):
    DRIVERS: ClassVar = {"vn100": ("onboard_attitude", "rate_hz", "boot_baud", "output_port"), "link": ()}

    mounting_rpy_deg: Annotated[Vector, doc("Roll, pitch and yaw of the sensor's axes in the body's.")] = (0, 0, 0)
    magnetometer: Annotated[bool, doc("Use the magnetometer for heading. Motors nearby disturb it.")] = False
    onboard_attitude: Annotated[bool | None, doc("VN-100: steer by the sensor's own attitude solution.")] = None
    rate_hz: Annotated[float, doc("VN-100: samples a second; by default the loop's rate.", ge=20, le=800)] | None = None
    boot_baud: (
        Annotated[int, doc("VN-100: its baud at power-up, from which it is switched to `baud`.", ge=9600, le=921600)]
        | None
    ) = None
    output_port: Annotated[int, doc("VN-100: which of its ports is wired; 1 by default.", ge=1, le=2)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.boot_baud and self.networked:
            raise BadKey("boot_baud", "a bridge's baud cannot be changed from here; save the baud in the VN-100")


class AttitudeSection(DeviceSection, kw_only=True):
    DRIVERS: ClassVar = {"mocap": ("system", "host", "body")}

    driver: Annotated[str, doc("`mocap`, or your own as `file.py:Class`.")]
    port: Annotated[str, doc("Your own driver's serial port or address, if it has one.")] = ""
    system: Annotated[
        Literal["vrpn", "optitrack", "vicon", "qualisys"] | None, doc("Motion capture: the protocol that it speaks.")
    ] = None
    host: Annotated[str, doc("Motion capture: its server, as `host` or `host:port`.", min_length=1)] | None = None
    body: (
        Annotated[str, doc("Motion capture: the rigid body's name, as the system spells it.", min_length=1)] | None
    ) = None
    rate_hz: Annotated[float, doc("Samples a second that it sends.", ge=0.1, le=10_000)] = 100.0
    delay_s: Annotated[float, doc("From a measurement to its arrival.", ge=0, le=2)] = 0.0
    mounting_rpy_deg: Annotated[Vector, doc("Roll, pitch and yaw of the sensor's axes in the body's.")] = (0, 0, 0)
    up: Annotated[Literal["z", "y", "-z"], doc("The axis of its world frame that points up.")] = "z"
    world_yaw_deg: Annotated[
        float, doc('With `heading = "enu"`: the yaw of its world frame\'s x axis from east.', ge=-360, le=360)
    ] = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if is_plugin(self.driver):
            return
        for key in ("port", "baud"):
            if getattr(self, key):
                raise BadKey(key, "does not apply to the mocap driver; write the server as host or host:port")
        for key in self.DRIVERS["mocap"]:
            if getattr(self, key) is None:
                raise BadKey(key, "is required for the mocap driver")
        if "\0" in (self.body or ""):
            raise BadKey("body", "a name cannot hold a NUL character")
        try:
            host_and_port(self.host or "")
        except ValueError as error:
            raise BadKey("host", f"{(self.host or '')[:80]!r}: {error}") from None


class ActuatorSection(DeviceSection, kw_only=True):
    id: (
        Annotated[
            int,
            doc(
                "Its address on the port: ODrive axis (0 by default), CAN id of a VESC behind the wired one, "
                "Dynamixel id or link channel (by default the unit's number).",
                ge=0,
                le=254,
            ),
        ]
        | None
    ) = None
    sign: Sign = 1
    gear_ratio: GearRatio = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sign not in (1, -1):
            raise BadKey("sign", f"must be 1 or -1, not {self.sign}")
        highest = {"odrive": 1, "dynamixel": 252}.get(self.driver, 254)
        if self.id is not None and self.id > highest:
            raise BadKey("id", f"must be at most {highest} for the {self.driver} driver")


class MotorSection(ActuatorSection, kw_only=True):
    DRIVERS: ClassVar = {"odrive": ("max_regen_a",), "vesc": ("pole_pairs",), "link": ()}

    pole_pairs: Annotated[int, doc("VESC: half the number of the motor's magnets.", ge=1, le=200)] | None = None
    max_speed_rpm: Annotated[float, doc("The most that a scenario may ask of it.", gt=0)] | None = None
    max_regen_a: (
        Annotated[float, doc("ODrive: the current that the supply can take back when braking.", gt=0, le=1000)] | None
    ) = None
    max_regen_w: (
        Annotated[float, doc("Any drive: the power that the supply can take back from this motor.", gt=0)] | None
    ) = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in self.DRIVERS["vesc"]:
            if self.driver == "vesc" and getattr(self, key) is None:
                raise BadKey(key, "is required for a VESC, which works in amperes and electrical rpm")


class WheelSection(MotorSection, kw_only=True):
    DRIVERS: ClassVar = {
        "odrive": ("torque_constant_nm_a", "max_regen_a"),
        "vesc": ("torque_constant_nm_a", "pole_pairs"),
        "link": (),
    }

    torque_constant_nm_a: (
        Annotated[
            float, doc("The motor's torque for one ampere. A VESC needs it; an ODrive has its own.", ge=1e-5, le=100)
        ]
        | None
    ) = None
    max_torque_nm: Annotated[float, doc("The most that a scenario may ask of it.", gt=0)] | None = None


class GimbalSection(ActuatorSection, kw_only=True):
    DRIVERS: ClassVar = {"dynamixel": (), "link": ()}

    zero_deg: Annotated[float, doc("What the servo reads when the gimbal is at zero.", ge=-1e6, le=1e6)] = 0.0
    max_rate_rad_s: Annotated[float, doc("The most that a scenario may ask of it.", gt=0)] | None = None
    limits_deg: Annotated[
        tuple[float, float] | None, doc("The least and greatest gimbal angle that its cables allow.")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.limits_deg and self.limits_deg[0] >= self.limits_deg[1]:
            raise BadKey("limits_deg", "the least angle comes first, and must be below the greatest")


class MassSection(ActuatorSection, kw_only=True):
    DRIVERS: ClassVar = {"dynamixel": ()}

    travel_per_turn_m: Annotated[
        float, doc("How far the mass moves in one turn of its screw or pulley.", ge=1e-5, le=10)
    ]


class RigSection(Section, kw_only=True):
    format: Annotated[int, doc("The version of this file's format: 1.")]
    heading: Annotated[
        Literal["arming", "enu"],
        doc(
            "Yaw 0 is the heading at arming, or east (needs a source of heading). At arming, a table whose axis leans "
            "takes the scenario's heading."
        ),
    ] = "arming"
    watchdog_s: Annotated[float, doc("How long devices go on without a command.", ge=0.04, le=0.26)] = 0.24
    arming_timeout_s: Annotated[
        float, doc("How long to wait for the estimator to settle and the rotors to reach speed.", gt=0, le=3600)
    ] = 120.0
    imu: Annotated[ImuSection, doc("The inertial sensor.")]
    attitude: Annotated[AttitudeSection, doc("A second sensor, which measures attitude alone.")] | None = None
    wheel: Annotated[tuple[WheelSection, ...], doc("Each wheel, in the scenario's order.", max_length=MAX_UNITS)] = ()
    gimbal: Annotated[tuple[GimbalSection, ...], doc("Each CMG's gimbal, likewise.", max_length=MAX_UNITS)] = ()
    rotor: Annotated[tuple[MotorSection, ...], doc("Each CMG's rotor, likewise.", max_length=MAX_UNITS)] = ()
    mass: Annotated[tuple[MassSection, ...], doc("Each motorised balance mass, likewise.", max_length=MAX_UNITS)] = ()

    def __post_init__(self) -> None:
        if self.wheel and (self.gimbal or self.rotor):
            raise BadKey("wheel", "a rig has wheels or CMGs, not both")
        if len(self.gimbal) != len(self.rotor):
            raise BadKey("rotor", f"each of the {len(self.gimbal)} gimbals needs one, but there are {len(self.rotor)}")
        if self.heading == "enu" and not (self.imu.magnetometer or self.imu.onboard_attitude or self.attitude):
            raise BadKey("heading", '"enu" needs [attitude], or imu.magnetometer or imu.onboard_attitude to be true')
        if self.attitude and self.imu.onboard_attitude:
            raise BadKey("imu.onboard_attitude", "a rig has one source of attitude; remove this or [attitude]")
        if self.attitude and self.attitude.world_yaw_deg and self.heading != "enu":
            raise BadKey("attitude.world_yaw_deg", 'applies only with heading = "enu"')

    def devices(self) -> Iterator[tuple[str, DeviceSection]]:
        """Each entry with its key, such as `wheel[2]`."""
        yield "imu", self.imu
        if self.attitude:
            yield "attitude", self.attitude
        for kind in ("wheel", "gimbal", "rotor", "mass"):
            for number, device in enumerate(getattr(self, kind), 1):
                yield f"{kind}[{number}]", device


@dataclass(frozen=True)
class Rig:
    path: Path
    settings: RigSection  # with ports and plug-ins as absolute paths


def _anchored_port(device: DeviceSection, folder: Path) -> str:
    """A user's driver may mean anything by its port, which is a path only if it looks like one or exists."""
    if not device.port or scheme_of(device.port):
        return device.port
    path = folder / os.path.expanduser(device.port)
    is_path = not is_plugin(device.driver) or device.port.startswith(("./", "../", "~")) or os.path.lexists(path)
    return str(path) if is_path else device.port


def load_rig(path: Path) -> Rig:
    table = read_toml(path)
    check_format(table, str(path), FORMAT)
    settings = convert(table, RigSection, str(path))
    folder = path.absolute().parent
    for _, device in settings.devices():
        device.port = _anchored_port(device, folder)
        device.driver = anchor_plugin(device.driver, folder)
    return Rig(path, settings)
