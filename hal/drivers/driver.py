"""What a driver is given, and what it must do. There is one driver for each port."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from gyrostat.hal.address import network_address
from gyrostat.hal.drivers.channels import (
    AttitudeChannel,
    GimbalChannel,
    ImuChannel,
    MassChannel,
    MotorChannel,
    OutputChannel,
)
from gyrostat.hal.drivers.port import Port
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Commands, Readings


@dataclass(frozen=True, kw_only=True)
class Wiring:
    """All that the rig file puts on one port. It is a driver's only argument."""

    port: str
    baud: int  # 0 for a board on a network, with no serial line on the way
    rate_hz: float = 100.0  # of the loop
    watchdog_s: float = 0.24
    imu: ImuChannel | None = None
    attitude: AttitudeChannel | None = None
    motors: tuple[MotorChannel, ...] = ()
    gimbals: tuple[GimbalChannel, ...] = ()
    masses: tuple[MassChannel, ...] = ()
    outputs: tuple[OutputChannel, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Such as "wheel 1, wheel 2"."""
        channels = (self.imu, self.attitude, *self.motors, *self.gimbals, *self.masses, *self.outputs)
        return ", ".join(channel.name for channel in channels if channel)

    @property
    def networked(self) -> bool:
        return network_address(self.port) is not None

    @property
    def moves(self) -> bool:
        return bool(self.motors or self.gimbals or self.masses or self.outputs)


def bit_names(value: int, names: Mapping[int, str]) -> str:
    """An error register in words."""
    bits = [1 << place for place in range(value.bit_length()) if value >> place & 1]
    return ", ".join(names.get(bit, f"error {bit:#x}") for bit in bits)


class Driver(Protocol):
    """Only `open`, `arm` and `close` may wait. Any method reports trouble by raising `DeviceError`.

    The caller keeps the order: `open`; `arm`, only with --arm; each tick `read`, then `write` if enabled, then
    `poll`; `stop`; `close`. It calls `enable` once at most, and never `enable` or `write` after `stop`.
    A driver without actuators gets only `open`, `read`, `poll` and `close`.
    """

    driving: bool  # the devices have confirmed, since `enable`, that they act on commands

    def open(self) -> str:
        """Connects, and says what it found. Moves nothing."""

    def read(self, readings: Readings, now_ns: int) -> None:
        """Reports what has arrived to the channels. Sends nothing, and reports nothing if nothing came."""

    def poll(self, now_ns: int) -> None:
        """Asks for the next readings. Only a good tick calls it, since a request can feed a watchdog."""

    def arm(self) -> None:
        """Sets the devices' watchdogs to `Wiring.watchdog_s` or less, and checks them. Moves nothing."""

    def enable(self) -> None:
        """Switches the drives on, with zero commands."""

    def write(self, commands: Commands, now_ns: int) -> None:
        """Sends this tick's commands."""

    def stop(self) -> None:
        """Lets motors coast, holds gimbals and masses still, and zeroes outputs. It is called repeatedly."""

    def close(self) -> None:
        """Is called even if `open` failed."""


class SerialDriver:
    """A base for drivers: it owns a `Port`, and has what `bed probe` and the live screen ask of a link."""

    latches = False  # once its watchdog has fired, the device ignores commands and says so
    half_duplex = False

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.port = Port(wiring.port, wiring.baud)
        self.driving = False
        self.watchdog_s = wiring.watchdog_s  # `arm` lowers it if the device's own is shorter
        self.advice: list[str] = []  # what is not wrong enough to refuse
        self.supply_v: float | None = None
        self.max_regen_w = math.inf  # what its motors together may return to the supply, if the device has a limit
        self.cycle_bytes = 0  # requests and replies of one tick in flight
        self.cycle_delay_s = 0.0  # time in one tick for which devices keep the line idle

    @property
    def bad_frames(self) -> int:
        """Damaged frames and error replies so far."""
        return 0

    def open(self) -> str:
        self.port.open()
        self.port.drain()
        return self.identify()

    def identify(self) -> str:
        """Checks that the right device answers on the open port, and says what it is."""
        raise NotImplementedError

    def ping(self) -> bool:
        """One harmless exchange, waited for. False if it got no answer."""
        return bool(self.identify())

    def read(self, readings: Readings, now_ns: int) -> None:
        raise NotImplementedError

    def poll(self, now_ns: int) -> None:
        """A device that streams needs no request."""

    def arm(self) -> None:
        raise DeviceError("this driver has no arm method to set a watchdog, so it may not move anything")

    def enable(self) -> None:
        self.driving = True

    def write(self, commands: Commands, now_ns: int) -> None:
        raise NotImplementedError

    def stop(self) -> None:
        raise NotImplementedError

    def release(self) -> None:
        """Lets go of the gimbals, after a stop that left the rotors still."""

    def explain(self) -> str:
        """After a fault and the end of the loop: what the device's own error registers say. It may wait."""
        return ""

    def close(self) -> None:
        self.port.close()


class Enabling:
    """Paces a request to switch on, which draws no reply and can be lost, until the device first confirms it."""

    _AGAIN_NS, _TRIES = 300_000_000, 4

    def __init__(self) -> None:
        self.requested = False
        self._tries = self._asked_ns = 0

    def ask_again(self, now_ns: int, refusal: str) -> bool:
        if self._tries and now_ns - self._asked_ns < self._AGAIN_NS:
            return False
        if self._tries == self._TRIES:
            raise DeviceError(refusal)
        self._tries, self._asked_ns = self._tries + 1, now_ns
        return self._tries > 1
