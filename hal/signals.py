"""How a part says what it logs."""

from dataclasses import dataclass

from gyrostat.hal.ports import Doubles
from gyrostat.native import ffi

XYZ, WXYZ = "xyz", "wxyz"
FLAG, INTEGER = "uint8", "int64"


@dataclass(frozen=True)
class Signal:
    name: str
    source: str  # a record and the path to its field
    parts: str | int  # XYZ, WXYZ, a count or the name of one, or nothing for a scalar
    unit: str
    meaning: str
    needs: str = ""  # the name of a count that must not be zero
    type: str = "float64"


def freshness_signals(name: str, record: str, parts: str = "", needs: str = "") -> tuple[Signal, Signal]:
    """The time stamp and the flag that go with every reading."""
    return (
        Signal(f"{name}_stamp_ns", f"readings.{record}.stamp_ns", parts, "ns", "When it was measured", needs, INTEGER),
        Signal(f"{name}_valid", f"readings.{record}.valid", parts, "", "1 while it is fresh", needs, FLAG),
    )


class Telemetry:
    """A record of Python values. A part declares each one when it is built, and the log then has it on every tick."""

    def __init__(self) -> None:
        self.values: dict[Signal, Doubles] = {}

    def declare(self, name: str, parts: str | int, unit: str, meaning: str, type: str = "float64") -> Doubles:
        """Write the value into the array that this returns; a scalar is its element 0."""
        size = parts if isinstance(parts, int) else len(parts) or 1
        values: Doubles = ffi.new("double[]" if type == "float64" else "int64_t[]", size)
        self.values[Signal(name, f"telemetry.{name}", parts, unit, meaning, type=type)] = values
        return values


PORT_SIGNALS = (
    Signal("enabled", "commands.enabled", "", "", "1 when the drives may move", "", FLAG),
    Signal("cmd", "commands.unit", "units", "", "Command: gimbal rate, or wheel torque, speed or duty"),
    Signal("coast", "commands.coast", "units", "", "1 when a wheel or rotor is to get no torque", "", FLAG),
    Signal("piezo_cmd", "commands.piezo", "piezos", "V", "Commanded piezo voltage"),
    Signal("order", "readings.order", "", "", "The operator's order on this tick", "", FLAG),
    Signal("qorder", "readings.order_attitude", WXYZ, "", "The attitude that goes with it"),
)
TIMING_SIGNALS = (
    Signal("lateness_ns", "timing.lateness_ns", "", "ns", "From when it was due to its start", "", INTEGER),
    Signal("busy_ns", "timing.busy_ns", "", "ns", "From its start to its commands being written", "", INTEGER),
    Signal("missed", "timing.missed", "", "", "Slots skipped so far", "", INTEGER),
    Signal("gap_ns", "timing.gap_ns", "", "ns", "From the last commands to these", "", INTEGER),
)
