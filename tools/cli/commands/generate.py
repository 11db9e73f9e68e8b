"""`gyrostat generate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gyrostat.tools.cli.options import JsonOption, ScenarioArgument, SetOption
from gyrostat.tools.config.terminal import print_json, say


def generate(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write it in.")],
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write a scenario's controller as portable C99, for a microcontroller."""
    from gyrostat.tools.config.scenario.load import load_scenario
    from gyrostat.tools.processor.generate import write_controller

    files = write_controller(load_scenario(scenario, overrides or []), out)
    if as_json:
        print_json({"files": list(map(str, files))})
        return
    program = shlex.quote(f"{'./' * (out == Path())}{out / 'controller'}")
    changes = [word for each in overrides or () for word in ("--set", each)]
    say(f"Wrote the controller; {out / 'README.md'} says how to put it on a board. To try it here:")
    say("  " + shlex.join(["make", "-C", str(out)]))
    say("  " + shlex.join(["gyrostat", "run", str(scenario), *changes, "--processor", program]))


def register(app: typer.Typer) -> None:
    app.command()(generate)
