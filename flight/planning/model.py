"""What the planner knows of the vehicle. It is sent to the worker once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.flight.guidance.cones import KeepOut
from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion
from gyrostat.flight.guidance.motion import Slew, State
from gyrostat.flight.planning.envelope_limits import Capacity
from gyrostat.flight.planning.forecast import Body
from gyrostat.flight.planning.gimbals import Gimbals
from gyrostat.flight.planning.unit_paths import PathFinder, PlannedPaths
from gyrostat.native import Array


@dataclass(frozen=True, eq=False)
class Model:
    actuators: ActuatorSet
    body: Body
    finder: PathFinder  # by which a slew's limits are judged
    gimbals: Gimbals | None  # if the steering law follows a planned path
    make: Callable[[Slew, State], EigenaxisMotion]
    tick_s: float
    bandwidth: float  # with which the control law removes an error
    share: float  # of the actuators that a slew may use; the rest is the margin
    fastest: bool  # else a slew keeps the limits that were asked for, if it can
    rise_s: float = 0.0  # the least time in which the acceleration rises
    keep_out: KeepOut | None = None
    lost: Sequence[int] = ()
    held: Array = field(default_factory=lambda: np.zeros(3))  # the momentum of the lost units

    @cached_property
    def capacity(self) -> Capacity:
        actuators, lost = self.actuators, self.lost
        envelopes = actuators.momentum_envelope(lost), actuators.torque_envelope(lost)
        return Capacity(
            *envelopes, self.share, 1 - actuators.friction_share, actuators.back_emf_rate, self.held, bool(lost)
        )

    @property
    def follows_slew_paths(self) -> bool:
        """Whether the path on which a slew's limits were found is also flown."""
        return self.gimbals is not None and isinstance(self.finder, PlannedPaths)

    def with_units(self, lost: Sequence[int], momenta: Array, positions: Array, home: Array | None = None) -> "Model":
        """`momenta` are those of each rotor. `home` is the middle of the turn that each gimbal should stay within."""
        held = momenta[list(lost)] @ self.actuators.spin_axes_at(positions)[list(lost)]
        gimbals = self.gimbals or getattr(self.finder, "gimbals", None)
        if gimbals:
            locked = [unit in lost for unit in range(len(momenta))]
            gimbals = replace(gimbals, momenta=momenta, locked=locked, home=gimbals.home if home is None else home)
        finder = self.finder.without(lost, gimbals)
        return replace(self, finder=finder, gimbals=self.gimbals and gimbals, lost=lost, held=held)
