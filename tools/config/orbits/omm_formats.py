"""An OMM in each of its formats. The sgp4 package reads two of them, but checks nothing and names no line."""

import csv
import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from gyrostat.tools.config.files.ccsds import xml_fields
from gyrostat.tools.config.files.text import BadLine
from gyrostat.tools.config.orbits.omm import ELEMENTS, NUMBERS, Message

CSV_HEADER = re.compile(r"""[,;\t|][ "']*MEAN[_ ]MOTION\b|\bMEAN[_ ]MOTION[ "']*[,;|]""", re.IGNORECASE)
_CUT = "the file ends within this line, so its value may have been cut short; if it is whole, add a line end"


def _located(lines: dict[str, int]) -> Message:
    """`lines` has each keyword's line, and under "" that of the message."""
    return Message(lambda keyword: lines.get(keyword, lines[""]), states_conventions=True)


def from_kvn(text: str) -> Iterator[Message]:
    lines: dict[str, int] = {}
    message, rows = None, text.split("\n")
    for number, row in enumerate(rows, 1):
        keyword, equals, value = row.partition("=")
        if not (keyword := keyword.strip().upper()) or keyword.startswith(("COMMENT", "#")):
            continue
        if keyword == "CCSDS_OMM_VERS":
            yield from filter(None, [message])
            message = _located(lines := {})
        if message is None:
            continue
        if not equals:
            raise BadLine(number, f"must be KEYWORD = value, not {row.strip()[:40]!r}")
        if number == len(rows) and keyword in ELEMENTS:
            raise BadLine(number, _CUT)
        lines[keyword] = lines[""] = number
        value, _, unit = value.partition("[") if keyword in NUMBERS else (value, "", "")
        message.add(keyword, value, unit.strip().removesuffix("]"))
    yield from filter(None, [message])


def from_xml(text: str) -> Iterator[Message]:
    lines, units = dict[str, int](), dict[str, str]()
    message = _located(lines)
    for line, keyword, value in xml_fields(text):
        lines[keyword] = lines[""] = line
        if keyword == "/SEGMENT":
            yield message
            message, units = _located(lines := {}), {}
        elif keyword.endswith(".UNITS"):
            units[keyword.removesuffix(".UNITS")] = value
        else:
            message.add(keyword, value, units.get(keyword, ""))


def _json_line(text: str, place: int, first_line: int, keyword: str) -> int:
    found = keyword and re.compile(f'"{keyword}"|}}', re.IGNORECASE).search(text, place)
    return first_line + text.count("\n", place, found.start()) if found else first_line


def from_json(text: str) -> Iterator[Message]:
    """An object, or a list of them."""
    try:
        found = json.loads(text, object_pairs_hook=tuple, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise BadLine(error.lineno, f"the JSON is damaged or cut short at column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise BadLine(1, "the JSON is nested too deeply to be an OMM") from None
    # Where each object begins. An OMM's are flat, and the strings are matched only to pass over their braces.
    starts = (each.start() for each in re.finditer(r'"(?:[^"\\]|\\.)*+"|\{', text) if each[0] == "{")
    line, counted = 1, 0
    for pairs in found if isinstance(found, list) else [found]:
        place = next(starts, counted)
        line, counted = line + text.count("\n", counted, place), place
        if not isinstance(pairs, tuple):
            raise BadLine(line, "must be an object of OMM keywords, or a list of such objects")
        message = Message(partial(_json_line, text, place, line), states_conventions=False)
        for keyword, value in pairs:
            message.add(keyword.strip().upper(), value if isinstance(value, str) else "")
        yield message


def _keyword(title: str) -> str:
    return "_".join(title.strip(" '#").upper().split())


def from_csv(text: str) -> Iterator[Message]:
    """Titles may stand above the header, and a spreadsheet may have saved it with semicolons and decimal commas."""
    lines = text.split("\n")
    above = next(number for number, line in enumerate(lines) if CSV_HEADER.search(line))
    rows = csv.reader(islice(lines, above, None), delimiter=max(",;\t|", key=lines[above].count), skipinitialspace=True)
    try:
        header = list(map(_keyword, next(rows)))
        for cells in rows:
            number, filled = above + rows.line_num, [cell for cell in cells if cell.strip()]
            if not filled or filled[0].startswith("#") or _keyword(cells[0]) == header[0] != "":
                continue
            if any(header[len(cells) :]) or any(cells[len(header) :]):
                raise BadLine(number, f"has {len(cells)} cells, but the header has {len(header)}")
            if number == len(lines) and header[-1] in ELEMENTS:
                raise BadLine(number, _CUT)
            message = _located({"": number})
            message.states_conventions = False
            for keyword, cell in zip(header, cells, strict=False):
                message.add(keyword, cell.replace(",", ".") if keyword in NUMBERS else cell)
            yield message
    except csv.Error as error:
        raise BadLine(above + rows.line_num, f"the CSV is damaged: {error}") from None
