"""`gyrostat identify`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gyrostat.hal.errors import InputError
from gyrostat.tools.cli.bed_balance import BelowOption, below_m
from gyrostat.tools.cli.commands.logs import SalvageOption, open_log
from gyrostat.tools.cli.options import JsonOption, SetOption
from gyrostat.tools.cli.table_options import (
    GyroOption,
    GyroUnitOption,
    RateOption,
    TimeOption,
    TimeUnitOption,
    columns_option,
    unit_option,
)
from gyrostat.tools.config.terminal import print_json, say, warn

if TYPE_CHECKING:
    from gyrostat.tools.analysis.identification.findings import Findings
    from gyrostat.tools.analysis.identification.summary import Summary
    from gyrostat.tools.analysis.identification.table_findings import OneAxisFindings
    from gyrostat.tools.analysis.identification.writing import Changes
    from gyrostat.tools.config.scenario.root import Scenario
    from gyrostat.tools.logs.reader import Log

FITTED_WITH = ("vehicle", "cmg", "wheels", "air_bearing", "flexible")
MASS_HELP = "A sliding balance mass: 0.2:z, 0.2:1,0,1, or just 0.2 for one along each body axis. Repeatable."
SCENARIO_HELP = "For tables: the file or built-in that describes the actuators, with a guess at the inertia."

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".gz")

Flags = dict[str, str | None]


def _refuse_idle_overrides(scenario: "Scenario", original: "Scenario") -> None:
    for key in scenario.__struct_fields__:
        if key not in FITTED_WITH and getattr(scenario, key) != getattr(original, key):
            raise InputError(f"--set {key}: has no bearing on the fit, which reads only {', '.join(FITTED_WITH)}")


def _from_log(log: "Log", overrides: Sequence[str]) -> tuple["Scenario", "Findings | OneAxisFindings", "Summary"]:
    from gyrostat.tools.analysis.identification.findings import identify as identify_log
    from gyrostat.tools.analysis.identification.iron import has_iron_to_find
    from gyrostat.tools.analysis.identification.table_findings import identify_one_axis, nothing_found

    scenario = log.scenario_with(overrides)
    _refuse_idle_overrides(scenario, log.scenario)
    try:
        if not scenario.actuators.tachometer:
            raise InputError(f"{log.path}: with no tachometer the wheels' momentum is unknown; fly an [excitation]")
        if scenario.hinge is None:
            return scenario, identify_log(log, scenario), {}
        return scenario, identify_one_axis(log, scenario, scenario.hinge), {}
    except InputError as error:
        if has_iron_to_find(log):
            raise InputError(f"{error}. To find the magnetometer's iron, turn the bed through a whole turn") from None
        if scenario.excitation is None:
            raise
        return scenario, nothing_found(scenario), {}  # the chirp may still show the rest


def _measure_loop(log: "Log", scenario: "Scenario", summary: "Summary", as_json: bool) -> "Changes":
    """Adds the loop's figures to `summary`, or prints them, and writes its page."""
    from gyrostat.tools.analysis.identification.chirp.findings import identify_loop, print_loop, summarise_loop
    from gyrostat.tools.analysis.identification.chirp.page import write_page
    from gyrostat.tools.analysis.identification.writing import as_lines, changes_in
    from gyrostat.tools.config.files.output import free_name

    found = identify_loop(log, scenario, changes_in(summary["scenario_lines"]))
    summary |= summarise_loop(found) | {"notes": summary["notes"] + found.notes, "plot": None}
    summary["scenario_lines"] = as_lines(found.changes)
    try:
        write_page(found, page := free_name(log.path.with_name("loop.html")))
        summary["plot"] = str(page.absolute())
        summary["notes"].append(f"The measured Bode plot is in {page}.")
    except InputError as error:  # the figures are still worth having
        warn(f"warning: {error}")
    if not as_json:
        print_loop(found)
    return found.changes


def _from_tables(
    paths: Sequence[Path], name: str, overrides: Sequence[str], flags: Flags, rate_hz: float | None
) -> tuple["Scenario", "Findings | OneAxisFindings", "Summary"]:
    from gyrostat.tools.analysis.identification.table_findings import identify_table
    from gyrostat.tools.analysis.identification.telemetry import GIMBALS, WHEELS, Layout, read_telemetry
    from gyrostat.tools.config.scenario.load import load_scenario
    from gyrostat.tools.config.tables.quantities import ACCEL, GYRO, TIME

    scenario = load_scenario(name, overrides)
    _refuse_idle_overrides(scenario, load_scenario(name))
    actuators, other = sorted((WHEELS, GIMBALS), key=lambda each: each.flag != scenario.actuators.counted_as)
    if flags[other.flag] or flags[f"{other.flag}-unit"]:
        raise InputError(f"--{other.flag}: {scenario.source} has {actuators.flag}, so give --{actuators.flag}")
    given = (each.given(flags[each.flag], flags.get(f"{each.flag}-unit")) for each in (TIME, GYRO, actuators, ACCEL))
    time, gyro, actuators, accel = given
    telemetry = read_telemetry(paths, Layout(time, gyro, actuators, accel, rate_hz), scenario)
    findings, reversed_names = identify_table(telemetry, scenario)
    return scenario, findings, {"read": telemetry.read, "reversed": reversed_names}


