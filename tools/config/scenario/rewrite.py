"""Writes a scenario again with some keys changed, and with its comments and layout kept."""

import copy
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit
from msgspec import NODEFAULT, Struct
from msgspec.structs import fields
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from gyrostat.tools.config.files.habits import STRING_OR_COMMENT
from gyrostat.tools.config.files.output import new_file
from gyrostat.tools.config.files.schema import fold, to_table
from gyrostat.tools.config.files.text import decode_text, read_bytes
from gyrostat.tools.config.files.toml_file import MAX_FILE_BYTES, Table, parse_toml
from gyrostat.tools.config.plugins import PLUGIN_KINDS
from gyrostat.tools.config.scenario.load import scenario_from_table, scenario_path
from gyrostat.tools.config.scenario.overrides import set_key
from gyrostat.tools.config.scenario.root import Scenario

_NAMING_FILES = {"file", *(kind.key for kind in PLUGIN_KINDS.values())}


def _moved_paths(table: Table, old: Path, new: Path, above: str = "") -> Iterator[tuple[str, str]]:
    """The keys that name a file in the folder `old`, as they must be written in `new`."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _moved_paths(value, old, new, f"{above}{key}.")
        elif isinstance(value, str) and (last := fold(key.rpartition(".")[2])) in _NAMING_FILES:
            place, colon, name = (value, "", "") if last == "file" else value.rpartition(":")
            found = [path for path in (old / place, old / f"{place}.py") if place and os.path.isfile(path)]
            if found and not os.path.isabs(place) and old.resolve() != new.resolve():
                yield above + key, Path(os.path.relpath(found[0], new)).as_posix() + colon + name


def _inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        items = tomlkit.array()
        items.extend(map(_inline, value))
        return items
    return value


def _edit(document: Any, old: Table, new: Table) -> None:
    """Touches only the keys that differ."""
    for key in old.keys() - new.keys():
        del document[key]
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            _edit(document[key], old[key], value)
        elif key not in old or value != old[key]:
            is_section = isinstance(value, dict) and isinstance(document, tomlkit.TOMLDocument)
            is_list_of_sections = value and isinstance(document.get(key), AoT)
            document[key] = value if is_section or is_list_of_sections else _inline(value)


def _edited(text: str, old: Table, new: Table) -> str:
    """Where the layout cannot be kept, the comments still are, at the top."""
    comments = [found[0] for found in re.finditer(STRING_OR_COMMENT, text) if found[0].startswith("#")]
    try:
        document = tomlkit.parse(text)
        _edit(document, old, new)
        if parse_toml(edited := document.as_string(), "") != new:
            edited = tomlkit.dumps(new)
    except (TOMLKitError, ValueError):
        edited = tomlkit.dumps(new)
    return "".join(f"{comment}\n" for comment in comments if comment not in edited) + edited


def write_changed(source: str | Table, changes: Mapping[str, Any], out: Path) -> None:
    """`source` is a file, a built-in or a table. The changes are as for `--set`."""
    if isinstance(source, str):
        path = scenario_path(source)
        text, folder = decode_text(read_bytes(path, MAX_FILE_BYTES), source), path.parent
    else:
        text, folder = tomlkit.dumps(source), Path()
    old = parse_toml(text, str(out))
    new = copy.deepcopy(old)
    for key, value in _moved_paths(old, folder, out.parent):
        set_key(new, key, value, str(out))
    for key, value in changes.items():
        set_key(new, key, value, str(out))
    for key, value in _moved_paths(dict(changes), Path(), out.parent):  # these were named from the working folder
        set_key(new, key, value, str(out))
    with new_file(out) as partial:
        scenario_from_table(new, str(out), folder=out.parent)
        partial.write_text(_edited(text, old, new), encoding="utf-8")


def without_defaults(section: Any) -> Any:
    if isinstance(section, tuple):
        return [without_defaults(each) for each in section]
    if not isinstance(section, Struct):
        return to_table(section)
    table = {}
    for field in fields(section):
        default = field.default if field.default_factory is NODEFAULT else field.default_factory()
        if (value := getattr(section, field.name)) != default:
            table[field.encode_name] = without_defaults(value)
    return table


def brief_table(scenario: Scenario) -> Table:
    """As a person would write it: with only the keys that differ from their defaults."""
    table: Table = {"format": scenario.format} | without_defaults(scenario)
    return table if scenario_from_table(table, scenario.source) == scenario else to_table(scenario)
