"""A log's attitude as a CCSDS attitude ephemeris message (504.0-B-1), in KVN.

It is version 1, which states its direction and its quaternion's order. Not every tool reads version 2.
"""

import math
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.tools.config.files.output import new_file
from gyrostat.tools.config.scenario.trajectory import MAX_ROWS
from gyrostat.tools.logs.export import Progress
from gyrostat.tools.logs.reader import Log, stack

_LONGEST_NAME = 200  # a line of KVN has at most 254 characters


def _rows(log: Log, progress: Progress) -> Array:
    """Time and attitude: the truth, or on a bed the estimate from arming on. A long run keeps every nth tick."""
    true, stride = "q_w" in log, math.ceil(len(log) / (MAX_ROWS - 1))
    first_s = -math.inf if true else next((event.t for event in log.events if event.kind == "armed"), -math.inf)
    kept, last, done = [], np.empty((0, 5)), 0
    for block in log.blocks():
        rows = np.column_stack([block["t"], stack(block, "q" if true else "qest")])
        known = np.isfinite(rows).all(axis=1) & (rows[:, 0] >= first_s) & (True if true else block["est_valid"] != 0)
        kept.append(rows[known & (np.arange(done, done + len(block)) % stride == 0)])
        last = rows[known][-1:] if known.any() else last
        progress(done := done + len(block))
    return np.unique(np.concatenate([*kept, last]), axis=0)


def write_aem(log: Log, path: Path, progress: Progress = lambda ticks: None) -> int:
    """Returns the number of rows. Time zero is `orbit.epoch`, or without an orbit the moment that the run began."""
    if len(rows := _rows(log, progress)) < 2:
        raise InputError(f"{log.path}: has no attitude to export")
    orbit = log.scenario.orbit
    epoch = orbit.start if orbit else datetime.fromisoformat(log.started)
    dates = [f"{epoch + timedelta(seconds=t):%Y-%m-%dT%H:%M:%S.%f}" for t in rows[:, 0].tolist()]
    head = [
        "CCSDS_AEM_VERS = 1.0",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = GYROSTAT",
        "META_START",
        f"COMMENT The {'simulated true' if 'q_w' in log else 'estimated'} attitude",
        *["COMMENT The run had no orbit, so ICRF stands for its own fixed frame"] * (orbit is None),
        f"OBJECT_NAME = {re.sub(r'[^A-Za-z0-9_.+-]+', ' ', log.scenario.name).strip()[:_LONGEST_NAME] or 'UNKNOWN'}",
        "OBJECT_ID = UNKNOWN",
        "CENTER_NAME = EARTH",
        "REF_FRAME_A = ICRF",
        "REF_FRAME_B = SC_BODY_1",
        "ATTITUDE_DIR = A2B",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {dates[0]}",
        f"STOP_TIME = {dates[-1]}",
        "ATTITUDE_TYPE = QUATERNION",
        "QUATERNION_TYPE = LAST",
        "META_STOP",
        "DATA_START",
    ]
    with new_file(path) as partial, partial.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(f"{line}\n" for line in head)
        for date, (w, x, y, z) in zip(dates, rows[:, 1:].tolist(), strict=True):
            file.write(f"{date} {x:.15f} {y:.15f} {z:.15f} {w:.15f}\n")
        file.write("DATA_STOP\n")
    return len(rows)
