"""The inertia of a body that turns about all three axes, from slow and uneven samples.

In inertial axes the total momentum  H = R (J ω + h)  changes only by the outside torque. R comes from the rates.
Nothing is differentiated, so a slew may be as short as a few rows.
"""

from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from gyrostat.native import Array
from gyrostat.tools.analysis.identification.drifting import Solution, Steps, fit_steps
from gyrostat.tools.analysis.identification.fit import (
    ENTRIES,
    GYRO_BIAS,
    INERTIA,
    UNSEEN_SWING,
    WEIGHT_MOMENT,
    symmetric,
)
from gyrostat.tools.analysis.identification.motion import Mask
from gyrostat.tools.analysis.identification.samples import Samples, mid, noise_of

BIAS_SIGMA = np.radians(0.3)  # of a gyro whose bias nobody has taken out
INERTIA_SPREAD = 10.0  # the scenario's inertia is only a guess: its sigma, as a multiple of the mean moment
QUICKEST_SWING = 5.0  # rad/s: no offset swings a bed faster
TURN_ERROR = 0.003  # the gyro's scale and alignment, as a share of each turn


def _attitudes(turns: Array) -> Array:
    """The running product of the turns, by doubling: log n products of whole arrays."""
    matrices: Array = np.concatenate([np.eye(3)[None], Rotation.from_rotvec(turns).as_matrix()])
    for shift in 2 ** np.arange(int(np.log2(len(matrices))) + 1):
        matrices[shift:] = matrices[:-shift] @ matrices[shift:]
    return matrices


def _steps(samples: Samples, usable: Mask, values: Array) -> Steps:
    """The unknowns are J, a steady torque or the weight's moment, the gyro's bias, and its lead over the actuators."""
    bias, inertia, dt = values[GYRO_BIAS], symmetric(values[INERTIA]), samples.dt[:, None]
    rate, noise = samples.rate - bias, noise_of(samples.rate)
    turns, turn_error = samples.turns(rate)
    turns += np.cross(rate[:-1], rate[1:]) * np.minimum(dt, 2 * samples.period) ** 2 / 12  # coning
    attitudes, total = _attitudes(turns), rate @ inertia + samples.momentum

    def inertial(vectors: Array) -> Array:
        turned: Array = np.einsum("nij,nj->ni", attitudes, np.broadcast_to(vectors, rate.shape))
        return turned

    def change(vectors: Array) -> Array:
        return np.diff(inertial(vectors), axis=0)

    def impulse(torque: Array) -> Array:
        return mid(inertial(torque)) * dt

    axes, entries = np.eye(3), [symmetric(entry) for entry in np.eye(6)]
    columns = [change(rate @ entry) for entry in entries]
    columns += [impulse(-axis if samples.up is None else np.cross(axis, samples.up)) for axis in axes]
    columns += [-change(axis @ inertia) - impulse(np.cross(axis, total)) for axis in axes]
    columns.append(change(samples.slope(samples.momentum)))
    stacked = np.stack(columns, axis=-1)

    def columns_of_noise(sigmas: Array) -> Array:
        return np.stack([change(sigmas * noise @ entry) for entry in entries], axis=-1)

    size = mid(np.linalg.norm(total, axis=1))
    turned = np.linalg.norm(turns, axis=1)
    drift = np.array([samples.dt, samples.dt**2 * size**2, (size * np.hypot(turn_error, TURN_ERROR * turned)) ** 2])
    known = change(samples.momentum) - stacked[..., GYRO_BIAS] @ bias
    gyro_noise = attitudes @ (inertia * noise)
    return Steps(samples.dt, known, stacked, gyro_noise, columns_of_noise, samples.row_noise, drift, usable)


def fit_free_body(samples: Samples, believed_inertia: Array) -> Solution:
    """The values are in the order of `fit.py`, as far as its `LAG`. In a free swing, the inertia is not fitted."""
    size = float(np.trace(believed_inertia)) / 3
    start = np.r_[[believed_inertia[entry] for entry in ENTRIES], np.zeros(7)]
    spread = np.repeat([INERTIA_SPREAD * size, size * UNSEEN_SWING**2, BIAS_SIGMA, samples.period / 2], [6, 3, 3, 1])
    usable = samples.unbroken
    if samples.swings_freely(believed_inertia):
        spread[INERTIA], spread[WEIGHT_MOMENT] = 0.0, size * QUICKEST_SWING**2
    else:
        usable &= ~samples.coasting(believed_inertia)
    return fit_steps(partial(_steps, samples, usable), start, spread)
