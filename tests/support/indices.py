"""The pointing indices of a series of errors: as the product judges them, and by brute force."""

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.native import lib, rotation
from gyrostat.tools.config.scenario.pointing import PointingSection
from gyrostat.tools.run.pointing import PointingScore


def judged(errors, rate_hz, held=None, **keys):
    """`errors` are rotation vectors, one a tick. `held` counts the ticks of each hold, and is 0 between them."""
    score = PointingScore(PointingSection(limit_deg=1, **keys), rate_hz, len(errors))
    held = range(1, len(errors) + 1) if held is None else held.tolist()
    for tick, (q, count) in enumerate(zip(rotation.from_rotation_vector(errors).tolist(), held, strict=True)):
        lib.gs_pointing_step(score.core, tick / rate_hz, count, q)
    return score.measure()[0]


def _part(errors, axis, boresight):
    if axis:
        return errors @ rotation.unit(axis)[:, None]
    if not boresight:
        return errors
    sight = rotation.unit(boresight)
    turned = Rotation.from_rotvec(errors).apply(sight)
    missed = np.arctan2(_sizes(np.cross(turned, sight)), turned @ sight)
    across = errors - np.outer(errors @ sight, sight)
    return across * (missed / np.maximum(_sizes(across), 1e-300))[:, None]


def _sizes(vectors):
    return np.linalg.norm(vectors, axis=-1)


def _values(errors, index, window, gap):
    if index in ("APE", "AKE"):
        return _sizes(errors)
    means = np.array([errors[at : at + window].mean(axis=0) for at in range(len(errors) - window + 1)])
    if len(means) <= gap:
        return []
    if index == "RPE":
        return [_sizes(error - means[max(0, at - window + 1) : at + 1]).max() for at, error in enumerate(errors)]
    return _sizes(means if index == "MPE" else means[gap:] - means[:-gap])


def brute_force(observations, rate_hz, index="APE", window_s=0, gap_s=0, axis=None, boresight=None, confidence=1, **_):
    """Each observation is an array of rotation vectors, one a tick."""
    window, gap = round(window_s * rate_hz) + 1, round(gap_s * rate_hz)
    parts = (_part(errors, axis, boresight) for errors in observations if len(errors))
    values = np.concatenate([[], *(_values(part, index, window, gap) for part in parts)])
    return np.quantile(values, confidence, method="inverted_cdf") if len(values) else None
