"""Opens a log. Columns are read from the file when they are asked for, so an hour's log needs little memory."""

import dataclasses
import json
import os
import re
import stat
import weakref
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Event
from gyrostat.native import Array
from gyrostat.tools.config.files.schema import suggest
from gyrostat.tools.config.scenario.load import scenario_from_table
from gyrostat.tools.config.scenario.protection import unset_filled_error_limit
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.logs.derived import derive, derived_columns
from gyrostat.tools.logs.descriptors import open_for_reading, read_at
from gyrostat.tools.logs.format import CLOSING, OPENING
from gyrostat.tools.logs.layout import Layout, Table
from gyrostat.tools.logs.scan import Scan, sift_ticks
from gyrostat.tools.logs.signals import SIGNALS

BLOCK_BYTES = 1 << 21
_PART = re.compile(r"_([wxyz]|\d+)$")
# Programs read exported columns by their place, so those of release 1 keep their order, and any others follow them.
_RELEASE_1 = """
    t mode qest west bias_est sigma est_valid est_settled qref wref aref torque_ref rate_only open_loop hdot delivered
    hest planned enabled cmd rotor_cmd coast piezo_cmd gyro gyro_stamp_ns gyro_valid accel accel_stamp_ns accel_valid
    mag mag_stamp_ns mag_valid qmeas attitude_stamp_ns attitude_valid gimbal_meas gimbal_rate_meas gimbal_stamp_ns
    gimbal_valid rotor_meas rotor_stamp_ns rotor_valid wheel_meas wheel_stamp_ns wheel_valid order qorder q w h bias
    gimbal gimbal_rate rotor wheel motor_torque modal tip_deflection vibration_energy lateness_ns busy_ns missed
"""
_ORDER = {name: place for place, name in enumerate(dict.fromkeys(_RELEASE_1.split() + [each.name for each in SIGNALS]))}


class _Requirement(msgspec.Struct):
    key: str
    met: bool
    value: float | None
    limit: float


class _Pointing(msgspec.Struct):
    requirement: str
    limit_deg: float
    value_deg: float | None
    margin_deg: float | None
    judged_s: float
    met: bool | None


class _Summary(msgspec.Struct):
    """The parts of a summary whose shape a report relies on."""

    requirements: list[_Requirement] = []
    warnings: list[str] = []
    pointing: list[_Pointing] = []
    bad_frames: dict[str, int] | int | None = None


def _parts(columns: Iterable[str], name: str) -> list[str]:
    return [column for column in columns if column.startswith(name) and _PART.match(column, len(name))]


def stack(block: Table, name: str) -> Array:
    """A signal's columns side by side, from one of `Log.blocks`."""
    return np.stack([block[column] for column in _parts(block.dtype.names or (), name)], axis=-1, dtype=float)


