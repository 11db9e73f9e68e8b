"""Routes slews round keep-out cones.

A slew that comes too near a cone gets waypoints. The candidates are a fixed, even spread of waypoints round the direct
slew. They are sifted in bulk as straight legs, quickest first, and those that pass are made into the motion that would
be flown, with its rounded corners and the cones moving as it goes. Only that motion decides.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.actuators import Envelope
from gyrostat.flight.guidance.cones import Cone, KeepOut, angles
from gyrostat.flight.guidance.detour import slew_flown
from gyrostat.flight.guidance.eigenaxis import stopping_attitude, way_of
from gyrostat.flight.guidance.motion import Motion, Route, Slew, SlewMaker, State
from gyrostat.flight.guidance.ramps import turn_time
from gyrostat.flight.guidance.targets import Samples, Target
from gyrostat.flight.guidance.tracking import departure
from gyrostat.flight.planning.quasi_random import unit_cube_points
from gyrostat.hal.errors import InputError
from gyrostat.native import Array, rotation

# A route keeps a margin from each cone: this much for the attitude's estimate, which adds under 1 % to its time, and
# this share of the error that feedback alone would leave, for what the feed-forward gets wrong.
LEAST_MARGIN, TRACKING_SHARE = math.radians(1), 0.25
# Near an end that is itself close to a cone, it keeps this share of that end's margin, and this share of the angle
# that the boresight has moved from it.
END_SHARE, END_SLOPE = 0.5, 0.1
MOST_TURNS = 4  # whole turns of one slew that can be routed

_STEP = math.radians(0.5)  # of the boresight or a cone, between samples: the edge of a 1° cone is missed by 0.03°
_FIRST_SAMPLES, _MOST_SAMPLES = 64, 200_000
_CANDIDATES, _BATCH = 4096, 256  # for each count of waypoints. The first that passes is within about 1 % of the best
_MORE_WAYPOINTS = 2  # than the fewest that its angle allows
_LEG, _LONGEST_LEG = math.radians(120), math.radians(170)  # each leg goes the short way
_SIFT_SAMPLES, _SIFT_TIMES = 16, 256  # along each leg, and in the table of the cones
_SKIP = 1.15  # after a candidate fails, this many times as many have been passed over: its like would fail too
_COMPARED = 4  # clear routes, of which the quickest is flown


class Blocked(InputError):
    """The message names the cone and the time."""


def margin_for(slew: Slew, bandwidth: float) -> float:
    return LEAST_MARGIN + TRACKING_SHARE * min(slew.max_accel / bandwidth, slew.max_rate) / bandwidth


def limits_about(
    inertia: Array, envelopes: Sequence[Envelope], given: Sequence[float], axes: Array
) -> tuple[Array, Array]:
    """For `KeepOut`, from the envelopes of momentum and torque, with nothing stored."""
    along = axes.reshape(-1, 3) @ inertia
    rate, accel = (
        np.minimum(1 / each.share(each.centre + along), most) for each, most in zip(envelopes, given, strict=True)
    )
    return rate.reshape(axes.shape[:-1]), accel.reshape(axes.shape[:-1])


def along(keep_out: KeepOut, sample: Callable[[Array], Samples], start_s: float, end_s: float) -> tuple[Array, Array]:
    """Times that are close enough to miss no cone, and the attitude at each."""
    path, span_s = keep_out.path, end_s - start_s
    cone_rate = path.fastest_turn if path else 0.0
    first = min(_FIRST_SAMPLES + int(span_s * cone_rate / _STEP), _MOST_SAMPLES)
    rate = np.linalg.norm(sample(np.linspace(start_s, end_s, first)).rate, axis=1).max()
    times = np.linspace(start_s, end_s, min(first + int(span_s * rate / _STEP), _MOST_SAMPLES))
    return times, sample(times).attitude


def check_hold(keep_out: KeepOut, target: Target, start_s: float, end_s: float, what: str = "its target") -> None:
    """Raises `Blocked` if the target is ever inside a cone."""
    if entry := keep_out.first_entry(*along(keep_out, target.sample, start_s, max(start_s, end_s))):
        depth = math.degrees(-entry.margin)
        raise Blocked(f"{what} is inside {entry.cone.name} at {entry.t:.1f} s, by as much as {depth:.3g}°")


def _slack(boresights: Array, margins: Array, wanted: float) -> Array:
    """Of the margins over those that a route must keep. Its samples run along the last axis of `margins`."""
    needed = np.full(margins.shape, wanted)
    for end in (slice(1), slice(-1, None)):
        kept = margins[..., end] - (1 - END_SHARE) * np.abs(margins[..., end])
        needed = np.minimum(needed, kept + END_SLOPE * angles(boresights, boresights[..., end, :]))
    needed[..., -1] = np.maximum(needed[..., -1], 0.0)
    slack: Array = margins - needed
    return slack


def _offsets(spread: Array) -> Array:
    """Rotation vectors in all directions, with sizes that are even in their logarithm, up to a half turn."""
    size, up, around = np.moveaxis(spread, -1, 0)
    z, turn = 2 * up - 1, math.tau * around
    directions = np.stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z], axis=-1)
    offsets: Array = directions * (LEAST_MARGIN * (math.pi / LEAST_MARGIN) ** size)[..., None]
    return offsets


def _rough_s(legs: Array, rates: Array, accels: Array) -> Array:
    """Each candidate's time, were all its legs flown at one share of their highest rates."""
    lengths = np.linalg.norm(legs, axis=2)
    ramps_s = np.linalg.norm(np.diff(legs * (rates / lengths)[..., None], axis=1, prepend=0, append=0), axis=2) / accels
    legs_s = (lengths / rates).sum(axis=1)
    share = np.sqrt(np.minimum(legs_s / (ramps_s[:, 1:] + ramps_s[:, :-1]).sum(axis=1) * 2, 1.0))
    rough_s: Array = legs_s / share + share * (ramps_s[:, 0] + ramps_s[:, -1]) / 2
    return rough_s


