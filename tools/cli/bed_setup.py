"""The commands that come before a run: `bed emulate`, `bed probe` and `bed verify`."""

import math
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gyrostat.hal.errors import InputError
from gyrostat.tools.cli.options import JsonOption, ScenarioArgument, SetOption
from gyrostat.tools.config.terminal import print_json, print_table, progress, say, warn

if TYPE_CHECKING:
    from gyrostat.tools.bed.probe import PortReport

RigOption = Annotated[Path, typer.Option("--rig", metavar="RIG", help="The rig file.")]

_IMUS = ("vn100", "link", "mpu6050", "mpu9250", "icm20948", "lsm9ds1", "lsm6ds", "bno055")
_GIMBALS = ("dynamixel", "link", "odrive-can", "cia402")
_DRIVES = (
    "odrive",
    "odrive-0.5.2",
    "odrive-0.5.3",
    "odrive-0.6",
    "vesc",
    "link",
    "odrive-can",
    "odrive-can-0.6",
    "cia402",
)
_TRANSPORTS = ("serial", "udp", "tcp")
_USUAL_RATE_HZ, _MAX_RATE_HZ = 100.0, 100_000


def _is_unix() -> bool:
    try:
        import fcntl  # noqa: F401
        import termios  # noqa: F401
    except ImportError:
        return False
    return True


def refuse_other_systems(command: str, linux_only: bool = False) -> None:
    """Comes before a command's imports, which would fail on such a system."""
    if not _is_unix() or (linux_only and not sys.platform.startswith("linux")):
        needs = "pseudo-terminals as Linux has them" if linux_only else "the ports and signals of Linux or Unix"
        raise InputError(
            f"bed {command} cannot work on this system: it needs {needs}. "
            "Run it on Linux, such as a Raspberry Pi or WSL 2. Simulation works here."
        )


def emulate(
    scenario: ScenarioArgument,
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="For the ports, rig.toml and plant.mcap.")],
    imu: Annotated[
        str | None,
        typer.Option(
            metavar="FAMILY", help=f"vn100 (the default); link for a board; or a chip on one: {', '.join(_IMUS[2:])}."
        ),
    ] = None,
    drives: Annotated[
        str | None,
        typer.Option(
            metavar="FAMILY",
            help=f"Of wheels or CMG rotors: {', '.join(_DRIVES)}. The first by default, or link for cheap drives.",
        ),
    ] = None,
    gimbals: Annotated[
        str | None, typer.Option(metavar="FAMILY", help=f"{', '.join(_GIMBALS)}. The first by default.")
    ] = None,
    attitude: Annotated[
        str | None, typer.Option(metavar="FAMILY", help="Add an attitude sensor: mocap, a VRPN server on loopback.")
    ] = None,
    transport: Annotated[
        str,
        typer.Option(
            metavar="KIND", help="serial for pseudo-terminals; tcp or udp on loopback. With udp, every family is link."
        ),
    ] = "serial",
    share_ports: Annotated[
        bool, typer.Option("--share-ports", help="Put two axes on each ODrive, or all VESCs on one CAN bus.")
    ] = False,
    scramble: Annotated[
        bool, typer.Option("--scramble", help="Build the bed with odd signs, gears, zeros and IMU mounting.")
    ] = False,
    vesc_timeout_ms: Annotated[
        int | None, typer.Option(metavar="MS", min=0, max=600_000, help="250 by default; 0 turns it off.")
    ] = None,
    link_fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FAULT",
            help="[PORT:]KIND[=VALUE][@START[-END]], in seconds after the first enable. The kinds are drop, corrupt, "
            "noise, delay, burst, jitter, loss, duplicate, reorder, occlude, echo, silent, unplug and trip. "
            "Repeatable.",
        ),
    ] = None,
    swing: Annotated[
        float | None, typer.Option(metavar="DEG_S", help="No hand holds the bed: it starts free, at this rate.")
    ] = None,
    duration: Annotated[float | None, typer.Option(metavar="S", help="Stop after this long.")] = None,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Serve a scenario's plant as the devices of a rig, until Ctrl-C."""
    refuse_other_systems("emulate", linux_only=True)
    from gyrostat.tools.bed.emulate import Emulation
    from gyrostat.tools.bed.emulated_rig import Families, needs_link
    from gyrostat.tools.config.files.schema import choose
    from gyrostat.tools.config.scenario.load import load_scenario

    if duration is not None and not duration > 0:
        raise InputError("--duration: must be above 0")
    loaded, transport = load_scenario(scenario, overrides or []), choose("--transport", transport, _TRANSPORTS)
    if transport == "udp":
        imu = imu or "link"
        drives = drives or "link"
        gimbals = gimbals or ("link" if loaded.actuators.gimbals else None)
    drives = "link" if drives is None and needs_link(loaded) else drives
    families = Families(
        imu=choose("--imu", _IMUS[0] if imu is None else imu, _IMUS),
        drives=choose("--drives", _DRIVES[0] if drives is None else drives, _DRIVES),
        gimbals=None if gimbals is None else choose("--gimbals", gimbals, _GIMBALS),
        share_ports=share_ports,
        scramble=scramble,
        vesc_timeout_ms=vesc_timeout_ms,
        attitude=None if attitude is None else choose("--attitude", attitude, ["mocap"]),
        transport=transport,
    )
    emulation = Emulation(loaded, folder, families, link_fault or [], swing)

    def announce() -> None:
        if not as_json:
            where = f"in {folder}" if transport == "serial" else f"over {transport.upper()} on loopback"
            say(f"Serving {', '.join(emulation.ports)} {where}. The rig file is {emulation.rig_path}.")
            say("Ctrl-C ends it.")
            sys.stdout.flush()

    summary = emulation.serve(duration or math.inf, announce)
    if as_json:
        print_json(summary)
    else:
        say(f"Served for {summary['wall_s']:.1f} s. The plant's log is {emulation.log_path}.")
        if offset := summary.get("cm_offset_m"):
            say(f"The masses leave a true offset of {', '.join(f'{1e6 * part:z.2f}' for part in offset)} µm.")
    raise typer.Exit(summary["status"] != "pass")


