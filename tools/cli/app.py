"""The `gyrostat` command. Exit status: 0 done, 1 a missed requirement or a fault, 2 bad input, 130 interrupted."""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from gyrostat.hal.errors import InputError
from gyrostat.tools.config.interrupts import interruptible
from gyrostat.tools.config.terminal import say, warn

_BAD_INPUT, _INTERRUPTED = 2, 130

# The commands in the order that `--help` lists them, each with a summary that fits an 80-column terminal.
_SUMMARIES = {
    "run": "Simulate a scenario, and write its log and report.",
    "list": "List the built-in scenarios.",
    "init": "Write a built-in scenario as a file to edit.",
    "check": "Validate a scenario, and warn of what cannot be flown.",
    "report": "Write the report of one log, or compare several.",
    "export": "Write a log as a CSV or MATLAB file.",
    "replay": "Run the flight code again on a log's readings.",
    "campaign": "Fly a scenario many times, with values drawn or swept.",
    "steer": "Compare CMG steering laws in open-loop trials.",
    "shape": "Design a slew that leaves a flexible vehicle still.",
    "estimate": "Estimate the attitude over an IMU recording.",
    "identify": "Find the inertia and the mass offset from a log.",
    "linearize": "Give a scenario's linear design model.",
    "tune": "Find the gains and filters that give the most bandwidth.",
    "bench": "Time the steering core and the tick on this machine.",
    "firmware": "Write the Arduino sketch for a rig's board.",
    "generate": "Write the controller as portable C, for a microcontroller.",
    "bed emulate": "Serve a scenario's plant as serial devices.",
    "bed probe": "Identify a rig's devices and check their links.",
    "bed verify": "Nudge each actuator to check signs and wiring.",
    "bed balance": "Move motorised masses until the bed is balanced.",
    "bed run": "Fly a scenario on a rig.",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"gyrostat {version('gyrostat')}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Attitude control with CMGs and reaction wheels, in simulation and on a test bed."""


def _arrange(app: typer.Typer, prefix: str = "") -> None:
    named = {prefix + (info.name or getattr(info.callback, "__name__", "")): info for info in app.registered_commands}
    app.registered_commands = [named[name] for name in sorted(named, key=list(_SUMMARIES).index)]
    for name, info in named.items():
        info.short_help = _SUMMARIES[name]
    for group in app.registered_groups:
        assert group.typer_instance is not None
        _arrange(group.typer_instance, f"{group.name} ")


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_root)
    commands = importlib.import_module("gyrostat.tools.cli.commands")
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    _arrange(app)
    return app


def _has_split_setting(words: Sequence[str]) -> bool:
    """Whether a plain word follows the value of a `--set`, as when a shell has split that value at a space."""
    return any(
        option == "--set" and not after.startswith("--") for option, after in zip(words, words[2:], strict=False)
    )


def _run(arguments: Sequence[str] | None) -> None:
    try:
        build_app()(arguments, prog_name="gyrostat")
    except SystemExit as stop:
        if stop.code == _BAD_INPUT and _has_split_setting(sys.argv[1:] if arguments is None else arguments):
            warn('A setting with spaces goes in quotes: --set "vehicle.inertia_kgm2=[1, 2, 2]"')
        raise
    except InputError as error:
        _refuse(error)
    except OSError as error:
        _refuse(f"{error.filename}: {error.strerror}" if error.filename else error)
    except ImportError as error:
        if error.name != "gyrostat.native":
            raise
        _refuse(error)


def _refuse(cause: object) -> NoReturn:
    warn(f"error: {cause}")
    sys.exit(_BAD_INPUT)


def main(arguments: Sequence[str] | None = None) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and its threads would upset the loop
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a degree sign must not stop an ASCII terminal
    with suppress(KeyboardInterrupt), interruptible() as interrupt:
        try:
            return _run(arguments)
        except Exception:
            # A library that is interrupted while it is imported may raise an error of its own instead.
            if not interrupt.requested:
                raise
    sys.exit(_INTERRUPTED)
