"""A home-built board. Its firmware is the C in `native/link`, as a user's is."""

import math
from collections.abc import Callable, Sequence

from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import ffi, lib
from gyrostat.sim.emulators.device import NETWORK_BAUD, NS_PER_MS, Device, Reply
from gyrostat.sim.emulators.shafts import Gimbal, ImuSample, Motor, Output

NAME = b"emulated board"
FAULT_CODE = 1
# An Arduino Mega 2560's bootloader starts the sketch after this long; after the second, if a byte comes meanwhile.
BOOT_NS, PROGRAMMING_NS = 840 * NS_PER_MS, 8000 * NS_PER_MS
_ROUNDING_NS = 2000  # so that the link's microseconds and single precision make no pulse shorter than the least
_NOTHING = (math.nan,) * 3


class Board(Device):
    """On a serial line it restarts whenever its port is opened, as an Arduino does. At `NETWORK_BAUD` it has none."""

    def __init__(
        self,
        measure: Callable[[], ImuSample] | None = None,
        motors: Sequence[Motor] = (),
        gimbals: Sequence[Gimbal] = (),
        baud: int = 500_000,
        outputs: Sequence[Output] = (),
        by_duty: bool = False,
    ) -> None:
        self.baud = baud
        self._measure, self._motors, self._gimbals, self._outputs = measure, motors, gimbals, outputs
        self._name = ffi.new("char[]", NAME)
        self._link = ffi.new("gs_link *")
        features = lib.GS_LINK_TAKES_DUTY if by_duty else lib.GS_LINK_TAKES_TORQUE | lib.GS_LINK_TAKES_SPEED
        if measure:
            features |= lib.GS_LINK_HAS_IMU | lib.GS_LINK_HAS_MAGNETOMETER
        self._description = ffi.new("gs_link_board *", [self._name, features, len(motors), len(gimbals)])
        self._starts_ns = 0
        self._restart()

    def _restart(self) -> None:
        lib.gs_link_init(self._link, self._description)
        lib.gs_link_add_outputs(self._link, len(self._outputs))

    def connect(self, now_ns: int) -> None:
        if self.baud != NETWORK_BAUD:
            self._starts_ns = now_ns + BOOT_NS
            self._restart()

    @staticmethod
    def _micros(now_ns: int) -> int:
        return now_ns // 1000 % 2**32

    def _sense(self) -> None:
        link = self._link
        if self._measure:
            sample = self._measure()
            link.imu_time_us = self._micros(sample.stamp_ns)
            link.gyro, link.accel, link.mag = (each or _NOTHING for each in (sample.gyro, sample.accel, sample.mag))
        link.motor_speed = [motor.speed for motor in self._motors]
        link.gimbal_angle = [gimbal.angle for gimbal in self._gimbals]
        link.gimbal_rate = [gimbal.rate for gimbal in self._gimbals]

    def receive(self, data: bytes, now_ns: int) -> list[Reply]:
        if now_ns < self._starts_ns:
            self._starts_ns = now_ns + PROGRAMMING_NS
            return []
        self._sense()
        link, now_us = self._link, self._micros(now_ns)
        sizes = (lib.gs_link_receive(link, byte, now_us) for byte in data)
        return [Reply(ffi.buffer(link.reply, size)[:]) for size in sizes if size]

    def step(self, now_ns: int) -> None:
        link = self._link
        for motor, mode, value in zip(self._motors, link.motor_mode, link.motor_command, strict=False):
            if mode == lib.GS_LINK_TORQUE:
                motor.push(value)
            elif mode == lib.GS_LINK_SPEED:
                motor.run_at(value, math.inf)
            elif mode == lib.GS_LINK_DUTY:
                motor.switch(value)
            else:
                motor.coast()
        for gimbal, rate in zip(self._gimbals, link.gimbal_command, strict=False):
            gimbal.enabled, gimbal.wanted_rate = link.status == lib.GS_LINK_DRIVING, rate
        obeyed_ns = now_ns - 1000 * ((self._micros(now_ns) - link.obeyed_us + 2**31) % 2**32 - 2**31)
        for output, value in zip(self._outputs, link.output, strict=False):
            output.enabled, output.share = link.status == lib.GS_LINK_DRIVING, value
            output.shuts_ns = obeyed_ns + round(value * NS_PER_S) + _ROUNDING_NS if value > 0 else 0

    def watch(self, now_ns: int) -> None:
        lib.gs_link_watch(self._link, self._micros(now_ns))

    def trip(self, now_ns: int) -> None:
        lib.gs_link_fault(self._link, FAULT_CODE)
