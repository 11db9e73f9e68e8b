"""`--set dotted.key=value`. Entries of a list are counted from 1: `fault[1].at_s` or `fault.1.at_s`."""

import json
import re
from itertools import pairwise
from typing import Any

from gyrostat.hal.errors import InputError
from gyrostat.hal.sensors import MAX_TRACKERS
from gyrostat.tools.config.files.habits import CURLY_QUOTES, complete_decimals
from gyrostat.tools.config.files.schema import fold
from gyrostat.tools.config.files.toml_file import MAX_NESTING, Table, parse_toml

# Keys that hold one table or a list of them. One table answers both to `KEY.name` and to `KEY[1].name`.
_ONE_OR_MORE = {"tracker": MAX_TRACKERS}


def split_key(key: str) -> list[str]:
    return [part.strip() for part in re.sub(r"\[\s*(\d+)\s*\]", r".\1", key).split(".")]


def parse_override(text: str) -> tuple[str, Any]:
    """The key and its value: a TOML value, else a bare word. No value at all gives None, which unsets the key."""
    key, equals, written = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set {text[:80]}: expected dotted.key=value")
    if not written:
        return key, None
    try:
        return key, parse_toml(f"value = {complete_decimals(written)}", "--set")["value"]
    except InputError as error:
        if written[0] in "[{\"'" + CURLY_QUOTES:
            cause = re.sub(r"^--set: (not valid TOML: )?(line 1: (value = )?)?", r"\1", str(error))
            raise InputError(f"--set {key}: {cause}") from None
        return key, written


def _slot(container: Any, part: str, key: str, source: str) -> Any:
    if isinstance(container, dict):
        return part if part in container else next((name for name in container if fold(name) == fold(part)), part)
    if not isinstance(container, list):
        raise InputError(f"{source}: {key}: there is a single value, not a table, before {part!r}")
    if not (part.isdecimal() and len(part) < 9 and 1 <= int(part) <= len(container) + 1):
        raise InputError(f"{source}: {key}: {part!r} is not in this list of {len(container)}, counted from 1")
    if int(part) > len(container):
        container.append({})
    return int(part) - 1


def _as_addressed(value: Any, name: str, following: str) -> Any:
    """The value of a key in `_ONE_OR_MORE`, as a list if a number follows its name, and else as a table."""
    if (most := _ONE_OR_MORE.get(fold(name))) is None:
        return value
    listed = [value] if isinstance(value, dict) else value
    if not isinstance(listed, list):
        return value
    if not following.isdecimal():
        return listed[0] if len(listed) == 1 else value
    wanted = int(following) if len(following) == 1 and int(following) <= most else 0
    return listed + [{} for _ in range(len(listed), wanted)]


def set_key(table: Table, key: str, value: Any, source: str) -> None:
    """Sets or, with None, removes a dotted key in place."""
    parts = split_key(key)
    if len(parts) > MAX_NESTING:
        raise InputError(f"{source}: {key[:80]}: nesting is over the limit of {MAX_NESTING} levels")
    container: Any = table
    for part, following in pairwise(parts):
        slot = _slot(container, part, key, source)
        if isinstance(container, dict) and container.get(slot) is None:
            container[slot] = [] if following.isdecimal() else {}
        container[slot] = _as_addressed(container[slot], part, following)
        container = container[slot]
    slot = _slot(container, parts[-1], key, source)
    if value is not None:
        container[slot] = value
    elif isinstance(container, list) or slot in container:
        del container[slot]
    else:
        raise InputError(f"{source}: {key}: cannot be unset, because it is not set")


def get_key(table: Table, key: str) -> Any:
    """The value of a dotted key, or None."""
    value: Any = table
    for name, part in pairwise(["", *split_key(key)]):
        value = _as_addressed(value, name, part)
        if isinstance(value, list) and part.isdecimal() and 1 <= int(part) <= len(value):
            value = value[int(part) - 1]
        else:
            value = value.get(part) if isinstance(value, dict) else None
    return value


def toml_value(value: Any) -> str:
    """On one line, as `--set` reads it back."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml_value(key)} = {toml_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
