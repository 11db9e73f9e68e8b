"""Reads an IMU recording, from one file or from one for each sensor, into SI."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gyrostat.flight.estimation.mems import MemsSettings
from gyrostat.flight.estimation.mems_tuning import Screening
from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.tools.analysis.recordings.flaws import Flaws
from gyrostat.tools.analysis.recordings.makers import in_makers_unit, mend_apple_signs, without_metadata
from gyrostat.tools.analysis.recordings.merging import held, joined, merged
from gyrostat.tools.analysis.recordings.plausibility import Doubt, GyroCheck, doubt_accel, doubt_time
from gyrostat.tools.analysis.recordings.px4 import chosen_topics, slow_topics
from gyrostat.tools.analysis.recordings.unused import unused_magnetometers
from gyrostat.tools.config.tables.columns import Found, find_columns
from gyrostat.tools.config.tables.quantities import ACCEL, GRAVITY_PART, GYRO, MAG, TIME, Quantity, includes_gravity
from gyrostat.tools.config.tables.sources import Block, Sources

SENSORS = ("gyro", "accel", "mag")

_LONGEST_GUESSED_STEP_S = 1.5  # ns since a phone started can have the size of Unix time in µs, with steps of seconds
_BATCH_ROWS = 20_000  # enough for the checks of units to see some motion, and few enough to take little memory


@dataclass(frozen=True)
class Layout:
    time: Quantity = TIME
    gyro: Quantity = GYRO
    accel: Quantity = ACCEL
    mag: Quantity | None = MAG
    rate_hz: float | None = None


def _batches(blocks: Iterator[Block]) -> Iterator[Block]:
    waiting: list[Block] = []
    for block in blocks:
        waiting.append(block)
        if sum(len(each.t) for each in waiting) >= _BATCH_ROWS:
            yield joined(waiting)
            waiting = []
    if waiting:
        yield joined(waiting)


def _problem(found: Found, doubt: Doubt) -> InputError:
    unit = f"read as {found.columns[0].unit}, " * bool(found.columns[0].unit)
    return InputError(f"{found.table.path}: {found.titles}: implausible units: {unit}{doubt.finding}; {doubt.advice}")


class Recording:
    """It is checked as far as its first rows allow when it is opened, and the rest as `blocks` reads them."""

    def __init__(self, paths: Sequence[Path], layout: Layout, settings: MemsSettings, trust_units: bool) -> None:
        self._quantities = [layout.time, layout.gyro, layout.accel, layout.mag or MAG, GRAVITY_PART]
        paths = chosen_topics(without_metadata(paths), self._quantities)
        self._sources = sources = Sources.open(paths, self._quantities)
        self._find(layout)
        self._found, self._flaws = sources.found, Flaws()
        self._spans: dict[str, tuple[float, float]] = {}  # the times of each sensor's first and last sample
        self._notes = [*sources.warnings, *unused_magnetometers(sources, switched_off=layout.mag is None)]
        self._notes += slow_topics(sources)
        if sources.problems:
            if not trust_units:
                self._check_what_was_found(settings)
            sources.refuse_problems(self._quantities)
        self._trusted = trust_units
        self._gyro_check = GyroCheck(self._found["gyro"].columns[0], settings.gyro_range, settings.gyro_bias)
        batches = _batches(self._samples())
        first = next(batches)
        self._check_units(first, is_first=True)
        self._first, self._rest = first, batches

    def _find(self, layout: Layout) -> None:
        sources = self._sources
        gyro, accel = sources.find(layout.gyro), sources.find(layout.accel)
        if accel:
            self._complete_force(accel)
        if layout.mag:
            sources.find(layout.mag)
        sources.find_clocks(replace(layout.time, longest_step=_LONGEST_GUESSED_STEP_S), layout.rate_hz)
        if gyro and gyro.columns[0].assumed and gyro.table in sources.clocks and sources.clocks[gyro.table].xsens_dot:
            in_degrees = tuple(replace(column, unit="deg/s", assumed=False) for column in gyro.columns)
            sources.found["gyro"] = Found(gyro.table, in_degrees)

    def _complete_force(self, accel: Found) -> None:
        """Some phones give gravity and the rest apart, and Apple's give both with the other sign."""
        found = self._sources.found
        found["accel"] = in_makers_unit(accel)
        if not includes_gravity(found["accel"].peek()) and (gravity := self._find_gravity(accel)):
            whole, part = (in_makers_unit(each, gravity) for each in (accel, gravity))
            if includes_gravity(part.peek()):
                found["accel"], found[GRAVITY_PART.flag] = whole, part
        mend_apple_signs(self._sources)

    def _find_gravity(self, accel: Found) -> Found | None:
        """A watch's file has its own, which is not the phone's."""
        return find_columns([accel.table], GRAVITY_PART) or find_columns(self._sources.tables, GRAVITY_PART)

    def _check_what_was_found(self, settings: MemsSettings) -> None:
        """Something is missing. The first rows may show what else the user will have to give."""
        doubts = []
        for clock in (each.written for each in self._sources.clocks.values()):
            if len(clock.columns) == 1 and clock.assumed:
                found = Found(clock.table, clock.columns)
                doubts.append((found, doubt_time(found.peek()[:, 0], clock.columns[0])))
        if (accel := self._found.get("accel")) and GRAVITY_PART.flag not in self._found:
            doubts.append((accel, doubt_accel(accel.peek(), accel.columns[0])))
        if gyro := self._found.get("gyro"):
            check, rates = GyroCheck(gyro.columns[0], settings.gyro_range, settings.gyro_bias), gyro.peek()
            doubts.append((gyro, check.doubt(np.full(len(rates), np.nan), rates, rates, rates)))
        self._sources.problems += [_problem(found, doubt) for found, doubt in doubts if doubt]

    def _samples(self) -> Iterator[Block]:
        main, *others = sorted(self._sources.each(), key=lambda source: "gyro" not in source.found)

        def watched() -> Iterator[Block]:
            for block in main.blocks():
                self._flaws.add(block)
                yield block

        gravity = np.full(3, np.nan)
        for block in merged(watched(), [source.blocks() for source in others]):
            if GRAVITY_PART.flag in block.values:
                parts = held(block.values.pop(GRAVITY_PART.flag), gravity)
                block.values["accel"], gravity = block.values["accel"] + parts, parts[-1]
            block.values.setdefault("mag", np.full((len(block.t), 3), np.nan))
            yield block

    @np.errstate(over="ignore", invalid="ignore")
    def _check_units(self, block: Block, is_first: bool) -> None:
        if self._trusted:
            return
        gyro, accel, mag = (block.values[flag] for flag in SENSORS)
        table = self._found["gyro"].table
        clock, t, doubts = self._sources.clocks[table].written, block.t, []
        if is_first:
            if clock.columns and not clock.counts:
                doubt = doubt_time(t[np.isfinite(gyro).all(axis=1)], clock.columns[0])
                doubts.append((Found(clock.table, clock.columns), doubt))
                t = t * (doubt.factor if doubt else 1.0)
            doubts.append((self._found["accel"], doubt_accel(accel, self._found["accel"].columns[0])))
        doubts.append((self._found["gyro"], self._gyro_check.doubt(t, held(gyro), accel, mag)))
        if problems := [_problem(found, doubt) for found, doubt in doubts if doubt]:
            self._sources.problems += [*problems, InputError("--trust-units skips these checks")]
            self._sources.refuse_problems(self._quantities)

    def _overlaps_gyro(self, flag: str) -> bool:
        own, gyro = (self._spans.get(each, (np.inf, -np.inf)) for each in (flag, "gyro"))
        return bool(max(own[0], gyro[0]) <= min(own[1], gyro[1]) + Screening.stale_time)

    @property
    def share_read(self) -> float:
        return self._found["gyro"].table.lines.share_read

    @property
    def gap_s(self) -> float:
        """A longer step between rows is a gap."""
        return self._flaws.gap_s

    @property
    def has_magnetometer(self) -> bool:
        """Known once all has been read."""
        return self._overlaps_gyro("mag")

    def describe(self) -> list[str]:
        return self._sources.describe(self._quantities)

    def warnings(self) -> list[str]:
        notes = [f"{self._found['gyro'].table.path}: {flaw}" for flaw in self._flaws.describe()]
        if (mag := self._found.get("mag")) and not self.has_magnetometer:
            notes.append(f"{mag.table.path}: {mag.titles} hold no field while the gyro runs, so yaw starts at 0")
        elif mag and self._gyro_check.field_disagrees:
            notes.append(
                f"{mag.table.path}: {mag.titles}: the field does not turn as the gyro says it should; check the "
                "magnetometer's calibration and its axes, which --mag can reorder and reverse, as in --mag=my,mx,-mz"
            )
        return self._notes + notes

    def blocks(self) -> Iterator[tuple[Block, Array]]:
        """Each with its samples: gyro, accelerometer and magnetometer, nine a row, NaN where there is none."""
        for block in itertools.chain([self._first], self._rest):
            if block is not self._first and not self._gyro_check.confirmed:
                self._check_units(block, is_first=False)
            for flag in SENSORS:
                values = block.values[flag]
                t = block.t[np.isfinite(values).all(axis=1) & (values.any(axis=1) | (flag != "mag"))]
                if t.size:
                    self._spans[flag] = self._spans.get(flag, t)[0], t[-1]
            yield block, np.hstack([block.values[flag] for flag in SENSORS])
        for found in (self._found[flag] for flag in ("gyro", "accel") if not self._overlaps_gyro(flag)):
            when = " within the gyro's times; do the files share a clock?" * (len(self._sources.clocks) > 1)
            raise InputError(f"{found.table.path}: {found.titles}: no row has a number in all three{when}")
