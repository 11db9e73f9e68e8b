"""What the flight computer asks of its interchangeable parts. Each is bound to the `Frames` when it is built."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol


class Estimator(Protocol):
    def update(self, now_ns: int) -> object:
        """Takes in whichever readings are new and valid, and rewrites the estimate for `now_ns`."""

    def set_heading(self, yaw: float) -> None:
        """Turns the reference frame about its z axis, for good, so that the present attitude has this yaw."""


class Law(Protocol):
    def step(self, t: float, /) -> object:
        """From the estimate and the reference, writes `demand.hdot`."""

    def reset(self) -> None:
        """Forgets the past, on a change of mode or of the units that work."""


class SlowLaw(ABC):
    """One that takes a good part of an orbit to mend an error. It does its own detumbling.

    Its `step` has only the wheels' part of the demand.
    """

    @abstractmethod
    def command(self, t: float) -> float:
        """Commands the group that leads, and returns the time for which that will serve."""

    @abstractmethod
    def must_detumble(self, under_way: bool) -> bool: ...


class GimbalLaw(Protocol):
    def steer(self, t: float) -> object:
        """From the gimbal angles and `demand.hdot`, writes `commands.unit` and `demand.delivered`."""

    def reset(self) -> None:
        """Forgets the past, on a change of mode."""

    def set_units(self, momenta: Sequence[float] | None = None, locked: Sequence[bool] | None = None) -> None:
        """Each rotor's momentum (0 for a lost one), and which gimbals may not move."""
