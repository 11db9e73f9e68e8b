"""Two-line element sets, with or without a line for the name."""

import math
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import Any

from gyrostat.tools.config.files.text import BadLine
from gyrostat.tools.config.orbits.element_set import ElementSet, satellite_error

_COLUMNS = 69
_LINE = re.compile(r"[12] [ \dA-Z][ \d]{3}\d")  # the start of one: its own number, and the satellite's
# Web pages and word processors put these in the place of spaces and minus signs.
_PLAIN = str.maketrans(
    dict.fromkeys("\t\u00a0\u2002\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2010\u2011\u2013\u2212", "-")
    | dict.fromkeys("\u200b\ufeff", "")
)
_DIGITS = bytes(int(chr(code)) if chr(code) in "0123456789" else chr(code) == "-" for code in range(256))
# Each field whose range is checked: its line, its columns, and its limits.
_FIELDS = {
    "day of the year": (0, slice(20, 32), 0, 367),
    "inclination": (1, slice(8, 16), 0, 180),
    "right ascension of the node": (1, slice(17, 25), 0, 360),
    "argument of perigee": (1, slice(34, 42), 0, 360),
    "mean anomaly": (1, slice(43, 51), 0, 360),
    "mean motion": (1, slice(52, 63), 0.001, 20),
}
_EPHEMERIS_TYPE = 62  # its column in the first line
_INVALID = "is not a valid two-line element set"

Numbered = tuple[int, str]


def _checked_line(number: int, line: str) -> Numbered:
    if len(line) != _COLUMNS or not line.isascii():
        found = f"it has {len(line)}" if line.isascii() else f"it has {next(c for c in line if not c.isascii())!r}"
        raise BadLine(number, f"must be {_COLUMNS} plain characters with every space kept, but {found}")
    if line[-1] != str(checksum := sum(line[:-1].encode().translate(_DIGITS)) % 10):
        raise BadLine(number, f"has the checksum {line[-1]}, but its digits give {checksum}")
    return number, line


def _checked_fields(*pair: Numbered) -> tuple[str, str]:
    from sgp4 import earth_gravity, io

    (number, first), (_, second) = pair
    for name, (place, columns, least, most) in _FIELDS.items():
        text = pair[place][1][columns].strip()
        if not least <= (float(text) if re.fullmatch(r"[-+]?\d*\.\d+", text) else math.nan) <= most:
            raise BadLine(pair[place][0], f"{_INVALID}: its {name} is {text}, and must be from {least} to {most}")
    if first[_EPHEMERIS_TYPE] == "4":
        raise BadLine(number, "has the ephemeris type 4, which is for SGP4-XP; only SGP4 is flown")
    try:
        io.twoline2rv(first, second, earth_gravity.wgs72)  # the fast parser checks nothing
    except (ValueError, ArithmeticError, TypeError):
        raise BadLine(number, f"{_INVALID}: a field of this line or the next is impossible or misplaced") from None
    if cause := satellite_error(tle_satellite(first, second)):
        raise BadLine(number, cause)
    return first, second


def _element_set(name: str, first: Numbered, second: Numbered) -> ElementSet:
    if (number := first[1][2:7]) != second[1][2:7]:
        raise BadLine(second[0], "is of another satellite than the line before it")
    numbers = [number.strip()]
    if number[0].isalpha():  # from 100,000 on a letter stands for the first two digits
        from sgp4.alpha5 import from_alpha5

        numbers.append(str(from_alpha5(number)))
    names = (name.removeprefix("0 ").strip(), *numbers, first[1][9:17].strip())
    return ElementSet(names, first[0], partial(_checked_fields, first, second))


def tle_sets(lines: Sequence[str]) -> Iterator[ElementSet]:
    """Any other line is a name or a title. Blank lines and those that begin with # are passed over."""
    tidied = enumerate((line.translate(_PLAIN).strip() for line in lines), 1)
    name: Numbered | None = None
    first: Numbered | None = None
    for number, line in (each for each in tidied if each[1][:1] not in ("", "#")):
        kind = line[0] if _LINE.match(line) else ""
        if first and kind == "2":
            yield _element_set(name[1] if name else "", first, _checked_line(number, line))
            name = first = None
        elif first:
            raise BadLine(number, f"should be the second line of the TLE that begins at line {first[0]}")
        elif kind == "2":
            raise BadLine(number, "is the second line of a TLE, but no first line comes before it")
        elif kind == "1":
            first = _checked_line(number, line)
        else:
            name = number, line
    if first or name:
        cause = "the TLE's second line is missing after it" if first else "is not a TLE, and no TLE follows it"
        raise BadLine((first or name or (0,))[0], cause)


@lru_cache(4)
def tle_satellite(first: str, second: str) -> Any:
    from sgp4.api import Satrec

    return Satrec.twoline2rv(first, second)
