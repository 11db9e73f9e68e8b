"""Reads one satellite from a file. The format is told from what the file holds, and not from its name."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gyrostat.hal.errors import InputError
from gyrostat.tools.config.files.text import decode_text, read_bytes
from gyrostat.tools.config.orbits import omm_formats
from gyrostat.tools.config.orbits.element_set import ElementSet, choose_satellite
from gyrostat.tools.config.orbits.tle import tle_sets

MAX_BYTES = 32 * 2**20  # every active satellite, in XML
_MESSAGE_KIND = re.compile(r"CCSDS_([A-Z]{3})_VERS", re.IGNORECASE)


def _element_sets(text: str) -> Iterator[ElementSet]:
    kinds, start = {kind.upper() for kind in _MESSAGE_KIND.findall(text)}, text.lstrip()[:1]
    if kinds and "OMM" not in kinds:
        cure = "give a state as orbit.position_km and velocity_km_s"
        raise InputError(f"is a CCSDS {min(kinds)}, but only a TLE or an OMM can be read; {cure}")
    if start == "<":
        messages = omm_formats.from_xml(text)
    elif start in ("[", "{"):
        messages = omm_formats.from_json(text)
    elif omm_formats.CSV_HEADER.search(text) and not re.search(r"CCSDS_OMM_VERS\s*=", text, re.IGNORECASE):
        messages = omm_formats.from_csv(text)
    elif kinds:
        messages = omm_formats.from_kvn(text)
    else:
        return tle_sets(text.split("\n"))
    return (message.element_set() for message in messages)


def read_elements(path: Path, name: str | int | None) -> Any:
    """The two lines of a TLE, or the keywords of an OMM."""
    text = decode_text(read_bytes(path, MAX_BYTES), str(path))
    try:
        return choose_satellite(list(_element_sets(text)), name).elements()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
