"""What commands print. Users' text is shown as text: never as markup or as a terminal's control codes."""

import json
import math
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gyrostat.tools.config.interrupts import interruptible as interruptible

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: object) -> str:
    """One line, with control characters written out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


def measure(value: Any, unit: str) -> str:
    """Three figures, and no exponent for thousands."""
    if value is None:
        return "not measured"
    return f"{value:{',.0f' if 999 < abs(value) < 1e9 else '.3g'}}{'' if unit == '°' else ' '}{unit}"


def quoted(*words: object) -> str:
    """A path, or a whole command, written so that it can be pasted into this system's shell."""
    if sys.platform == "win32":
        return " ".join(_quote_for_windows(str(word)) for word in words)
    return shlex.join(map(str, words))


def _quote_for_windows(word: str) -> str:
    """In double quotes, a quote is escaped, and the backslashes before any quote are doubled."""
    if re.fullmatch(r"[\w.:=/\\-]+", word):
        return word
    return '"' + re.sub(r'(?<!\\)(\\++)(?="|$)', r"\1\1", word).replace('"', '\\"') + '"'


def say(text: object = "") -> None:
    print(plain(text))


def warn(text: object) -> None:
    print(plain(text), file=sys.stderr)


def to_json(value: Any, indent: int | None = None) -> str:
    """Strict JSON: a number that is not finite becomes null."""

    def strict(item: Any) -> Any:
        if hasattr(item, "tolist"):
            item = item.tolist()
        if isinstance(item, dict):
            return {key: strict(entry) for key, entry in item.items()}
        if isinstance(item, list | tuple):
            return [strict(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(strict(value), indent=indent, default=str)


def print_json(value: dict[str, Any]) -> None:
    print(to_json(value, indent=2))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Aligned columns that are never wrapped or cut, so that they can be piped."""
    cells = [[plain(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the amount done. A bar shows only where standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(plain(description)), total=total)
        yield lambda done: bar.update(task, completed=done)
