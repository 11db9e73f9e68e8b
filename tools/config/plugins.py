"""A user's own law or driver, named as `file.py:Class` or `package.module:Class`.

Naming one runs nothing. Only `load_plugin` imports it.
"""

import importlib
import importlib.util
import inspect
import os
import sys
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from gyrostat.hal.errors import InputError, describe_error
from gyrostat.tools.config.files.schema import choose


def is_plugin(name: str) -> bool:
    return ":" in name


@dataclass(frozen=True)
class PluginKind:
    """A key of a scenario that can name code. Its section's `parameters` are the keywords of the class."""

    section: str
    key: str
    method: str
    arguments: str
    may_be_function: bool = True

    @property
    def path(self) -> str:
        return f"{self.section}.{self.key}"

    def named_in(self, scenario: Any) -> str | None:
        name: str | None = getattr(getattr(scenario, self.section), self.key, None)
        return name if name and is_plugin(name) else None


# Loading, building and a replay's permission all read this, so no kind can run without `--allow-plugins`.
PLUGIN_KINDS = {
    kind.section: kind
    for kind in (
        PluginKind("control", "law", "torque", "state"),
        PluginKind("guidance", "reference", "__call__", "t"),
        PluginKind("estimator", "kind", "update", "readings"),
        PluginKind("steering", "law", "step", "angles, hdot, t", may_be_function=False),
    )
}


def choice_or_plugin(key: str, value: str, choices: Iterable[str]) -> str:
    return ":".join(part.strip() for part in value.split(":")) if is_plugin(value) else choose(key, value, choices)


def anchor_plugin(name: str, folder: Path) -> str:
    """Makes a plug-in that lives in `folder`, beside the file that names it, loadable from anywhere."""
    place, _, attribute = name.rpartition(":")
    if place and not place.endswith(".py") and (folder / f"{place}.py").is_file():
        place += ".py"
    return f"{(folder / place).absolute()}:{attribute}" if place.endswith(".py") else name


def plugin_file(name: str) -> Path | None:
    """Where its source is, if that can be found. For a module, this imports the packages above it."""
    place = name.rpartition(":")[0]
    if not place.endswith(".py"):
        try:
            place = getattr(importlib.util.find_spec(place), "origin", None) or ""
        except (Exception, SystemExit):  # loading it will say why
            return None
    return Path(place) if os.access(place, os.R_OK) and os.path.isfile(place) else None


def _import_file(path: Path) -> ModuleType:
    name = f"gyrostat_plugin_{zlib.crc32(bytes(path.absolute())):08x}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def load_plugin(name: str, where: str) -> Any:
    """The class that `name` names. `where` is the file and key, for errors."""
    place, _, attribute = name.rpartition(":")
    try:
        module = _import_file(Path(place)) if place.endswith(".py") else importlib.import_module(place)
        return getattr(module, attribute)
    except (Exception, SystemExit) as error:
        raise InputError(f"{where}: cannot load {name}: {describe_error(error)}") from None


def build_plugin(name: str, where: str, /, *arguments: Any, **parameters: Any) -> Any:
    """An instance of the class that `name` names, or the plain function that it names."""
    make = load_plugin(name, where)
    if inspect.isfunction(make) and not (arguments or parameters):
        return make
    try:
        return make(*arguments, **parameters)
    except Exception as error:
        raise InputError(f"{where}: cannot build {name}: {describe_error(error)}") from None
