"""Which keys of a scenario can be set in flight, and the scenario that results."""

from copy import copy
from typing import Any

from gyrostat.flight.control import BUILTIN_LAWS
from gyrostat.hal.errors import InputError
from gyrostat.tools.config.files.schema import convert, fold, to_table
from gyrostat.tools.config.scenario.guidance import LIMIT_KEYS
from gyrostat.tools.config.scenario.overrides import get_key, set_key, split_key
from gyrostat.tools.config.scenario.root import Scenario

_SETTABLE = "only the numbers of [control] and its filters, the limits of [guidance] and the steering law's can"
_NO_SOURCE = "set"


def section_of(key: str) -> str:
    return fold(split_key(key)[0])


def with_section(scenario: Scenario, name: str, section: Any) -> Scenario:
    """A copy, checked across its sections. It shares the other sections, and reads no file again."""
    changed = copy(scenario)
    vars(changed)["origin"] = scenario.source
    setattr(changed, name, section)
    changed.__post_init__()
    return changed


def checked(table: dict[str, Any], kind: type, key: str = "") -> Any:
    """As `convert`, for a table that comes from no file."""
    try:
        return convert(table, kind, _NO_SOURCE, key)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{_NO_SOURCE}: ")) from None


def _is_settable(scenario: Scenario, parts: list[str]) -> bool:
    section, *rest = parts
    if section == "guidance":
        return len(rest) == 1 and rest[0] in LIMIT_KEYS
    if section == "steering":
        return len(rest) > 1 and rest[0] in scenario.steering.flown
    return section == "control" and bool(rest) and rest[0] not in ("law", "parameters")


def _is_numeric(value: Any) -> bool:
    """A number, or a list of them such as a steering law's weights."""
    numbers = value if isinstance(value, list) else [value]
    return bool(numbers) and all(isinstance(each, int | float) and not isinstance(each, bool) for each in numbers)


def settable(scenario: Scenario) -> dict[str, float | None]:
    """The single numbers that can be set, by key, with their present values."""
    control, steering = scenario.control, scenario.steering
    sections: dict[str, Any] = {}
    if control.law in BUILTIN_LAWS and not scenario.torquer_law:
        sections = {"control": control} | {f"control.filter[{at}]": each for at, each in enumerate(control.filter, 1)}
    if scenario.is_steered:
        sections |= {f"steering.{law}": getattr(steering, law) for law in steering.flown if hasattr(steering, law)}
    found = {f"{name}.{key}": value for name, each in sections.items() for key, value in to_table(each).items()}
    limits = LIMIT_KEYS[: 2 if scenario.guidance.profile == "trapezoid" else None]
    numbers = {key: value for key, value in found.items() if isinstance(value, float)}
    return {**numbers, **{f"guidance.{key}": getattr(scenario.guidance, key) for key in limits}}


def with_parameter(scenario: Scenario, key: str, value: Any) -> Scenario:
    """Raises `InputError` if the key cannot be set in flight, or the value is out of its range."""
    parts = [fold(part) for part in split_key(key)]
    if not _is_settable(scenario, parts):
        raise InputError(f"{key} cannot be set in flight; {_SETTABLE}")
    if not _is_numeric(value):
        raise InputError(f"{key} cannot be set in flight to {value!r:.40}, which is not a number; {_SETTABLE}")
    name, old = parts[0], getattr(scenario, parts[0])
    if name == "guidance":  # without its slews and tables, which may be long
        limits = checked({"profile": old.profile, parts[1]: value}, type(old), name)
        section = copy(old)
        setattr(section, parts[1], getattr(limits, parts[1]))
        return with_section(scenario, name, section)
    table = {name: to_table(old)}
    if parts[1] == "filter" and not isinstance(get_key(table, ".".join(parts[:3])), dict):
        raise InputError(f"{key}: the scenario has no such filter; they count from 1, and none can be added in flight")
    try:
        set_key(table, ".".join(parts), value, _NO_SOURCE)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{_NO_SOURCE}: ")) from None
    return with_section(scenario, name, checked(table[name], type(old), name))
