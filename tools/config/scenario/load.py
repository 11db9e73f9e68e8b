"""Finds, reads and checks a scenario."""

import copy
import os
from collections.abc import Iterable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

from gyrostat.hal.errors import InputError
from gyrostat.tools.config.files.schema import convert, fold, suggest, tidy, to_table
from gyrostat.tools.config.files.toml_file import Table, check_nesting, read_toml
from gyrostat.tools.config.format_version import check_format
from gyrostat.tools.config.plugins import PLUGIN_KINDS, anchor_plugin
from gyrostat.tools.config.scenario.builtins import builtin_paths, find_builtin
from gyrostat.tools.config.scenario.orbit_tables import kept_under, read_orbit_files
from gyrostat.tools.config.scenario.overrides import parse_override, set_key
from gyrostat.tools.config.scenario.root import FORMAT, Scenario
from gyrostat.tools.config.terminal import plain

Overrides = Iterable[str] | Mapping[str, Any] | None

PLANT_SECTIONS = (
    "vehicle",
    "cmg",
    "wheels",
    "air_bearing",
    "flexible",
    "disturbance",
    "sensors",
    "orbit",
    "environment",
    "magnetorquers",
    "thrusters",
)

# Where [truth] gives one of a pair, the belief's other one must not stand beside it.
_ALTERNATIVES = (
    ("initial_rpy_deg", "initial_quat"),
    ("momentum_nms", "rotor_inertia_kgm2"),
    ("inertia_kgm2", "max_momentum_nms"),
    ("altitude_km", "semi_major_km"),
    ("noise_nt", "noise_ut_rthz"),
    ("noise_deg_rth", "noise_deg_s_rthz"),
)
# Keys of the plant's sections that only the flight code reads.
_FLIGHT_ONLY = {
    "wheels": ("command", "bias_rpm", "reversible", "tachometer", "target_momentum_nms"),
    "sensors": ("model",),
    "orbit": ("epoch",),
    "magnetorquers": ("unloading_gain_per_s", "cycle_s", "off_s"),
    "thrusters": ("kind", "dead_band_deg"),
}


def load_scenario(source: str | os.PathLike[str] | Mapping[str, Any], overrides: Overrides = None) -> Scenario:
    """A built-in scenario by its name, a TOML file by its path, or a dict with the same keys as such a file.

    `overrides` are `"dotted.key=value"` strings, as for `--set`, or a mapping from dotted keys to values.
    Bad input raises `ValueError`, naming the file, the key and the cause.
    """
    if isinstance(source, Mapping):
        scenario = scenario_from_table(dict(source), "scenario", overrides, Path())
        scenario.name = scenario.name or "scenario"
        return scenario
    name = os.fspath(source)
    path = scenario_path(name)
    scenario = scenario_from_table(read_toml(path), name, overrides, path.parent)
    scenario.name = scenario.name or plain(path.stem)  # a file name need not be valid Unicode
    return scenario


def scenario_path(name: str) -> Path:
    """Of a file, or else of a built-in."""
    is_file = os.path.exists(name) and not (os.path.isdir(name) and name in builtin_paths())
    return Path(name) if is_file or name.lower().endswith(".toml") or os.sep in name else find_builtin(name)


def checked_scenario(source: Scenario | str | os.PathLike[str] | Mapping[str, Any]) -> Scenario:
    """A `Scenario` is copied and checked again, since a script may have changed it."""
    if isinstance(source, Scenario):
        return scenario_from_table(to_table(source), source.source)
    return load_scenario(source)


