"""IMU chips at the level of their registers. The tables of `hal/chips.py` say where the data are, and in which axes."""

import errno
import math
import struct
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gyrostat.hal.chip_reader import ChipReader
from gyrostat.hal.chips import CHIPS, Part, ReadTrim, Vector
from gyrostat.native import Array
from gyrostat.sim.emulators.shafts import ImuSample

TRIM = (176, 178, 166)  # as in a typical AK8963
_PAGE = 0x100  # registers are counted through the pages
_TOP_BIT = 0x80


class _Bits(NamedTuple):
    register: int
    mask: int


@dataclass(frozen=True)
class _Behaviour:
    """What a driver can change in one part, beyond what its table sets."""

    awake: Mapping[str, tuple[_Bits, tuple[int, ...]]]  # the values with which each sensor measures
    ranges: Mapping[str, tuple[_Bits, tuple[float, ...]]] = field(default_factory=dict)  # over the table's, by code
    at_reset: Mapping[int, int] = field(default_factory=dict)
    reset: _Bits | None = None
    page_mask: int = 0
    bypass: _Bits | None = None  # joins the second part to the bus
    has_master: bool = False  # can itself fetch from the second part, as the ICM-20948 does
    counts_up_by_top_bit: bool = False


def _both(bits: _Bits, *values: int) -> dict[str, tuple[_Bits, tuple[int, ...]]]:
    return dict.fromkeys(("gyro", "accel"), (bits, values))


_DOUBLING, _ST_ACCEL = (0.5, 1, 2, 4), (0.5, 4, 1, 2)
_MPU = _Behaviour(
    _both(_Bits(0x6B, 0x40), 0),
    {"gyro": (_Bits(0x1B, 0x18), _DOUBLING), "accel": (_Bits(0x1C, 0x18), _DOUBLING)},
    {0x6B: 0x40},
    _Bits(0x6B, 0x80),
    bypass=_Bits(0x37, 0x02),
)
_BEHAVIOURS = {
    "mpu6050": (_MPU,),
    "mpu9250": (_MPU, _Behaviour({"mag": (_Bits(0x0A, 0x0F), (2, 6))}, {"mag": (_Bits(0x0A, 0x10), (4, 1))})),
    "icm20948": (
        _Behaviour(
            _both(_Bits(0x06, 0x40), 0),
            {"gyro": (_Bits(0x201, 0x06), _DOUBLING), "accel": (_Bits(0x214, 0x06), _DOUBLING)},
            {0x06: 0x41},
            _Bits(0x06, 0x80),
            page_mask=0x30,
            bypass=_Bits(0x0F, 0x02),
            has_master=True,
        ),
        _Behaviour({"mag": (_Bits(0x31, 0x1F), (2, 4, 6, 8))}),
    ),
    "lsm9ds1": (
        _Behaviour(
            _both(_Bits(0x10, 0xE0), *range(1, 7)),
            {"gyro": (_Bits(0x10, 0x18), _DOUBLING), "accel": (_Bits(0x20, 0x18), (0.5, 6, 1, 2))},
            reset=_Bits(0x22, 0x01),
        ),
        _Behaviour(
            {"mag": (_Bits(0x22, 0x03), (0,))},
            {"mag": (_Bits(0x21, 0x60), (1, 29 / 14, 43 / 14, 58 / 14))},
            {0x22: 0x03},
            _Bits(0x21, 0x04),
            counts_up_by_top_bit=True,
        ),
    ),
    "lsm6ds": (
        _Behaviour(
            {"gyro": (_Bits(0x11, 0xF0), tuple(range(1, 11))), "accel": (_Bits(0x10, 0xF0), tuple(range(1, 11)))},
            {"gyro": (_Bits(0x11, 0x0C), _DOUBLING), "accel": (_Bits(0x10, 0x0C), _ST_ACCEL)},
            reset=_Bits(0x12, 0x01),
        ),
    ),
    "bno055": (
        _Behaviour(
            dict.fromkeys(("gyro", "accel", "mag"), (_Bits(0x3D, 0x0F), (0x07, 0x0B, 0x0C))),
            {"gyro": (_Bits(0x10A, 0x07), (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1, 1, 1))},
            reset=_Bits(0x3F, 0x20),
            page_mask=0x01,
        ),
    ),
}
# The ICM-20948's own I²C master: a steady read (slave 0), and one transfer on request (slave 4).
_MASTER_ON, _MASTER_STATUS, _TRANSFER_DONE, _FETCHED = _Bits(0x03, 0x20), 0x17, 0x40, 0x3B
_STEADY_REGISTER, _STEADY_CONTROL = 0x304, 0x305
_ONCE_ADDRESS, _ONCE_REGISTER, _ONCE_CONTROL, _ONCE_OUT, _ONCE_IN = range(0x313, 0x318)


