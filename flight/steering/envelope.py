"""How far a cluster's momentum reaches."""

import numpy as np

from gyrostat.native import Array

SMOOTHINGS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10)
MAX_NEWTON_STEPS = 30
STEP_LENGTHS = 0.5 ** np.arange(40)


def reach_along(gimbal_axes: Array, momenta: Array, direction: Array) -> float:
    """The least of the support function, the sum of h |g × m|, over all m with m·direction = 1.

    It is convex, but has a corner wherever m lies along a gimbal axis. Newton's method follows the minimum while the
    corners are sharpened. This is the reach of the envelope's convex hull, which bridges a dimple at each gimbal axis.
    """
    across = np.cross(direction, np.eye(3)[np.abs(direction).argmin()])
    across /= np.linalg.norm(across)
    plane = np.array([across, np.cross(direction, across)])
    weights = momenta / momenta.max()
    offsets = np.cross(gimbal_axes, direction)  # g × m = offset + point @ slope
    slopes = np.cross(gimbal_axes[:, None], plane)
    metrics = slopes @ slopes.transpose(0, 2, 1)

    def lengths(points: Array, smoothing: float) -> Array:
        crossed = offsets + np.einsum("...a,iak->...ik", points, slopes)
        smoothed: Array = np.sqrt(np.sum(crossed**2, axis=-1) + smoothing**2)
        return smoothed

    point = np.zeros(2)
    for smoothing in SMOOTHINGS:
        for _ in range(MAX_NEWTON_STEPS):
            length = lengths(point, smoothing)
            pulls = np.einsum("iak,ik->ia", slopes, offsets + point @ slopes) / length[:, None]
            curvature = np.einsum("i,iab->ab", weights / length, metrics - pulls[:, :, None] * pulls[:, None])
            step = np.linalg.solve(curvature + 1e-14 * np.trace(curvature + 1) * np.eye(2), -weights @ pulls)
            tried = point + STEP_LENGTHS[:, None] * step
            gains = (length - lengths(tried, smoothing)) @ weights
            if gains.max() > 0:
                point = tried[gains.argmax()]
            if gains.max() < 1e-3 * smoothing:
                break
    return float(lengths(point, 0) @ momenta)
