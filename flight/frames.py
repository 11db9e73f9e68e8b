"""The records that one step of the tick leaves for the next. `native/frames.h` describes each field."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

from gyrostat.hal.ports import Commands, Doubles, Readings, new_commands, new_readings
from gyrostat.native import ffi


class Mode(IntEnum):
    IDLE = 0
    RATE_DAMPING = 1
    POINTING = 2
    SAFE = 3
    STOPPING = 4
    STOPPED = 5

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class Estimate(Protocol):
    valid: int
    settled: int
    q: Doubles
    w: Doubles
    bias: Doubles
    sigma: Doubles


class Reference(Protocol):
    q: Doubles
    w: Doubles
    a: Doubles
    torque: Doubles
    piezo: Doubles
    rate_only: int
    open_loop: int


class Demand(Protocol):
    mode: int
    hdot: Doubles
    delivered: Doubles
    momentum: Doubles
    planned: Doubles


@dataclass(frozen=True)
class Frames:
    readings: Readings = field(default_factory=new_readings)  # after screening
    estimate: Estimate = field(default_factory=lambda: ffi.new("gs_estimate *", {"q": [1, 0, 0, 0]}))
    reference: Reference = field(default_factory=lambda: ffi.new("gs_reference *", {"q": [1, 0, 0, 0]}))
    demand: Demand = field(default_factory=lambda: ffi.new("gs_demand *"))
    commands: Commands = field(default_factory=new_commands)
