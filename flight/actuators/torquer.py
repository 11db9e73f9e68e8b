"""The groups that give torque from outside, such as magnetorquers and thrusters."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from gyrostat.flight.actuators.base import ActuatorGroup
from gyrostat.flight.floats import Floats
from gyrostat.flight.frames import Frames
from gyrostat.hal.ports import Doubles
from gyrostat.hal.signals import Signal
from gyrostat.native import Array, structs

NO_TORQUE: Floats = (0.0, 0.0, 0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Torquer(ActuatorGroup):
    """It stores nothing. So it can empty the group that does, or point the vehicle where there is no such group."""

    keyword: ClassVar[str]  # by which a script gives its commands
    # Its torque lies across a direction that it cannot choose. So wheels work with it, and it is the last to take over.
    underactuated: ClassVar[bool] = False

    lag: float = 0.0  # time constant from a command to its torque
    unloading_gain: float = 0.0  # 1/s, for one that is underactuated

    @property
    def command_signal(self) -> Signal:
        return self.signals[0]

    @property
    def pulse_torque(self) -> float:
        """The torque that may stop in the middle of a tick."""
        return 0.0

    @property
    @abstractmethod
    def command_range(self) -> tuple[Array, Array]:
        """The least and the most of each unit's command."""

    @abstractmethod
    def torques_in(self, field: Array) -> Array:
        """Each unit's torque for a command of 1, in this magnetic field."""

    @property
    @abstractmethod
    def marks(self) -> tuple[Array, Array]:
        """Where to draw each unit, with the furthest at a distance of 1, and the way that its command is drawn."""

    @abstractmethod
    def torque_reach(self, direction: Array) -> float:
        """The most torque that it gives about this unit vector, in its best conditions."""


class TorquerDrive(ABC):
    """Each method writes the group's commands, and tells the vehicle's model what torque to expect of them.

    `brake`, `unload` and `rest` return the time for which their commands will serve.
    """

    def __init__(self, group: Torquer, frames: Frames) -> None:
        self.group, self.frames = group, frames
        self.commands: Doubles = getattr(frames.commands, group.command_signal.source.removeprefix("commands."))
        self.lost: set[int] = set()
        # The part of its torque that the wheels or CMGs are not yet asked to take up.
        self.deferred: Floats = NO_TORQUE
        self.pulsed_s = -math.inf  # when it last jolted the body

    @abstractmethod
    def give(self, t: float, torque: Floats) -> Floats:
        """As much of this torque on the body as it can. Returns what that is."""

    @abstractmethod
    def command(self, t: float, commands: Floats) -> Floats:
        """A caller's own command for each unit, within the limits. Returns their torque."""

    @abstractmethod
    def brake(self, t: float, rate: Floats) -> float:
        """Slows a tumble."""

    @abstractmethod
    def unload(self, t: float, momentum: Floats) -> float:
        """Sheds this momentum, which the vehicle would be better without."""

    def sense(self, t: float) -> None:  # noqa: B027  (most need none)
        """Called before any of those on a tick."""

    def rest(self, t: float) -> float:
        self.command(t, [0.0] * self.group.units)
        return 0.0

    def isolate(self, unit: int) -> None:
        """Never commands this unit again."""
        self.lost.add(unit)
        self.commands[unit] = 0.0

    def figures(self, truth: structs.gs_truth | None) -> dict[str, float]:
        """For the run's summary, from the `truth` if there is one."""
        return {}
