"""What `identify` has found, as changes to a scenario."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from gyrostat.tools.config.scenario.overrides import parse_override, set_key, toml_value
from gyrostat.tools.config.scenario.rewrite import brief_table, write_changed
from gyrostat.tools.config.scenario.root import Scenario

Changes = dict[str, Any]


def changes_in(lines: str) -> Changes:
    return {f"{name}.{key}": value for name, table in tomllib.loads(lines).items() for key, value in table.items()}


def rounded(value: Any) -> Any:
    """To five figures, which is more than any fit knows."""
    return [rounded(each) for each in value] if isinstance(value, list) else value and float(f"{value:.5g}")


def as_lines(changes: Changes) -> str:
    """TOML to paste."""
    sections: dict[str, list[str]] = {}
    for key, value in changes.items():
        name, _, last = key.rpartition(".")
        sections.setdefault(name, []).append(f"# and no {last}" if value is None else f"{last} = {toml_value(value)}")
    return "\n".join(f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in sections.items())


def write_found(scenario: Scenario, file: str | None, overrides: Sequence[str], changes: Changes, out: Path) -> None:
    """From the scenario's `file` if it has one. Else from a log's copy, less what belongs to that run alone."""
    if file is not None:
        write_changed(file, dict(map(parse_override, overrides)) | changes, out)
        return
    table = brief_table(replace(scenario, truth={}, fault=(), excitation=None))
    for key, value in changes.items():
        set_key(table, key, value, str(out))
    write_changed(table, {}, out)
