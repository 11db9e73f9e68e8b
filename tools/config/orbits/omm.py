"""The keywords of an OMM (CCSDS 502.0-B), whatever its format, and the SGP4 satellite that they give."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import Any

from gyrostat.hal.space.paths import satellite_from_elements
from gyrostat.tools.config.files.text import BadLine
from gyrostat.tools.config.orbits.element_set import ElementSet, satellite_error

# Each number's unit and limits.
NUMBERS = {
    "MEAN_MOTION": ("rev/day", 0.001, 20),
    "ECCENTRICITY": ("", 0, 0.999),
    "INCLINATION": ("deg", 0, 180),
    "RA_OF_ASC_NODE": ("deg", -360, 360),
    "ARG_OF_PERICENTER": ("deg", -360, 360),
    "MEAN_ANOMALY": ("deg", -360, 360),
    "BSTAR": ("1/ER", -100, 100),
}
# What SGP4 needs them to be. The catalogues' JSON and CSV leave them out, since theirs always are.
_CONVENTIONS = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME", "TEME OF DATE"),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "TLE"),
}
_NAMES = ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID")
ELEMENTS = ("EPOCH", *NUMBERS)
KEYWORDS = {*ELEMENTS, *_CONVENTIONS, *_NAMES, "EPHEMERIS_TYPE"}
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?=[T ])")
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d")
_UNIX_JULIAN_DATE, _MINUTES_A_DAY = 2440587.5, 1440


def _moment(text: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        if ordinal := _DAY_OF_YEAR.match(text):
            day = date(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)
            text = f"{day}{text[ordinal.end() :]}" if day.year == int(ordinal[1]) else ""
        if _DATE_AND_TIME.match(text):
            moment = datetime.fromisoformat(text)
            return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None


@dataclass
class Message:
    """One satellite's keywords, as text."""

    line_of: Callable[[str], int]  # of a keyword, or of where a missing one belongs
    states_conventions: bool
    values: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    def add(self, keyword: str, value: str, unit: str = "") -> None:
        if keyword in KEYWORDS and (value := value.strip()):
            if self.values.setdefault(keyword, value) != value:
                raise BadLine(self.line_of(keyword), f"{keyword} is given twice")
            self.units[keyword] = unit.strip()

    def _bad(self, keyword: str, cause: str) -> BadLine:
        return BadLine(self.line_of(keyword), f"{keyword} is {self.values[keyword][:40]!r}, {cause}")

    def _number(self, keyword: str) -> float:
        (unit, least, most), text = NUMBERS[keyword], self.values[keyword]
        if self.units[keyword].casefold() not in ("", unit.casefold(), "1/[earth radii]", "n/a"):
            raise self._bad(keyword, f"in {self.units[keyword][:20]!r}; an OMM gives it in {unit or 'no unit'}")
        if not (_NUMBER.fullmatch(text) and least <= float(text) <= most):
            raise self._bad(keyword, f"and must be a number from {least} to {most}")
        return float(text)

    def elements(self) -> dict[str, str | float]:
        for keyword, allowed in _CONVENTIONS.items():
            if self.values.get(keyword, allowed[0]).upper() not in allowed:
                raise self._bad(keyword, f"but only {allowed[0]} can be flown, as the catalogues give it")
        if self.values.get("EPHEMERIS_TYPE") == "4":
            raise self._bad("EPHEMERIS_TYPE", "which is for SGP4-XP; only SGP4 is flown")
        for keyword in (*(_CONVENTIONS if self.states_conventions else ()), *ELEMENTS):
            if keyword not in self.values:
                raise BadLine(self.line_of(keyword), f"the OMM has no {keyword}; it may have been cut short")
        if (epoch := _moment(self.values["EPOCH"])) is None:
            raise self._bad("EPOCH", "and must be a date and time such as 2026-03-20T12:00:00.000")
        elements: dict[str, str | float] = {"EPOCH": epoch.isoformat()} | {key: self._number(key) for key in NUMBERS}
        if cause := satellite_error(omm_satellite(elements)):
            raise BadLine(self.line_of("MEAN_MOTION"), cause)
        return elements

    def element_set(self) -> ElementSet:
        return ElementSet(tuple(self.values.get(keyword, "") for keyword in _NAMES), self.line_of(""), self.elements)


def omm_satellite(elements: Mapping[str, Any]) -> Any:
    """SGP4 makes no use of the mean motion's derivatives."""
    since = datetime.fromisoformat(elements["EPOCH"]) - datetime(1970, 1, 1, tzinfo=UTC)
    fraction = (since - timedelta(since.days)) / timedelta(1)
    angles = ("ARG_OF_PERICENTER", "INCLINATION", "MEAN_ANOMALY", "RA_OF_ASC_NODE")
    perigee, inclination, anomaly, node = (math.radians(elements[keyword]) for keyword in angles)
    motion = math.tau * elements["MEAN_MOTION"] / _MINUTES_A_DAY
    values = [elements["BSTAR"], 0.0, 0.0, elements["ECCENTRICITY"], perigee, inclination, anomaly, motion, node]
    return satellite_from_elements(_UNIX_JULIAN_DATE + since.days, fraction, values)
