"""A control law of your own: what it is told on each tick, and what it must answer."""

# ruff: noqa: RUF009  (the "defaults" are descriptors)

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.native import Array, ffi

_ROW_FIELDS = dict(ffi.typeof("gs_control_input").fields)
_WORD = ffi.sizeof("double")


class _Cut:
    """A field that is cut from the tick's row of numbers only if it is read, which keeps a step cheap."""

    def __init__(self, optional: bool = False) -> None:
        self._optional = optional  # for code that builds an input by hand, and knows only the first fields

    def __set_name__(self, owner: type, name: str) -> None:
        start, self._size = _ROW_FIELDS[name].offset // _WORD, ffi.sizeof(_ROW_FIELDS[name].type) // _WORD
        self._where = slice(start, start + self._size)

    def __get__(self, state: Any, owner: type) -> Any:
        if state is not None:
            return self.cut(state._row[self._where], state)
        if not self._optional:
            raise AttributeError  # so the dataclass finds no default
        return None

    def cut(self, values: Array, state: Any) -> Any:
        return values


class _Matrix(_Cut):
    def cut(self, values: Array, state: Any) -> Any:
        return values.reshape(3, 3)


class _PerUnit(_Cut):
    def cut(self, values: Array, state: Any) -> Any:
        return values[: state._units]


def _field(kind: type[_Cut] = _Cut, optional: bool = False) -> Any:
    return kind(optional)


@dataclass(frozen=True, kw_only=True)
class ControlInput:
    """What a control law knows on one tick. All is SI, vectors are in body axes, and the arrays are yours to keep."""

    t: float
    """Seconds since the first tick."""
    dt: float
    """The length of a tick."""
    attitude: Array = _field()
    """The estimated attitude: a quaternion, scalar first, from body axes to the reference frame."""
    rate: Array = _field()
    """The estimated body rate."""
    attitude_error: Array = _field()
    """The vector part of the error quaternion, the short way round: about **half** of the error angle."""
    rate_error: Array = _field()
    """`rate` minus `reference_rate`."""
    reference_rate: Array = _field()
    """The rate that guidance asks for."""
    reference_accel: Array = _field()
    """The angular acceleration that guidance asks for."""
    reference_torque: Array = _field()
    """The extra feed-forward of a shaped slew, for a flexible vehicle."""
    inertia: Array = _field(_Matrix)
    """The 3×3 inertia matrix, at the present gimbal angles."""
    momentum: Array = _field()
    """The momentum of the actuators, from their feedback."""
    shortfall: Array = _field()
    """The torque that was asked for on the last tick and not delivered."""
    reference_attitude: Array = _field(optional=True)
    """The attitude that guidance asks for."""
    rate_only: bool = False
    """True when guidance asks for a rate and no attitude. `attitude_error` is then zero."""
    outside_torque: Array = _field(optional=True)
    """The torque expected from outside: gravity, a torsion wire, unloading. Subtract it to cancel it."""
    mag: Array = _field(optional=True)
    """The measured magnetic field, in tesla; zeros without a magnetometer."""
    inertia_rate: Array = _field(_Matrix, optional=True)
    """How fast `inertia` changes as the gimbals turn."""
    free_inertia: Array = _field(_Matrix, optional=True)
    """The part of `inertia` that belongs to torque-driven wheels, which do not speed up with the body."""
    gimbal_angles: Array = _field(_PerUnit, optional=True)
    """The measured angle of each gimbal; zeros for wheels."""
    rotor_speeds: Array = _field(_PerUnit, optional=True)
    """The measured speed of each wheel or CMG rotor."""


class ControlLaw(Protocol):
    """Pass one as `control=`, or name its class as `control.law = "file.py:Class"`.

    The class is built with `[control.parameters]`. A plain function of the state will do as well.
    """

    def torque(self, state: ControlInput) -> ArrayLike:
        """The torque wanted on the body, in N m."""

    def reset(self) -> None:
        """Optional. Called before the first `torque` of a run: clear any integrator here."""


def new_row() -> Array:
    """Room for a `gs_control_input`."""
    return np.zeros(ffi.sizeof("gs_control_input") // _WORD)
