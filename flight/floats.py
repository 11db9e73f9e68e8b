"""Vector and quaternion arithmetic on plain floats, which is many times quicker than NumPy for one at a time."""

import math
from collections.abc import Sequence

Floats = Sequence[float]
ZERO: Floats = (0.0, 0.0, 0.0)


def scaled(factor: float, a: Floats) -> Floats:
    return factor * a[0], factor * a[1], factor * a[2]


def added(a: Floats, factor: float, b: Floats) -> Floats:
    """a + factor × b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


def dot(a: Floats, b: Floats) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def axis_and_size(vector: Floats) -> tuple[Floats, float]:
    size = math.hypot(*vector)
    return (scaled(1 / size, vector) if size else vector), size


def between(start: Floats, end: Floats) -> Floats:
    """The quaternion that turns `start` into `end`."""
    (a, b, c, d), (w, x, y, z) = start, end
    return (
        a * w + b * x + c * y + d * z,
        a * x - b * w - c * z + d * y,
        a * y + b * z - c * w - d * x,
        a * z - b * y + c * x - d * w,
    )


def about(axis: Floats, angle: float) -> Floats:
    """The quaternion of a turn about a unit vector."""
    return math.cos(angle / 2), *scaled(math.sin(angle / 2), axis)


def short_way(q: Floats) -> Floats:
    """As a rotation vector."""
    axis, sine = axis_and_size(q[1:])
    return scaled(math.copysign(2 * math.atan2(sine, abs(q[0])), q[0]), axis)


def cross(a: Floats, b: Floats) -> Floats:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def times(rows: Sequence[Floats], vector: Floats) -> list[float]:
    """A matrix of three columns, times a vector."""
    x, y, z = vector
    return [a * x + b * y + c * z for a, b, c in rows]


def unrotate(q: Floats, vector: Floats) -> Floats:
    """Reference axes to body axes."""
    once = cross(vector, q[1:])
    return added(added(vector, 2 * q[0], once), 2.0, cross(once, q[1:]))
