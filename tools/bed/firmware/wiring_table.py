"""The table to wire a board by. Its pins float in reset, so every output that could move something needs a resistor."""

from collections.abc import Iterator

from gyrostat.hal.chips import CHIPS
from gyrostat.tools.bed.board import cautions, enable_pins, name_of
from gyrostat.tools.config.board import PinUse
from gyrostat.tools.config.rig import RigSection

HEADINGS = ("pin", "goes to", "resistor")
_PULL_DOWN, _PULL_UP = "10 kΩ to ground", "10 kΩ to the logic supply"
_WIRES = {
    "pwm": "PWM input",
    "direction": "direction input",
    "forward": "first input (IN1)",
    "reverse": "second input (IN2)",
    "pulse": "ESC signal",
    "step": "step input",
    "valve": "valve's transistor",
    "encoder": "encoder A",
    "encoder b": "encoder B",
    "tachometer": "tachometer output",
    "analog": "speed output",
}


def _destination(rig: RigSection, use: PinUse, pin: str) -> str:
    if use.role == "enable":
        users = ", ".join(name_of(key) for key, its_pin in enable_pins(rig).items() if its_pin == pin)
        return f"{users}: enable or sleep input (high is on)"
    if use.role == "i2c":
        return f"{CHIPS[rig.imu.chip or ''].title}: {use.key.split()[-1]}"
    if use.role == "fault":
        return "fault outputs or a switch (low stops everything)"
    return f"{name_of(use.key.partition('.')[0])}: {_WIRES[use.role]}"


def wiring_rows(rig: RigSection) -> list[tuple[str, str, str]]:
    assert rig.board is not None
    kind, rows = rig.board.hardware, {}
    for use in rig.pin_uses():
        pin = kind.pin(use.written) or ""
        resistor = _PULL_DOWN if use.is_output and use.role != "direction" else ""
        if (
            use.role in ("encoder", "encoder b", "tachometer", "fault")
            and kind.no_output.get(pin) == "is an input only"
        ):
            resistor = _PULL_UP  # it has none of its own
        rows[pin] = (pin, _destination(rig, use, pin), resistor)
    return [*rows.values(), ("GND", "the ground of every device", "")]


def wiring_page(rig: RigSection) -> Iterator[str]:
    assert rig.board is not None
    yield from (f"# Wiring of the {rig.board.hardware.title}", "")
    yield from (f"| {' | '.join(row)} |" for row in (HEADINGS, ("---",) * len(HEADINGS), *wiring_rows(rig)))
    yield from (
        "",
        "The pins float while the board restarts or is flashed. The resistors keep every drive off meanwhile.",
    )
    yield "Put a switch in the motors' supply as well, within reach."
    for caution in cautions(rig):
        yield from ("", f"**Take care:** {caution}.")
