"""Turns signals into stops. A handler only takes note; the loop acts on it at its next tick."""

import math
import signal
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, Self

from gyrostat.hal.ports import Order

# Ctrl-Z would freeze the loop and leave the wheels coasting, so it stops the bed like the others.
_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTSTP, signal.SIGQUIT)
# A job in the background would be frozen for touching its terminal.
_IGNORED = (signal.SIGTTIN, signal.SIGTTOU)
# `timeout` and some launchers pass one Ctrl-C on twice, far sooner than a finger could.
_SAME_PRESS_S = 0.01


class StopSignals:
    """While it is entered, `order` goes from NONE to STOP, and to HALT on a second Ctrl-C or on Ctrl-\\."""

    def __init__(self) -> None:
        self.order = Order.NONE
        self.cause = ""
        self.on_signal: Callable[[], object] = lambda: None
        self._ordered_s = math.inf
        self._previous: dict[int, Any] = {}

    def _note(self, number: int, frame: FrameType | None) -> None:
        # Only a person escalates: a closing terminal or a service manager often sends two signals.
        again = time.monotonic() - self._ordered_s > _SAME_PRESS_S
        if number == signal.SIGQUIT or (number == signal.SIGINT and again):
            self.order, self.cause = Order.HALT, signal.Signals(number).name
        elif not self.order:
            self.order, self.cause = Order.STOP, signal.Signals(number).name
            self._ordered_s = time.monotonic()
        self.on_signal()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.signal(number, self._note) for number in _STOPS}
            self._previous |= {number: signal.signal(number, signal.SIG_IGN) for number in _IGNORED}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)
