"""Writes the values and the pointers of live C structs as the C statements that would set them."""

import json
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gyrostat.native import ffi

_WIDTH = 120


def literal(value: object) -> str:
    """A float reads back as the very same number."""
    if value is None:
        return "NULL"
    if isinstance(value, str):
        escaped = (
            chr(byte) if byte < 128 else f"\\{byte:03o}" for byte in json.dumps(value, ensure_ascii=False).encode()
        )
        return "".join(escaped)
    if isinstance(value, float):
        return {math.inf: "INFINITY", -math.inf: "-INFINITY"}.get(value, repr(float(value)).replace("nan", "NAN"))
    if isinstance(value, Iterable):
        return "{" + ", ".join(map(literal, value)) + "}"
    assert isinstance(value, int)
    return str(int(value))


def commented(code: str, comment: str) -> str:
    return f"{code} /* {comment} */" if comment else code


def address_of(pointer: Any) -> int:
    return int(ffi.cast("uintptr_t", pointer))


class Structs:
    """`live` has a pointer or an array for each name. `types` declares the same structs, with smaller arrays."""

    def __init__(self, live: Mapping[str, Any], types: Any) -> None:
        self._live, self._types = live, types

    def path(self, pointer: Any) -> str | None:
        """Of what it points to, such as `monitor.watch[3]`; None if that is in none of the structs."""
        wanted, address = ffi.typeof(pointer).item, address_of(pointer)
        for path, root in self._live.items():
            kind = ffi.typeof(root).item if ffi.typeof(root).kind == "pointer" else ffi.typeof(root)
            offset = address - address_of(root)
            if not 0 <= offset < (ffi.sizeof(root) if kind.kind == "array" else ffi.sizeof(kind)):
                continue
            while offset or kind is not wanted:
                if kind.kind == "array":
                    index, offset = divmod(offset, ffi.sizeof(kind.item))
                    path, kind = f"{path}[{index}]", kind.item
                else:
                    name, field = [each for each in kind.fields if each[1].offset <= offset][-1]
                    path, kind, offset = f"{path}.{name}", field.type, offset - field.offset
            return path
        return None

    def values(self, name: str) -> Iterator[tuple[str, Any]]:
        """The path and the value of all that is not zero: a number, a list of floats, a name or a pointer."""
        root = self._live[name]
        kind = self._types.typeof(ffi.typeof(root).item.cname)
        if ffi.typeof(root).kind == "pointer":
            return self._values(name, root, kind)
        return (value for index, each in enumerate(root) for value in self._values(f"{name}[{index}]", each, kind))

    def _values(self, path: str, value: Any, kind: Any) -> Iterator[tuple[str, Any]]:
        if kind.kind == "struct":
            for name, field in kind.fields:
                yield from self._values(f"{path}.{name}", getattr(value, name), field.type)
        elif kind.kind == "array" and kind.item.cname == "double":
            numbers = list(value[0 : kind.length])
            if any(numbers):
                yield path, numbers
        elif kind.kind == "array":
            for index in range(kind.length):
                yield from self._values(f"{path}[{index}]", value[index], kind.item)
        elif value:
            yield path, kind.elements[value] if kind.kind == "enum" else value


def assignment(path: str, value: object, comment: str = "") -> str:
    """To a field of `f`. A string is C already."""
    if isinstance(value, list):
        code = f"SET(f->{path}, {literal(value)[1:-1]});"
        code = "\n".join(textwrap.wrap(code, _WIDTH - len(comment) - 12, subsequent_indent="        "))
    else:
        code = f"f->{path} = {value if isinstance(value, str) else literal(value)};"
    return "    " + commented(code, comment)
