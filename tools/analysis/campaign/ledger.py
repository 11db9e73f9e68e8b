"""A campaign's folder. `runs.csv` grows a row at a time, in order, and is all that a resume needs."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import tomli_w

from gyrostat.hal.errors import InputError
from gyrostat.tools.analysis.campaign.draws import Design, Draw
from gyrostat.tools.analysis.campaign.figures import pointing_columns
from gyrostat.tools.analysis.campaign.lock import Lock
from gyrostat.tools.analysis.campaign.workers import Outcome
from gyrostat.tools.config.files.output import new_file, refuse_existing
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.files.toml_file import Table, read_toml
from gyrostat.tools.config.scenario.load import scenario_from_table
from gyrostat.tools.config.scenario.protection import USUAL, unset_filled_error_limit
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.terminal import plain

RUNS_NAME, SCENARIO_NAME = "runs.csv", "scenario.toml"
STATUSES = ("pass", "fail", "fault", "error")  # from best to worst

csv.field_size_limit(2**31 - 1)  # a swept value may be a whole mission


def _text(cell: Any) -> str:
    """A spreadsheet must not take a user's words for a formula."""
    if not isinstance(cell, str):
        return "" if cell is None else repr(cell)
    return ("'" if cell.lstrip()[:1] in tuple("=+-@") else "") + plain(cell)


def _line(cells: Sequence[Any]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_text, cells))
    return line.getvalue().encode()


def figure_columns(folder: Path, design: Design) -> list[str]:
    """A campaign that release 1 began keeps its columns, which have no holds."""
    scenario, guidance = design.scenario, design.scenario.guidance
    columns = ["peak_error_deg", "settled_error_deg", "rms_error_deg"]
    columns += ["rms_rate_error_deg_s"] * guidance.rate_only + ["residual_energy_j"] * bool(scenario.flexible)
    with suppress(OSError), (folder / RUNS_NAME).open("rb") as file:
        if file.readline() == _line(_all_columns(design, columns)):
            return columns
    columns += ["hold_error_deg"] * (not guidance.rate_only) + ["settling_s"] * bool(guidance.slews)
    columns += ["impulse_n_s"] * bool(scenario.thrusters)
    return [*columns, *["stability_deg"] * bool(scenario.require.stability_window_s), *pointing_columns(scenario)]


def _all_columns(design: Design, figures: list[str]) -> list[str]:
    margins = pointing_columns(design.scenario).values()
    return ["run", *design.columns, "status", *figures, *margins, "events", "message"]


def keep_defaults(folder: Path, scenario: Scenario) -> None:
    """An earlier release spelt out defaults that now follow from the vehicle. Its campaign's later runs keep them."""
    with suppress(InputError):
        table = read_toml(folder / SCENARIO_NAME)
        unset_filled_error_limit(table)
        kept = scenario_from_table(table, SCENARIO_NAME)
        for key, value in to_table(kept.protection).items():
            if value == USUAL.get(key) == getattr(scenario.protection, key):
                setattr(scenario.protection, key, value)
        if kept.steering.dsea.given_d0 == scenario.steering.dsea.d0:
            scenario.steering.dsea.d0 = kept.steering.dsea.d0


def _same_scenario(kept: Table, table: Table) -> bool:
    """One that an earlier release kept lacks the keys that were added since, and spells out some that are unset."""
    if kept == table:
        return True
    try:
        kept = to_table(scenario_from_table(kept, SCENARIO_NAME))
    except InputError:
        return False
    if "max_error_deg" not in table["protection"]:
        unset_filled_error_limit(kept)
    return bool(kept == table)


class Ledger:
    """Opens a new campaign, or the one that is there if its scenario is the same. `count` is the rows so far."""

    def __init__(self, folder: Path, design: Design) -> None:
        self.path, self._design, figures = folder / RUNS_NAME, design, figure_columns(folder, design)
        self._columns = _all_columns(design, figures)
        self._results = self._columns[1 + len(design.columns) :]
        self._numeric = set(self._columns) - {"status", "events", "message", *design.listed_columns}
        self._header = _line(self._columns)
        self._keep_scenario(folder / SCENARIO_NAME)
        with ExitStack() as held:
            held.callback(Lock(self.path).release)
            self._file = held.enter_context(self.path.open("a+b", buffering=0))
            self.count = self._resume()
            self._held = held.pop_all()

    def close(self) -> None:
        self._held.close()

    def _keep_scenario(self, path: Path) -> None:
        if not path.exists():
            refuse_existing(self.path)
            try:
                text = tomli_w.dumps(self._design.table).encode()
            except UnicodeEncodeError:
                raise InputError(f"{path}: cannot be written: a name or path in the scenario is not UTF-8") from None
            with new_file(path) as partial:
                partial.write_bytes(text)
        elif not _same_scenario(read_toml(path), self._design.table):
            raise InputError(
                f"{path}: is another campaign's scenario, so it cannot be resumed with this one; "
                "choose another --out, or give that file as the scenario"
            )

    def _is_row(self, line: bytes, run: int) -> bool:
        try:
            row = dict(zip(self._columns, next(csv.reader([line.decode()])), strict=True))
            for name in self._numeric:
                float(row[name] or "nan")
        except (ValueError, csv.Error):
            return False
        return row["run"] == str(run) and row["status"] in STATUSES

    def _resume(self) -> int:
        """Keeps every whole row. Only a last one that was cut short is dropped."""
        self._file.seek(0)
        reader, whole_bytes, lines = io.BufferedReader(self._file), 0, 0
        for line in reader:
            if not line.endswith(b"\n"):
                break
            if not (self._is_row(line, lines) if lines else line == self._header):
                raise InputError(f"{self.path}: line {lines + 1} has been changed, so the campaign cannot be resumed")
            whole_bytes, lines = whole_bytes + len(line), lines + 1
        reader.detach()
        self._file.truncate(whole_bytes)
        if not lines:
            self._write(self._header)
        return max(lines - 1, 0)

    def _write(self, line: bytes) -> None:
        size = self._file.seek(0, os.SEEK_END)
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            self._file.truncate(size)
            raise InputError(f"{self.path}: cannot be written: {error.strerror}; the rows so far are kept") from None

    def append(self, draw: Draw, outcome: Outcome) -> None:
        self._write(_line([draw.index + 1, *draw.cells, *map(outcome.get, self._results)]))
        self.count += 1


def read_rows(folder: Path) -> Iterator[dict[str, str]]:
    with (folder / RUNS_NAME).open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file)
