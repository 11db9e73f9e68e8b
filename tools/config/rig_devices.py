"""The rig file's entry for each kind of device."""

import re
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from gyrostat.hal.address import can_address, host_and_port, network_address, scheme_of
from gyrostat.hal.chips import CHIPS
from gyrostat.tools.config.board import (
    BRIDGES,
    PinsSection,
    PulseWidths,
    Stage,
    check_pin_keys,
)
from gyrostat.tools.config.files.schema import BadKey, Section, Vector, doc
from gyrostat.tools.config.plugins import choice_or_plugin, is_plugin

_USUAL_BAUD = 115200
_CAN_BIT_RATES = {"odrive": 250_000, "cia402": 1_000_000}  # of the drivers for a CAN bus, as from the factory
SLCAN = "can://slcan/"  # its channel is the path of a serial port
_HIGHEST_NODES = {"odrive": 62, "cia402": 126}  # the next is the broadcast, or our own
_NO_BAUD = 0  # a board on a network may have no serial line
_CHIP_KEYS, _STEPPER_KEYS = ("chip", "address"), ("pins", "steps_per_turn")
_MOTOR_KEYS = (*_STEPPER_KEYS, "counts_per_turn", "analog_rpm", "pulse_us")

Baud = Annotated[
    int,
    doc(
        "The serial line's speed, which the device and any bridge must already be set to; 115200 by default. "
        "A board on a network needs none. On a CAN bus it is the bit rate: 250000 for ODrives and 1000000 otherwise.",
        ge=300,
        le=12_000_000,
    ),
]
Sign = Annotated[int, doc("1, or -1 if the device's positive direction is opposite to the scenario's axis.")]
MaxCurrent = Annotated[
    float, doc("ODrive on CAN: the motor's current limit. Its speed limit can be set only with this.", gt=0, le=1000)
]
GearRatio = Annotated[float, doc("Turns of the device's shaft for one turn of the unit.", ge=1e-3, le=1e4)]


class DeviceSection(Section, kw_only=True):
    # Each built-in driver, with those of the driver-specific keys that it takes.
    DRIVERS: ClassVar[dict[str, tuple[str, ...]]] = {}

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
        if not self.on_can and (
            self.driver == "cia402" or (self.driver == "odrive" and isinstance(self, GimbalSection))
        ):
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


