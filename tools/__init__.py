"""Puts the parts together: scenarios, runs, logs and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gyrostat.tools.config.scenario.load import load_scenario
    from gyrostat.tools.config.scenario.root import Scenario
    from gyrostat.tools.logs.reader import Log, load_log
    from gyrostat.tools.remote.bed import Bed
    from gyrostat.tools.simulation import Result, Simulator, simulate

__all__ = ["Bed", "Log", "Result", "Scenario", "Simulator", "load_log", "load_scenario", "simulate"]

_HOMES = {
    "Bed": "remote.bed",
    "Log": "logs.reader",
    "Result": "simulation",
    "Scenario": "config.scenario.root",
    "Simulator": "simulation",
    "load_log": "logs.reader",
    "load_scenario": "config.scenario.load",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    """Imports on first use, since the command line lives in this package and must start quickly."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