def _figure(value: float | None, style: str, unit: str) -> str:
    return "-" if value is None else f"{value:{style}} {unit}"


def _print_ports(reports: "list[PortReport]") -> None:
    rows = []
    findings: dict[tuple[str, str], list[str]] = {}  # the devices that have each
    for each in reports:
        times = [_figure(time_ms, ".1f", "ms") for time_ms in (each.round_trip_ms, each.worst_round_trip_ms)]
        limits = _figure(each.ceiling_hz, ".0f", "Hz"), _figure(each.max_regen_w, ".3g", "W")
        rows.append([each.name, each.baud or "-", *times, *limits, each.identity or "-"])
        for kind, texts in (("problem", each.problems), ("advice", each.advice)):
            for text in texts:
                findings.setdefault((kind, text), []).append(each.name)
    print_table(["device", "baud", "round trip", "worst", "ceiling", "braking", "found"], rows)
    for (kind, text), names in findings.items():
        say(f"{kind}: {', '.join(names)}: {text}")


def probe(
    rig: RigOption,
    rate_hz: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The loop rate that the links must carry; by default the scenario's, or 100."),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(
            "--scenario", metavar="SCENARIO", help="Check too that the rig can fly this, and stop it in time."
        ),
    ] = None,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Identify each device of a rig and check its link. Nothing moves."""
    refuse_other_systems("probe")
    from gyrostat.tools.bed.probe import probe as probe_ports
    from gyrostat.tools.config.rig import load_rig
    from gyrostat.tools.config.scenario.load import load_scenario

    if rate_hz is not None and not 1 <= rate_hz <= _MAX_RATE_HZ:
        raise InputError(f"--rate-hz: must be from 1 to {_MAX_RATE_HZ}")
    if scenario is not None and rate_hz is not None:
        raise InputError("--rate-hz: the scenario gives the rate; use --set rate_hz=HZ")
    if scenario is None and overrides:
        raise InputError("--set: applies only with --scenario")
    loaded = None if scenario is None else load_scenario(scenario, overrides)
    rate_hz = loaded.rate_hz if loaded else rate_hz or _USUAL_RATE_HZ
    reports = probe_ports(load_rig(rig), rate_hz, loaded)
    status = 2 if any(each.error for each in reports) else int(any(each.problems for each in reports))
    if as_json:
        ports = [asdict(each) for each in reports]
        print_json({"status": "fail" if status else "pass", "rate_hz": rate_hz, "ports": ports})
    else:
        _print_ports(reports)
        if not status:
            say(f"Every device answers, and every link can carry {rate_hz:g} Hz.")
    for each in reports:
        if each.error:
            warn(f"error: {each.name}{f' on {each.port}' if each.port else ''}: {each.error}")
    raise typer.Exit(status)


def verify(
    scenario: ScenarioArgument,
    rig: RigOption,
    arm: Annotated[bool, typer.Option("--arm", help="Allow it to move the actuators. Required.")] = False,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Nudge each actuator to check signs and wiring, and record the pass for this rig file."""
    refuse_other_systems("verify")
    from gyrostat.tools.bed.verify import verify as verify_rig
    from gyrostat.tools.config.scenario.load import load_scenario

    if not arm:
        raise InputError("bed verify moves each actuator; float the bed, stand clear, and add --arm")
    loaded = load_scenario(scenario, overrides or [])
    with progress("Nudging", sum(group.units for group in loaded.groups)) as on_unit:
        result = verify_rig(loaded, rig, on_unit, lambda event: warn(f"{event.kind}: {event.message}"))
    if as_json:
        print_json(result)
    else:
        rows = [
            [
                unit.get("name") or unit["unit"],
                f"{unit['error_deg']:.1f}°",
                _figure(unit.get("drive_gain"), ".2f", "").strip(),
                f"{unit['body_gain']:.2f}",
            ]
            for unit in (*result["units"], *result.get("outputs", ()))
        ]
        if rows:
            print_table(["unit", "axis error", "drive gain", "body gain"], rows)
        if sensor := result.get("attitude"):
            say(f"The attitude sensor's axes are {sensor['error_deg']:.1f}° from the gyro's.")
            say(f"Its delay is about {sensor['delay_s']:.2f} s.")
        for problem in result["problems"]:
            say(f"{result['status']}: {problem}")
        say(f"{rig} has passed; the record is {result['record']}." if result["record"] else "No pass was recorded.")
    raise typer.Exit(result["status"] != "pass")


def register(bed_app: typer.Typer) -> None:
    for command in (emulate, probe, verify):
        bed_app.command()(command)