class _Search:
    """For one slew, with its limits as they are."""

    def __init__(self, slew: Slew, before: Motion | State, keep_out: KeepOut, make: SlewMaker, tick_s: float) -> None:
        self._slew, self._before, self._keep_out, self._make, self._tick_s = slew, before, keep_out, make, tick_s
        self._cones = keep_out.cones
        self.margin = margin_for(slew, keep_out.bandwidth)

    def motion(self, slew: Slew) -> Motion:
        return slew_flown(self._before, slew, self._make, self._tick_s)

    def obstacle(self, motion: Motion, margin: float) -> tuple[Cone, float] | None:
        """The cone that it comes nearest to, and when, if that is too near."""
        keep_out = replace(self._keep_out, cones=self._cones)
        times, attitudes = along(keep_out, motion.sample, self._slew.at_s, motion.end_s)
        boresights = np.array([rotation.rotate(attitudes, cone.boresight) for cone in self._cones])
        slack = _slack(boresights, keep_out.margins(times, attitudes), margin)
        row, column = np.unravel_index(slack.argmin(), slack.shape)
        return (self._cones[row], float(times[column])) if slack[row, column] < 0 else None

    def quickest(self) -> Route | None:
        """Of the clear routes with the fewest waypoints."""
        if math.isfinite(tilt := self._keep_out.max_tilt):  # a bearing's limit is one more cone, about the floor
            self._cones += (Cone(0, np.array([0.0, 0.0, 1.0]), np.array([0.0, 0.0, -1.0]), math.pi - tilt),)
        slew, start = departure(replace(self._slew, via=None), self._before)
        first = stopping_attitude(start.attitude, start.rate, slew.max_accel)
        way = way_of(slew, State(first))
        if (angle := math.hypot(*way)) > MOST_TURNS * math.tau:
            return None
        fewest = max(1, math.ceil(angle / _LEG) - 1)
        for count in range(fewest, fewest + _MORE_WAYPOINTS + 1):
            if found := list(islice(self._clear(self._sifted(first, way, count)), _COMPARED)):
                return min(found, key=lambda pair: pair[0])[1]
        return None

    def _clear(self, candidates: Iterator[Slew]) -> Iterator[tuple[float, Route | None]]:
        """The route of each that is clear as it would be flown now, and its arrival at its own limits."""
        due = 0.0
        for rank, slew in enumerate(candidates):
            if rank < due:
                continue
            if self.obstacle(motion := self.motion(replace(self._slew, via=slew.via)), self.margin):
                due = _SKIP * rank
            else:
                yield (self.motion(slew) if self._keep_out.limits_about else motion).end_s, slew.via

    def _sifted(self, first: Array, way: Array, count: int) -> Iterator[Slew]:
        """Those with `count` waypoints whose straight legs are clear, quickest first. All is in the slew's frame."""
        slew, spread = self._slew, unit_cube_points(_CANDIDATES, 4 * count + 3)
        own = spread[:, 3:].reshape(-1, count, 4)
        shares = (np.arange(count) + 2 * own[..., 0]) / (count + 1)
        offsets = _offsets(own[..., 1:]) + (count > 1) * _offsets(spread[:, None, :3])
        direct = rotation.multiply(first, rotation.from_rotation_vector(shares[..., None] * way))
        via = rotation.multiply(rotation.from_rotation_vector(offsets), direct)
        ends = (np.broadcast_to(end, (_CANDIDATES, 1, 4)) for end in (first, slew.attitude))
        points = np.concatenate([next(ends), via, next(ends)], axis=1)
        legs = rotation.rotation_between(points[:, :-1], points[:, 1:])
        lengths = np.linalg.norm(legs, axis=2)
        usable = lengths.max(axis=1) < _LONGEST_LEG
        if slew.turn is not None:  # a slew by an angle keeps its way round
            usable &= np.abs((legs.sum(axis=1) - way) @ way) <= math.pi / 2 * math.hypot(*way)
        rates, accels = self._limits(legs)
        order = np.flatnonzero(usable)[np.argsort(_rough_s(legs, rates, accels)[usable], kind="stable")]
        for batch in np.array_split(order, 1 + len(order) // _BATCH) if len(order) else ():
            for row in batch[self._legs_clear(points[batch, :-1], legs[batch], lengths[batch])].tolist():
                rate, accel = float(rates[row].max()), float(accels[row].max())
                route = Route(via[row].tolist(), (rates[row] / rate).tolist(), (accels[row] / accel).tolist())
                yield replace(slew, via=route, max_rate=rate, max_accel=accel)

    def _limits(self, legs: Array) -> tuple[Array, Array]:
        """For each candidate: the highest rate on each leg, and the highest acceleration in each ramp."""
        axes = rotation.unit(legs)
        if (about := self._keep_out.limits_about) is None:
            count, slew = legs.shape[1], self._slew
            return np.full((len(legs), count), slew.max_rate), np.full((len(legs), count + 1), slew.max_accel)
        longest = np.arange(len(legs)), np.linalg.norm(legs, axis=2).argmax(axis=1), None
        rates, along_legs = about(axes)
        accels = about(rotation.unit(np.diff(axes, axis=1, prepend=0, append=0)))[1]
        return np.minimum(rates, rates[longest]), np.minimum(accels, along_legs[longest])

    def _legs_clear(self, starts: Array, legs: Array, lengths: Array) -> NDArray[np.bool_]:
        """For each candidate, were it flown at an even rate."""
        slew, shares = self._slew, np.linspace(0, 1, _SIFT_SAMPLES)
        turned = rotation.from_rotation_vector(shares[:, None] * legs[:, :, None])
        attitudes = rotation.multiply(starts[:, :, None], turned).reshape(len(legs), -1, 4)
        whole = lengths.sum(axis=1)
        done = (np.cumsum(lengths, axis=1)[..., None] + (shares - 1) * lengths[..., None]).reshape(len(legs), -1)
        durations = np.array([turn_time(angle, slew.max_rate, slew.max_accel, slew.max_jerk) for angle in whole])
        rows = np.rint((_SIFT_TIMES - 1) * done * (durations / whole / durations.max())[:, None]).astype(int)
        times = slew.at_s + np.linspace(0, durations.max(), _SIFT_TIMES)
        frame = slew.frame.sample(times).attitude if slew.frame else np.array(rotation.IDENTITY)
        clear = np.full(len(legs), True)
        for cone in self._cones:
            axes, half_angles = cone.at(self._keep_out.path, times)
            boresights = rotation.rotate(attitudes, cone.boresight)
            margins = angles(boresights, rotation.unrotate(frame, axes)[rows]) - half_angles[rows]
            clear &= _slack(boresights, margins, self.margin).min(axis=1) >= 0
        return clear


def routed(slew: Slew, before: Motion | State, keep_out: KeepOut, make: SlewMaker, tick_s: float) -> Slew:
    """The slew itself if it is clear, and otherwise with the waypoints that it needs. Raises `Blocked`.

    Waypoints that it already has are kept while they leave half the margin, so that a search for its limits settles.
    """
    search = _Search(slew, before, keep_out, make, tick_s)
    if slew.via is not None and not search.obstacle(search.motion(slew), search.margin / 2):
        return slew
    direct = search.motion(replace(slew, via=None))
    check_hold(keep_out, slew.target, direct.end_s, direct.end_s)
    if (obstacle := search.obstacle(direct, search.margin)) is None:
        return slew if slew.via is None else replace(slew, via=None)
    if not keep_out.one_axis and (via := search.quickest()) is not None:
        return replace(slew, via=via)
    if keep_out.one_axis:
        cause = "a one-axis table cannot leave its axis; by_deg can take it the other way round"
    elif slew.turn is not None and math.hypot(*slew.turn) > MOST_TURNS * math.tau:
        cause = f"a route can be found for at most {MOST_TURNS} whole turns at a time"
    else:
        cause = f"no route was found that keeps {math.degrees(search.margin):.2g}° from every cone"
        cause += " and from the tilt limit" * math.isfinite(keep_out.max_tilt)
    raise Blocked(f"{obstacle[0].name} is in its way at {obstacle[1]:.1f} s, and {cause}")