def scenario_from_table(table: Table, source: str, overrides: Overrides = None, folder: Path | None = None) -> Scenario:
    """Plug-ins are looked for beside the file, in `folder`; those that an override names, in the working folder."""
    check_nesting(table, source)
    check_format(table, source, FORMAT)
    table = copy.deepcopy(table)
    overrides = [overrides] if isinstance(overrides, str) else overrides or ()
    changes = list(overrides.items() if isinstance(overrides, Mapping) else map(parse_override, overrides))
    for key, value in changes:
        set_key(table, key, copy.deepcopy(value), source)
    check_format(table, source, FORMAT)
    changed = {fold(key) for key, _ in changes}
    read_orbit_files(table, source, folder, changed)
    scenario = convert(table, Scenario, source)
    vars(scenario)["origin"] = source
    if scenario.guidance.profile == "fastest" and scenario.paces_by_plan and "law" not in table.get("steering", {}):
        scenario.steering.law = "planned"
    for kind in PLUGIN_KINDS.values():
        home = Path() if kind.path in changed else folder
        if home is not None and (name := kind.named_in(scenario)):
            setattr(getattr(scenario, kind.section), kind.key, anchor_plugin(name, home))
    if trajectory := scenario.guidance.trajectory:
        named_here = changed & {"guidance.trajectory", "guidance.trajectory.file"}
        if named_here and trajectory.file:
            trajectory.rows = None
        epoch = scenario.orbit.start if scenario.orbit else None
        trajectory.read(Path() if named_here else folder, source, epoch, scenario.duration_s)
    if scenario.campaign and folder is not None:
        scenario.campaign.anchor(folder)
    scenario.truth = _tidy_truth(scenario, source)
    truth_of(scenario)
    return scenario


def _tidy_truth(scenario: Scenario, source: str) -> Table:
    for name in scenario.truth:
        if fold(name) not in PLANT_SECTIONS:
            raise InputError(f"{source}: truth.{name}: is not a section of the plant; {suggest(name, PLANT_SECTIONS)}")
    truth = tidy(scenario.truth, Scenario, source, "truth")
    for name, section in truth.items():
        if not isinstance(section, dict):
            raise InputError(f"{source}: truth.{name}: expected a table")
        if name in ("cmg", "wheels", "orbit", "magnetorquers", "thrusters") and getattr(scenario, name) is None:
            raise InputError(f"{source}: truth.{name}: the scenario has no [{name}] to override")
        for key in set(section) & set(_FLIGHT_ONLY.get(name, ())):
            raise InputError(f"{source}: truth.{name}.{key}: cannot differ between plant and flight code")
    return truth


def _merge(belief: Table, truth: Table) -> Table:
    replaced = {key for pair in _ALTERNATIVES if set(pair) & set(truth) for key in pair}
    merged = {key: value for key, value in belief.items() if key not in replaced}
    for key, value in truth.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merge(merged[key], value) if both_tables else value
    return merged


def _true_trackers(scenario: Scenario) -> list[Table]:
    """Each entry of `[[truth.sensors.tracker]]` overrides the believed tracker of its number."""
    given = scenario.truth["sensors"]["tracker"]
    believed = [to_table(each) for each in scenario.sensors.trackers.values()]
    listed = given if isinstance(given, list) else [given]
    if len(listed) > len(believed) or (isinstance(given, dict) and len(believed) > 1):
        cause = f"must be a list with a table for each tracker; [sensors] has {len(believed)}"
        raise InputError(f"{scenario.source}: truth.sensors.tracker: {cause}")
    pairs = zip_longest(believed, listed, fillvalue=Table())
    return [_merge(belief, truth) if isinstance(truth, dict) else truth for belief, truth in pairs]


def truth_of(scenario: Scenario) -> Scenario:
    """The scenario as the plant sees it, with `[truth]` in place of the belief."""
    if not scenario.truth:
        return scenario
    merged: Table = _merge(to_table(scenario), scenario.truth) | {"truth": {}, "fault": [], "campaign": None}
    if scenario.sensors.trackers and scenario.truth.get("sensors", {}).get("tracker") is not None:
        trackers = _true_trackers(scenario)
        merged["sensors"]["tracker"] = trackers[0] if len(trackers) == 1 else trackers
    if scenario.orbit:
        true = scenario.truth.get("orbit", {})
        merged["orbit"] = _merge(kept_under(to_table(scenario.orbit), true), true)
        merged["orbit"]["epoch"] = scenario.orbit.start.isoformat()  # even if the true orbit is another TLE
    truth = convert(merged, Scenario, scenario.source, "truth")
    for believed, true in zip(scenario.groups, truth.groups, strict=True):
        if true.units != believed.units:
            name = true.section
            raise InputError(
                f"{scenario.source}: truth.{name}: has {true.units} units, but [{name}] has {believed.units}"
            )
    truth.fault = scenario.fault
    vars(truth)["origin"] = scenario.source
    return truth
