"""The plant's true state. `native/frames.h` describes each field."""

from typing import Protocol

from gyrostat.hal.ports import Doubles
from gyrostat.native import ffi


class Truth(Protocol):
    q: Doubles
    w: Doubles
    a: Doubles
    momentum: Doubles
    gimbal: Doubles
    gimbal_rate: Doubles
    spin: Doubles
    motor_torque: Doubles
    gyro_bias: Doubles
    mode: Doubles
    mode_rate: Doubles
    tip_deflection: float
    vibration_energy: float


def new_truth() -> Truth:
    truth: Truth = ffi.new("gs_truth *", {"q": [1, 0, 0, 0]})
    return truth
