"""A CAN bus, through any interface of `python-can`."""

import os
import select
from contextlib import suppress
from typing import Any

from gyrostat.hal.drivers.codecs.can import ERROR, MAX_ID, RECORD_BYTES, REMOTE, Frame, pack, unpack
from gyrostat.hal.drivers.transport import MAX_BACKLOG, NO_DESCRIPTOR
from gyrostat.hal.errors import DeviceError

_MOST_FRAMES = MAX_BACKLOG // RECORD_BYTES


def _settings(interface: str, channel: str) -> dict[str, Any]:
    if interface != "slcan":
        return {}
    # Otherwise each look at an empty port waits a millisecond. Only a real adapter may restart when it is opened.
    return {"timeout": 0} | ({"sleep_after_open": 0} if os.path.realpath(channel).startswith("/dev/pts/") else {})


class CanLine:
    def __init__(self, interface: str, channel: str, bit_rate: int) -> None:
        try:
            import can
        except ImportError:
            raise DeviceError("python-can is missing; install it with: pip install 'gyrostat[can]'") from None
        self._message, self._refusal = can.Message, can.CanError
        try:
            self._bus = can.Bus(channel, interface, bitrate=bit_rate, **_settings(interface, channel))
        except Exception as error:  # each interface has its own
            remedy = "plug the adapter in, and check the interface and the channel in the rig file"
            if interface == "socketcan":
                remedy = (
                    f"plug it in, and run: sudo ip link set {channel} up txqueuelen 100 type can bitrate {bit_rate}"
                )
            raise DeviceError(f"the CAN bus cannot be opened ({error.__cause__ or error}); {remedy}") from None
        self._descriptor = NO_DESCRIPTOR
        with suppress(NotImplementedError, can.CanError):
            self._descriptor = self._bus.fileno()

    def fileno(self) -> int:
        return self._descriptor

    def write(self, data: bytes) -> int:
        for count, frame in enumerate(unpack(data)):
            message = self._message(
                arbitration_id=frame.id & MAX_ID,
                is_extended_id=False,
                is_remote_frame=bool(frame.id & REMOTE),
                data=frame.data,
            )
            try:
                self._bus.send(message, timeout=0)
            except (self._refusal, OSError):  # its queue is full; if it has gone, the next read says so
                return count * RECORD_BYTES
        return len(data)

    def _more_waits(self) -> bool:
        """An adapter's own answers are no frames, and frames may wait behind them."""
        return self._descriptor != NO_DESCRIPTOR and bool(select.select([self._descriptor], [], [], 0)[0])

    def read(self) -> bytes:
        frames = []
        for _ in range(_MOST_FRAMES):
            try:
                message = self._bus.recv(0)
            except (self._refusal, OSError) as error:
                raise DeviceError(f"the CAN adapter has gone or its bus is down ({error}); check its cable") from None
            except (ValueError, IndexError):  # half a line from a serial adapter
                frames.append(Frame(ERROR))
                continue
            if message is None:
                if not self._more_waits():
                    break
            elif message.is_error_frame:
                frames.append(Frame(ERROR))
            elif message.is_rx and not (message.is_extended_id or message.is_remote_frame or message.is_fd):
                frames.append(Frame(message.arbitration_id, bytes(message.data)))
        return pack(frames)

    def set_baud(self, baud: int) -> None:
        raise DeviceError("the bit rate of an open CAN bus cannot be changed")

    def discard_backlog(self, overflowed: bool) -> None:
        if overflowed:
            with suppress(NotImplementedError, self._refusal):
                self._bus.flush_tx_buffer()

    def expire_after(self, seconds: float) -> None:
        """A drive on this bus ignores late commands, once its watchdog has fired."""

    def close(self, patience_s: float) -> None:
        with suppress(Exception):
            self._bus.shutdown()
