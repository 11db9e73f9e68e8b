"""Sets up and reads an IMU chip by its table. The firmware's `imu.h` does the same on a board."""

from collections.abc import Callable
from typing import Protocol

from gyrostat.hal.chips import Chip, Part, ReadTrim, Vector
from gyrostat.hal.errors import DeviceError


class Bus(Protocol):
    """As much of `smbus2.SMBus` as is used. Both methods raise `OSError` if nothing answers."""

    def write_byte_data(self, address: int, register: int, value: int, /) -> None: ...

    def read_i2c_block_data(self, address: int, register: int, length: int, /) -> list[int]: ...


class ChipReader:
    def __init__(self, bus: Bus, chip: Chip, address: int | None, magnetometer: bool) -> None:
        self._bus, self._chip, self._parts = bus, chip, chip.wired(address, magnetometer)
        self._magnetometer = magnetometer
        self._trim = [1.0, 1.0, 1.0]  # of the magnetometer

    def start(self, sleep: Callable[[float], None]) -> str:
        """Gives the name of the chip that answers. Nothing is set up in one that is not the chip meant."""
        names = []
        for address, part in self._parts:
            identity = self._identity(address, part)
            if complaint := self._chip.complaint(part, address, identity):
                raise DeviceError(complaint)
            names.append(part.identities[identity or 0])
            for step in part.setup:
                if isinstance(step, ReadTrim):
                    self._trim = [(byte + 128) / 256 for byte in self._read(address, step.register, 3)]
                else:
                    self._bus.write_byte_data(address, step.register, step.value)
                    sleep(step.wait_ms / 1000)
        return " with ".join(dict.fromkeys(names))

    def _identity(self, address: int, part: Part) -> int | None:
        try:
            if part.first_page:
                self._bus.write_byte_data(address, part.first_page.register, part.first_page.value)
            return self._read(address, part.identity_register, 1)[0]
        except OSError:
            return None

    def _read(self, address: int, register: int, length: int) -> bytes:
        return bytes(self._bus.read_i2c_block_data(address, register, length))

    def _data(self, address: int, vector: Vector) -> bytes:
        return self._read(address, vector.register, vector.length)

    def sample(self) -> tuple[list[float], list[float], list[float] | None]:
        """The gyro, accelerometer and magnetometer, in SI and the IMU's axes. A failed transfer raises `OSError`."""
        gyro, accel, mag = [], [], None
        for address, part in self._parts:
            if part.gyro and part.accel:
                gyro, accel = (vector.decode(self._data(address, vector)) for vector in (part.gyro, part.accel))
            if part.mag and self._magnetometer:
                mag = part.mag.decode(self._data(address, part.mag), self._trim)
            # A chip that has restarted still answers, with zeros.
            if self._read(address, part.running.register, 1)[0] & part.running_mask != part.running.value:
                raise DeviceError(
                    f"the {self._chip.title} has lost its settings, so it has restarted; check its supply"
                )
        return gyro, accel, mag
