"""The operator's keys, as stops and commands."""

import math
import re
from collections import deque

from gyrostat.hal.ports import Order
from gyrostat.native import Array, rotation
from gyrostat.tools.run.commanding import Request

_MAX_TYPED = 40
_FUNCTION_KEY = re.compile(r"\x1b[\[O][0-?]*[@-~]")  # Home would otherwise read as h
_STOP_KEYS = {"s": Order.STOP, "q": Order.STOP, "x": Order.HALT}


class Keys:
    def __init__(self, hinge: Array | None, start: Array) -> None:
        """On a one-axis table a target is one angle about `hinge`, from the attitude `start`."""
        self._hinge, self._start = hinge, start
        self.stop = Order.NONE
        self.requests: deque[Request] = deque(maxlen=8)
        self._typed: str | None = None
        self._complaint = ""

    @property
    def prompt(self) -> str:
        if self._typed is not None:
            angles = "roll pitch yaw" if self._hinge is None else "angle"
            return f"go to {angles} in degrees (Enter goes, Esc cancels): {self._typed}_"
        return self._complaint + "h hold   g go to   s stop   x stop at once"

    def press(self, keys: str, armed: bool) -> None:
        for key in _FUNCTION_KEY.sub("", keys).lower():
            self._complaint = ""
            if key in _STOP_KEYS:  # these work in the middle of typing too
                self.stop, self._typed = max(self.stop, _STOP_KEYS[key]), None
            elif key in "hg" and not armed:
                self._complaint = "Not armed.   "
            elif key == "h":
                self._typed = None
                self.requests.append(Request("hold"))
            elif key == "g":
                self._typed = ""
            elif self._typed is not None:
                self._type(self._typed, key)

    def _type(self, typed: str, key: str) -> None:
        if key in "\r\n":
            self._typed = None
            self._go_to(typed)
        elif key == "\x1b":
            self._typed = None
        elif key in "\b\x7f":
            self._typed = typed[:-1]
        elif key.isprintable():
            self._typed = (typed + key)[:_MAX_TYPED]

    def _go_to(self, typed: str) -> None:
        try:
            angles = [float(word) for word in typed.replace(",", " ").split()]
        except ValueError:
            angles = []
        if len(angles) != (3 if self._hinge is None else 1) or not all(abs(angle) <= 360 for angle in angles):
            self._complaint = "Give three angles: 0 0 45.   " if self._hinge is None else "Give one angle: 45.   "
        elif self._hinge is None:
            self.requests.append(Request("slew", {"to_rpy_deg": angles}))
        else:
            turn = rotation.from_rotation_vector(math.radians(angles[0]) * self._hinge)
            self.requests.append(Request("slew", {"to_quat": rotation.multiply(self._start, turn)}))
