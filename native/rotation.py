"""Quaternion arithmetic on NumPy arrays, for work outside the tick. The last axis holds the components."""

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.native import Array

IDENTITY = (1.0, 0.0, 0.0, 0.0)
UNIT_TOLERANCE = 0.02  # on the length of a quaternion that a user gives, perhaps typed with two decimals
_NEXT, _LAST = np.array([[1, 2, 0], [2, 0, 1]])  # the other two axes of each
_GIMBAL_LOCK = 1e-6  # rad from a pitch of ±90°: nearer than this, rounding decides roll and yaw


def _components(values: ArrayLike) -> Array:
    return np.moveaxis(np.asarray(values, dtype=float), -1, 0)


def unit(values: ArrayLike) -> Array:
    array = np.asarray(values, dtype=float)
    scaled: Array = array / np.linalg.norm(array, axis=-1, keepdims=True)
    return scaled


def conjugate(q: ArrayLike) -> Array:
    inverse: Array = np.asarray(q, dtype=float) * (1.0, -1.0, -1.0, -1.0)
    return inverse


def multiply(p: ArrayLike, q: ArrayLike) -> Array:
    (a, b, c, d), (w, x, y, z) = _components(p), _components(q)
    return np.stack(
        [
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        ],
        axis=-1,
    )


def cross(a: Array, b: Array) -> Array:
    """The same bits as `np.cross`, with a third of its overhead."""
    product: Array = np.subtract(a.take(_NEXT, -1) * b.take(_LAST, -1), a.take(_LAST, -1) * b.take(_NEXT, -1))
    return product


def skew(vectors: Array) -> Array:
    """The matrix of the cross product with each vector."""
    return np.cross(np.eye(3), vectors[..., None, :])


def rotate(q: ArrayLike, vector: ArrayLike) -> Array:
    """Body axes to reference axes."""
    q, vector = np.asarray(q, dtype=float), np.asarray(vector, dtype=float)
    once = cross(q[..., 1:], vector)
    turned: Array = vector + 2 * (q[..., :1] * once + cross(q[..., 1:], once))
    return turned


def unrotate(q: ArrayLike, vector: ArrayLike) -> Array:
    """Reference axes to body axes."""
    return rotate(conjugate(q), vector)


def from_rotation_vector(vector: ArrayLike) -> Array:
    vector = np.asarray(vector, dtype=float)
    angle = np.linalg.norm(vector, axis=-1, keepdims=True)
    return np.concatenate([np.cos(angle / 2), 0.5 * np.sinc(angle / (2 * np.pi)) * vector], axis=-1)


def rotation_between(start: ArrayLike, end: ArrayLike) -> Array:
    """The rotation vector of the short way from `start` to `end`, in the body axes of either."""
    q = multiply(conjugate(start), end)
    sine = np.linalg.norm(q[..., 1:], axis=-1, keepdims=True)
    angle = 2 * np.arctan2(sine, np.abs(q[..., :1]))
    vector: Array = np.where(q[..., :1] < 0, -angle, angle) * q[..., 1:] / np.maximum(sine, 1e-300)
    return vector


def angle_between(start: ArrayLike, end: ArrayLike) -> Array:
    angle: Array = np.linalg.norm(rotation_between(start, end), axis=-1)
    return angle


def without_sign_flips(attitudes: Array) -> Array:
    """The same attitudes, each with the sign that is nearer to the row before."""
    flips = np.where(np.sum(attitudes[1:] * attitudes[:-1], axis=1) < 0, -1.0, 1.0)
    continuous: Array = attitudes * np.cumprod(np.append(1.0, flips))[:, None]
    return continuous


def from_rpy(rpy: ArrayLike) -> Array:
    """From roll, pitch and yaw in radians, intrinsic z-y-x."""
    half = _components(rpy) / 2
    (cr, cp, cy), (sr, sp, sy) = np.cos(half), np.sin(half)
    return np.stack(
        [
            cr * cp * cy + sr * sp * sy,
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
        ],
        axis=-1,
    )


def to_rpy(q: ArrayLike) -> Array:
    """At a pitch of ±90°, roll and yaw turn about one axis, and the whole of that turn is given as yaw."""
    w, x, y, z = _components(q)
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - z * x), -1, 1))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    locked = np.hypot(w * x + y * z, 0.5 - (x * x + y * y)) < _GIMBAL_LOCK
    roll, yaw = np.where(locked, 0.0, roll), np.where(locked, np.arctan2(2 * w * z, w * w - z * z), yaw)
    return np.stack([roll, pitch, yaw], axis=-1)


def tilt(q: ArrayLike) -> Array:
    """The angle between the body's z axis and the reference frame's."""
    w, x, y, z = _components(q)
    angle: Array = 2 * np.arctan2(np.hypot(x, y), np.hypot(w, z))
    return angle
