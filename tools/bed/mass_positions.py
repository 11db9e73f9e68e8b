"""The record, kept beside a rig file, of where `bed balance` has left the masses, since their motors forget it.

It holds the turns of each motor's shaft from the middle, which stay true when a sign in the rig file is corrected.
"""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gyrostat.hal.drivers import MassChannel
from gyrostat.hal.drivers.devices import Devices
from gyrostat.hal.errors import InputError
from gyrostat.tools.config.files.text import read_bytes
from gyrostat.tools.config.files.toml_file import MAX_FILE_BYTES

FORMAT = 1
_SLACK = 1.01  # of the travel, for an encoder's last count


def record_path(rig_path: Path) -> Path:
    return rig_path.with_name(f"{rig_path.name}.masses")


def _read(path: Path, masses: list[MassChannel]) -> list[float]:
    if not path.exists():
        return [0.0] * len(masses)
    try:
        record = json.loads(read_bytes(path, MAX_FILE_BYTES))
        positions = [math.tau * turns / mass.ratio for turns, mass in zip(record["turns"], masses, strict=True)]
        fits = all(abs(each) <= _SLACK * mass.travel for each, mass in zip(positions, masses, strict=True))
        if fits and record["format"] == FORMAT:
            return positions
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
        pass
    raise InputError(
        f"{path}: does not say where these masses are, as after a balancing that was cut off; "
        "put each in the middle of its travel, and delete this file"
    )


def _write(path: Path, turns: list[float] | None) -> None:
    try:
        path.write_text(json.dumps({"format": FORMAT, "turns": turns}) + "\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


@contextmanager
def remembered_masses(rig_path: Path, devices: Devices) -> Iterator[list[MassChannel]]:
    """Gives the masses, each with its position. Inside the block the record says that this is not known."""
    connections = [each for each in devices.connections if each.wiring.masses]
    masses = sorted((mass for each in connections for mass in each.wiring.masses), key=lambda mass: mass.index)
    if not masses:
        raise InputError(f"{rig_path}: mass: is required; add a [[mass]] for each of the scenario's")
    path = record_path(rig_path)
    for mass, position in zip(masses, _read(path, masses), strict=True):
        mass.position = position
    _write(path, None)
    try:
        yield masses
    finally:
        lost = devices.frozen or any(each.fault for each in connections)
        if not (lost and any(mass.target is not None for mass in masses)):
            _write(path, [mass.position * mass.ratio / math.tau for mass in masses])
