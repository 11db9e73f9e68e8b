"""Units and signs of acceleration that a file does not state, but that follow from what wrote it.

Apple's Core Motion gives −g upward at rest. The numbers cannot show that, since they are just as consistent with a
phone that is upside down.
"""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gyrostat.tools.config.tables.columns import Found, words_of_file
from gyrostat.tools.config.tables.quantities import ACCEL, GRAVITY_PART, includes_gravity
from gyrostat.tools.config.tables.sources import Sources
from gyrostat.tools.config.tables.table import Table

_CORE_MOTION_TITLE = re.compile(r"accelerometerAcceleration|userAcceleration", re.I)
_CORE_MOTION_GYRO = re.compile(r"rotationRate\W?X", re.I)
_YOST_TITLE = re.compile(r"%float\(")
_METADATA, _METADATA_BYTES = "Metadata.csv", 2**16


def _sensor_logger_is_reversed(recording: Path) -> bool | None:
    """From the file that Sensor Logger writes beside its recordings; None if that is not there."""
    try:
        with recording.with_name(_METADATA).open(encoding="utf-8-sig", errors="replace") as file:
            facts = next(csv.DictReader(file.read(_METADATA_BYTES).splitlines()))
    except (OSError, StopIteration, csv.Error):
        return None
    if not (platform := facts.get("platform")):
        return None
    return platform.lower() == "ios" and str(facts.get("standardisation")).lower() != "true"


def without_metadata(paths: Sequence[Path]) -> Sequence[Path]:
    """That file holds no signal, and is found by its name."""
    return [path for path in paths if path.name != _METADATA] or paths


def _may_be_apples(table: Table) -> bool:
    return "seconds_elapsed" in table.titles or any(map(_CORE_MOTION_GYRO.search, table.titles))


def _in_g(found: Found) -> Found:
    return Found(found.table, tuple(replace(column, unit="g", assumed=False) for column in found.columns))


def in_makers_unit(found: Found, gravity: Found | None = None) -> Found:
    """In g, where no unit is stated and the maker writes g. Where its software can write either, gravity's size tells.

    Without `gravity` that takes columns which are sure to include it: a brisk motion alone can have a size of 1 too.
    """
    table, first = found.table, found.columns[0]
    if not first.assumed:
        return found
    if any(map(_CORE_MOTION_TITLE.search, table.titles)) and (gravity or _CORE_MOTION_TITLE.search(first.title)):
        return _in_g(found)
    if gravity:
        fits = _may_be_apples(table) and gravity.columns[0].assumed and includes_gravity(_in_g(gravity).peek())
    else:
        raw = _may_be_apples(table) and "uncalibrated" in words_of_file(table)
        fits = (raw or bool(_YOST_TITLE.match(first.title))) and includes_gravity(_in_g(found).peek())
    return _in_g(found) if fits else found


def _is_reversed(accel: Found, gravity_is_apart: bool) -> bool | None:
    """None if that cannot be told. Of the phones and watches, only Apple's write g."""
    if _CORE_MOTION_TITLE.search(accel.columns[0].title):
        return True
    in_g = accel.columns[0].unit == "g"
    if "seconds_elapsed" not in accel.table.titles:
        return in_g and gravity_is_apart and _may_be_apples(accel.table)
    stated = _sensor_logger_is_reversed(accel.table.path)
    return True if stated is None and in_g else stated


def mend_apple_signs(sources: Sources) -> None:
    """Signs that the user has given stay as they are."""
    accel = sources.found[ACCEL.flag]
    if any(column.sign < 0 for column in accel.columns):
        reverse: bool | None = False
        flags = [GRAVITY_PART.flag] * all(column.sign < 0 for column in accel.columns)
    else:
        reverse = _is_reversed(accel, GRAVITY_PART.flag in sources.found)
        flags = [ACCEL.flag, GRAVITY_PART.flag] if reverse else []
    if reverse is None and GRAVITY_PART.flag in sources.found:  # Android has a file of the total, and iOS has none
        sources.warnings.append(
            f"{accel.table.path}: if Sensor Logger wrote this on an iPhone, the attitude is upside down; "
            f"put its {_METADATA} in the same folder, which tells"
        )
    for flag in set(flags) & sources.found.keys():
        found = sources.found[flag]
        sources.found[flag] = Found(found.table, tuple(replace(each, sign=-each.sign) for each in found.columns))
