"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A built-in name or a TOML file.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a scenario key with a TOML value or a word. Repeatable."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]
OutFolderOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Folder for the results; by default a new one under runs/.")
]
NoReportOption = Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")]
LiveOption = Annotated[
    bool, typer.Option("--live", help="Serve a live page on this computer, to watch and command the run in real time.")
]
