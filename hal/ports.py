"""All that flight code sees of the world. `native/frames.h` gives the units and meaning of each field."""

from collections.abc import Callable, MutableSequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol, cast

from gyrostat.native import ffi, lib

NS_PER_S = 1_000_000_000
FAR_NS = 2**62  # beyond any time of a run; a real time can still be added to it in 64 bits
STALE_S = 0.15  # the age at which a bed gives up a reading that should come on every tick
GRAVITY = 9.80665  # m/s²
# A balance mass closes on its target with this time constant. It outlasts a stale reading and a watchdog together,
# so a mass stops short of its target even if the computer dies.
MASS_LAG_S = 0.5
MAX_UNITS: int = lib.GS_MAX_UNITS
MAX_PIEZOS: int = lib.GS_MAX_PIEZOS

Doubles = MutableSequence[float]
Integers = MutableSequence[int]


class Order(IntEnum):
    """To arm or to stop. It arrives with the readings, so that a replay sees it on the same tick."""

    NONE = 0
    PREPARE = 1  # enable the drives and bring CMG rotors up to speed
    ARM = 2  # close the loop and start the mission's clock
    HOLD = 3  # only in logs of releases 1 and 2, which had no queue of commands
    GO_TO = 4  # likewise: slew to `order_attitude`
    STOP = 5  # the orderly stop
    HALT = 6  # the immediate stop


class Sample(Protocol):
    stamp_ns: int
    valid: int
    value: Doubles


class GimbalSamples(Protocol):
    stamp_ns: Integers
    valid: Integers
    angle: Doubles
    rate: Doubles


class SpinSamples(Protocol):
    stamp_ns: Integers
    valid: Integers
    speed: Doubles


class Readings(Protocol):
    """The latest sample of every sensor. Each has `stamp_ns`, the time of its measurement, and a flag `valid`."""

    gyro: Sample
    """Its `value` is the body rate."""
    accel: Sample
    """Specific force: +g upward at rest."""
    mag: Sample
    """The magnetic field, in tesla."""
    attitude: Sample
    """A quaternion."""
    sun: Sample
    """The direction to the Sun."""
    position: Sample
    """From a navigation receiver, in GCRF."""
    velocity: Sample
    """From the same receiver."""
    gimbal: GimbalSamples
    """An `angle` and a `rate` for each unit."""
    spin: SpinSamples
    """A `speed` for each wheel or rotor."""
    order: int
    order_attitude: Doubles


class Commands(Protocol):
    """What the flight code asks of the actuators on one tick."""

    enabled: int
    """0 means that nothing may be driven."""
    unit: Doubles
    """Each unit's gimbal rate, or wheel torque, speed or duty."""
    rotor: Doubles
    """Each CMG rotor's speed."""
    coast: Integers
    """1 means no motor torque on that wheel or rotor, whatever its command."""
    piezo: Doubles
    """Each piezo patch's voltage."""
    dipole: Doubles
    """Each magnetorquer's dipole, in A m²."""
    thruster: Doubles
    """Each thruster's share of the tick for which its valve is open, or of its full thrust."""


def new_readings() -> Readings:
    return cast(Readings, ffi.new("gs_readings *"))


def new_commands() -> Commands:
    return cast(Commands, ffi.new("gs_commands *"))


class Clock(Protocol):
    """Integer nanoseconds since `start`. Readings are stamped on the same scale."""

    def start(self) -> None: ...

    def now_ns(self) -> int: ...

    def sleep_until(self, deadline_ns: int) -> None: ...


class Sensors(Protocol):
    @property
    def readings(self) -> Readings:
        """The same record for the whole run."""

    def read(self, now_ns: int) -> None:
        """Brings `readings` up to date, without waiting."""


class Actuators(Protocol):
    def write(self, commands: Commands, now_ns: int) -> None:
        """Sends the commands, without waiting. Only a tick that went well calls it."""


@dataclass(frozen=True)
class Event:
    t: float
    kind: str
    message: str
    unit: int | None = None  # counted from 1


Reporter = Callable[[Event], None]
