"""A magnetometer's hard and soft iron, from a log of the bed turned by hand.

The room's field is fixed, so between two times it turns in the body just as the gyro says. That needs no whole sphere
of attitudes, as fitting an ellipsoid would. What the turns do not show is left as the rig file had it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import Array, rotation
from gyrostat.native.series import interpolate
from gyrostat.tools.config.terminal import say
from gyrostat.tools.logs.reader import Log

LEAST_TURN = math.radians(300)
_PAIR_S, _MOST_PAIRS = 1.5, 600  # short enough for a gyro's errors, and long enough for a hand's turn
_LONGEST_S = 600.0
_NOISE_UT = 1.0
_SHOWN_UT = 3.0  # an offset that is less certain than this has not been found
_MOST_MISFIT_UT = 3.0
# 1σ before the fit: the offset in µT, the five terms of soft iron, the gyro's bias and scale, and its delay.
_PRIOR = np.repeat([50.0, 0.15, math.radians(3), 0.03, 0.05], [3, 5, 3, 3, 1])
_OFFSET, _SOFT, _BIAS, _SCALE, _DELAY = slice(0, 3), slice(3, 8), slice(8, 11), slice(11, 14), 14
_ROUNDS = 3


@dataclass(frozen=True)
class Iron:
    offset_ut: Array  # both are for the rig file, in the sensor's axes
    matrix: Array
    field_ut: float
    misfit_ut: float
    unseen: list[Array]  # directions in the body along which the offset was not found


def _samples(log: Log, name: str) -> tuple[Array, Array]:
    valid = np.flatnonzero(log[f"{name}_valid"])
    stamps_ns, first = np.unique(log[f"{name}_stamp_ns"][valid], return_index=True)
    early = stamps_ns < stamps_ns[:1] + _LONGEST_S * NS_PER_S
    return stamps_ns[early] / NS_PER_S, log.vector(name)[valid[first[early]]]


def has_iron_to_find(log: Log) -> bool:
    return log.site.bed and log.site.magnetometer and "mag_valid" in log and not log["enabled"].any()


def was_turned_round(log: Log) -> bool:
    t, rates = _samples(log, "gyro")
    if len(t) < 2:
        return False
    angles = np.cumsum((rates[1:] - log.vector("bias_est")[-1]) * np.diff(t)[:, None], axis=0)
    return math.hypot(*np.ptp(angles, axis=0)) > LEAST_TURN


def _attitudes(t: Array, rates: Array) -> Array:
    """From the first, by products that double in length."""
    turns = np.vstack([np.zeros(3), (rates[1:] + rates[:-1]) / 2 * np.diff(t)[:, None]])
    attitudes: Array = rotation.from_rotation_vector(turns)
    span = 1
    while span < len(t):
        attitudes[span:] = rotation.multiply(attitudes[:-span], attitudes[span:])
        span *= 2
    return attitudes


def _soft(terms: Array) -> Array:
    """Symmetric, and of the same mean size: the field's true strength is not known."""
    xx, yy, xy, xz, yz = terms
    return np.array([[1 + xx, xy, xz], [xy, 1 + yy, yz], [xz, yz, 1 - xx - yy]])


