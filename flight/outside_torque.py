"""The one outside torque that the flight code expects. Control, planning and fault detection all read it."""

from collections.abc import Callable

import numpy as np

from gyrostat.flight.frames import Frames, Mode
from gyrostat.hal.ports import Doubles
from gyrostat.native import Array, lib, rotation, structs, view

# From the flight clock's times and the attitudes at them, to the torque in body axes: a row each.
Forecast = Callable[[Array, Array], Array]

_UP = (0.0, 0.0, 1.0)


class OutsideTorque:
    """`now` is this tick's sum, in body axes. In C it is `demand.outside_torque`."""

    def __init__(self, model: structs.gs_vehicle) -> None:
        self._model = model
        self._forecasts: list[Callable[[], Forecast]] = []
        self.now = view(model.demand.outside_torque)

    def add(self, forecast: Callable[[], Forecast] | None = None) -> Doubles:
        """A new source writes its torque in the array that this returns, and it holds until written again.

        What `forecast` returns goes to the worker, so it is a `partial` of a module's own function.
        """
        assert self._model.sources < lib.GS_MAX_TORQUE_SOURCES
        torque: Doubles = self._model.source_torque[self._model.sources]
        self._model.sources += 1
        if forecast:
            self._forecasts.append(forecast)
        return torque

    def add_gravity_gradient(self, mu: float, forecast: Forecast) -> None:
        """It is worked out on every tick, from `readings.position` and the estimate."""
        self._model.gravity_parameter = mu
        self._forecasts.append(lambda: forecast)

    def forecasts(self) -> tuple[Forecast, ...]:
        """Of the sources that were added with one, as things now stand."""
        return tuple(foresee() for foresee in self._forecasts)


def weight_torque(weight_moment: Array, times: Array, attitudes: Array) -> Array:
    torque: Array = np.cross(rotation.unrotate(attitudes, _UP), weight_moment)
    return torque


def wire_torque(axis: Array, stiffness: float, untwisted: Array, times: Array, attitudes: Array) -> Array:
    turned = rotation.multiply(rotation.conjugate(untwisted), attitudes)  # its sign counts up to a whole turn each way
    return -stiffness * np.outer(2 * np.arctan2(turned[:, 1:] @ axis, turned[:, 0]), axis)


def fading_torque(torque: Array, attitude: Array, t: float, rate: float, times: Array, attitudes: Array) -> Array:
    """One that was `torque` in body axes at that attitude and time. It is fixed in space, and fades at `rate`."""
    fading: Array = np.exp(-rate * np.maximum(times - t, 0.0))[:, None]
    return fading * rotation.unrotate(attitudes, rotation.rotate(attitude, torque))


class TorsionWire:
    """The torque of the wire from which a one-axis table hangs. The wire is taken to be untwisted at arming."""

    def __init__(self, frames: Frames, outside: OutsideTorque, axis: Array, stiffness: float, tick_s: float) -> None:
        self._frames, self._axis, self._stiffness, self._tick_s = frames, axis, stiffness, tick_s
        self._torque = view(outside.add())
        self._twist = 0.0  # counts whole turns too
        self._attitude: Array | None = None
        self._armed = False

    def step(self, t: float) -> None:
        estimate = self._frames.estimate
        turn = self._tick_s * float(self._axis @ view(estimate.w))
        attitude = view(estimate.q).copy() if estimate.valid else None
        if self._armed and attitude is not None and self._attitude is not None:
            self._twist += float(self._axis @ rotation.rotation_between(self._attitude, attitude))
        elif self._armed:
            self._twist += turn
        # Not from when a bed's drives come on: arming turns the estimate's heading, and that is no twist.
        self._attitude, self._armed = attitude, self._frames.demand.mode != Mode.IDLE
        self._torque[:] = -self._stiffness * (self._twist + turn) * self._axis  # it is read on the next tick
