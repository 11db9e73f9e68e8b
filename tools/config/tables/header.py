"""Finds the header of a table among the first lines of its file, and the delimiter."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from gyrostat.tools.config.tables.cells import SPACES, is_value, split_cells

REMARK = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])|```|//)")  # but not a spreadsheet's #DIV/0! or ####

_DELIMITERS = "\t;|, "
_TITLE_ROWS_OF_NUMBERS = 20  # after this many, the data have begun
_MOST_ROWS_UNDER = 3  # of axes, units and the like
_CELLS_LOOKED_AT = 50
_AXIS = re.compile(r"[xyz](?![a-z])", re.I)
_LABELLED = re.compile(r'^[\w ]{1,40}: *"([^"]*)"\s*$')  # all the titles in one quotation, as in `Format: "t,x,y"`
_ROS_MESSAGES = (
    {"orientation": "xyzw", "angular_velocity": "xyz", "linear_acceleration": "xyz"},  # sensor_msgs/Imu
    {"magnetic_field": "xyz"},  # sensor_msgs/MagneticField
)

Score = Callable[[list[str]], int]


@dataclass
class Header:
    delimiter: str
    titles: list[str]
    row: int  # counted from 1; 0 if the columns have no names, and their titles are their numbers
    last_row: int  # before the data
    units: dict[int, str] = field(default_factory=dict)  # from a row under the titles


def _cells(line: str, delimiter: str) -> list[str]:
    line = _LABELLED.sub(r"\1", line.lstrip("#/"))
    return [cell.strip(SPACES + "'\"") for cell in split_cells(line, delimiter)]


def _count_values(line: str, delimiter: str) -> int:
    return sum(map(is_value, split_cells(line, delimiter)[:_CELLS_LOOKED_AT]))


def _is_data(line: str, delimiter: str) -> bool:
    filled = sum(bool(cell.strip()) for cell in split_cells(line, delimiter)[:_CELLS_LOOKED_AT])
    return not REMARK.match(line) and _count_values(line, delimiter) > max(1, filled // 2)


def _with_axes(groups: list[str], axes: list[str]) -> list[str]:
    """Joins a row like `Gyroscope,,` to the `X,Y,Z` under it. The group's name may be over any of the three."""
    groups, axes = groups + [""] * (len(axes) - len(groups)), axes + [""] * (len(groups) - len(axes))
    titles = []
    for index, (group, axis) in enumerate(zip(groups, axes, strict=True)):
        if not group and _AXIS.match(axis):
            first = max(0, index - "xyz".index(axis[0].lower()))
            group = next(filter(None, groups[first : first + 3]), "")
        titles.append(f"{group} {axis}".strip())
    return titles


def _with_parents(titles: list[str]) -> list[str]:
    """A flattened ROS message repeats `x,y,z`, each time after an empty column that names them."""
    if titles.count("x") < 2:
        return titles
    named = list(titles)
    for index in range(1, len(titles)):
        if titles[index : index + 3] == list("xyz"):
            named[index : index + 3] = (f"{titles[index - 1]}.{axis}" for axis in "xyz")
    return named


def _ros_titles(cells: list[str]) -> list[str] | None:
    """`ros2 topic echo --csv` writes no header, but a stamp, a frame's name and the message's width tell its type."""
    if len(cells) < 3 or not (cells[0] + cells[1]).isdecimal() or is_value(cells[2]):
        return None
    for vectors in _ROS_MESSAGES:
        titles = ["header.stamp.sec", "header.stamp.nanosec", "header.frame_id"]
        for name, axes in vectors.items():
            titles += [*(f"{name}.{axis}" for axis in axes), *(f"{name}_covariance{k}" for k in range(9))]
        if len(titles) == len(cells):
            return titles
    return None


def _header_at(lines: list[str], row: int, delimiter: str) -> Header:
    header = Header(delimiter, _with_parents(_cells(lines[row - 1], delimiter)), row, row)
    under = (each for each in enumerate(lines[row:], row + 1) if each[1].strip(SPACES + delimiter))
    for _, (number, line) in zip(range(_MOST_ROWS_UNDER), under, strict=False):
        cells = _cells(line, delimiter)
        if REMARK.match(line) or sum(map(bool, cells)) < 2 or any(map(is_value, cells)):
            break
        if sum(bool(_AXIS.match(cell)) for cell in cells) >= 3:
            header.titles = _with_axes(header.titles, cells)
        else:
            header.units = dict(enumerate(cells))
        header.last_row = number
    return header


def _named_header(lines: list[str], score: Score) -> Header | None:
    """The row that names the most of the wanted columns. Of two that name as many, the later is nearer the data."""
    best, best_rank, rows_of_numbers = None, (2, False, 0), 0
    for row, line in enumerate(lines, 1):
        if any(_is_data(line, delimiter) for delimiter in _DELIMITERS[:-1]) or not re.search(r"[^\W\d_e]", line):
            rows_of_numbers += any(_count_values(line, delimiter) > 3 for delimiter in _DELIMITERS)
            if rows_of_numbers > _TITLE_ROWS_OF_NUMBERS:
                break
            continue
        for delimiter in (each for each in _DELIMITERS if each in line):
            header = _header_at(lines, row, delimiter)
            rank = (score(header.titles), delimiter != " ", len(header.titles))
            if rank > best_rank and not _is_only_a_remark(lines, header):
                best, best_rank = header, rank
    return best


def _is_only_a_remark(lines: list[str], header: Header) -> bool:
    data = next((line for line in lines[header.last_row :] if line.strip() and not REMARK.match(line)), "")
    width = max(_count_values(data, delimiter) for delimiter in _DELIMITERS)
    return REMARK.match(lines[header.row - 1]) is not None and len(header.titles) < width


def _unnamed_header(lines: list[str]) -> Header:
    """No row has known names, so the header is the row over the numbers, if that is as wide as they are."""
    filled = [row for row, line in enumerate(lines, 1) if line.strip(SPACES + _DELIMITERS)]
    last = [lines[row - 1] for row in filled[-_TITLE_ROWS_OF_NUMBERS:]]
    delimiter = max(_DELIMITERS, key=lambda each: sum(_count_values(line, each) for line in last))
    widths = {row: len(split_cells(lines[row - 1], delimiter)) for row in filled if _is_data(lines[row - 1], delimiter)}
    if not widths:
        return _header_at(lines, filled[0], max(_DELIMITERS, key=lines[filled[0] - 1].count))
    width = sorted(widths.values())[len(widths) // 2]
    first = next(row for row in widths if widths[row] >= width)
    if _cells(lines[first - 1], delimiter) == [str(index) for index in range(width)]:  # as pandas writes them
        return _header_at(lines, first, delimiter)
    if titles := _ros_titles(_cells(lines[first - 1], delimiter)):
        return Header(delimiter, titles, first, first - 1)
    for row in [row for row in filled if row < first][-_MOST_ROWS_UNDER:]:
        header = _header_at(lines, row, delimiter)
        if abs(len(header.titles) - width) <= 1 and not any(header.last_row < other < first for other in filled):
            return header
    return Header(delimiter, [str(number) for number in range(1, width + 1)], 0, first - 1)


def find_header(lines: list[str], score: Score) -> Header:
    """`score` says how many of the wanted columns a row of titles names. Some line must hold more than delimiters."""
    return _named_header(lines, score) or _unnamed_header(lines)


def is_blank(lines: list[str]) -> bool:
    return not any(line.strip(SPACES + _DELIMITERS) for line in lines)
