"""A serial port that never makes the loop wait."""

import errno
import os
import select
import termios
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

import serial

from gyrostat.hal.errors import DeviceError

Reply = TypeVar("Reply")

# termios.error is no OSError, and pyserial lets it through when an adapter is pulled out.
_PORT_ERRORS = (OSError, termios.error)
_MAX_BACKLOG = 65536  # bytes taken in one go


def _why_not_open(error: Exception, baud: int) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ENOTDIR):
        return "the port does not exist; plug the device in, and name it by its path under /dev/serial/by-id/"
    if code in (errno.EACCES, errno.EPERM):
        return "permission denied; join the port's group (sudo usermod -aG dialout $USER) and log in again"
    if code in (errno.EBUSY, errno.EAGAIN):
        return "the port is busy; close the other program that is using it (fuser -v names it)"
    if isinstance(error, ValueError | OverflowError):
        return f"the adapter cannot run at {baud} baud; choose another baud in the rig file"
    return f"this is not a working serial port ({error}); correct the port in the rig file"


class Port:
    """`send` and `receive` return at once. `ask`, `wait` and `drain` wait, and are for use outside the loop.

    A port that has been unplugged raises `DeviceError`.
    """

    def __init__(self, path: str, baud: int) -> None:
        self.path, self.baud = path, baud
        self.sent = self.received = self.dropped = 0  # bytes
        self._serial: serial.Serial | None = None
        self._poller = select.poll()

    def open(self) -> None:
        try:
            self._serial = serial.Serial(self.path, self.baud, timeout=0, exclusive=True)
        except (*_PORT_ERRORS, ValueError, OverflowError) as error:
            raise DeviceError(_why_not_open(error, self.baud)) from None
        self._poller.register(self._serial.fileno(), select.POLLIN)
        # FTDI adapters otherwise hold input for 16 ms. Other ports have no such setting.
        with suppress(*_PORT_ERRORS, ValueError, NotImplementedError, AttributeError):
            self._serial.set_low_latency_mode(True)

    def close(self) -> None:
        if self._serial is None:
            return
        with suppress(*_PORT_ERRORS):
            # The kernel would wait half a minute for a port that has stopped sending.
            deadline = time.monotonic() + 0.2
            while self._serial.out_waiting and time.monotonic() < deadline:
                time.sleep(0.002)
            if self._serial.out_waiting:
                self._serial.reset_output_buffer()
        self._poller = select.poll()
        with suppress(*_PORT_ERRORS):
            self._serial.close()
        self._serial = None

    def _opened(self) -> serial.Serial:
        if self._serial is None:
            raise DeviceError("the port is closed")
        return self._serial

    def _unplugged(self) -> DeviceError:
        self.close()  # a handle left open makes the device come back under another name
        return DeviceError("the port has gone: the device was unplugged or lost power; check its cable")

    def set_baud(self, baud: int) -> None:
        try:
            self._opened().baudrate = baud
        except (*_PORT_ERRORS, ValueError) as error:
            raise DeviceError(_why_not_open(error, baud)) from None
        self.baud = baud

    def send(self, data: bytes) -> None:
        """What the port cannot take now is dropped and counted, since a late command is worse than none."""
        descriptor = self._opened().fileno()
        try:
            written = os.write(descriptor, data)
        except BlockingIOError:
            written = 0
        except OSError:
            raise self._unplugged() from None
        self.sent += written
        self.dropped += len(data) - written

    def discard_backlog(self) -> None:
        """Throws away what a stalled port has not sent, so that old commands cannot arrive after a stop."""
        port = self._opened()
        with suppress(*_PORT_ERRORS):
            if self.dropped or port.out_waiting > self.baud // 200:  # more than 50 ms of bytes
                port.reset_output_buffer()

    def receive(self) -> bytes:
        """All that has arrived, which may be nothing or end in mid-frame."""
        port, data = self._opened(), b""
        try:
            # On an empty port, Linux's poll and read wait for a kernel thread, which a busy machine can starve.
            while len(data) < _MAX_BACKLOG and (waiting := port.in_waiting):
                if not (chunk := os.read(port.fileno(), waiting)):
                    break
                data += chunk
        except BlockingIOError:
            pass  # another program took the bytes
        except _PORT_ERRORS:
            raise self._unplugged() from None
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
            self._poller.poll(left_s * 1000)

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
