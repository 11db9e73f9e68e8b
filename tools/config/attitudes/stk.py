"""STK's attitude files, whose names end in `.a`."""

import re
from collections.abc import Iterator

import numpy as np

from gyrostat.flight.orbit.targets import from_axes
from gyrostat.native import Array, rotation
from gyrostat.tools.config.attitudes.history import (
    INERTIAL,
    NADIR_DOWN,
    RADIAL_FIRST,
    History,
    Parser,
    from_angles,
    is_sequence,
)
from gyrostat.tools.config.files.text import BadLine

# The numbers on a line. Those after the attitude are rates, which the curve through the rows does not need.
_FORMS = {"Quaternions": 4, "QuatScalarFirst": 4, "QuatAngVels": 7, "EulerAngles": 3, "EulerAnglesAndRates": 6}
_FORMS |= {"YPRAngles": 3, "YPRAnglesAndRates": 6, "DCM": 9, "DCMAngVels": 12}
_WIDTHS = {f"AttitudeTime{form}": width for form, width in _FORMS.items()}
_AXES = {"ICRF": INERTIAL, "J2000": INERTIAL, "Inertial": INERTIAL, "VVLH": NADIR_DOWN, "LVLH": RADIAL_FIRST}
_OWN_AXES = re.compile(r"(?:custom|awb) (\w+)(?:\(cbi\))? satellite/.*", re.I)
_DATED = {"UTCG": "UTC", "ISO-YMD": "UTC", "TAIG": "TAI", "GPSG": "GPS", "TDTG": "TT"}
_KEYS = ("ScenarioEpoch", "CoordinateAxes", "CentralBody", "Sequence", "TimeFormat", "NumberOfAttitudePoints")
# These change neither the rows nor what they mean.
_PASSED_OVER = ["BlockingFactor", "InterpolationOrder", "InterpolationMethod", "MessageLevel", "AttitudeDeviations"]
_PASSED_OVER += ["CoordinateAxesEpoch"]
_MATRIX_TOLERANCE = 0.02  # as for a quaternion's length

Line = tuple[int, list[str]]


def _lines(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield number, words


def _parts(text: str, parser: Parser) -> tuple[dict[str, tuple[int, str]], list[Line]]:
    """The keywords with their lines, the form of the data under `Form`, and the rows."""
    keys, rows, number = dict[str, tuple[int, str]](), list[Line](), 1
    for number, words in _lines(text):
        first, rest = words[0].lower(), " ".join(words[1:])
        if first in ("begin", "end"):
            parser.choice(number, "the block", rest, ["Attitude"])
            if first == "end" and not rows:
                raise BadLine(number, "there are no rows, under a line such as AttitudeTimeQuaternions")
            if first == "end":
                return keys, rows
        elif "Form" in keys:
            parser.count_row(number)
            rows.append((number, words))
        elif first.startswith("attitudetime"):
            keys["Form"] = number, parser.choice(number, "the form", words[0], _WIDTHS)
        elif not first.startswith("stk.v."):
            key = parser.choice(number, "the keyword", words[0], [*_KEYS, *_PASSED_OVER])
            if keys.setdefault(key, (number, rest))[1] != rest:
                raise BadLine(number, f"{key} is given twice")
    raise BadLine(number, "the file ends with no END Attitude; is it cut short?")


def _attitudes(form: str, numbers: Array, sequence: str, lines: list[int]) -> Array:
    if "Quat" in form:
        return np.roll(numbers[:, :4], "ScalarFirst" not in form, axis=1)
    if "Euler" in form:
        return from_angles(sequence, numbers[:, :3])
    if "YPR" in form:  # about the axes of the reference, and always written as yaw, pitch and roll
        return from_angles(sequence[::-1], numbers[:, [3 - int(axis) for axis in sequence[::-1]]])
    x, y, z = numbers[:, :9].reshape(-1, 3, 3).transpose(1, 0, 2)
    flaws = np.abs(np.hstack([np.cross(y, z) - x, np.cross(z, x) - y, np.linalg.norm(x, axis=1)[:, None] - 1]))
    for row in np.flatnonzero(flaws.max(axis=1) > _MATRIX_TOLERANCE)[:1].tolist():
        raise BadLine(lines[row], "the matrix is not a rotation")
    return from_axes(y, z)


def read_stk(text: str, parser: Parser) -> History:
    keys, rows = _parts(text, parser)
    (form_line, form), lines = keys["Form"], [number for number, _ in rows]
    for key in {"CoordinateAxes", *["Sequence"] * ("Angles" in form)} - keys.keys():
        raise BadLine(form_line, f"{key} is missing above, and Gyrostat does not guess it")
    line, axes = keys["CoordinateAxes"]
    frame, turn = _AXES[parser.choice(line, "CoordinateAxes", _OWN_AXES.sub(r"\1", axes), _AXES)]
    line, body = keys.get("CentralBody", (0, "Earth"))
    parser.choice(line, "CentralBody", body, ["Earth"])
    line, sequence = keys.get("Sequence", (0, "321"))
    if not is_sequence(sequence) or ("YPR" in form and len(set(sequence)) < 3):
        raise BadLine(line, f"Sequence {sequence[:40]!r} is not an order of three axes, such as 321")
    line, count = keys.get("NumberOfAttitudePoints", (0, str(len(rows))))
    if parser.number(line, count) != len(rows):
        raise BadLine(line, f"NumberOfAttitudePoints is {count}, but there are {len(rows):,} rows")
    line, clock = keys.get("TimeFormat", (0, "EpSec"))
    clock = parser.choice(line, "TimeFormat", clock, ["EpSec", *_DATED])
    stamp = 1 if clock in ("EpSec", "ISO-YMD") else 4  # words, as in 20 Mar 2026 12:00:00
    numbers = np.array([parser.row(number, words[stamp:], _WIDTHS[form]) for number, words in rows])
    read = parser.date if clock in _DATED else parser.number
    times, time_system = np.array([read(number, " ".join(words[:stamp])) for number, words in rows]), _DATED.get(clock)
    if time_system is None and "ScenarioEpoch" in keys:
        times, time_system = times + parser.date(*keys["ScenarioEpoch"]), "UTC"
    attitudes = rotation.multiply(turn, _attitudes(form, numbers, sequence, lines))
    return History(times, attitudes, lines, "line", time_system, frame)
