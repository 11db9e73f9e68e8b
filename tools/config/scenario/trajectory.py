"""`[guidance.trajectory]`: a reference given as a table."""

from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey, Section, doc

MAX_ROWS = 200_000
_SHORTEST_STEP_S = 1e-9  # the clock's own

Row = tuple[float, float, float, float, float]


class TrajectorySection(Section):
    """A table of attitudes, in place of slews. The reference is a smooth curve through its rows."""

    file: Annotated[
        str | None, doc("A table of times and attitudes, a CCSDS AEM or an STK `.a` file, beside the scenario.")
    ] = None
    rows: Annotated[
        tuple[Row, ...] | None, doc("The rows as `[t, qw, qx, qy, qz]`. They are filled in from `file`, for the log.")
    ] = None
    frame: Annotated[
        Literal["inertial", "orbit"] | None,
        doc("What the rows are measured from: the frame that `file` names, or else `guidance.frame`."),
    ] = None

    def __post_init__(self) -> None:
        if self.rows is None and not self.file:
            raise BadKey("file", "is required, unless rows is given")
        if self.rows is not None and (trouble := _trouble(self.table, lambda index: f"row {index + 1}")):
            raise BadKey("rows", trouble)

    @property
    def table(self) -> Array:
        return np.array(self.rows, dtype=float).reshape(-1, 5)

    def read(self, folder: Path | None, source: str, epoch: datetime | None, duration_s: float) -> None:
        """Fills `rows` from `file`. A log's scenario has no `folder`, and keeps the rows that it carries."""
        if self.file and (self.rows is None or (folder is not None and (folder / self.file).exists())):
            try:
                self._read((folder or Path()) / self.file, epoch, duration_s)
            except InputError as error:
                raise InputError(f"{source}: guidance.trajectory.file: {error}") from None

    def _read(self, path: Path, epoch: datetime | None, duration_s: float) -> None:
        from gyrostat.tools.config.attitudes import read_history  # most scenarios have no table

        history = read_history(path, MAX_ROWS)
        table = np.column_stack([history.seconds_from(epoch, path), history.attitudes])
        if trouble := _trouble(table, history.place):
            raise InputError(f"{path}: {trouble}")
        if epoch and history.time_system and (table[0, 0] >= duration_s or table[-1, 0] <= 0):
            first = (epoch + timedelta(seconds=table[0, 0])).isoformat().replace("+00:00", "Z")
            span = f"its dates are {table[0, 0]:,.0f} to {table[-1, 0]:,.0f} s from orbit.epoch, so outside the run"
            raise InputError(f"{path}: {span}; orbit.epoch = {first} would start on its first")
        if history.frame and self.frame not in (None, history.frame):
            raise InputError(f"{path}: is in the {history.frame} frame, so leave out guidance.trajectory.frame")
        if history.frame == "orbit" and epoch is None:
            raise InputError(f"{path}: is measured from the orbit's frame, which needs [orbit]")
        self.rows, self.frame = tuple(map(tuple, table.tolist())), history.frame or self.frame


def _trouble(table: Array, name: Callable[[int], str]) -> str | None:
    if len(table) < 2:
        return f"has too few rows: {f'{name(0)} is the only one' if len(table) else 'none'}, and a path needs 2 or more"
    if len(table) > MAX_ROWS:
        return f"has {len(table):,} rows; the limit is {MAX_ROWS:,}. A few rows a second are enough for a smooth path"
    times, lengths = table[:, 0], np.linalg.norm(table[:, 1:], axis=1)
    for index in np.flatnonzero(np.diff(times) < _SHORTEST_STEP_S)[:1].tolist():
        later, earlier = f"{times[index + 1]:.12g} s", f"{times[index]:.12g} s"
        return f"{name(index + 1)}: time is out of order: t must increase, but {later} follows {earlier}"
    for index in np.flatnonzero(np.abs(lengths - 1) > rotation.UNIT_TOLERANCE)[:1].tolist():
        return f"{name(index)}: the quaternion's length is {lengths[index]:.4g}, and must be 1"
    return None
