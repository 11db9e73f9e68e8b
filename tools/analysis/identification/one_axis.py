"""The inertia, drag and torsion of a table that turns about one axis:  J θ'' + c θ' + k θ + h' = a steady torque.

It is integrated over each step between rows, so nothing is differentiated.
"""

import numpy as np

from gyrostat.native import Array
from gyrostat.tools.analysis.identification.drifting import Solution, Steps, fit_steps
from gyrostat.tools.analysis.identification.free_body import BIAS_SIGMA, INERTIA_SPREAD
from gyrostat.tools.analysis.identification.samples import Samples, mid, noise_of

MOMENT, DRAG, TORSION = range(3)
QUICKEST_RAD_S = 3.0  # prior: drag, a wire or an offset alone would not stop or swing the table faster than this
MOST_GAPS = 12  # the angle is lost in a gap, so the steady torque is fitted afresh after each of the longest


def fit_one_axis(samples: Samples, believed_moment: float, leans: bool, torsion: float | None = None) -> Solution:
    """If the axis `leans` from the vertical, the torque of an offset centre of mass is allowed for.

    A `torsion` that is given is not fitted.
    """
    rate, noise = samples.rate, noise_of(samples.rate)
    turns, turn_error = samples.turns(rate)
    dt, angle = samples.dt[:, None], np.r_[[[0.0]], np.cumsum(turns, axis=0)]
    since: Array = mid(samples.t - samples.t.mean())[:, None]
    gaps = [gap for gap in np.argsort(samples.dt)[-MOST_GAPS:] if not samples.unbroken[gap]]

    inertia_spread, torque_spread = INERTIA_SPREAD * believed_moment, believed_moment * QUICKEST_RAD_S**2
    terms = [
        (np.diff(rate, axis=0), inertia_spread),
        (turns, believed_moment * QUICKEST_RAD_S),
        (mid(angle) * dt - np.diff(rate, axis=0) * dt**2 / 12, torque_spread),
        (dt, torque_spread),
        (since * dt, torque_spread * BIAS_SIGMA),  # a bias makes the angle, and so the wire's torque, seem to grow
        (np.diff(samples.slope(samples.momentum), axis=0), samples.period / 2),  # the gyro's lead
        *((dt * (np.arange(len(dt)) > gap)[:, None], torque_spread) for gap in gaps),
        *((mid(wave(angle)) * dt, torque_spread) for wave in (np.sin, np.cos) if leans),
    ]
    columns, spread = np.stack([column for column, _ in terms], axis=-1), np.array([sigma for _, sigma in terms])
    start = np.r_[believed_moment, np.zeros(len(terms) - 1)]
    if torsion is not None:
        start[TORSION], spread[TORSION] = torsion, 0.0
    known, drift = np.diff(samples.momentum, axis=0), np.array([samples.dt, turn_error**2])

    def columns_of_noise(sigmas: Array) -> Array:
        return np.diff(sigmas * noise, axis=0)[..., None]

    def steps_at(values: Array) -> Steps:
        gyro_noise = np.full((len(rate), 1, 1), values[MOMENT] * noise[0])
        return Steps(
            samples.dt, known, columns, gyro_noise, columns_of_noise, samples.row_noise, drift, samples.unbroken
        )

    return fit_steps(steps_at, start, spread)
