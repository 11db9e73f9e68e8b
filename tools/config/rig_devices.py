"""What every device of a rig file has, and the entries of its sensors."""

import re
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from gyrostat.hal.address import can_address, host_and_port, network_address, scheme_of
from gyrostat.hal.chips import CHIPS
from gyrostat.tools.config.files.schema import BadKey, Section, Vector, doc
from gyrostat.tools.config.plugins import choice_or_plugin, is_plugin

_USUAL_BAUD = 115200
_CAN_BIT_RATES = {"odrive": 250_000, "cia402": 1_000_000}  # of the drivers for a CAN bus, as from the factory
SLCAN = "can://slcan/"  # its channel is the path of a serial port
_NO_BAUD = 0  # a board on a network may have no serial line
_CHIP_KEYS = ("chip", "address")

Baud = Annotated[
    int,
    doc(
        "The serial line's speed, which the device and any bridge must already be set to; 115200 by default. "
        "A board on a network needs none. On a CAN bus it is the bit rate: 250000 for ODrives and 1000000 otherwise.",
        ge=300,
        le=12_000_000,
    ),
]


class DeviceSection(Section, kw_only=True):
    # Each built-in driver, with those of the driver-specific keys that it takes.
    DRIVERS: ClassVar[dict[str, tuple[str, ...]]] = {}
    ONLY_ON_CAN: ClassVar[tuple[str, ...]] = ("cia402",)

    driver: Annotated[
        str,
        doc(
            "`vn100` or `i2c` (IMU), `odrive` or `vesc` (wheels, rotors), `odrive` or `cia402` on CAN (gimbals too), "
            "`dynamixel` (gimbals, masses), `board` or `link` (anything), or your own as `file.py:Class`."
        ),
    ]
    port: Annotated[
        str,
        doc(
            "A serial port, `tcp://host:port`, `udp://host:port`, or python-can's `can://interface/channel`. "
            "A relative path starts from the rig file's folder. Your own driver may have any text, or none."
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
        if self.driver == "board" and (self.port or self.baud):
            raise BadKey("port" if self.port else "baud", "does not apply to the board driver; write it in [board]")
        if not self.port and self.driver not in ("mocap", "board"):
            raise BadKey("port", "is required")
        specific = {"options", *(key for keys in self.DRIVERS.values() for key in keys)}
        for key in sorted(specific - set(self.DRIVERS[self.driver])):
            if getattr(self, key) is not None:
                raise BadKey(key, f"does not apply to the {self.driver} driver; remove it")
        self._check_bus()

    def _check_bus(self) -> None:
        if self.on_can and self.driver not in _CAN_BIT_RATES:
            raise BadKey("port", f"the {self.driver} driver does not speak CAN; {' and '.join(_CAN_BIT_RATES)} do")
        if not self.on_can and self.driver in self.ONLY_ON_CAN:
            raise BadKey("port", f"must be a CAN bus for this {self.driver} device, such as can://socketcan/can0")
        if self.on_can and getattr(self, "torque_constant_nm_a", None):
            raise BadKey("torque_constant_nm_a", "cannot be corrected over CAN; save it in the drive")
        if not self.on_can and getattr(self, "max_current_a", None):
            raise BadKey("max_current_a", "applies only on a CAN bus; otherwise the drive keeps its own limit")

    def _check_address(self) -> None:
        try:
            address, bus = network_address(self.port), self.driver in _CAN_BIT_RATES and can_address(self.port)
        except ValueError as error:
            raise BadKey("port", f"{self.port[:80]!r}: {error}") from None
        if address:
            self.port = str(address)
        elif bus:
            self.port = "can://{}/{}".format(*bus)
        elif (scheme := scheme_of(self.port)) not in ("", "can") and not is_plugin(self.driver):
            raise BadKey("port", f"{scheme}:// is not known; write udp://host:port or tcp://host:port")
        if address and address.scheme == "udp" and self.driver != "link" and not is_plugin(self.driver):
            raise BadKey("port", f"the {self.driver} driver cannot tell a late datagram from a new one; use tcp://")

    @property
    def networked(self) -> bool:
        return network_address(self.port) is not None

    @property
    def on_can(self) -> bool:
        return scheme_of(self.port) == "can"

    @property
    def line_baud(self) -> int:
        if self.on_can:
            return self.baud or _CAN_BIT_RATES.get(self.driver, _CAN_BIT_RATES["cia402"])
        no_line = {"link": self.networked, "board": self.port.startswith("udp:"), "i2c": True}.get(self.driver)
        return self.baud or (_NO_BAUD if not self.port or no_line else _USUAL_BAUD)


class ImuSection(DeviceSection, kw_only=True):
    DRIVERS: ClassVar = {
        "vn100": ("onboard_attitude", "rate_hz", "boot_baud", "output_port"),
        "link": (),
        "board": _CHIP_KEYS,
        "i2c": _CHIP_KEYS,
    }

    chip: Annotated[
        Literal["mpu6050", "mpu9250", "icm20948", "lsm9ds1", "lsm6ds", "bno055"] | None,
        doc("Board or I²C: the chip."),
    ] = None
    address: Annotated[int | None, doc("Its I²C address, such as 0x69, if that is not the usual one.")] = None
    mounting_rpy_deg: Annotated[Vector, doc("Roll, pitch and yaw of the sensor's axes in the body's.")] = (0, 0, 0)
    magnetometer: Annotated[bool, doc("Use the magnetometer for heading. Motors nearby disturb it.")] = False
    magnetometer_offset_ut: Annotated[
        Vector | None, doc("Hard iron: what is taken from each reading, in the sensor's axes.")
    ] = None
    magnetometer_matrix: Annotated[
        tuple[Vector, Vector, Vector] | None, doc("Soft iron: the rows of the matrix that then multiplies it.")
    ] = None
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
        for key in ("magnetometer_offset_ut", "magnetometer_matrix"):
            if getattr(self, key) and not self.magnetometer:
                raise BadKey(key, "applies only with magnetometer = true")
        if self.magnetometer_matrix and not np.linalg.det(self.magnetometer_matrix) > 0:
            raise BadKey("magnetometer_matrix", "would flatten or mirror the field; it should be near the identity")
        if self.driver == "i2c" and (self.baud or self.networked):
            raise BadKey("baud" if self.baud else "port", 'the i2c driver takes only a bus, as port = "/dev/i2c-1"')
        if self.driver in ("board", "i2c"):
            self._check_chip()

    def _check_chip(self) -> None:
        if self.chip is None:
            raise BadKey("chip", f"is required for the {self.driver} driver: {', '.join(CHIPS)}")
        chip = CHIPS[self.chip]
        if self.address not in (None, *(addresses := chip.parts[0].addresses)):
            raise BadKey("address", f"the {chip.title} is at {addresses[0]:#04x} or {addresses[1]:#04x}")
        if self.magnetometer and not chip.has_magnetometer:
            raise BadKey("magnetometer", f"the {chip.title} has none")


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
