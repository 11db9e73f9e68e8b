"""`gyrostat campaign`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gyrostat.hal.errors import InputError
from gyrostat.tools.cli.options import JsonOption, NoReportOption, ScenarioArgument, SetOption
from gyrostat.tools.config.terminal import print_json, progress, quoted, say, warn

if TYPE_CHECKING:
    from gyrostat.tools.analysis.campaign.draws import Design

MAX_RUNS, MAX_WORKERS = 1_000_000, 1024


def _fly(design: "Design", out: Path | None, runs: int, workers: int | None, scheduler: str | None) -> tuple[Path, int]:
    """Gives the campaign's folder, and how many runs it already had."""
    from contextlib import closing

    from gyrostat.tools.analysis.campaign.coordinator import coordinate
    from gyrostat.tools.analysis.campaign.ledger import Ledger
    from gyrostat.tools.analysis.campaign.workers import DaskWorkers, LocalWorkers
    from gyrostat.tools.config.files.output import output_folder
    from gyrostat.tools.config.terminal import interruptible

    pool = DaskWorkers(design.table, scheduler) if scheduler else LocalWorkers(design.table, workers)
    with interruptible(), closing(pool):
        folder = output_folder(out, f"{design.scenario.name}-campaign", ())
        with closing(Ledger(folder, design)) as ledger:
            if (had := ledger.count) > runs:
                raise InputError(f"--runs {runs}: {ledger.path} already has {had:,} runs, and none is ever removed")
            if had:
                warn(f"resuming after run {had:,}")
            try:
                with progress(design.scenario.name, runs) as show:
                    coordinate(design, ledger, pool, runs, show)
            except KeyboardInterrupt:
                again = quoted("--out", folder)
                warn(f"interrupted after {ledger.count:,} runs; to resume, repeat the command with {again}")
                raise
    return folder, had


def _print(summary: dict[str, Any]) -> None:
    from gyrostat.tools.analysis.campaign.figures import label
    from gyrostat.tools.analysis.campaign.report import pass_rate_text

    say(f"{summary['name']}: {pass_rate_text(summary['counts']['pass'], summary['runs'])}")
    for figure, spread in summary["figures"].items():
        median, p95, most = spread.values()
        measured = f"median {median:.3g}, 95 % under {p95:.3g}, worst {most:.3g}"
        say(f"  {label(figure):<25}{'not measured' if math.isnan(most) else measured}")
    for number, each in enumerate(summary.get("pointing", ()), 1):
        required = f"{each['limit_deg']:g}° of {each['requirement']}"
        say(f"  {f'Pointing {number}':<25}{each['share_met']:.1%} of the runs meet {required}")
    worst = summary["worst"][0]
    say(f"  {'Worst run':<25}{worst['run']}: {worst['status']}" + (f", {worst['message']}" if worst["message"] else ""))
    for name, key in (("Table", "csv"), ("Report", "report")):
        if summary.get(key):
            say(f"  {name:<25}{summary[key]}")


def campaign(
    scenario: ScenarioArgument,
    runs: Annotated[int, typer.Option("--runs", metavar="N", help="How many runs, in all.")],
    overrides: SetOption = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Folder for the results. A campaign there is resumed.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option("--workers", metavar="N", help="Local processes; by default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Fly the runs on this Dask cluster.")
    ] = None,
    no_report: NoReportOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fly a scenario many times, with values drawn or swept."""
    for option, value, limit in (("--runs", runs, MAX_RUNS), ("--workers", workers, MAX_WORKERS)):
        if value is not None and not 1 <= value <= limit:
            raise InputError(f"{option} {value}: the limits are 1 and {limit:,}")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler: the address is empty; leave the option out to use this machine's cores")
    if scheduler and workers:
        raise InputError("--workers: does not apply with --scheduler, where the cluster has its own")
    import sys
    from contextlib import redirect_stdout

    from gyrostat.tools.analysis.campaign.draws import Design, hold_what_is_set
    from gyrostat.tools.analysis.campaign.ledger import RUNS_NAME, keep_defaults
    from gyrostat.tools.analysis.campaign.report import existing_report, write_report
    from gyrostat.tools.analysis.campaign.statistics import Results
    from gyrostat.tools.config.files.output import free_name
    from gyrostat.tools.config.scenario.load import load_scenario

    loaded = load_scenario(scenario, overrides)
    for key in hold_what_is_set(loaded, overrides or ()):
        warn(f"{key} is held at the value of --set, and not varied")
    if out:
        keep_defaults(out, loaded)
    with redirect_stdout(sys.stderr):  # a user's law may print
        design = Design(loaded)
    if runs < design.combinations:
        warn(f"warning: {runs:,} runs do not cover the {design.combinations:,} combinations of the swept values")
    folder, had = _fly(design, out, runs, workers, scheduler)
    results = Results(folder, design)
    summary = results.summary() | {"csv": str((folder / RUNS_NAME).absolute())}
    if not no_report:
        if had < runs or (report := existing_report(results)) is None:
            write_report(results, summary, report := free_name(folder / "report.html"))
        summary["report"] = str(report.absolute())
    for warning in design.warnings:
        warn(f"warning: {warning}")
    (print_json if as_json else _print)(summary)
    raise typer.Exit(0 if summary["status"] == "pass" else 1)


def register(app: typer.Typer) -> None:
    app.command()(campaign)
