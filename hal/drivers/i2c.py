"""An IMU chip on a Linux computer's own I²C bus, through `smbus2`. A thread reads it, so the loop never waits."""

import errno
import threading
import time
from collections import deque
from typing import Any, NamedTuple

from gyrostat.hal.chip_reader import ChipReader
from gyrostat.hal.chips import CHIPS, SAMPLE_PERIOD_S
from gyrostat.hal.drivers.channels import mean
from gyrostat.hal.drivers.driver import Wiring
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import FAR_NS, Commands, Readings

_MOST_SAMPLES = 16  # kept for one tick: more than the slowest loop lets pass
_CLOSING_S = 0.2


class _Sample(NamedTuple):
    time_ns: int  # on the monotonic clock
    gyro: list[float]
    accel: list[float]
    mag: list[float] | None


def _open_bus(path: str) -> Any:
    try:
        from smbus2 import SMBus
    except ImportError:
        raise DeviceError("the smbus2 package is missing; install it with: pip install 'gyrostat[i2c]'") from None
    bus = SMBus()
    try:
        bus.open(path)
    except OSError as error:
        bus.close()
        causes = {
            errno.ENOENT: "the bus does not exist; turn I²C on (raspi-config), and see `ls /dev/i2c-*`",
            errno.EACCES: "permission denied; join the bus's group (sudo usermod -aG i2c $USER) and log in again",
        }
        raise DeviceError(causes.get(error.errno or 0, f"this is not an I²C bus ({error.strerror})")) from None
    return bus


class I2cDriver:
    """`wiring.options` has `chip`, and `address` if that is not the usual one."""

    driving = False

    def __init__(self, wiring: Wiring) -> None:
        assert wiring.imu is not None
        self._wiring, self._imu = wiring, wiring.imu
        self._samples: deque[_Sample] = deque(maxlen=_MOST_SAMPLES)
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        self._failure: DeviceError | None = None
        self._stamp_ns = -FAR_NS

    def open(self) -> str:
        bus, options = _open_bus(self._wiring.port), self._wiring.options
        reader = ChipReader(bus, CHIPS[options["chip"]], options.get("address"), self._imu.magnetometer)
        try:
            name = reader.start(time.sleep)
        except (OSError, DeviceError) as error:
            bus.close()
            cause = error if isinstance(error, DeviceError) else "the chip stopped answering; check its wires"
            raise DeviceError(str(cause)) from None
        self._thread = threading.Thread(target=self._sample, args=(bus, reader), daemon=True)
        self._thread.start()
        return name

    def _sample(self, bus: Any, reader: ChipReader) -> None:
        due_s = time.monotonic()
        while not self._closing.wait(max(0.0, due_s - time.monotonic())):
            due_s = max(due_s + SAMPLE_PERIOD_S, time.monotonic())
            try:
                self._samples.append(_Sample(time.monotonic_ns(), *reader.sample()))
            except OSError:
                continue  # noise spoils a transfer now and then; a dead bus shows as silence
            except DeviceError as error:
                self._failure = error
                break
        bus.close()

    def read(self, readings: Readings, now_ns: int) -> None:
        if samples := [self._samples.popleft() for _ in range(len(self._samples))]:
            times_ns, gyros, accels, mags = zip(*samples, strict=True)
            self._stamp_ns = max(now_ns - (time.monotonic_ns() - times_ns[-1]), self._stamp_ns + 1)
            self._imu.report(readings, self._stamp_ns, mean(gyros), mean(accels), mags[-1])
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join(_CLOSING_S)  # a stuck bus can hold it for a second

    def poll(self, now_ns: int) -> None:
        """The thread samples by itself."""

    def arm(self) -> None:
        """It moves nothing, so this and the three below are never called."""

    def enable(self) -> None: ...

    def write(self, commands: Commands, now_ns: int) -> None: ...

    def stop(self) -> None: ...
