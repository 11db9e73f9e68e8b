"""The C kernels that a controller needs, with their buffers cut down to one vehicle's size."""

import posixpath
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cffi import FFI

from gyrostat.native import lib
from gyrostat.native.sources import ROOT
from gyrostat.tools.config.site import Site

_INCLUDED = re.compile(r'^#include "(.+)"', re.MULTILINE)
_EXPORTED = re.compile(r"/\* cffi:begin \*/(.*?)/\* cffi:end \*/", re.DOTALL)
_AXES = 3  # some tables have a row for each unit, or else for each axis of the gyro

Sizes = Mapping[str, int]  # by the name of the macro


def frame_sizes(units: int, site: Site) -> dict[str, int]:
    """For `frames.h`. C has no empty arrays."""
    further = sum(sensor.slot is not None for sensor in site.sensors)
    return {"GS_MAX_UNITS": max(units, _AXES), "GS_MAX_FURTHER": max(further, 1), "GS_MAX_PIEZOS": 1}


def _resized(text: str, sizes: Sizes) -> str:
    def resize(match: re.Match[str]) -> str:
        name = match[1]
        if name not in sizes:
            return match[0]
        return f"#define {name} {sizes[name]} /* for this vehicle; Gyrostat's own is {getattr(lib, name)} */"

    return re.sub(r"^#define (\w+) \d+.*$", resize, text, flags=re.MULTILINE)


def read_kernels(patterns: Iterable[str], sizes: Sizes) -> dict[str, str]:
    """These files of `native/` and all that they include, by name. Each comes after those that it includes."""
    files: dict[str, str] = {}

    def visit(name: str) -> None:
        if name not in files:
            text = (ROOT / name).read_text(encoding="utf-8")
            for included in _INCLUDED.findall(text):
                beside = posixpath.normpath(posixpath.join(posixpath.dirname(name), included))
                visit(beside if (ROOT / beside).exists() else included)
            files[name] = _resized(text, sizes)

    for pattern in patterns:
        for path in sorted(Path(ROOT).glob(pattern)):
            visit(path.relative_to(ROOT).as_posix())
    return files


def declared_types(files: Mapping[str, str]) -> Any:
    """An `FFI` that knows the structs of those files."""
    types = FFI()
    types.cdef("\n".join(block for text in files.values() for block in _EXPORTED.findall(text)))
    return types