class Log:
    """A run's log. `log["q_w"]` is a column, with one value a tick.

    Besides the stored `columns` it works out `error`, `error_x`, `error_y`, `error_z`, `roll`, `pitch` and `yaw`.
    """

    def __init__(self, path: Path, descriptor: int, scan: Scan, layout: Layout) -> None:
        self._descriptor, self._spans, self._layout = descriptor, scan.spans, layout
        self._opening, closing = scan.metadata[OPENING], scan.metadata.get(CLOSING)
        self._site, self._table = json.loads(self._opening["site"]), json.loads(self._opening["scenario"])
        self._damage = scan.damage
        self.path = path
        self.columns = tuple(sorted(layout.columns, key=lambda name: _ORDER.get(_PART.sub("", name), len(_ORDER))))
        self._derived = derived_columns(self.columns)
        self.events: list[Event] = sorted(scan.events, key=lambda event: event.t)
        self.summary: dict[str, Any] | None = json.loads(closing["summary"]) if closing else None
        self.cut_short = closing is None
        self.dropped = int(closing["dropped"]) if closing else 0
        self.version = self._opening["version"]
        self.started = self._opening["started"]
        self.seed = int(self._opening["seed"])
        self.paced = bool(json.loads(self._opening["paced"]))
        if not all(isinstance(table, dict) for table in (self._site, self._table, self.summary or {})):
            raise TypeError
        msgspec.convert(self.summary or {}, _Summary)
        if self.summary and "log" in self.summary:
            self.summary["log"] = str(path.absolute())
        weakref.finalize(self, os.close, descriptor)

    @property
    def flaws(self) -> list[str]:
        """What is missing from the log, in words."""
        ending = f"is damaged ({self._damage})" if self._damage else "was cut short"
        flaws = [f"the log {ending}, and ends after {len(self):,} ticks"] if self.cut_short or self._damage else []
        if self.dropped:
            flaws.append(f"the log lacks {self.dropped:,} ticks, because the disk did not keep up")
        return flaws

    def scenario_with(self, overrides: Iterable[str]) -> Scenario:
        table = json.loads(self._opening["scenario"])
        if "unset_left_out" not in self._opening:
            unset_filled_error_limit(table)
        return scenario_from_table(table, str(self.path), tuple(overrides))

    @cached_property
    def scenario(self) -> Scenario:
        """As it was flown, with every default filled in. No plug-in that it names is imported."""
        scenario = self.scenario_with(())
        if len(self.parts("cmd")) not in (0, scenario.units):
            raise InputError(f"{self.path}: is damaged: its columns are not those of its scenario's actuators")
        return scenario

    @cached_property
    def site(self) -> Site:
        known = {field.name: self._site[field.name] for field in dataclasses.fields(Site) if field.name in self._site}
        try:
            return msgspec.convert(known, Site, strict=False)
        except msgspec.ValidationError:
            raise InputError(f"{self.path}: is damaged: the description of the run cannot be read") from None

    def __len__(self) -> int:
        return sum(span.ticks for span in self._spans)

    def __bool__(self) -> bool:
        return True

    def __contains__(self, name: object) -> bool:
        return name in self.columns or name in self._derived

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.read([name])[name]

    def __repr__(self) -> str:
        return f"<Log {self.path}: {len(self)} ticks, {len(self.columns)} columns>"

    def parts(self, name: str) -> list[str]:
        """The columns of a signal: `w_x`, `w_y` and `w_z` for `w`. None, if the log does not hold it."""
        return _parts(self.columns + self._derived, name)

    def vector(self, name: str) -> Array:
        """A signal's columns side by side: `vector("qest")` is ticks by 4, `vector("cmd")` ticks by units."""
        if not (names := self.parts(name)):
            raise self._unknown(name, dict.fromkeys(_PART.sub("", column) for column in self if _PART.search(column)))
        return np.stack(list(self.read(names).values()), axis=-1, dtype=float)

    def read(self, names: Iterable[str] | None = None) -> dict[str, NDArray[Any]]:
        """These columns, or all of them, in one pass over the file. Flags and counts come as 64-bit integers."""
        columns = {}
        for name in self.columns if names is None else names:
            if name not in self:
                if parts := self.parts(str(name)):
                    raise KeyError(f"{self.path} has no {name!r}; did you mean {parts[0]}, or `vector({name!r})`?")
                raise self._unknown(name, self.columns + self._derived)
            is_float = name in self._derived or self._layout.row[name].kind == "f"
            columns[name] = np.empty(len(self), float if is_float else np.int64)
        start = 0
        for block in self.blocks():
            derived = derive(block, columns)
            for name, column in columns.items():
                column[start : start + len(block)] = derived[name] if name in derived else block[name]
            start += len(block)
        return columns

    def blocks(self) -> Iterator[Table]:
        """Every tick in order, a few thousand at a time, as NumPy structured arrays."""
        pieces, size = [], 0
        for span in self._spans:
            piece = read_at(self._descriptor, span.offset, span.size)
            if len(piece) != span.size:
                raise InputError(f"{self.path}: has been shortened since it was opened")
            pieces.append(piece if span.plain else sift_ticks(piece, self._layout.channel))
            size += len(pieces[-1])
            if size >= BLOCK_BYTES or span is self._spans[-1]:
                yield self._layout.table(b"".join(pieces))
                pieces, size = [], 0

    def _unknown(self, name: str, known: Iterable[str]) -> KeyError:
        return KeyError(f"{self.path} has no {name!r}; {suggest(str(name), known)}")


def _checked(path: Path, descriptor: int, salvage: bool) -> Log:
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        raise InputError(f"{path}: is not a log: it is not an ordinary file")
    scan = Scan(descriptor, str(path))
    if scan.layout is None or OPENING not in scan.metadata:
        if scan.damage:
            raise InputError(f"{path}: is damaged: {scan.damage}")
        if scan.has_footer:
            raise InputError(f"{path}: is an MCAP file, but not a Gyrostat log")
        raise InputError(f"{path}: is not a Gyrostat log, or was cut short before its first tick")
    if scan.damage and not salvage:
        ticks = sum(span.ticks for span in scan.spans)
        advice = f"; --salvage (in Python, salvage=True) reads the {ticks:,} ticks before that" if ticks else ""
        raise InputError(f"{path}: is damaged: {scan.damage}{advice}")
    try:
        return Log(path, descriptor, scan, scan.layout)
    except (KeyError, ValueError, TypeError, RecursionError, msgspec.ValidationError):
        raise InputError(f"{path}: is damaged: the description of the run cannot be read") from None


def load_log(path: str | os.PathLike[str], *, salvage: bool = False) -> Log:
    """Opens a log, or the `run.mcap` in a folder, and checks all of it.

    A log that was cut short opens with `cut_short` set. With `salvage` a damaged one does too, up to the damage.
    """
    path = Path(path)
    try:
        if path.is_dir():
            path /= "plant.mcap" if (path / "plant.mcap").exists() and not (path / "run.mcap").exists() else "run.mcap"
        descriptor = open_for_reading(path)
        try:
            return _checked(path, descriptor, salvage)
        except BaseException:
            os.close(descriptor)
            raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