def identify(
    paths: Annotated[
        list[Path], typer.Argument(metavar="LOG | FILE...", help="A run.mcap or its folder; or your own tables.")
    ],
    scenario_name: Annotated[str | None, typer.Option("--scenario", metavar="SCENARIO", help=SCENARIO_HELP)] = None,
    masses: Annotated[list[str] | None, typer.Option("--mass", metavar="KG:AXIS", help=MASS_HELP)] = None,
    below_um: BelowOption = 0.0,
    time: TimeOption = None,
    rate_hz: RateOption = None,
    gyro: GyroOption = None,
    wheels: Annotated[str | None, columns_option("wheels", "wheel speeds' columns", "A,B,...")] = None,
    gimbals: Annotated[str | None, columns_option("gimbals", "gimbal angles' columns", "A,B,...")] = None,
    accel: Annotated[str | None, columns_option("accel", "accelerometer's columns, on an air bearing")] = None,
    time_unit: TimeUnitOption = None,
    gyro_unit: GyroUnitOption = None,
    wheels_unit: Annotated[str | None, unit_option("wheels", "rad/s, rpm, deg/s or rev/s")] = None,
    gimbals_unit: Annotated[str | None, unit_option("gimbals", "rad, deg or mrad")] = None,
    overrides: SetOption = None,
    write: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the scenario with what was found.")] = None,
    salvage: SalvageOption = False,
    as_json: JsonOption = False,
) -> None:
    """Find the inertia and the mass offset from a log or from your own table, and say how to balance the bed.

    After an `[excitation]` it also measures the loop, and writes its Bode plot beside the log. From a bed that was
    turned by hand with its drives off, it finds the magnetometer's hard and soft iron.
    """
    from gyrostat.tools.analysis.identification import iron
    from gyrostat.tools.analysis.identification.balancing import motorised, parse_masses
    from gyrostat.tools.analysis.identification.findings import Findings
    from gyrostat.tools.analysis.identification.one_axis_summary import print_one_axis, summarise_one_axis
    from gyrostat.tools.analysis.identification.summary import print_closing, print_summary, summarise
    from gyrostat.tools.analysis.identification.writing import changes_in, write_found
    from gyrostat.tools.config.files.output import refuse_existing

    if write:
        refuse_existing(write)
    log = None
    below = below_m(below_um)
    flags: Flags = {"time": time, "gyro": gyro, "wheels": wheels, "gimbals": gimbals, "accel": accel}
    flags |= {"time-unit": time_unit, "gyro-unit": gyro_unit, "wheels-unit": wheels_unit, "gimbals-unit": gimbals_unit}
    if scenario_name is None:
        for flag in (flag for flag, value in (flags | {"rate-hz": rate_hz}).items() if value is not None):
            raise InputError(f"--{flag}: applies only to tables, which need --scenario too")
        if len(paths) > 1 or paths[0].suffix.lower() in _TABLE_SUFFIXES:
            raise InputError(f"{paths[0]}: give one log; or, for tables, --scenario to say what the actuators are")
        log = open_log(paths[0], salvage)
        if not (masses or below_um or write or overrides) and iron.has_iron_to_find(log) and iron.was_turned_round(log):
            (print_json if as_json else iron.print_iron)(iron.summarise_iron(iron.find_iron(log)))
            return
        scenario, findings, extra = _from_log(log, overrides or ())
    elif salvage or paths[0].is_dir() or paths[0].suffix == ".mcap":
        raise InputError(
            "--scenario: is for tables; a log carries its own, which --set changes, and --salvage is for logs"
        )
    else:
        scenario, findings, extra = _from_tables(paths, scenario_name, overrides or (), flags, rate_hz)

    bearing = scenario.air_bearing if scenario.hinge is None else None
    if bearing is None and (masses or below_um):
        raise InputError(f"{paths[0]}: was not flown on a spherical air bearing, so there is nothing to balance")
    if isinstance(findings, Findings):
        sliders = (parse_masses(masses, bearing.mass_kg) if masses else motorised(bearing)) if bearing else []
        summary, show = summarise(findings, scenario, sliders, below), print_summary
    else:
        assert scenario.hinge is not None
        summary, show = summarise_one_axis(findings, scenario, scenario.hinge), print_one_axis
    if log and scenario.excitation:
        changes = _measure_loop(log, scenario, summary, as_json)
    else:
        changes = changes_in(summary["scenario_lines"])
    if write:
        write_found(scenario, scenario_name, overrides or (), changes, write)
    if as_json:
        print_json(summary | extra)
        return
    for line in extra.get("read", ()):
        say(f"Read {line}")
    (show if summary["used_s"] or not scenario.excitation else print_closing)(summary, scenario)
    if write:
        say(f"# {write} is the whole scenario, with these values.")


def register(app: typer.Typer) -> None:
    app.command()(identify)
