"""`gyrostat firmware`."""

from pathlib import Path
from typing import Annotated

import typer

from gyrostat.tools.cli.bed_setup import RigOption
from gyrostat.tools.cli.options import JsonOption, ScenarioArgument, SetOption
from gyrostat.tools.config.terminal import print_json, print_table, say


def firmware(
    scenario: ScenarioArgument,
    rig: RigOption,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The sketch's folder, which gives it its name.")],
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the whole Arduino sketch for a rig's board, and the table to wire it by."""
    from gyrostat.tools.bed.board import cautions
    from gyrostat.tools.bed.firmware.wiring_table import HEADINGS, wiring_rows
    from gyrostat.tools.bed.firmware.write import WIRING_PAGE, write_firmware
    from gyrostat.tools.config.rig import load_rig
    from gyrostat.tools.config.scenario.load import load_scenario

    loaded = load_rig(rig)
    files = write_firmware(load_scenario(scenario, overrides or []), loaded, out)
    rows, warnings = wiring_rows(loaded.settings), list(cautions(loaded.settings))
    if as_json:
        wiring = [dict(zip(("pin", "to", "resistor"), row, strict=True)) for row in rows]
        print_json({"files": list(map(str, files)), "wiring": wiring, "warnings": warnings})
        return
    print_table(HEADINGS, rows)
    for warning in warnings:
        say(f"warning: {warning}")
    if (network := out / "credentials.h") in files:
        say(f"Write your network's name and password in {network}.")
    say(f"Wrote the sketch, and this table as {out / WIRING_PAGE}.")
    say(f"Open {files[0]} in the Arduino IDE and upload it, or run: pio run -d {out} -t upload")


def register(app: typer.Typer) -> None:
    app.command()(firmware)
