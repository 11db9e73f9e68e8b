"""What guidance is asked to fly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from gyrostat.flight.guidance.cones import KeepOut
from gyrostat.flight.guidance.motion import Motion, Slew, State, state_at
from gyrostat.flight.guidance.sine import Sine
from gyrostat.flight.guidance.targets import Fixed, InFrame, Target
from gyrostat.native import Array, rotation


class ReferencePath(Protocol):
    """A reference for the whole mission, such as a table or a user's function."""

    @property
    def fastest_rate(self) -> float: ...

    def motion(self, armed_s: float) -> Motion: ...


@dataclass(frozen=True)
class Mission:
    """Slews are timed from arming. The limits are for the motions that nobody listed: to rest, to level, to order."""

    max_rate: float
    max_accel: float
    slews: Sequence[Slew] = ()
    sine: Sine | None = None
    path: ReferencePath | None = None
    max_jerk: float = math.inf
    frame: Target | None = None  # that the sine and the opening hold are measured from
    path_frame: Target | None = None  # and the path: a file may name its own
    home: Array | None = None  # the opening hold in that frame
    keep_out: KeepOut | None = None

    @property
    def fastest_rate(self) -> float:
        if self.path:
            return max(self.max_rate, self.path.fastest_rate)
        if sine := self.sine:
            return math.hypot(*(sine.amplitude if sine.rate_only else sine.amplitude * sine.frequency))
        return max([self.max_rate, *(slew.max_rate for slew in self.slews)])

    def at_home(self, home: Array) -> State:
        """The opening hold at the loop's time zero, for a `home` that is measured from the mission's frame."""
        return State(home) if self.frame is None else state_at(InFrame(self.frame, Fixed(home)), 0.0)

    def slews_from(self, armed_s: float, home: Array) -> list[Slew]:
        """In the loop's time. A slew by an angle gets its target from the one before it, or from `home`."""
        slews, attitude, frame = [], home, self.frame
        for number, slew in enumerate(self.slews, 1):
            if slew.turn is None:
                attitude, frame = slew.attitude, slew.frame
            else:
                attitude = rotation.multiply(attitude, rotation.from_rotation_vector(slew.turn))
            slews.append(replace(slew, at_s=slew.at_s + armed_s, attitude=attitude, frame=frame, number=number))
        return slews
