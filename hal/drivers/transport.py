"""What carries a port's bytes."""

import time
from collections.abc import Callable
from typing import Protocol

MAX_BACKLOG = 65536  # bytes taken in one go
NO_DESCRIPTOR = -1  # the `fileno` of a transport that cannot be waited on
POLL_S = 0.002  # about one short frame at 115200 baud


def wait_until_sent(unsent: Callable[[], object], deadline: float) -> bool:
    """Whether all left before `deadline`, on the monotonic clock. The system's own wait has no time limit."""
    while unsent() and time.monotonic() < deadline:
        time.sleep(POLL_S)
    return not unsent()


class Transport(Protocol):
    """It is open once it is made. Only making it and `close` may wait. Trouble raises `DeviceError`."""

    def fileno(self) -> int: ...

    def write(self, data: bytes) -> int:
        """Gives the number of bytes that were taken."""

    def read(self) -> bytes: ...

    def set_baud(self, baud: int) -> None: ...

    def discard_backlog(self, overflowed: bool) -> None: ...

    def expire_after(self, seconds: float) -> None:
        """From here on, bytes that have not been delivered within that time must not be sent again."""

    def close(self, patience_s: float) -> None:
        """Waits up to that long for the last bytes to leave."""
