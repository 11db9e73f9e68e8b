"""`gyrostat bed`."""

from contextlib import nullcontext
from typing import Annotated

import typer

from gyrostat.tools.cli import bed_setup
from gyrostat.tools.cli.bed_balance import balance
from gyrostat.tools.cli.options import (
    JsonOption,
    LiveOption,
    NoReportOption,
    OutFolderOption,
    ScenarioArgument,
    SetOption,
)


def run(
    scenario: ScenarioArgument,
    rig: bed_setup.RigOption,
    arm: Annotated[bool, typer.Option("--arm", help="Drive the bed. Without it, only listen and log.")] = False,
    unverified: Annotated[
        bool, typer.Option("--unverified", help="Arm a rig file that has not passed `bed verify`.")
    ] = False,
    poll: Annotated[
        bool, typer.Option("--poll", help="Spend a whole core on waking on time, in place of real-time priority.")
    ] = False,
    live: LiveOption = False,
    overrides: SetOption = None,
    out: OutFolderOption = None,
    no_report: NoReportOption = False,
    as_json: JsonOption = False,
) -> None:
    """Fly a scenario on a rig, and write its log, summary and report."""
    bed_setup.refuse_other_systems("run")
    from gyrostat.tools.bed.run import run_bed
    from gyrostat.tools.config.rig import load_rig
    from gyrostat.tools.config.scenario.load import load_scenario
    from gyrostat.tools.remote.live.feed import live_page

    loaded, loaded_rig = load_scenario(scenario, overrides), load_rig(rig)
    options = {"out": out, "arm": arm, "unverified": unverified, "poll": poll}
    with live_page(loaded) if live else nullcontext() as page:
        status = run_bed(loaded, loaded_rig, page, report=not no_report, as_json=as_json, **options)
    raise typer.Exit(status)


def register(app: typer.Typer) -> None:
    bed = typer.Typer(
        help="Work with a test bed, over serial ports or a network.", no_args_is_help=True, rich_markup_mode=None
    )
    bed_setup.register(bed)
    bed.command()(balance)
    bed.command()(run)
    app.add_typer(bed, name="bed")
