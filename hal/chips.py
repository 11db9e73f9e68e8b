"""IMU chips on I²C, as tables of registers and scales. The firmware, the Linux driver and the emulator all read these.

Each is set to ±500 °/s and ±4 g, with its own low-pass filter near 50 Hz, unless its table says otherwise.
"""

import math
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from gyrostat.hal.ports import GRAVITY

SAMPLE_PERIOD_S = 0.004  # over four samples for each period of the chips' filters
_DEGREE, _MICROTESLA, _GAUSS = math.radians(1), 1e-6, 1e-4
_AKM_ADDRESS = 0x0C
_AKM_SCALE = 0.15 * _MICROTESLA


class Write(NamedTuple):
    register: int
    value: int
    wait_ms: int = 0  # before the next


class ReadTrim(NamedTuple):
    """Three bytes from the factory, one for each axis: its scale is multiplied by (byte + 128) / 256."""

    register: int


@dataclass(frozen=True)
class Vector:
    """Three signed 16-bit counts."""

    register: int
    scale: float  # SI units for one count
    byte_order: Literal["<", ">"] = "<"
    axes: tuple[int, int, int] = (1, 2, 3)  # the count, from 1 and with its sign, that lies along the IMU's x, y and z
    length: int = 6  # bytes to read; some chips hold the sample until a later register has been read

    def decode(self, data: bytes, trim: Sequence[float] = (1.0, 1.0, 1.0)) -> list[float]:
        counts = struct.unpack_from(f"{self.byte_order}3h", data)
        return [counts[abs(axis) - 1] * trim[abs(axis) - 1] * math.copysign(self.scale, axis) for axis in self.axes]


@dataclass(frozen=True)
class Part:
    """What answers at one address. A magnetometer is often a second chip in the same package."""

    addresses: tuple[int, int]  # the usual one first
    identity_register: int
    identities: Mapping[int, str]  # with the look-alikes that have the same registers
    setup: tuple[Write | ReadTrim, ...]
    running: Write  # a step of the setup. It reads back otherwise once the chip has lost power
    running_mask: int = 0xFF  # the bits of that register which count
    first_page: Write | None = None  # where registers come in pages: this turns to the one with identity and data
    gyro: Vector | None = None
    accel: Vector | None = None
    mag: Vector | None = None


@dataclass(frozen=True)
class Chip:
    title: str
    parts: tuple[Part, ...]  # the gyro's first
    mistaken_for: Mapping[int, str] = field(default_factory=dict)  # a remedy for each identity that is often found

    @property
    def has_magnetometer(self) -> bool:
        return any(part.mag for part in self.parts)

    def wired(self, address: int | None, magnetometer: bool) -> list[tuple[int, Part]]:
        """The parts in use, each with its address."""
        choice = 0 if address is None else self.parts[0].addresses.index(address)
        return [(part.addresses[choice], part) for part in self.parts if part.gyro or magnetometer]

    def complaint(self, part: Part, address: int, identity: int | None) -> str | None:
        """Why that is not this chip. `identity` is None if nothing answered."""
        if identity in part.identities:
            return None
        if part.gyro is None:
            return f"the {self.title} has no magnetometer at {address:#04x}, as many copies have none; turn it off"
        if identity is None:
            other = next(each for each in part.addresses if each != address)
            remedy = f"check SDA, SCL and its power, or write address = {other:#04x}"
            return f"no {self.title} answers at {address:#04x}; {remedy}"
        remedy = self.mistaken_for.get(identity, "check imu.chip")
        return f"the chip at {address:#04x} is no {self.title}: its identity is {identity:#04x}; {remedy}"


def _invensense(identities: Mapping[int, str], *more: Write) -> Part:
    wake = Write(0x6B, 0x01, 50)  # on the gyro's clock
    filters = Write(0x19, 0x00), Write(0x1A, 0x03)  # 1 kHz, and 42 Hz
    return Part(
        addresses=(0x68, 0x69),
        identity_register=0x75,
        identities=identities,
        setup=(wake, *filters, Write(0x1B, 0x08), Write(0x1C, 0x08), *more),
        running=wake,
        gyro=Vector(0x43, _DEGREE / 65.5, ">"),
        accel=Vector(0x3B, GRAVITY / 8192, ">"),
    )


_MPU6050 = Chip(
    "MPU-6050",
    (_invensense({0x68: "MPU-6050", 0x70: "MPU-6500", 0x72: "MPU-6050 copy", 0x98: "ICM-20689"}),),
    dict.fromkeys((0x71, 0x73), 'it is an MPU-9250, so write chip = "mpu9250"'),
)

_MPU9250 = Chip(
    "MPU-9250",
    (
        _invensense(
            {0x71: "MPU-9250", 0x73: "MPU-9255", 0x70: "MPU-6500"},
            Write(0x1D, 0x03),  # the accelerometer's filter
            Write(0x6A, 0x00),  # its own I²C master off,
            Write(0x37, 0x02, 10),  # and the magnetometer joined to the bus
        ),
        Part(
            addresses=(_AKM_ADDRESS, _AKM_ADDRESS),
            identity_register=0x00,
            identities={0x48: "AK8963"},
            # Off, the fuses open, off, and then 16 bits at 100 Hz.
            setup=(Write(0x0A, 0, 1), Write(0x0A, 0x0F, 1), ReadTrim(0x10), Write(0x0A, 0, 1), Write(0x0A, 0x16, 20)),
            running=Write(0x0A, 0x16),
            mag=Vector(0x03, _AKM_SCALE, axes=(2, 1, -3), length=7),
        ),
    ),
    {0x68: 'it is an MPU-6050, so write chip = "mpu6050"'},
)

