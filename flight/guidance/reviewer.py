"""What guidance asks of a planner."""

from collections.abc import Sequence
from typing import Protocol

from gyrostat.flight.guidance.motion import Slew


class Reviewer(Protocol):
    """Changes the slews in flight, to suit the state of the actuators."""

    @property
    def notice_s(self) -> float:
        """How long before a slew it must know of it, to have the gimbals ready."""

    def take_up(self, t: float, slews: Sequence[Slew], overdue: Slew | None) -> None:
        """Guidance has begun anew, with these slews to come."""

    def reschedule(self, t: float, slews: Sequence[Slew]) -> bool:
        """An operator has put these in place of the slews to come. None was foreseen, and none is in the timeline.

        Each has its limits as they were asked for, which may be infinite. Returns whether it will `put` them itself.
        """

    def review(self, t: float) -> float:
        """Returns when it is to be called next."""

    def lose_unit(self, t: float, unit: int) -> None: ...
