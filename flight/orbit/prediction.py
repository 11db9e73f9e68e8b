"""Predicts the orbit in the background: ahead of need, and anew whenever the receiver disagrees."""

import math
from typing import NamedTuple

import numpy as np

from gyrostat.flight.background import Background
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.guidance.tracking import BLOCK_TICKS
from gyrostat.flight.orbit.navigation import Block, Fix, Navigation
from gyrostat.flight.orbit.targets import Moving, knots
from gyrostat.hal.ports import Readings
from gyrostat.hal.space.paths import IntegratedPath, Path
from gyrostat.hal.space.track import Table, table_along
from gyrostat.native import Array

_LEAD_REVIEWS = 4  # a table is asked for this many reviews before it is needed
_TABLE_WORK, _BLOCK_WORK = 2000, 300  # steps


class Request(NamedTuple):
    path: Path
    fix: Fix | None  # to predict from, in place of the path
    span: tuple[float, float] | None  # of a new table of the conditions along the orbit
    blocks: list[Block]


class Prediction(NamedTuple):
    path: Path | None  # if it is new
    table: Table | None
    knots: list[Array]  # for each block


def predict(request: Request) -> Prediction:
    path, fix, span, blocks = request
    if fix:
        path = IntegratedPath(path.earth, fix.t, np.array(fix.position), np.array(fix.velocity), path.j2)
    table = table_along(path, *span) if span else None
    return Prediction(path if fix else None, table, [knots(path, *block) for block in blocks])


class OrbitPredictor:
    """If the worker is lost, the last prediction is kept, and `Navigation` makes its own tables."""

    def __init__(
        self, navigation: Navigation, guidance: Guidance, readings: Readings, background: Background, tick_s: float
    ) -> None:
        self._navigation, self._guidance, self._readings = navigation, guidance, readings
        self._job = background.job("orbit", predict)
        self._period_s = navigation.path.step_s
        self._lead_s = _LEAD_REVIEWS * max(self._period_s, tick_s)
        self._reach_s = self._lead_s + BLOCK_TICKS * tick_s  # guidance samples a target that far ahead
        # What it has had made. Whoever looks at a target adds to `Navigation`'s tables, and a replay would not.
        self._made: set[Block] = set()
        self._table_until_s = -math.inf
        first = self._request(0.0, None)
        self._blocks = first.blocks
        self._adopt(0.0, predict(first))

    def step(self, t: float) -> float:
        """Returns when it is to be called next."""
        if not self._job.pending:
            request = self._request(t, self._navigation.disagreeing_fix(self._readings))
            if request.span or request.blocks:
                self._blocks, work = request.blocks, _TABLE_WORK * bool(request.span)
                self._job.submit(t, request, work + _BLOCK_WORK * len(request.blocks), t + self._lead_s)
        elif prediction := self._job.poll(t):
            self._adopt(t, prediction)
        return t if self._job.pending else t + self._period_s

    def _request(self, t: float, fix: Fix | None) -> Request:
        navigation, until_s = self._navigation, t + self._reach_s
        blocks = {
            Block(frame.attitude_at, frame.step_s, number): None
            for frame in (
                self._guidance.mission.frame,
                self._guidance.mission.path_frame,
                *self._guidance.frames(until_s),
            )
            if isinstance(frame, Moving)
            for number in range(math.floor(t / frame.block_s), math.floor(until_s / frame.block_s) + 1)
        }
        self._made.intersection_update(blocks)
        span = (t, t + self._lead_s) if fix or self._table_until_s < t + self._lead_s else None
        return Request(navigation.path, fix, span, [each for each in blocks if fix or each not in self._made])

    def _adopt(self, t: float, prediction: Prediction) -> None:
        if prediction.path:
            self._navigation.follow(prediction.path)
            self._made.clear()
        self._navigation.store(prediction.table, zip(self._blocks, prediction.knots, strict=True))
        self._made.update(self._blocks)
        if prediction.table:
            self._table_until_s = self._navigation.track.until_s
        if prediction.path:
            self._guidance.retarget(t)