class _Registers:
    def __init__(self, part: Part, behaviour: _Behaviour) -> None:
        self.part, self.behaviour = part, behaviour
        self._trim_at = next((step.register for step in part.setup if isinstance(step, ReadTrim)), None)
        self.reset()

    def reset(self) -> None:
        self.values: dict[int, int] = defaultdict(int, self.behaviour.at_reset)
        self.values[self.part.identity_register] = next(iter(self.part.identities))
        if self._trim_at is not None:
            self.values.update(enumerate(TRIM, self._trim_at))
        self.page = 0

    def field(self, bits: _Bits) -> int:
        return (self.values[bits.register] & bits.mask) // (bits.mask & -bits.mask)

    def write(self, register: int, value: int) -> None:
        behaviour = self.behaviour
        if self.part.first_page and register == self.part.first_page.register:
            self.page = (value & behaviour.page_mask) // (behaviour.page_mask & -behaviour.page_mask)
        self.values[self.page * _PAGE + register] = value
        if behaviour.reset and self.field(behaviour.reset):
            self.reset()

    def read(self, register: int, length: int) -> list[int]:
        step = bool(register & _TOP_BIT) or not self.behaviour.counts_up_by_top_bit
        return [self.values[self.page * _PAGE + (register & ~_TOP_BIT) + step * offset] for offset in range(length)]

    def take(self, sample: ImuSample) -> None:
        """A sensor that is asleep, or gives nothing, leaves its registers as they are."""
        for name, (bits, values) in self.behaviour.awake.items():
            if self.field(bits) in values and (measured := getattr(sample, name)):
                code, factors = self.behaviour.ranges.get(name, (None, (1.0,)))
                self._store(getattr(self.part, name), measured, factors[self.field(code) if code else 0])

    def _store(self, vector: Vector, measured: tuple[float, ...], range_factor: float) -> None:
        counts = [0, 0, 0]
        for value, axis in zip(measured, vector.axes, strict=True):
            trim = 1.0 if self._trim_at is None else (TRIM[abs(axis) - 1] + 128) / 256
            count = round(value / (math.copysign(vector.scale, axis) * range_factor * trim))
            counts[abs(axis) - 1] = max(-(2**15), min(2**15 - 1, count))
        self.values.update(enumerate(struct.pack(f"{vector.byte_order}3h", *counts), vector.register & ~_TOP_BIT))


class ChipBus:
    """An I²C bus with one IMU on it. It has the methods of `smbus2.SMBus` that drivers use."""

    def __init__(self, name: str, measure: Callable[[], ImuSample], address: int | None = None) -> None:
        wired = zip(CHIPS[name].wired(address, magnetometer=True), _BEHAVIOURS[name], strict=True)
        self._parts = {place: _Registers(part, behaviour) for (place, part), behaviour in wired}
        self._first, self._last = (list(self._parts.values())[end] for end in (0, -1))
        self._measure = measure

    def answers(self, address: int) -> bool:
        bypass = self._first.behaviour.bypass
        hidden = self._parts.get(address) is not self._first and bypass and not self._first.field(bypass)
        return address in self._parts and not hidden

    def _at(self, address: int) -> _Registers:
        if not self.answers(address):
            raise OSError(errno.EIO, "no answer")
        return self._parts[address]

    def lose_power(self) -> None:
        for part in self._parts.values():
            part.reset()

    def write_byte_data(self, address: int, register: int, value: int) -> None:
        self._at(address).write(register, value)
        self._run_master()

    def read_i2c_block_data(self, address: int, register: int, length: int) -> list[int]:
        sample = self._measure()
        for part in self._parts.values():
            part.take(sample)
        self._run_master()
        return self._at(address).read(register, length)

    def _run_master(self) -> None:
        values, second = self._first.values, self._last
        if not (self._first.behaviour.has_master and self._first.field(_MASTER_ON)):
            return
        if values[_ONCE_CONTROL] & _TOP_BIT:
            if values[_ONCE_ADDRESS] & _TOP_BIT:
                [values[_ONCE_IN]] = second.read(values[_ONCE_REGISTER], 1)
            else:
                second.write(values[_ONCE_REGISTER], values[_ONCE_OUT])
            values[_ONCE_CONTROL], values[_MASTER_STATUS] = 0, _TRANSFER_DONE
        if values[_STEADY_CONTROL] & _TOP_BIT:
            values.update(enumerate(second.read(values[_STEADY_REGISTER], values[_STEADY_CONTROL] & 0x0F), _FETCHED))


def through_chip(
    name: str, measure: Callable[[], ImuSample], iron: tuple[Array, Array] | None = None
) -> Callable[[], ImuSample]:
    """`measure`, as a board reads it from that chip. `iron` is the offset and the matrix that a rig file must undo."""
    sample = measure()
    reader = ChipReader(ChipBus(name, lambda: sample), CHIPS[name], None, CHIPS[name].has_magnetometer)
    reader.start(lambda seconds: None)

    def read() -> ImuSample:
        nonlocal sample
        sample = measure()
        if iron and sample.mag:
            x, y, z = np.linalg.solve(iron[1], sample.mag) + iron[0]
            sample = sample._replace(mag=(x, y, z))
        gyro, accel, mag = ((each[0], each[1], each[2]) if each else None for each in reader.sample())
        return sample._replace(gyro=sample.gyro and gyro, accel=sample.accel and accel, mag=sample.mag and mag)

    return read
