"""Takes the operator's orders and commands, and says what came of each.

An order (to arm, or to stop) is one number among the readings, so it never waits behind anything. A command has
arguments, and waits in a bounded queue for the next tick. The log has both, and a replay gives them on the same ticks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyrostat.flight.frames import Frames, Mode
from gyrostat.flight.modes import Modes
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Event, Order, Reporter
from gyrostat.native import Array, rotation, view

QUEUE_LENGTH = 16  # enough to change every gain at once, and few enough for one tick to carry out

# Takes a scenario with a changed parameter and gives what puts the change into effect, or raises `InputError`.
Retuner = Callable[[Any], Callable[[float], object]]


@dataclass
class Command:
    text: str  # as it is logged
    run: Callable[[float], Event]  # gives the outcome, or raises `InputError` with nothing changed
    moves: bool = False  # it changes the reference, so it waits until the vehicle is pointing
    ready: Callable[[float], bool] | None = None  # and then until this is true. It too may raise `InputError`
    outcome: Event | None = None


def refusal(t: float, text: str, reason: object) -> Event:
    return Event(t, "order_refused", f"{text}: {reason}")


class Dispatcher:
    """A tick calls `obey` if there is an order, and `dispatch` if `queue` is not empty."""

    def __init__(self, frames: Frames, modes: Modes, report: Reporter) -> None:
        self._readings, self._modes, self._report = frames.readings, modes, report
        self.queue: list[Command] = []
        self._logged = 0  # those at its head, which have had to wait
        self.stop_cause = "as ordered"  # of the next order to stop; a bed puts a device's fault here

    def submit(self, command: Command) -> Command:
        """Between two ticks. Raises `InputError` if the command is refused."""
        self._check_mode(command)
        if len(self.queue) >= QUEUE_LENGTH:
            raise InputError(f"the queue is full, with {QUEUE_LENGTH} commands that no tick has carried out yet")
        self.queue.append(command)
        return command

    def _check_mode(self, command: Command) -> None:
        mode = self._modes.mode
        if mode not in (Mode.IDLE, Mode.RATE_DAMPING, Mode.POINTING):
            raise InputError(f"is not possible now, in the mode {mode.label}")
        if command.moves and mode == Mode.IDLE and self._modes.settings.home is None:
            raise InputError("the bed is not armed")

    def dispatch(self, t: float) -> None:
        commands, logged = self.queue.copy(), self._logged
        self.queue.clear()
        for place, command in enumerate(commands):
            if place >= logged:
                self._report(Event(t, "command", command.text))
            try:
                self._check_mode(command)
                if command.moves and self._must_wait(t, command):
                    self.queue.append(command)
                    continue
                command.outcome = command.run(t)
            except InputError as reason:
                command.outcome = refusal(t, command.text, reason)
            self._report(command.outcome)
        self._logged = len(self.queue)

    def _must_wait(self, t: float, command: Command) -> bool:
        """No move overtakes another."""
        if self.queue or self._modes.mode != Mode.POINTING:
            return True
        return command.ready is not None and not command.ready(t)

    def obey(self, t: float) -> None:
        order, modes = Order(self._readings.order), self._modes
        flying = modes.mode in (Mode.RATE_DAMPING, Mode.POINTING)
        if order == Order.HALT:
            modes.halt(t, None, self.stop_cause)
        elif order == Order.STOP:
            modes.stop(t, self.stop_cause)
        elif order == Order.PREPARE and modes.mode == Mode.IDLE:
            modes.prepare()
        elif order == Order.ARM and modes.ready:
            modes.arm(t)
        elif order == Order.HOLD and modes.mode == Mode.POINTING:
            self._report(self.hold(t))
        elif order == Order.GO_TO and modes.mode == Mode.POINTING:
            self._report(self._go_to(t, view(self._readings.order_attitude).copy()))
        elif not (order in (Order.PREPARE, Order.ARM) and flying):
            self._report(refusal(t, order.name.lower(), f"is not possible now, in the mode {modes.mode.label}"))

    def hold(self, t: float) -> Event:
        self._modes.guidance.hold(t)
        return Event(t, "hold", "holding; the remaining slews are dropped")

    def _go_to(self, t: float, target: Array) -> Event:
        """The slew of a log from release 1 or 2."""
        if not abs(math.hypot(*target) - 1) < rotation.UNIT_TOLERANCE:
            return refusal(t, "go_to", "the target is not a unit quaternion")
        if rotation.tilt(target) >= self._modes.settings.max_tilt:
            return refusal(t, "go_to", "the target is past the tilt limit")
        guidance = self._modes.guidance
        guidance.go_to(t, rotation.unit(target), *guidance.state(t))
        angles = ", ".join(f"{angle:.1f}°" for angle in np.degrees(rotation.to_rpy(target)))
        return Event(t, "go_to", f"going to {angles}; the remaining slews are dropped")
