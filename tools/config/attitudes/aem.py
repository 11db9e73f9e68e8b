"""CCSDS attitude ephemeris messages (504.0-B), versions 1 and 2, as KVN or XML."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from gyrostat.native import Array, rotation
from gyrostat.tools.config.attitudes.history import (
    INERTIAL,
    NADIR_DOWN,
    RADIAL_FIRST,
    TIME_SYSTEMS,
    History,
    Parser,
    from_angles,
    is_sequence,
)
from gyrostat.tools.config.files.ccsds import Field, kvn_fields, xml_fields
from gyrostat.tools.config.files.text import BadLine

_FRAMES = dict.fromkeys(("ICRF", "ICRF2", "ICRF3", "GCRF", "EME2000", "J2000"), INERTIAL)
_FRAMES |= dict.fromkeys(("LVLH", "LVLH_ROTATING"), NADIR_DOWN)
_FRAMES |= dict.fromkeys(("RTN", "QSW", "RSW", "RSW_ROTATING"), RADIAL_FIRST)
_BODY = re.compile(r"SC_BODY(_\w+)?", re.I)
# The numbers on a line. Those after the attitude are rates, which the curve through the rows does not need.
_WIDTHS = {"QUATERNION": 4, "QUATERNION/DERIVATIVE": 8, "QUATERNION/RATE": 7, "QUATERNION/ANGVEL": 7, "EULER_ANGLE": 3}
_WIDTHS |= {"EULER_ANGLE/DERIVATIVE": 6, "EULER_ANGLE/RATE": 6, "EULER_ANGLE/ANGVEL": 6}
_MARKERS = ("META_START", "META_STOP", "DATA_START", "DATA_STOP")
_XML_PARTS = (("QC", "Q1", "Q2", "Q3"), ("ANGLE_1", "ANGLE_2", "ANGLE_3"), ("ROTATION1", "ROTATION2", "ROTATION3"))
_SAME_ATTITUDE = 1e-4  # rad, where two segments meet: a quaternion is often written to five decimals


@dataclass
class _Segment:
    line: int  # on which its metadata end
    keys: dict[str, Field]  # with the header's
    rows: list[tuple[int, str, list[str]]] = field(default_factory=list)  # line, date and numbers


def _kvn_segments(fields: Iterable[Field], parser: Parser) -> Iterator[_Segment]:
    header, markers, line = dict[str, Field](), 0, 1
    segment = _Segment(line, header)
    for each in fields:
        line, due = each.line, _MARKERS[markers % 4]
        if each.key and (due == "META_STOP" or not markers):
            if segment.keys.setdefault(each.key, each).value != each.value:
                raise BadLine(line, f"{each.key[:40]} is given twice")
        elif not each.key and each.value.upper() == due:
            markers += 1
            if due == "META_START":
                segment = _Segment(line, header.copy())
            elif due == "META_STOP":
                segment.line = line
            elif due == "DATA_STOP":
                yield segment
        elif not each.key and due == "DATA_STOP" and each.value.upper() not in _MARKERS:
            parser.count_row(line)
            date, *cells = each.value.split()
            segment.rows.append((line, date, cells))
        else:
            raise BadLine(line, f"{due} must come before {(each.key or each.value)[:40]!r}")
    if markers % 4 or not markers:
        raise BadLine(line, f"the file ends with no {_MARKERS[markers % 4]}; is it cut short?")


def _xml_segments(fields: Iterable[Field], parser: Parser) -> Iterator[_Segment]:
    """The parts of a quaternion have names here, so its rows are made with the scalar first."""
    header, keys, segment = dict[str, Field](), dict[str, Field](), None
    for each in fields:
        if each.key == "AEM.VERSION":
            header["CCSDS_AEM_VERS"] = each
        elif each.key == "/METADATA":
            segment = _Segment(each.line, header | keys | {"QUATERNION_TYPE": each._replace(value="FIRST")})
            keys = {}
        elif each.key == "/ATTITUDESTATE" and segment:
            parts = next((names for names in _XML_PARTS if keys.keys() >= {"EPOCH", *names}), None)
            if parts is None:
                raise BadLine(each.line, "an attitudeState needs an EPOCH, and a whole quaternion or 3 angles")
            parser.count_row(each.line)
            segment.rows.append((keys["EPOCH"].line, keys["EPOCH"].value, [keys[name].value for name in parts]))
            keys = {}
        elif each.key == "/SEGMENT" and segment:
            if kind := segment.keys.get("ATTITUDE_TYPE"):  # its rates have been left behind
                segment.keys["ATTITUDE_TYPE"] = kind._replace(value=kind.value.partition("/")[0])
            yield segment
            segment = None
        elif re.fullmatch(r"(ANGLE_|ROTATION)\d\.UNITS", each.key):
            parser.choice(each.line, "the unit", each.value, ["deg"])
        else:
            keys[each.key] = each


class _Reader:
    """For one segment."""

    def __init__(self, segment: _Segment, parser: Parser) -> None:
        self._segment, self._parser = segment, parser
        self._is_first_version = self._choice("CCSDS_AEM_VERS", ("1.0", "2.0")) == "1.0"

    def _field(self, key: str) -> Field:
        if key not in self._segment.keys:
            raise BadLine(self._segment.line, f"{key} is missing above; an AEM needs it")
        return self._segment.keys[key]

    def _choice(self, key: str, known: Iterable[str], fixed_later: str | None = None) -> str:
        """`fixed_later` is what version 2 always has, and so does not write."""
        if fixed_later and not self._is_first_version and key not in self._segment.keys:
            return fixed_later
        return self._parser.choice(self._field(key).line, key, self._field(key).value, list(known))

    def _as_written(self) -> Array:
        kind = self._choice("ATTITUDE_TYPE", _WIDTHS)
        numbers = np.array([self._parser.row(line, cells, _WIDTHS[kind]) for line, _, cells in self._segment.rows])
        if kind.startswith("QUATERNION"):
            return np.roll(numbers[:, :4], self._choice("QUATERNION_TYPE", ("FIRST", "LAST"), "LAST") == "LAST", axis=1)
        line, key, value = self._field("EULER_ROT_SEQ")
        if not is_sequence(axes := value.upper().translate(str.maketrans("XYZ", "123"))):
            raise BadLine(line, f"{key} {value[:40]!r} is not three axes, such as 321 or ZYX")
        return from_angles(axes, numbers[:, :3])

    def history(self) -> History:
        if not (rows := self._segment.rows):
            raise BadLine(self._segment.line, "this segment has no data")
        body_is_a = bool(_BODY.fullmatch(self._field("REF_FRAME_A").value))
        if not (body_is_a or _BODY.fullmatch((body := self._field("REF_FRAME_B")).value)):
            raise BadLine(body.line, f"{body.key} is {body.value[:40]!r}, but one frame must be SC_BODY")
        frame, turn = _FRAMES[self._choice("REF_FRAME_B" if body_is_a else "REF_FRAME_A", _FRAMES)]
        if frame == "orbit" and "CENTER_NAME" in self._segment.keys:
            self._choice("CENTER_NAME", ["EARTH"])
        attitudes = self._as_written()
        if body_is_a == (self._choice("ATTITUDE_DIR", ("A2B", "B2A"), "A2B") == "A2B"):
            attitudes = rotation.conjugate(attitudes)
        times = np.array([self._parser.date(line, date) for line, date, _ in rows])
        time_system = self._choice("TIME_SYSTEM", TIME_SYSTEMS)
        return History(times, rotation.multiply(turn, attitudes), [row[0] for row in rows], "line", time_system, frame)

    def usable(self, end: str, otherwise: float) -> float:
        given = self._segment.keys.get(f"USEABLE_{end}_TIME")
        return self._parser.date(given.line, given.value) if given else otherwise


def _joined(readers: list[_Reader]) -> History:
    """Where segments meet, the rows that lie outside their usable times are left out, and a repeated row too."""
    parts = [reader.history() for reader in readers]
    times, attitudes, lines = list[float](), list[Array](), list[int]()
    for reader, part in zip(readers, parts, strict=True):
        if (part.frame, part.time_system) != (parts[0].frame, parts[0].time_system):
            raise BadLine(part.lines[0], "this segment has another kind of frame, or another TIME_SYSTEM")
        first = -np.inf if part is parts[0] else reader.usable("START", -np.inf)
        last = np.inf if part is parts[-1] else reader.usable("STOP", np.inf)
        rows = np.flatnonzero((first <= part.times) & (part.times <= last)).tolist()
        if times and rows and part.times[rows[0]] == times[-1]:
            if rotation.angle_between(attitudes[-1], part.attitudes[rows[0]]) > _SAME_ATTITUDE:
                raise BadLine(part.lines[rows[0]], "the attitude jumps from one segment to the next")
            rows = rows[1:]
        times += part.times[rows].tolist()
        attitudes += list(part.attitudes[rows])
        lines += [part.lines[row] for row in rows]
    return replace(parts[0], times=np.array(times), attitudes=np.array(attitudes), lines=lines)


def read_aem(text: str, parser: Parser) -> History:
    if other := re.search(r"CCSDS_(?!AEM)([A-Z]{3})_VERS", text[:4096]):
        raise BadLine(1 + text.count("\n", 0, other.start()), f"this is a CCSDS {other[1]}, and not an AEM")
    if text.lstrip().startswith("<"):
        segments = _xml_segments(xml_fields(text), parser)
    else:
        segments = _kvn_segments(kvn_fields(text), parser)
    if not (readers := [_Reader(segment, parser) for segment in segments]):
        raise BadLine(1, "this XML has no segment of an AEM")
    return _joined(readers)
