"""The rig file's entry for each kind of actuator."""

from typing import Annotated, ClassVar

from gyrostat.tools.config.board import (
    BRIDGES,
    PinsSection,
    PulseWidths,
    Stage,
    check_pin_keys,
)
from gyrostat.tools.config.files.schema import BadKey, doc
from gyrostat.tools.config.rig_devices import DeviceSection

_HIGHEST_NODES = {"odrive": 62, "cia402": 126}  # the next is the broadcast, or our own
_STEPPER_KEYS = ("pins", "steps_per_turn")
_MOTOR_KEYS = (*_STEPPER_KEYS, "counts_per_turn", "analog_rpm", "pulse_us")

Sign = Annotated[int, doc("1, or -1 if the device's positive direction is opposite to the scenario's axis.")]
MaxCurrent = Annotated[
    float, doc("ODrive on CAN: the motor's current limit. Its speed limit can be set only with this.", gt=0, le=1000)
]
GearRatio = Annotated[float, doc("Turns of the device's shaft for one turn of the unit.", ge=1e-3, le=1e4)]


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
    ONLY_ON_CAN: ClassVar = ("cia402", "odrive")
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
