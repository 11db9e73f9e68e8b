"""The commands that start from a log: `report`, `export` and `replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gyrostat.hal.errors import InputError
from gyrostat.tools.options import JsonOption
from gyrostat.tools.terminal import print_json, progress, say, warn

if TYPE_CHECKING:
    from gyrostat.tools.logs.reader import Log

LogArgument = Annotated[Path, typer.Argument(metavar="LOG", help="An MCAP log, or the folder that holds it.")]
SalvageOption = Annotated[bool, typer.Option("--salvage", help="Read a damaged log as far as the damage.")]


def _open(path: Path, salvage: bool) -> "Log":
    from gyrostat.tools.logs.reader import load_log

    log = load_log(path, salvage=salvage)
    for flaw in log.flaws:
        warn(f"warning: {log.path}: {flaw}")
    return log


def export(
    log: LogArgument,
    csv: Annotated[Path | None, typer.Option("--csv", metavar="FILE", help="Write a CSV file.")] = None,
    mat: Annotated[Path | None, typer.Option("--mat", metavar="FILE", help="Write a MATLAB file.")] = None,
    salvage: SalvageOption = False,
    json: JsonOption = False,
) -> None:
    """Write a log's columns, one row a tick, in SI and at full precision."""
    from gyrostat.tools.files.output import refuse_existing
    from gyrostat.tools.logs.export import write_csv, write_mat

    wanted = [(path, write) for path, write in ((csv, write_csv), (mat, write_mat)) if path is not None]
    if not wanted:
        raise InputError("export needs --csv FILE or --mat FILE")
    if csv and mat and csv.resolve() == mat.resolve():
        raise InputError(f"{csv}: is named for both --csv and --mat")
    for path, _ in wanted:
        refuse_existing(path)
    opened = _open(log, salvage)
    for path, write in wanted:
        with progress(f"Writing {path}", len(opened)) as advance:
            write(opened, path, advance)
        if not json:
            say(f"Wrote {len(opened):,} rows of {len(opened.columns)} columns to {path}")
    if json:
        shape = {"rows": len(opened), "columns": opened.columns, "cut_short": opened.cut_short}
        print_json({"log": opened.path, "csv": csv, "mat": mat} | shape)


def register(app: typer.Typer) -> None:
    app.command()(export)
