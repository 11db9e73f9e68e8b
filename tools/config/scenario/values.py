"""Checks and conversions that several sections share."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gyrostat.hal.ports import MAX_UNITS
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey, Quaternion, Section, Vector

RAD_S_PER_RPM = math.pi / 30
TYPED_DIGITS = 1e-2  # two directions that are typed by hand agree about this well
_ALONG_AN_AXIS = math.cos(math.radians(20))


def attitude_from(rpy_deg: Vector | None, quat: Quaternion | None) -> Array:
    return rotation.unit(quat) if quat is not None else rotation.from_rpy(np.radians(rpy_deg or (0.0, 0.0, 0.0)))


def check_attitude(rpy_key: str, rpy_deg: Vector | None, quat_key: str, quat: Quaternion | None) -> None:
    if quat is None:
        return
    if rpy_deg is not None:
        raise BadKey(quat_key, f"give this or {rpy_key}, not both")
    if abs(math.hypot(*quat) - 1) > rotation.UNIT_TOLERANCE:
        raise BadKey(quat_key, f"must be a unit quaternion, scalar first, but its length is {math.hypot(*quat):.4g}")


def check_axes(key: str, axes: Sequence[Vector] | None) -> None:
    if axes is None:
        raise BadKey(key, 'is required with layout = "custom"')
    if not 1 <= len(axes) <= MAX_UNITS:
        raise BadKey(key, f"gives {len(axes)} units; the limits are 1 and {MAX_UNITS}")
    for number, axis in enumerate(axes, 1):
        if math.hypot(*axis) < 1e-9:
            raise BadKey(f"{key}[{number}]", "has no direction: its length is zero")


def check_per_unit(section: Section, keys: Sequence[str], units: int) -> None:
    for key in keys:
        value = getattr(section, key)
        if isinstance(value, list | tuple) and len(value) != units:
            raise BadKey(key, f"has {len(value)} values, but there are {units} units")


def per_unit(value: float | Sequence[float], units: int) -> Array:
    return np.broadcast_to(np.asarray(value, dtype=float), units).copy()


def given(section: Section, *keys: str) -> list[str]:
    return [key for key in keys if getattr(section, key) is not None]


def given_or_usual(key: str, usual: Mapping[str, float]) -> property:
    """For a key whose default follows from the vehicle, and whose field is `given_` and its name.

    A script reads a number, and may scale it. Only a value that it sets counts as given.
    """
    return property(
        lambda section: usual[key] if (value := getattr(section, f"given_{key}")) is None else value,
        lambda section, value: setattr(section, f"given_{key}", value),
    )


def controlled_axes(hinge: Array | None) -> Array:
    return np.eye(3) if hinge is None else hinge[None]


def axis_name(direction: Array) -> str:
    """Such as "+y" for a body axis, or else its three numbers."""
    axis = int(np.abs(direction).argmax())
    if abs(direction[axis]) > _ALONG_AN_AXIS:
        return f"{'+' if direction[axis] > 0 else '−'}{'xyz'[axis]}"
    return f"({', '.join(f'{each + 0.0:.2g}' for each in direction.round(2))})"
