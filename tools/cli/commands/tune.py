"""`gyrostat tune`."""

from pathlib import Path
from typing import Annotated

import typer

from gyrostat.tools.cli.options import JsonOption, ScenarioArgument, SetOption


def tune(
    source: ScenarioArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the scenario with the new gains.")] = None,
    gain_db: Annotated[float, typer.Option(metavar="DB", help="The gain margin to keep, either way.")] = 6.0,
    phase_deg: Annotated[
        float, typer.Option(metavar="DEG", help="The phase margin to keep, at every crossing.")
    ] = 30.0,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="How far off the modes' frequencies may be; 0.1 is ±10 %.")
    ] = 0.1,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the gains and filters that give the most bandwidth within the margins and the sensors' noise."""
    import sys
    from contextlib import redirect_stdout
    from dataclasses import asdict

    from gyrostat.hal.errors import InputError
    from gyrostat.tools.analysis.tuning import tune as tuner
    from gyrostat.tools.analysis.tuning.cases import Wanted
    from gyrostat.tools.config.files.output import refuse_existing
    from gyrostat.tools.config.scenario.load import load_scenario
    from gyrostat.tools.config.scenario.overrides import parse_override
    from gyrostat.tools.config.scenario.rewrite import write_changed
    from gyrostat.tools.config.terminal import print_json, print_table, quoted, say, warn

    ranges = {"--gain-db": (gain_db, 1, 40), "--phase-deg": (phase_deg, 5, 85), "--tolerance": (tolerance, 0, 0.5)}
    for flag, (value, least, most) in ranges.items():
        if not least <= value <= most:
            raise InputError(f"{flag}: must be from {least:g} to {most:g}, not {value:g}")
    if out:
        refuse_existing(out)
    wanted = Wanted(gain_db, phase_deg, tolerance)
    with redirect_stdout(sys.stderr):  # a user's guidance may print
        found = tuner.tune(load_scenario(source, overrides), wanted)
    if found is None:
        warn(f"{source}: no bandwidth keeps {gain_db:g} dB and {phase_deg:g}°; ask for less, or see gyrostat check")
        raise typer.Exit(1)
    if out:
        write_changed(source, dict(map(parse_override, overrides or ())) | found.changes, out)
    if as_json:
        print_json(asdict(found) | {"path": out and str(out.absolute())})
        return
    print_table(("", "before", "after"), tuner.table(found))
    for remark in tuner.remarks(found, wanted):
        say(remark)
    say(f"wrote {out}; fly it with: gyrostat run {quoted(out)}" if out else "--out FILE writes this as a scenario")


def register(app: typer.Typer) -> None:
    app.command()(tune)
