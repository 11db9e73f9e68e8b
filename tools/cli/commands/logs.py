"""The commands that start from a log: `report`, `export` and `replay`."""

from contextlib import nullcontext
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gyrostat.hal.errors import InputError
from gyrostat.tools.cli.options import JsonOption, SetOption
from gyrostat.tools.config.terminal import print_json, print_table, progress, say, warn

if TYPE_CHECKING:
    from gyrostat.tools.logs.reader import Log
    from gyrostat.tools.run.differences import Outcome

LogArgument = Annotated[Path, typer.Argument(metavar="LOG", help="An MCAP log, or the folder that holds it.")]
SalvageOption = Annotated[bool, typer.Option("--salvage", help="Read a damaged log as far as the damage.")]


def open_log(path: Path, salvage: bool) -> "Log":
    from gyrostat.tools.logs.reader import load_log

    log = load_log(path, salvage=salvage)
    for flaw in log.flaws:
        warn(f"warning: {log.path}: {flaw}")
    return log


def report(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="MCAP logs, or the folders that hold them.")],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="The page to write; by default a new one beside the first log."),
    ] = None,
    salvage: SalvageOption = False,
    json: JsonOption = False,
) -> None:
    """Write the report of a run from its log. Several logs are compared and overlaid."""
    from gyrostat.tools.config.files.output import free_name, refuse_existing
    from gyrostat.tools.report.comparison import MAX_LOGS
    from gyrostat.tools.report.run_report import write_report

    if len(logs) > MAX_LOGS:
        raise InputError(f"LOG: {len(logs)} logs are over the limit of {MAX_LOGS} in one report")
    if out is not None:
        out = free_name(out / "report.html") if out.is_dir() else out
        refuse_existing(out)
    opened = [open_log(path, salvage) for path in logs]
    out = out or free_name(opened[0].path.with_name("report.html" if len(logs) == 1 else "comparison.html"))
    with progress("Reading", sum(map(len, opened))) as advance:
        runs = write_report(opened, out, advance)
    if json:
        print_json({"report": out, "runs": runs})
        return
    if len(runs) > 1:
        from gyrostat.tools.report.comparison import score_table

        print_table(*score_table(runs))
    say(f"Wrote {out}")


def export(
    log: LogArgument,
    csv: Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Write a CSV file.")] = None,
    mat: Annotated[Path | None, typer.Option("--mat", metavar="FILE", help="Write a MATLAB file.")] = None,
    salvage: SalvageOption = False,
    json: JsonOption = False,
    aem: Annotated[
        Path | None, typer.Option("--aem", metavar="FILE", help="Write the attitude as a CCSDS attitude ephemeris.")
    ] = None,
) -> None:
    """Write a log's columns, one row a tick, in SI and at full precision; or its attitude alone."""
    from gyrostat.tools.config.files.output import refuse_existing
    from gyrostat.tools.logs.aem import write_aem
    from gyrostat.tools.logs.export import write_csv, write_mat

    wanted = {flag: path for flag, path in (("csv", csv), ("mat", mat), ("aem", aem)) if path is not None}
    if not wanted:
        raise InputError("export needs --csv FILE, --mat FILE or --aem FILE")
    for (first, path), (second, other) in combinations(wanted.items(), 2):
        if path.resolve() == other.resolve():
            raise InputError(f"{path}: is named for both --{first} and --{second}")
    for path in wanted.values():
        refuse_existing(path)
    opened = open_log(log, salvage)
    for flag, path in wanted.items():
        written = f"{len(opened):,} rows of {len(opened.columns)} columns"
        with progress(f"Writing {path}", len(opened)) as advance:
            if flag == "aem":
                written = f"{write_aem(opened, path, advance):,} attitudes"
            else:
                (write_csv if flag == "csv" else write_mat)(opened, path, advance)
        if not json:
            say(f"Wrote {written} to {path}")
    if json:
        shape = {"rows": len(opened), "columns": opened.columns, "cut_short": opened.cut_short}
        print_json({"log": opened.path, "csv": csv, "mat": mat, "aem": aem} | shape)


def _describe(log: "Log", outcome: "Outcome", changed: bool) -> None:
    from importlib.metadata import version

    first, inner = outcome.first(is_command=True), outcome.first(is_command=False)
    if first is None:
        say(f"match: every command of {outcome.ticks:,} ticks is the same, bit for bit")
    for lead, each in (("differs", first), ("upstream", inner)):
        if each:
            where = f"first at tick {each.tick} (t = {each.t:g} s), in {each.signal}"
            say(f"{lead}: {where}: logged {each.logged!r}, replayed {each.replayed!r}")
    if first is None:
        return
    rows = [
        (each.signal, f"{each.t:g}", f"{each.ticks:,}", f"{each.largest:.4g}", f"{each.rms(outcome.ticks):.4g}")
        for each in outcome.differences.values()
        if each.is_command
    ]
    say()
    print_table(("command", "from (s)", "ticks", "largest change", "RMS change"), sorted(rows))
    logged = {(event.kind, event.unit) for event in log.events}
    for event in [event for event in outcome.events if (event.kind, event.unit) not in logged][:10]:
        say(f"only in the replay: {event.kind} at {event.t:.2f} s: {event.message}")
    if not changed and log.version != version("gyrostat"):
        say(f"The log is from Gyrostat {log.version}, and this is {version('gyrostat')}.")


def replay(
    log: LogArgument,
    overrides: SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Write replay.mcap here, and a report that overlays it on the log."),
    ] = None,
    allow_plugins: Annotated[
        bool, typer.Option("--allow-plugins", help="Import and run the laws that the log names. Only if you trust it.")
    ] = False,
    salvage: SalvageOption = False,
    json: JsonOption = False,
) -> None:
    """Feed a log's readings to the flight code, and compare its commands with the logged ones, bit for bit."""
    from gyrostat.tools.config.files.output import new_file, output_folder
    from gyrostat.tools.logs.reader import load_log
    from gyrostat.tools.run.replay import replay_log

    opened = open_log(log, salvage)
    written = out and output_folder(out, "replay", ("replay.mcap", "replay.html")) / "replay.mcap"
    with new_file(written) if written else nullcontext() as partial, progress("Replaying", len(opened)) as advance:
        outcome = replay_log(opened, overrides or (), allow_plugins=allow_plugins, out=partial, progress=advance)
    if outcome.ticks < len(opened):
        warn(f"warning: {opened.path}: only the {outcome.ticks:,} ticks before its first gap can be replayed")
    page = written and written.with_suffix(".html")
    if written and page:
        from gyrostat.tools.report.run_report import write_report

        write_report([opened, load_log(written)], page)
    if json:
        print_json({"log": opened.path, **outcome.to_table(), "replay": written, "report": page})
    else:
        _describe(opened, outcome, bool(overrides))
        if written:
            say(f"Wrote {written} and {page}")
    if outcome.first(is_command=True):
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    for command in (report, export, replay):
        app.command()(command)
