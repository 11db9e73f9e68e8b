"""The agile mission, changed in the ways that look-ahead steering is judged by."""

import numpy as np

from gyrostat.native import rotation
from support.flying import fly

STARTS_S = (10, 20, 40, 50, 85, 120)
TARGETS_DEG = (10, 30, 40, 20, -10, 0)
INERTIA = np.array([100.0, 100.0, 80.0])


def slews_about(axis, starts_s=STARTS_S, **extra):
    turns = np.radians(TARGETS_DEG)[:, None] * rotation.unit(axis)
    targets = rotation.from_rotation_vector(turns).tolist()
    return [{"at_s": at_s, "to_quat": target, **extra} for at_s, target in zip(starts_s, targets, strict=False)]


def agile(law="planned", **changes):
    return fly("agile-planned", steering__law=law, **changes)


def peak_deg(law="planned", **changes):
    return agile(law, **changes).summary["peak_error_deg"]


def stuck(unit, at_s):
    return [{"at_s": at_s, "kind": "gimbal_stuck", "unit": unit}]