_ICM20948 = Chip(
    "ICM-20948",
    (
        Part(
            addresses=(0x69, 0x68),
            identity_register=0x00,
            identities={0xEA: "ICM-20948"},
            setup=(
                Write(0x06, 0x01, 50),  # wake
                Write(0x05, 0x00),  # sample without pauses
                Write(0x03, 0x00),  # its own I²C master off,
                Write(0x0F, 0x02),  # and the magnetometer joined to the bus
                Write(0x7F, 0x20),  # page 2
                Write(0x01, 0x1B),  # the gyro's range and filter
                Write(0x14, 0x1B),  # the accelerometer's
                Write(0x7F, 0x00, 10),
            ),
            running=Write(0x06, 0x01),
            first_page=Write(0x7F, 0x00),
            gyro=Vector(0x33, _DEGREE / 65.5, ">"),
            accel=Vector(0x2D, GRAVITY / 8192, ">"),
        ),
        Part(
            addresses=(_AKM_ADDRESS, _AKM_ADDRESS),
            identity_register=0x01,
            identities={0x09: "AK09916"},
            setup=(Write(0x31, 0x00, 1), Write(0x31, 0x08, 20)),  # off, and then 100 Hz
            running=Write(0x31, 0x08),
            mag=Vector(0x11, _AKM_SCALE, axes=(1, -2, -3), length=8),
        ),
    ),
)

# Its gyro's and accelerometer's axes are left-handed, so the magnetometer's are taken as the IMU's.
_LSM9DS1 = Chip(
    "LSM9DS1",
    (
        Part(
            addresses=(0x6B, 0x6A),
            identity_register=0x0F,
            identities={0x68: "LSM9DS1"},
            # Whole samples, with the register counting up; the accelerometer; the gyro, at 238 Hz.
            setup=(Write(0x22, 0x44), Write(0x20, 0x97), Write(0x10, 0x88, 100)),
            running=Write(0x10, 0x88),
            gyro=Vector(0x18, 0.0175 * _DEGREE, axes=(-1, 2, 3)),
            accel=Vector(0x28, 0.000122 * GRAVITY, axes=(-1, 2, 3)),
        ),
        Part(
            addresses=(0x1E, 0x1C),
            identity_register=0x0F,
            identities={0x3D: "LSM9DS1"},
            # The least noise at 80 Hz; ±4 gauss; the least noise in z; whole samples; on.
            setup=(Write(0x20, 0xFC), Write(0x21, 0x00), Write(0x23, 0x0C), Write(0x24, 0x40), Write(0x22, 0x00, 20)),
            running=Write(0x22, 0x00),
            mag=Vector(0x80 | 0x28, 0.00014 * _GAUSS),  # the top bit makes the register count up
        ),
    ),
)

_LSM6DS = Chip(
    "LSM6DS",
    (
        Part(
            addresses=(0x6A, 0x6B),
            identity_register=0x0F,
            identities={0x69: "LSM6DS3 or LSM6DS33", 0x6A: "LSM6DSL", 0x6B: "ISM330DHCX", 0x6C: "LSM6DSO or LSM6DSOX"},
            # Whole samples, with the register counting up; the accelerometer and the gyro, at 208 Hz.
            setup=(Write(0x12, 0x44), Write(0x10, 0x58), Write(0x11, 0x54, 100)),
            running=Write(0x11, 0x54),
            gyro=Vector(0x22, 0.0175 * _DEGREE),
            accel=Vector(0x28, 0.000122 * GRAVITY),
        ),
    ),
    {0x68: 'it is an LSM9DS1, so write chip = "lsm9ds1"'},
)

# Its own fusion stays off, since the estimator needs the raw gyro.
_BNO055 = Chip(
    "BNO055",
    (
        Part(
            addresses=(0x28, 0x29),
            identity_register=0x00,
            identities={0xA0: "BNO055"},
            setup=(
                Write(0x3D, 0x00, 25),  # the mode in which it can be set up
                Write(0x3B, 0x00),  # m/s² and °/s
                Write(0x07, 0x01),  # page 1
                Write(0x08, 0x0D),  # the accelerometer's range and filter
                Write(0x09, 0x0F),  # the magnetometer at 30 Hz
                Write(0x0A, 0x18),  # the gyro's filter; its scale is the data sheet's only at ±2000 °/s
                Write(0x07, 0x00),
                Write(0x3D, 0x07, 100),  # all three sensors, raw
            ),
            running=Write(0x3D, 0x07),
            running_mask=0x0F,
            first_page=Write(0x07, 0x00),
            gyro=Vector(0x14, _DEGREE / 16),
            accel=Vector(0x08, 0.01),
            mag=Vector(0x0E, _MICROTESLA / 16),
        ),
    ),
)

CHIPS = {
    "mpu6050": _MPU6050,
    "mpu9250": _MPU9250,
    "icm20948": _ICM20948,
    "lsm9ds1": _LSM9DS1,
    "lsm6ds": _LSM6DS,
    "bno055": _BNO055,
}
