"""The kinds of sensor, and the list of those fitted. Screening, faults, estimators, logs and reports loop over it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

from gyrostat.hal.ports import Readings, Sample
from gyrostat.hal.signals import WXYZ, XYZ, Signal, freshness_signals
from gyrostat.native import ffi, lib, structs

_DEGREE = math.pi / 180
MAX_TRACKERS: int = lib.GS_MAX_TRACKERS


@dataclass(frozen=True)
class SensorKind:
    reading: str  # in the code, and in a log's flags
    name: str  # in a scenario's faults
    noun: str  # in messages
    column: str  # in a log
    unit: str
    meaning: str
    fault_unit: float | None  # the SI value of 1 in a fault's `size`; None if it takes no faults and is not screened
    parts: str = XYZ
    may_pause: bool = False  # it gives nothing at times in good health
    numbered: str = ""  # the noun for one of several, if it differs


_KINDS = (
    SensorKind("gyro", "gyro", "gyro", "gyro", "rad/s", "Gyro reading", _DEGREE),
    SensorKind("accel", "accelerometer", "accelerometer", "accel", "m/s^2", "Accelerometer reading", 1.0),
    SensorKind("mag", "magnetometer", "magnetometer", "mag", "T", "Magnetometer reading", 1e-6),
    SensorKind(
        "attitude",
        "attitude",
        "attitude sensor",
        "qmeas",
        "",
        "Attitude sensor's reading",
        _DEGREE,
        WXYZ,
        numbered="star tracker",
    ),
    SensorKind(
        "sun", "sun", "sun sensor", "sun", "", "Sun sensor's reading: the direction to the Sun", _DEGREE, may_pause=True
    ),
    SensorKind("position", "position", "position fix", "r", "m", "Position in GCRF", None),
    SensorKind("velocity", "velocity", "velocity fix", "v", "m/s", "Velocity in GCRF", None),
)
KINDS = {kind.reading: kind for kind in _KINDS}


@dataclass(frozen=True)
class Sensor:
    """Its sample is in body axes: a driver, or the simulation, takes the mounting out."""

    kind: SensorKind
    number: int | None = None  # among several of its kind, from 1
    slot: int | None = None  # of its sample in `further`; None if `Readings` has a field for it

    @property
    def _suffix(self) -> str:
        return str(self.number) if self.number and self.number > 1 else ""

    @property
    def reading(self) -> str:
        """Its own name: `attitude`, `attitude2`."""
        return self.kind.reading + self._suffix

    @property
    def column(self) -> str:
        return self.kind.column + self._suffix

    @property
    def title(self) -> str:
        return f"{self.kind.numbered or self.kind.noun} {self.number}" if self.number else f"the {self.kind.noun}"

    def sample(self, readings: Readings) -> Sample:
        record = cast(structs.gs_readings, readings)
        return cast(Sample, getattr(record, self.reading) if self.slot is None else record.further[self.slot])

    def place(self, readings: Readings) -> dict[str, object]:
        """Where its sample is, as a `gs_reading_place`."""
        sample = self.sample(readings)
        stamp, valid = ffi.addressof(sample, "stamp_ns"), ffi.addressof(sample, "valid")
        return {"stamp_ns": stamp, "valid": valid, "value": sample.value}

    @property
    def signals(self) -> tuple[Signal, ...]:
        kind, record = self.kind, self.reading if self.slot is None else f"further.{self.slot}"
        value = Signal(self.column, f"readings.{record}.value", kind.parts, kind.unit, kind.meaning)
        return value, *freshness_signals(self.reading, record)


def list_sensors(kinds: Sequence[str]) -> tuple[Sensor, ...]:
    """Numbers the sensors of these kinds, and gives each a sample of its own."""
    fields, sensors = dict(ffi.typeof("gs_readings").fields), list[Sensor]()
    for place, kind in enumerate(kinds):
        number, slot = kinds[:place].count(kind) + 1, sum(sensor.slot is not None for sensor in sensors)
        if kind not in KINDS:
            raise ValueError(f"no kind of sensor is called {kind!r}")
        named = number == 1 and kind in fields
        if not named and slot == lib.GS_MAX_FURTHER:
            raise ValueError("there are too many sensors")
        sensors.append(Sensor(KINDS[kind], number if kinds.count(kind) > 1 else None, None if named else slot))
    return tuple(sensors)
