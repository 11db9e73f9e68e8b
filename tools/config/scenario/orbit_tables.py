"""`[orbit]` and `[truth.orbit]` as tables, before they are checked: their files, and how one overrides the other."""

from collections.abc import Collection
from pathlib import Path

from gyrostat.hal.errors import InputError
from gyrostat.tools.config.files.schema import fold, tidy, to_table
from gyrostat.tools.config.files.toml_file import Table
from gyrostat.tools.config.scenario.orbit import SOURCES, OrbitSection


def _key_of(table: Table, name: str) -> str | None:
    """As it is spelt there, if it holds a table."""
    return next((key for key, value in table.items() if fold(str(key)) == name and isinstance(value, dict)), None)


def _read_into(orbit: Table, folder: Path, where: str) -> None:
    file, name, read = orbit.get("file"), orbit.get("name"), orbit.get("read")
    if file is None:
        orbit.pop("read", None)
    if not (file and isinstance(file, str) and isinstance(name, str | int | None)):
        return  # the section's own checks say what is wrong
    if isinstance(read, dict) and (read.get("file"), read.get("name")) == (file, name):
        return
    from gyrostat.tools.config.orbits.files import read_elements  # most scenarios have no such file

    try:
        elements = read_elements(folder / file, name)
    except ValueError as error:
        raise InputError(f"{where}.file: {error}") from None
    orbit["file"] = file = str((folder / file).absolute())  # so that a campaign can choose another satellite of it
    orbit["read"] = to_table({"file": file, "name": name, "omm" if isinstance(elements, dict) else "tle": elements})


def read_orbit_files(table: Table, source: str, folder: Path | None, overridden: Collection[str]) -> None:
    """Fills in `read`. A file that an override names is looked for in the working folder."""
    believed: Table = {}
    for place, parent in (("orbit", table), ("truth.orbit", table.get(_key_of(table, "truth") or "", {}))):
        if key := _key_of(parent, "orbit"):
            orbit = parent[key] = tidy(parent[key], OrbitSection, source, place)
            if "name" in orbit and "file" in believed and "tle" not in orbit:
                orbit.setdefault("file", believed["file"])
            named_here = any(f"{place}.file.".startswith(f"{each}.") for each in overridden)
            _read_into(orbit, Path() if named_here or folder is None else folder, f"{source}: {place}")
            believed = orbit


def kept_under(believed: Table, true: Table) -> Table:
    """The keys of `[orbit]` that stay where `[truth.orbit]` gives these. An orbit given another way replaces it."""
    given = next((keys for keys in SOURCES if true.keys() & keys), None)
    dropped = {key for keys in SOURCES if given and keys != given for key in keys}
    if true.keys() & {"tle", "file"}:
        dropped |= {"name", "model", "read"}
    elif given:
        dropped.add("name")
    return {key: value for key, value in believed.items() if key not in dropped}
