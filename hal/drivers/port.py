"""A serial, network or CAN port that never makes the loop wait."""

import math
import select
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

from gyrostat.hal.address import can_address, network_address
from gyrostat.hal.drivers.can_line import CanLine
from gyrostat.hal.drivers.network import TcpLine, UdpLine
from gyrostat.hal.drivers.serial_line import SerialLine
from gyrostat.hal.drivers.transport import NO_DESCRIPTOR, POLL_S, Transport
from gyrostat.hal.errors import DeviceError

Reply = TypeVar("Reply")

CLOSING_S = 0.2  # the longest wait for the last bytes to leave
LATE_REPLY_S = 0.02  # a reply that is on its way has come by then: a USB adapter holds bytes for up to 16 ms


def _open_transport(path: str, baud: int) -> Transport:
    if bus := can_address(path):
        return CanLine(*bus, baud)
    if address := network_address(path):
        return UdpLine(address) if address.scheme == "udp" else TcpLine(address)
    return SerialLine(path, baud)


class Port:
    """`path` is a serial port's, `udp://host:port`, `tcp://host:port` or `can://interface/channel`.

    On a CAN bus each frame is 16 bytes, laid out as Linux's `struct can_frame`.

    `send` and `receive` return at once. `ask`, `wait` and `drain` wait, and are for use outside the loop.
    A port that has been unplugged, or whose connection has broken, raises `DeviceError`.
    """

    def __init__(self, path: str, baud: int) -> None:
        self.path, self.baud = path, baud
        self.sent = self.received = self.dropped = 0  # bytes
        self._transport: Transport | None = None
        self._poller, self._longest_wait_s = select.poll(), math.inf

    def open(self) -> None:
        self._transport = _open_transport(self.path, self.baud)
        if (descriptor := self._transport.fileno()) == NO_DESCRIPTOR:
            self._longest_wait_s = POLL_S
        else:
            self._poller.register(descriptor, select.POLLIN)

    def close(self) -> None:
        self._close(CLOSING_S)

    def _close(self, patience_s: float) -> None:
        transport, self._transport, self._poller = self._transport, None, select.poll()
        if transport:
            transport.close(patience_s)

    def _opened(self) -> Transport:
        if self._transport is None:
            raise DeviceError("the port is closed")
        return self._transport

    def set_baud(self, baud: int) -> None:
        self._opened().set_baud(baud)
        self.baud = baud

    def send(self, data: bytes) -> None:
        """What the port cannot take now is dropped and counted, since a late command is worse than none."""
        try:
            written = self._opened().write(data)
        except DeviceError:
            self._close(0.0)  # a handle left open makes an unplugged device come back under another name
            raise
        self.sent += written
        self.dropped += len(data) - written

    def discard_backlog(self) -> None:
        """Throws away what a stalled port has not sent, so that old commands cannot arrive after a stop."""
        self._opened().discard_backlog(self.dropped > 0)

    def expire_after(self, seconds: float) -> None:
        """Has a TCP connection break, rather than deliver bytes that are older than this."""
        if self._transport:
            self._transport.expire_after(seconds)

    def receive(self) -> bytes:
        """All that has arrived, which may be nothing or end in mid-frame."""
        try:
            data = self._opened().read()
        except DeviceError:
            self._close(0.0)
            raise
        self.received += len(data)
        return data

    def wait(self, decode: Callable[[bytes], Iterable[Reply]], timeout_s: float) -> Reply | None:
        """The first reply that `decode` makes of the incoming bytes, or None after `timeout_s` in all."""
        deadline = time.monotonic() + timeout_s
        while True:
            left_s = deadline - time.monotonic()
            for reply in decode(self.receive()):
                return reply
            if left_s <= 0:
                return None
            self._poller.poll(min(left_s, self._longest_wait_s) * 1000)

    def ask(
        self, request: bytes, decode: Callable[[bytes], Iterable[Reply]], timeout_s: float = 0.3, tries: int = 3
    ) -> Reply | None:
        """Sends a request that is safe to repeat, and waits for its reply."""
        for attempt in range(tries):
            self.send(request)
            if (reply := self.wait(decode, timeout_s)) is not None:
                if attempt:
                    self.drain()  # an earlier try may have been answered too
                return reply
        return None

    def drain(self, duration_s: float = 0.05) -> None:
        """Discards input for a while: old bytes survive a flush made just after opening."""
        self.wait(lambda data: (), duration_s)
