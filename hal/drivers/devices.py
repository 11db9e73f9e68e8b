"""All the drivers of a rig, as the `Sensors` and `Actuators` ports. The rules that keep a bed safe are here."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Self

from gyrostat.hal.drivers.driver import Driver, SerialDriver, Wiring
from gyrostat.hal.errors import DeviceError, InputError
from gyrostat.hal.ports import NS_PER_S, STALE_S, Commands, Readings, new_readings

SILENT_S = 0.5
_STOP_REPEATS = 3  # a stop draws no reply, and one frame can be lost
_STOP_SPACING_S = 0.01  # so that one burst of noise does not take them all
_REPLY_S = 0.03  # from a poll to its reply, through a USB adapter
_FIRST_READING_S = 2.0
_IDLE_FREEZE_S = 1.0

# Unlike the monotonic clock, this one runs on while a laptop sleeps.
_uptime: Callable[[], float] = partial(time.clock_gettime, getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"its driver raised {type(error).__name__}: {error}"


@dataclass
class Connection:
    """One port and its driver."""

    wiring: Wiring
    driver: Driver
    identity: str = ""
    enabled: bool = False
    fault: str | None = None  # latched
    age_s: float = 0.0  # of its oldest reading, an attitude sensor's apart

    @property
    def label(self) -> str:
        return f"{self.wiring.name} on {self.wiring.port}" if self.wiring.port else self.wiring.name

    @property
    def max_regen_w(self) -> float:
        """The most that each of its motors may return to the supply, when all brake together."""
        motors = self.wiring.motors
        shared = self.driver.max_regen_w if isinstance(self.driver, SerialDriver) else math.inf
        return min([shared / max(1, len(motors)), *(motor.max_regen_power for motor in motors)])


class Devices:
    """Use it in a `with` block: however that is left, the drives are stopped and the ports closed.

    Until `arm`, commands go nowhere. After it, the first command that has `enabled` switches the drives on, and the
    first that has not stops them for good. So does a gap between commands in which a watchdog may have fired.
    """

    def __init__(self, connections: Sequence[Connection], uptime: Callable[[], float] = _uptime) -> None:
        self.connections = list(connections)
        self.readings = new_readings()
        self.armed = self.enabled = self.stopped = False
        self.frozen: str | None = None  # why a gap stopped the drives
        self.watchdog_s = min(connection.wiring.watchdog_s for connection in connections)
        self._actuators = [connection for connection in connections if connection.wiring.moves]
        self._networked = {connection.wiring.port for connection in connections if connection.wiring.networked}
        self._uptime = uptime
        self._fed_s = 0.0
        self._read_ns: int | None = None
        self._asking_since_ns = 0

    def __enter__(self) -> Self:
        try:
            self._each(self.connections, self._open)
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def driving(self) -> bool:
        return self.enabled and not self.stopped and all(each.driver.driving for each in self._actuators)

    @property
    def faults(self) -> list[str]:
        return [f"{each.label}: {each.fault}" for each in self.connections if each.fault]

    @property
    def fault(self) -> str | None:
        return self.frozen or next(iter(self.faults), None)

    @staticmethod
    def _open(connection: Connection) -> None:
        connection.identity = connection.driver.open()

    @staticmethod
    def _each(connections: Sequence[Connection], step: Callable[[Connection], None]) -> None:
        """Runs a step that waits on every port at once, and raises the first failure."""
        with ThreadPoolExecutor(len(connections) or 1) as pool:
            outcomes = [pool.submit(step, connection) for connection in connections]
        for connection, outcome in zip(connections, outcomes, strict=True):
            if error := outcome.exception():
                raise DeviceError(f"{connection.label}: {_cause(error)}") from None

    def listen(self) -> Readings:
        """Before the loop: waits for one reading of everything, and returns them in a record of their own."""
        readings, start_ns = new_readings(), time.monotonic_ns()

        def first_readings(connection: Connection) -> None:
            attitude = connection.wiring.attitude
            patience_ns = round((_FIRST_READING_S + (attitude.max_age_s if attitude else 0.0)) * NS_PER_S)
            while (elapsed_ns := time.monotonic_ns() - start_ns) < patience_ns:
                now_ns = (elapsed_ns - patience_ns - NS_PER_S) // 1000  # all of this is just before the loop's time 0
                connection.driver.poll(now_ns)
                time.sleep(_REPLY_S)
                connection.driver.read(readings, now_ns)
                if not self._screen(connection.wiring, readings, now_ns, 0)[0]:
                    return
            raise DeviceError("it answers, but sends no readings; check it with `gyrostat bed probe`")

        self._each(self.connections, first_readings)
        return readings

    def arm(self) -> None:
        """Sets and checks every watchdog. It waits, so it comes before the loop. Nothing moves yet."""
        self._each(self._actuators, lambda connection: connection.driver.arm())
        serial = [each.driver for each in self._actuators if isinstance(each.driver, SerialDriver)]
        self.watchdog_s = min([self.watchdog_s, *(driver.watchdog_s for driver in serial)])
        for driver in serial:
            driver.port.expire_after(self.watchdog_s)
        self.armed = True

    def read(self, now_ns: int) -> None:
        if self._read_ns is None or now_ns - self._read_ns > SILENT_S * NS_PER_S:
            self._asking_since_ns = now_ns  # a device is not silent for the time in which nobody asked it
        if self._read_ns is None:
            self._fed_s = self._uptime()
            for connection in self.connections:
                self._try(connection, connection.driver.read, new_readings(), now_ns - 1)  # what piled up meanwhile
        self._read_ns = now_ns
        self._check_gap()
        for connection in self.connections:
            self._try(connection, connection.driver.read, self.readings, now_ns)
            stale, oldest_ns = self._screen(connection.wiring, self.readings, now_ns, self._asking_since_ns)
            connection.age_s = (now_ns - oldest_ns) / NS_PER_S
            self._check_silence(connection, stale)
            if connection.fault:  # so that the flight code gives these up, and does not wait for them to run down
                for motor in connection.wiring.motors:
                    self.readings.spin.valid[motor.index] = 0

    def _check_silence(self, connection: Connection, stale: list[str]) -> None:
        limit_s, networked = SILENT_S if self.enabled else _FIRST_READING_S, connection.wiring.port in self._networked
        if self.enabled and networked:
            limit_s = self.watchdog_s  # a network can fail one way only, and go on carrying commands
        if connection.enabled and not getattr(connection.driver, "latches", False):
            limit_s = self.watchdog_s  # by then it has stopped by itself, and would start again when the link is back
        if connection.age_s > limit_s and not self.frozen:
            some_report = stale and set(stale) != set(connection.wiring.name.split(", "))
            which = f"{stale[-1]} has been " if some_report else ""
            remedy = "check the network and its power" if networked else "check its cable and power"
            self._fail(connection, f"{which}silent for {connection.age_s:.2f} s; {remedy}")

    @staticmethod
    def _screen(wiring: Wiring, readings: Readings, now_ns: int, first_ns: int) -> tuple[list[str], int]:
        """Marks old readings stale. Gives the names of the channels without a valid reading, and the oldest stamp."""
        limit_ns = now_ns - int(STALE_S * NS_PER_S)
        stale, oldest_ns = [], now_ns
        if wiring.attitude:  # a hidden body is no silent device: the flight code decides how long to do without it
            if readings.attitude.stamp_ns < now_ns - wiring.attitude.max_age_s * NS_PER_S:
                readings.attitude.valid = 0
            if not readings.attitude.valid:
                stale.append(wiring.attitude.name)
        if wiring.imu:
            solution = [readings.attitude] if wiring.imu.onboard_attitude else []
            for sample in (readings.gyro, readings.accel, readings.mag, *solution):
                if sample.stamp_ns < limit_ns:
                    sample.valid = 0
            oldest_ns = readings.gyro.stamp_ns
            if not readings.gyro.valid:
                stale.append(wiring.imu.name)
        measured = [motor for motor in wiring.motors if motor.tachometer]
        for samples, channels in ((readings.spin, measured), (readings.gimbal, wiring.gimbals)):
            for channel in channels:
                stamp_ns = samples.stamp_ns[channel.index]
                oldest_ns = min(oldest_ns, stamp_ns)
                if stamp_ns < limit_ns or not samples.valid[channel.index]:
                    samples.valid[channel.index] = 0
                    stale.append(channel.name)
        for mass in wiring.masses:
            oldest_ns = min(oldest_ns, mass.stamp_ns)
            if mass.stamp_ns < limit_ns or not mass.valid:
                mass.valid = False
                stale.append(mass.name)
        return stale, max(oldest_ns, first_ns)

    def write(self, commands: Commands, now_ns: int) -> None:
        self._check_gap()
        if self.armed and commands.enabled and not (self.enabled or self.stopped or self.fault):
            self.enabled, self._fed_s = True, self._uptime()
        elif self.enabled and not commands.enabled:
            self.stopped = True
        started_s = self._uptime()
        for connection in self.connections:
            self._check_gap()  # for each port, since the process can be frozen between two of them
            if self.enabled and connection.wiring.moves:
                self._drive(connection, commands, now_ns)
            self._try(connection, connection.driver.poll, now_ns)
        self._check_gap()
        self._fed_s = started_s

    def _drive(self, connection: Connection, commands: Commands, now_ns: int) -> None:
        if self.stopped or connection.fault:
            self._stop(connection)
        elif connection.enabled:
            self._try(connection, connection.driver.write, commands, now_ns)
        else:
            connection.enabled = True
            self._try(connection, connection.driver.enable)

    def _check_gap(self) -> None:
        if not self.armed or self.stopped or (self._read_ns is None and not self.enabled):
            return
        # Before the drives are on, a long freeze ends the run too: nobody expects the bed to start after one.
        limit_s = self.watchdog_s if self.enabled else _IDLE_FREEZE_S
        if (gap_s := self._uptime() - self._fed_s) > limit_s:
            self.frozen = (
                f"the process was frozen or starved for {gap_s:.2f} s, over the limit of {limit_s:.2f} s; "
                "the drives stay off"
            )
            self.stop()

    def _try(self, connection: Connection, step: Callable[..., None], *arguments: object) -> None:
        try:
            step(*arguments)
        except (Exception, SystemExit) as error:  # one driver's failure must not keep a stop from the others
            self._fail(connection, _cause(error))

    def _fail(self, connection: Connection, cause: str) -> None:
        if connection.fault is None:
            connection.fault = cause
            self._stop(connection)

    def _stop(self, connection: Connection) -> None:
        if connection.enabled:
            if isinstance(connection.driver, SerialDriver):
                self._try(connection, connection.driver.port.discard_backlog)
            self._try(connection, connection.driver.stop)

    def stop(self) -> None:
        """The immediate stop, without waiting. It latches."""
        self.stopped = True
        for connection in self._actuators:
            self._stop(connection)

    def finish(self, release_gimbals: bool = False) -> None:
        """After the loop: makes sure of the stop, then adds each faulty device's own account to its fault."""
        self._stop_for_sure()
        for connection in self.connections:
            if isinstance(driver := connection.driver, SerialDriver):
                with suppress(Exception):
                    if connection.fault and (account := driver.explain()):
                        connection.fault += f" ({account})"
                    if release_gimbals and connection.enabled:
                        driver.release()
            connection.enabled = False

    def _stop_for_sure(self) -> None:
        self.stop()
        if any(connection.enabled for connection in self._actuators):
            for _ in range(_STOP_REPEATS - 1):
                time.sleep(_STOP_SPACING_S)
                self.stop()

    def close(self) -> None:
        try:
            self._stop_for_sure()
        finally:
            for connection in self.connections:
                with suppress(Exception):
                    connection.driver.close()
