"""Gathers the signals that the parts declare, and finds where each column's value is kept."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import reduce
from typing import Any

from gyrostat.flight.actuators import CmgSet, WheelSet
from gyrostat.flight.actuators.rods import RodSet
from gyrostat.flight.actuators.thrusters import ThrusterSet
from gyrostat.flight.frames import FLIGHT_SIGNALS
from gyrostat.hal.sensors import KINDS, list_sensors
from gyrostat.hal.signals import PORT_SIGNALS, TIMING_SIGNALS, WXYZ, XYZ, Signal, Telemetry
from gyrostat.native import ffi
from gyrostat.sim.frames import TRUTH_SIGNALS
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site

_PART_SIGNALS = (
    *FLIGHT_SIGNALS,
    *PORT_SIGNALS,
    *TRUTH_SIGNALS,
    *TIMING_SIGNALS,
)
_OWNERS: tuple[Any, ...] = (CmgSet, WheelSet, RodSet, ThrusterSet, *list_sensors([*KINDS, "attitude"]))
SIGNALS = (*_PART_SIGNALS, *(signal for owner in _OWNERS for signal in owner.signals))


@dataclass(frozen=True)
class Column:
    name: str
    signal: Signal
    address: Any


class Parts(Counter[str]):
    """How many there are of each thing that a `Signal` can ask for; none of any other."""

    signals: list[Signal]  # of the actuator groups and the sensors


def count_parts(scenario: Scenario, site: Site) -> Parts:
    actuators, flexible, groups = scenario.actuators, scenario.flexible, scenario.groups
    trackers = truth_of(scenario).sensors.trackers.values()
    counts = {
        "units": actuators.units,
        **{group.counted_as: group.units for group in groups},
        "planned": scenario.steering.law == "planned",
        "flexible": flexible is not None,
        "piezos": flexible.piezos if flexible else 0,
        "modes": flexible.mode_count if flexible else 0,
        "blinded": len(trackers) * any(tracker.exclusion for tracker in trackers),
        "outside": site.orbit or actuators.hinge is not None or bool(scenario.torquers),
    }
    parts = Parts(counts | {name: flag for name, flag in asdict(site).items() if flag is True})
    parts.signals = [signal for group in groups for signal in group.signals]
    parts.signals += [signal for sensor in site.sensors for signal in sensor.signals]
    return parts


def _member(record: Any, name: str) -> Any:
    return record[int(name)] if name.isdecimal() else getattr(record, name)


def _array_columns(signal: Signal, array: Any, counts: Mapping[str, int]) -> list[Column]:
    parts = signal.parts
    labels: Sequence[str | int]
    if isinstance(parts, int):
        labels = range(1, parts + 1)
    else:
        labels = parts if parts in (XYZ, WXYZ) else range(1, counts[parts] + 1)
    return [Column(f"{signal.name}_{label}", signal, array + at) for at, label in enumerate(labels)]


def bind_columns(counts: Parts, records: Mapping[str, Any]) -> list[Column]:
    """The columns that exist for these records, each with the address of its value."""
    columns = []
    for signal in (*_PART_SIGNALS, *counts.signals):
        record, *path, field = signal.source.split(".")
        if records.get(record) is None or (signal.needs and not counts[signal.needs]):
            continue
        holder = reduce(_member, path, records[record])
        if signal.parts:
            columns += _array_columns(signal, getattr(holder, field), counts)
        else:
            columns.append(Column(signal.name, signal, ffi.addressof(holder if path else holder[0], field)))
    for telemetry in records.values():
        for signal, values in telemetry.values.items() if isinstance(telemetry, Telemetry) else ():
            columns += _array_columns(signal, values, counts) if signal.parts else [Column(signal.name, signal, values)]
    return columns