class _Pairs:
    """Two readings each, with the turn between them as the gyro gives it once `known` has been applied."""

    def __init__(self, log: Log, known: Array) -> None:
        (t, rates), (mag_t, fields) = _samples(log, "gyro"), _samples(log, "mag")
        rates = (rates - known[_BIAS]) * (1 + known[_SCALE])
        if not len(usable := np.flatnonzero((mag_t >= t[0]) & (mag_t + 2 * _PAIR_S < mag_t[-1:]))):
            raise InputError(f"{log.path}: has too few readings of the magnetometer")
        first = usable[:: -(-len(usable) // _MOST_PAIRS)]
        ends = first, np.searchsorted(mag_t, mag_t[first] + _PAIR_S)
        start, end = (rotation.unit(interpolate(mag_t[each], t, _attitudes(t, rates))) for each in ends)
        self.turn, self.known = rotation.multiply(rotation.conjugate(start), end), known
        self.fields = [1e6 * fields[each] for each in ends]
        self.rates = [interpolate(mag_t[each], t, rates) for each in ends]
        self.angles = rotation.rotation_between(start, end)

    def corrected(self, x: Array, end: int) -> Array:
        field: Array = (self.fields[end] - x[_OFFSET]) @ _soft(x[_SOFT]).T
        return rotation.unrotate(rotation.from_rotation_vector(x[_DELAY] * self.rates[end]), field)

    def misfit(self, x: Array) -> Array:
        change = x - self.known
        half = rotation.from_rotation_vector((self.angles * change[_SCALE] - _PAIR_S * change[_BIAS]) / 2)
        turn = rotation.multiply(rotation.multiply(half, self.turn), half)
        misfit: Array = self.corrected(x, 1) - rotation.unrotate(turn, self.corrected(x, 0))
        return misfit

    def residuals(self, x: Array) -> Array:
        return np.append(self.misfit(x).ravel() / _NOISE_UT, x / _PRIOR)


def find_iron(log: Log) -> Iron:
    x = np.zeros(len(_PRIOR))
    for _ in range(_ROUNDS):
        pairs = _Pairs(log, x)
        fit = least_squares(pairs.residuals, x, x_scale=_PRIOR, loss="soft_l1", f_scale=2)
        x = fit.x
    # An offset along a table's axis looks like the room's field, so the fit leaves it at zero.
    variances, directions = np.linalg.eigh(np.linalg.inv(fit.jac.T @ fit.jac)[_OFFSET, _OFFSET])
    unseen = directions.T[variances > _SHOWN_UT**2]
    misfit_ut = math.sqrt(np.mean(pairs.misfit(x) ** 2) / 2)  # of one reading
    if len(unseen) > 1 or misfit_ut > _MOST_MISFIT_UT:
        raise InputError(
            f"{log.path}: no iron explains its magnetometer, to {misfit_ut:.1f} µT; turn the bed through a whole turn "
            "each way, with no watch, phone or tool near it"
        )
    site = log.site
    to_body = rotation.rotate(rotation.from_rpy(np.radians(site.imu_mounting_rpy_deg)), np.eye(3)).T
    before = np.array(site.magnetometer_matrix or np.eye(3))
    offset = x[_OFFSET] - unseen.T @ unseen @ x[_OFFSET]
    return Iron(
        offset_ut=np.array(site.magnetometer_offset_ut or np.zeros(3)) + np.linalg.solve(before, to_body.T @ offset),
        matrix=to_body.T @ _soft(x[_SOFT]) @ to_body @ before,
        field_ut=float(np.linalg.norm(pairs.corrected(x, 0), axis=1).mean()),
        misfit_ut=misfit_ut,
        unseen=[rotation.unit(_soft(x[_SOFT]) @ each) * np.sign(each[np.argmax(abs(each))]) for each in unseen],
    )


def summarise_iron(iron: Iron) -> dict[str, Any]:
    found = {
        "magnetometer_offset_ut": (iron.offset_ut.round(2) + 0.0).tolist(),
        "magnetometer_matrix": (iron.matrix.round(4) + 0.0).tolist(),
    }
    notes = [
        f"It turned only about {(axis.round(1) + 0.0).tolist()}, so the iron along that axis was not found. "
        "That does not matter while it turns about no other."
        for axis in iron.unseen
    ]
    lines = [f"{key} = {value}" for key, value in found.items()]
    return found | {"field_ut": iron.field_ut, "misfit_ut": iron.misfit_ut, "notes": notes, "rig_lines": lines}


def print_iron(summary: dict[str, Any]) -> None:
    say(f"# The bed was turned with its drives off, so this is its iron. It fits to {summary['misfit_ut']:.2f} µT.")
    for note in summary["notes"]:
        say(f"# {note}")
    say("# Write these in the rig file's [imu], in place of any that are there:")
    for line in summary["rig_lines"]:
        say(line)
