"""The `gyrostat` command. Exit status: 0 done, 1 a missed requirement or a fault, 2 bad input."""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from gyrostat.hal.errors import InputError
from gyrostat.tools import commands
from gyrostat.tools.terminal import say, warn


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"gyrostat {version('gyrostat')}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Attitude control with CMGs and reaction wheels, in simulation and on a test bed."""


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and its threads would upset the loop
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a degree sign must not stop an ASCII terminal
    try:
        build_app()(arguments, prog_name="gyrostat")
    except InputError as error:
        warn(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        warn(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(2)
    except ImportError as error:
        if error.name != "gyrostat.native":
            raise
        warn(f"error: {error}")
        sys.exit(2)
