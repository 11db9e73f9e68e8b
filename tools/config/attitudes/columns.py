"""Attitudes in a table with named columns."""

import re
from pathlib import Path

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.native import rotation
from gyrostat.tools.config.attitudes.history import History
from gyrostat.tools.config.files.schema import MAX_MAGNITUDE
from gyrostat.tools.config.tables.quantities import Quantity
from gyrostat.tools.config.tables.series import read_series
from gyrostat.tools.config.tables.units import ANGLE_UNITS

# What may come before w, x, y and z. Columns q0 to q3 are not taken, since the scalar may be either end.
_QUATERNION_STEMS = ("q", "q_", "q.", "q ", "quat_", "quat.", "quat ", "quat", "quaternion_", "quaternion ", "")
_QUATERNIONS = [Quantity("", "qw,qx,qy,qz", tuple(stem + part for part in "wxyz"), {}) for stem in _QUATERNION_STEMS]
_ANGLES = Quantity("", "roll_deg,pitch_deg,yaw_deg", ("roll", "pitch", "yaw"), ANGLE_UNITS)
# Words of a title that name the clock of its dates, with STK's spellings. Those with no value cannot be used.
_CLOCKS = {
    "tai": "TAI",
    "taig": "TAI",
    "gps": "GPS",
    "gpsg": "GPS",
    "gpst": "GPS",
    "tt": "TT",
    "tdt": "TT",
    "tdtg": "TT",
}
_OTHER_CLOCKS = {"tdb", "tdbg", "tcb", "tcg", "ut1", "lclg", "local"}


def _time_system(path: Path, title: str) -> str:
    words = re.findall(r"[a-z][a-z\d]*", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())
    if _OTHER_CLOCKS.intersection(words):
        raise InputError(f"{path}: column {title[:40]}: its clock cannot be used; give UTC, TAI, GPS or TT")
    return next((_CLOCKS[word] for word in words if word in _CLOCKS), "UTC")


def read_columns(path: Path) -> History:
    found = read_series(path, [*_QUATERNIONS, _ANGLES])
    for index, column in np.argwhere(~(np.abs(np.column_stack([found.t, found.values])) <= MAX_MAGNITUDE))[:1]:
        name = ("t", *found.quantity.names)[column]
        raise InputError(f"{path}: row {found.rows[index]}: {name} is empty, or not a usable number")
    attitudes = rotation.from_rpy(found.values) if found.quantity is _ANGLES else found.values
    time_system = _time_system(path, found.time_title) if found.dates and found.dates.is_calendar else None
    unclear = found.dates.unclear if found.dates else None
    return History(found.t, attitudes, found.rows.tolist(), "row", time_system, unclear_date=unclear)
