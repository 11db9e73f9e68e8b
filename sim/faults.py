"""Makes things go wrong in the plant, and between its sensors and the flight code."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gyrostat.hal.ports import NS_PER_S, Readings
from gyrostat.hal.sensors import Sensor
from gyrostat.hal.signals import WXYZ
from gyrostat.native import ffi, fill, rotation
from gyrostat.sim.plant import Plant


@dataclass(frozen=True)
class Fault:
    kind: str
    start_ns: int
    end_ns: float = math.inf
    unit: int = 0  # from 0
    reading: Sensor | str = ""  # a sensor, or the field of `Readings` that has the feedback of `unit`
    size: float = 0.0  # a sensor's step in SI units, or its delay in seconds
    torque: tuple[float, float, float] = (0.0, 0.0, 0.0)


class _Sample(NamedTuple):
    stamp_ns: int
    valid: int
    values: list[float]


class _SensorFault:
    """Rewrites one reading on its way to the flight code."""

    def __init__(self, fault: Fault, readings: Readings) -> None:
        self._fault = fault
        spoilt = fault.reading
        self._reading: Any = spoilt.sample(readings) if isinstance(spoilt, Sensor) else getattr(readings, spoilt)
        self._held: _Sample | None = None
        self._on_the_way: deque[tuple[int, _Sample]] = deque()

    def _get(self) -> _Sample:
        reading, unit = self._reading, self._fault.unit
        if self._fault.reading == "gimbal":
            return _Sample(reading.stamp_ns[unit], reading.valid[unit], [reading.angle[unit], reading.rate[unit]])
        if self._fault.reading == "spin":
            return _Sample(reading.stamp_ns[unit], reading.valid[unit], [reading.speed[unit]])
        return _Sample(reading.stamp_ns, reading.valid, list(reading.value))

    def _put(self, sample: _Sample) -> None:
        reading, unit = self._reading, self._fault.unit
        if self._fault.reading == "gimbal":
            reading.stamp_ns[unit], reading.valid[unit], (reading.angle[unit], reading.rate[unit]) = sample
        elif self._fault.reading == "spin":
            reading.stamp_ns[unit], reading.valid[unit], (reading.speed[unit],) = sample
        else:
            reading.stamp_ns, reading.valid, reading.value = sample

    def _stepped(self, values: list[float]) -> list[float]:
        if isinstance(self._fault.reading, Sensor) and self._fault.reading.kind.parts == WXYZ:
            return list(rotation.multiply(values, rotation.from_rotation_vector([self._fault.size, 0, 0])))
        return [values[0] + self._fault.size, *values[1:]]

    def apply(self, now_ns: int) -> None:
        sample, kind = self._get(), self._fault.kind
        self._held = self._held or sample
        if kind == "sensor_late":
            self._on_the_way.append((now_ns + round(self._fault.size * NS_PER_S), sample))
            while self._on_the_way and self._on_the_way[0][0] <= now_ns:
                self._held = self._on_the_way.popleft()[1]
            self._put(self._held)
        elif kind == "sensor_silent":
            self._put(self._held._replace(valid=0))
        elif kind == "sensor_stuck":
            self._put(sample._replace(values=self._held.values))
        elif kind == "sensor_jump":
            self._put(sample._replace(values=self._stepped(sample.values)))
        else:
            self._put(sample._replace(values=[math.nan] * len(sample.values)))


class FaultInjector:
    """Passes the `healthy` readings on to `readings`, spoiling those that have a fault."""

    def __init__(self, faults: Sequence[Fault], plant: Plant, healthy: Readings, readings: Readings) -> None:
        self._faults, self._plant = faults, plant
        self._healthy, self._readings = healthy, readings
        self._size = ffi.offsetof("gs_readings", "order")  # an operator's orders are not the plant's to write
        self._sensor_faults: dict[int, _SensorFault] = {}
        self._next_change_ns = 0.0

    def apply(self, now_ns: int) -> None:
        if now_ns >= self._next_change_ns:
            self._switch(now_ns)
        ffi.memmove(self._readings, self._healthy, self._size)
        for fault in self._sensor_faults.values():
            fault.apply(now_ns)

    def _switch(self, now_ns: int) -> None:
        # One that is shorter than a tick still lasts for a tick.
        active = {
            index: fault
            for index, fault in enumerate(self._faults)
            if fault.start_ns <= now_ns and (now_ns < fault.end_ns or fault.start_ns >= self._next_change_ns)
        }
        core = self._plant.core
        for fault in self._faults:
            if fault.kind in self._plant.faults:
                on = any((other.kind, other.unit) == (fault.kind, fault.unit) for other in active.values())
                self._plant.faults[fault.kind][fault.unit] = on
        fill(core.surroundings.injected, sum((np.array(fault.torque) for fault in active.values()), np.zeros(3)))
        self._sensor_faults = {
            index: self._sensor_faults.get(index) or _SensorFault(fault, self._readings)
            for index, fault in active.items()
            if fault.reading
        }
        starts = [fault.start_ns for fault in self._faults if fault.start_ns > now_ns]
        ends = [max(fault.end_ns, now_ns + 1) for fault in active.values()]
        self._next_change_ns = min(starts + ends, default=math.inf)
