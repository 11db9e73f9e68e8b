"""One cell of a table: a number with either decimal mark and perhaps a unit, or a date and time."""

import csv
import math
import re
from calendar import isleap
from datetime import UTC, datetime

from gyrostat.hal.errors import InputError

SPACES = " \t\u00a0\u2009\u202f\u200b\ufeff"
DAY_S = 86_400

_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "null", "none", "undefined"}
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_SPACED_DIGITS = re.compile(rf"(?<=\d)[{SPACES}'’](?=\d{{3}}(?!\d))")
_NUMBER = re.compile(
    r"([+-]?(?:[.,]?\d[\d.,]*(?:e[+-]?\d+)?|nan|inf(?:inity)?))\s*((?:[^\W\d_]|°)[^,;|\t]{0,20})?", re.I
)
_DATE_TIME = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}|\d{4}-\d{3}|\d\d? [a-z]{3,9} \d{4}|[a-z]{3,9} \d\d?,? \d{4})"
    r"[T_,/ -]+)?"
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d?):(?P<second>\d\d?)"
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)? ?(?P<zone>[+-]\d\d(?::?\d\d)?)?",
    re.I,
)
_CALENDARS = [
    re.compile(pattern, re.I)
    for pattern in (
        r"(?P<year>\d{4})\D(?P<month>\d\d?|[a-z]{3})\D(?P<day>\d\d?)",
        r"(?P<year>\d{4})-(?P<month>)(?P<day>\d{3})",  # the day of the year
        r"(?P<day>\d\d?)\D(?P<month>[a-z]{3})[a-z]*\D(?P<year>\d{4})",
        r"(?P<month>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def split_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets stays with its name, and a time with its date
        return re.findall(r"\d+[-/.]\d+[-/.]\d+ \d+:\S+|\S+(?:\s+[(\[][^)\]]{0,20}[)\]])?", line)
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _plain(cell: str) -> str:
    return _SPACED_DIGITS.sub("", cell.strip(SPACES + "'\"").replace("\u2212", "-"))


def is_date_time(cell: str) -> bool:
    return _DATE_TIME.fullmatch(cell.strip(SPACES + "'\"")) is not None


def is_value(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None or is_date_time(cell)


def unit_in(cell: str) -> str:
    match = _NUMBER.fullmatch(_plain(cell))
    return match[2] or "" if match else ""


class NumberReader:
    """Remembers the decimal marks that it meets, since a file must keep to one."""

    def __init__(self, source: str) -> None:
        self._source = source
        self.marks: dict[str, str] = {}  # each with the place where it was first met
        self.sure_of_comma = False

    def read(self, cell: str, place: str) -> tuple[float, str]:
        """The number, NaN for an empty cell, and the unit after it. Anything else raises `ValueError`."""
        text = _plain(cell)
        if text.lower() in _MISSING:
            return math.nan, ""
        if (match := _NUMBER.fullmatch(text)) is None:
            raise ValueError(cell)
        text, unit = match[1], match[2] or ""
        mark = max(",.", key=text.rfind)
        if mark in text:
            other = ",."[mark == ","]
            whole, _, fraction = text.rpartition(mark)
            self.marks.setdefault(mark, f"{place} has {text[:40]}")
            self.sure_of_comma |= mark == "," and not _GROUPED[","].fullmatch(text)
            text = f"{whole.replace(other, '') if _GROUPED[other].fullmatch(whole) else whole}.{fraction}"
        return float(text), unit

    def check_marks(self, finished: bool) -> None:
        if len(self.marks) > 1:
            raise InputError(
                f"{self._source}: the decimal mark is ambiguous: {' but '.join(self.marks.values())}; "
                "save it with one decimal mark and no thousands separators"
            )
        if finished and "," in self.marks and not self.sure_of_comma:
            raise InputError(
                f"{self._source}: {self.marks[',']}, which is ambiguous: the comma may mark decimals or thousands; "
                "save it with decimal points and no thousands separators"
            )


class DateReader:
    """Gives Unix time where the year comes first or the month is named, taking UTC if no zone is given.

    01/02/2030 may be in January or February, so such a date only tells one day from the next, and time is counted from
    the start of the first day.
    """

    def __init__(self) -> None:
        self._midnights: dict[str | None, float] = {None: 0.0}
        self.is_calendar = True  # whether all that it has read were Unix times
        self.unclear: str | None = None  # the first date that was not

    def _midnight(self, date: str) -> float:
        if parts := next(filter(None, (calendar.fullmatch(date) for calendar in _CALENDARS)), None):
            year, month, day = int(parts["year"]), parts["month"].lower(), int(parts["day"])
            if not month and 1 <= day <= 365 + isleap(year):
                return datetime(year, 1, 1, tzinfo=UTC).timestamp() + DAY_S * (day - 1)
            if month in _MONTHS or not month.isalpha():
                number = _MONTHS.index(month) + 1 if month in _MONTHS else int(month)
                return datetime(year, number, day, tzinfo=UTC).timestamp()
        self.is_calendar, self.unclear = False, self.unclear or date
        return DAY_S * (len(self._midnights) - 1.0)

    def read(self, cell: str) -> float:
        text = cell.strip(SPACES + "'\"")
        if (match := _DATE_TIME.fullmatch(text)) is None:
            if text.lower() in _MISSING:
                return math.nan
            raise ValueError(cell)
        date, hour, minute, second, fraction, half, zone = match.groups()
        if date is None:
            self.is_calendar = False
        elif int(hour) > 24 or int(minute) > 59 or int(second) > 60:
            raise ValueError(cell)
        elif date not in self._midnights:
            self._midnights[date] = self._midnight(date)
        hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
        minutes = 60 * hours + int(minute)
        if zone:
            minutes -= 60 * int(zone[:3]) + int(zone[0] + (zone[3:].lstrip(":") or "0"))
        # After a third colon come whole milliseconds, which some loggers do not pad with zeros.
        after_colon = fraction and text[match.start("fraction") - 1] == ":"
        part = float(f"0.{fraction.zfill(3) if after_colon else fraction or 0}")
        return self._midnights[date] + 60 * minutes + int(second) + part
