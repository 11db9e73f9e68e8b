"""Steering laws tied to the frames of the control loop."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from gyrostat.flight.frames import Frames
from gyrostat.flight.steering.custom import GuardedLaw
from gyrostat.flight.steering.law import Steering, state_of
from gyrostat.flight.steering.parameters import core_parameters
from gyrostat.native import ffi, lib, view


class LoopLaw:
    """A `GimbalLaw`. For a built-in law `steer` is one C call, which commands zero if its input is not finite."""

    def __init__(self, law: Steering | GuardedLaw, units: int, frames: Frames) -> None:
        self._law = law
        arrays = frames.readings.gimbal.angle, frames.demand.hdot, frames.commands.unit, frames.demand.delivered
        self.steer: Callable[[float], object]
        if isinstance(law, Steering):
            self.steer = partial(lib.gs_bound_steering_step, ffi.new("gs_bound_steering *", [state_of(law), *arrays]))
            vars(self.steer)["owners"] = law, frames  # C holds pointers into both
        else:
            self._frames = frames
            self._angles, self._hdot, self._rates, self._delivered = map(view, arrays)
            self.steer = partial(self._steer_in_python, units)

    def _steer_in_python(self, units: int, t: float) -> None:
        self._rates[:units] = self._law.step(self._angles[:units], self._hdot, t)
        self._delivered[:] = self._law.delivered

    @property
    def built_in(self) -> bool:
        return isinstance(self._law, Steering)

    def retuning(self, parameters: Mapping[str, Any]) -> Callable[[float], object]:
        """Checks them, and gives the step that sets them. The law keeps its memory, so an escape goes on its way."""
        assert isinstance(self._law, Steering)
        state, cluster = state_of(self._law), self._law.cluster
        checked = core_parameters(self._law.law, parameters, cluster.units, cluster.max_rate)
        return lambda t: setattr(state, "parameters", checked[0])

    def reset(self) -> None:
        self._law.reset()

    def set_units(self, momenta: Sequence[float] | None = None, locked: Sequence[bool] | None = None) -> None:
        self._law.set_units(momenta, locked)