class DrivenSection(DeviceSection, kw_only=True):
    STAGES: ClassVar[tuple[Stage, ...]] = ()  # how it may be wired to a board

    id: (
        Annotated[
            int,
            doc(
                "Its address on the port: ODrive axis (0 by default), CAN id of a VESC behind the wired one, "
                "Dynamixel id, CAN node id or link channel (by default the unit's number; a link counts masses after "
                "gimbals, and rods, thrusters and piezos together).",
                ge=0,
                le=254,
            ),
        ]
        | None
    ) = None
    pins: Annotated[PinsSection | None, doc("Board: where it is wired.")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (sign := getattr(self, "sign", 1)) not in (1, -1):
            raise BadKey("sign", f"must be 1 or -1, not {sign}")
        if self.driver == "board" and self.id is not None:
            raise BadKey("id", "does not apply to the board driver; remove it")
        if self.driver == "board":
            check_pin_keys(self, self.pins, self.STAGES)
        if self.driver == "cia402" and self.id == 0:
            raise BadKey("id", "must be at least 1 for the cia402 driver")
        highest = (_HIGHEST_NODES if self.on_can else {"odrive": 1, "dynamixel": 252}).get(self.driver, 254)
        if self.id is not None and self.id > highest:
            raise BadKey("id", f"must be at most {highest} for the {self.driver} driver")

    @property
    def stage(self) -> Stage | None:
        return self.pins.stage if self.pins else None


class ActuatorSection(DrivenSection, kw_only=True):
    sign: Sign = 1
    gear_ratio: GearRatio = 1.0
    steps_per_turn: (
        Annotated[int, doc("Board: a stepper's steps times its driver's microsteps; 200 by default.", ge=1, le=10**6)]
        | None
    ) = None


class MotorSection(ActuatorSection, kw_only=True):
    counts_per_turn: (
        Annotated[
            int,
            doc(
                "Board: in a turn of the motor, an encoder's edges on both pins (a negative number reverses it), "
                "or a tachometer's pulses.",
                ge=-(10**6),
                le=10**6,
            ),
        ]
        | None
    ) = None
    analog_rpm: Annotated[
        tuple[float, float] | None, doc("Board: the motor's speed at 0 V, and at the top of the analogue range.")
    ] = None
    pulse_us: PulseWidths | None = None
    max_current_a: MaxCurrent | None = None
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
        undirected = self.pins is not None and self.pins.input == "tachometer"
        if self.counts_per_turn is not None and (
            self.counts_per_turn == 0 or (undirected and self.counts_per_turn < 0)
        ):
            raise BadKey("counts_per_turn", "must not be 0, and only an encoder's can be negative")
        if self.analog_rpm and self.analog_rpm[0] == self.analog_rpm[1]:
            raise BadKey("analog_rpm", "the two speeds must differ")
        if (self.one_way or undirected) and self.sign < 0:
            raise BadKey("sign", "cannot reverse a one-way drive or a tachometer; swap two of the motor's leads")

    @property
    def one_way(self) -> bool:
        return self.stage == Stage.PWM or (self.stage == Stage.ESC and len(self.pulse_us or ()) < 3)


class RotorSection(MotorSection, kw_only=True):
    DRIVERS: ClassVar = {
        "odrive": ("max_regen_a", "max_current_a"),
        "cia402": (),
        "vesc": ("pole_pairs",),
        "link": (),
        "board": (*_MOTOR_KEYS, "no_load_rpm"),
    }
    STAGES: ClassVar = (*BRIDGES, Stage.PWM, Stage.ESC, Stage.STEPPER)

    no_load_rpm: Annotated[float, doc("Board: about how fast the motor turns at full duty.", gt=0)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pins and self.stage != Stage.STEPPER and not self.pins.input:
            raise BadKey("pins", "a rotor's speed must be measured; add an encoder, a tachometer or analog")


class WheelSection(MotorSection, kw_only=True):
    DRIVERS: ClassVar = {
        "odrive": ("torque_constant_nm_a", "max_regen_a", "max_current_a"),
        "cia402": (),
        "vesc": ("torque_constant_nm_a", "pole_pairs"),
        "link": (),
        "board": (*_MOTOR_KEYS, "full_torque_nm"),
    }
    STAGES: ClassVar = (*BRIDGES, Stage.ESC, Stage.STEPPER)

    full_torque_nm: (
        Annotated[float, doc("Board: the motor's torque at full PWM, if its amplifier sets the current.", gt=0)] | None
    ) = None
    torque_constant_nm_a: (
        Annotated[
            float, doc("The motor's torque for one ampere. A VESC needs it; an ODrive has its own.", ge=1e-5, le=100)
        ]
        | None
    ) = None
    max_torque_nm: Annotated[float, doc("The most that a scenario may ask of it.", gt=0)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pins and self.pins.input == "tachometer" and not self.one_way:
            raise BadKey("pins.tachometer", "gives no direction, so a wheel that reverses needs an encoder, or nothing")


class GimbalSection(ActuatorSection, kw_only=True):
    DRIVERS: ClassVar = {
        "dynamixel": (),
        "odrive": ("max_current_a",),
        "cia402": (),
        "link": (),
        "board": _STEPPER_KEYS,
    }
    STAGES: ClassVar = (Stage.STEPPER,)

    max_current_a: MaxCurrent | None = None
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
    DRIVERS: ClassVar = {"dynamixel": (), "link": (), "board": _STEPPER_KEYS}
    STAGES: ClassVar = (Stage.STEPPER,)

    travel_per_turn_m: Annotated[
        float, doc("How far the mass moves in one turn of its screw or pulley.", ge=1e-5, le=10)
    ]


class RodSection(DrivenSection, kw_only=True):
    DRIVERS: ClassVar = {"link": (), "board": ("pins",)}
    STAGES: ClassVar = BRIDGES

    sign: Sign = 1
    max_dipole_am2: (
        Annotated[float, doc("Its dipole at full output; by default the scenario's limit.", gt=0)] | None
    ) = None


class ThrusterSection(DrivenSection, kw_only=True):
    DRIVERS: ClassVar = {"link": (), "board": ("pins", "pulse_us", "thrust_exponent")}
    STAGES: ClassVar = (Stage.VALVE, Stage.PWM, Stage.ESC)

    pulse_us: PulseWidths | None = None
    thrust_exponent: (
        Annotated[float, doc("Board: a fan's thrust goes as its duty to this power; 2 by default.", ge=0.5, le=3)]
        | None
    ) = None


class PiezoSection(DrivenSection, kw_only=True):
    DRIVERS: ClassVar = {"link": (), "board": ("pins",)}
    STAGES: ClassVar = (*BRIDGES, Stage.PWM)

    sign: Sign = 1
    max_voltage_v: (
        Annotated[float, doc("Its voltage at full output; by default the scenario's limit.", gt=0)] | None
    ) = None


OutputSection = RodSection | ThrusterSection | PiezoSection
