"""`gyrostat bed balance`."""

from typing import Annotated, Any

import typer

from gyrostat.hal.errors import InputError
from gyrostat.tools.cli.bed_setup import RigOption, refuse_other_systems
from gyrostat.tools.cli.options import JsonOption, OutFolderOption, ScenarioArgument, SetOption
from gyrostat.tools.config.terminal import print_json, print_table, say

MAX_BELOW_UM = 1e6

BelowOption = Annotated[float, typer.Option(help="Balance to this far below the pivot, so that the bed rights itself.")]


def below_m(below_um: float) -> float:
    if not 0 <= below_um <= MAX_BELOW_UM:
        raise InputError(f"--below-um: must be from 0 to {MAX_BELOW_UM:,.0f}")
    return below_um * 1e-6


def _print(result: dict[str, Any]) -> None:
    from gyrostat.tools.analysis.identification.summary import measured

    rows = [
        [number, *map(measured, 1e6 * each["cm_offset_m"], 1e6 * each["cm_offset_sigma_m"])]
        for number, each in enumerate(result["rounds"], 1)
    ]
    if rows:
        print_table(["Round", " x, µm", " y, µm", " z, µm"], rows)
    say(f"The masses are at {', '.join(f'{1e3 * each:+z.2f}' for each in result['mass_positions_m'])} mm.")
    for problem in result["problems"]:
        say(f"{result['status']}: {problem}")
    if result["balanced"]:
        say("The bed is balanced, as far as its masses can move it. For the [air_bearing] of your scenarios:")
        say(f"cm_offset_m = [{', '.join(f'{part:.3g}' for part in result['cm_offset_m'])}]")


def balance(
    scenario: ScenarioArgument,
    rig: RigOption,
    arm: Annotated[bool, typer.Option("--arm", help="Allow it to fly the bed and move the masses. Required.")] = False,
    below_um: BelowOption = 0.0,
    unverified: Annotated[
        bool, typer.Option("--unverified", help="Arm a rig file that has not passed `bed verify`.")
    ] = False,
    overrides: SetOption = None,
    out: OutFolderOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fly the bed, and move its motorised masses until it is balanced."""
    refuse_other_systems("balance")
    from concurrent.futures import ThreadPoolExecutor

    import numpy as np

    from gyrostat.tools.analysis.balancing.flight import balancing_scenario
    from gyrostat.tools.analysis.balancing.rounds import Balancer
    from gyrostat.tools.bed.mass_positions import remembered_masses
    from gyrostat.tools.bed.run import fly_bed
    from gyrostat.tools.bed.signals import StopSignals
    from gyrostat.tools.bed.wiring import build_devices
    from gyrostat.tools.config.rig import load_rig
    from gyrostat.tools.config.scenario.load import load_scenario

    if not arm:
        raise InputError("bed balance flies the bed and moves its masses; float the bed, stand clear, and add --arm")
    goal = np.array([0.0, 0.0, -below_m(below_um)])
    flown, loaded = balancing_scenario(load_scenario(scenario, overrides), goal), load_rig(rig)
    devices = build_devices(loaded, flown)
    with StopSignals() as signals, remembered_masses(rig, devices) as masses, ThreadPoolExecutor(1) as worker:
        worker.submit(int).result()  # its thread starts now, and so not with the loop's priority
        balancer = Balancer(flown, masses, goal, worker)
        options = {"arm": True, "unverified": unverified, "poll": False, "screen": True}
        summary, *_ = fly_bed(flown, loaded, signals, balancer, out=out, devices=devices, **options)
    result = {"status": summary["status"]} | balancer.result | {"log": summary["log"]}
    if summary["status"] == "fault" or not (balancer.balanced or balancer.problems):
        result["problems"].append(summary.get("fault") or "it was stopped before the bed was balanced")
    if as_json:
        print_json(result)
    else:
        _print(result)
    raise typer.Exit(result["status"] != "pass")
