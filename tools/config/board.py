"""The rig file's `[board]` and `pins`, and the check that a microcontroller can do what its pins are given."""

from collections.abc import Iterable, Iterator
from enum import Enum
from typing import Annotated, Literal, NamedTuple

from gyrostat.hal.address import network_address, scheme_of
from gyrostat.tools.config.board_kinds import BOARD_KINDS, BoardKind
from gyrostat.tools.config.files.schema import BadKey, Section, doc

Pin = int | str
PulseWidths = Annotated[
    tuple[Annotated[int, doc("In µs.", ge=500, le=2500)], ...],
    doc(
        "Board: an ESC's pulse at rest and at full; [1000, 2000] by default. A reversible one has three: "
        "at full reverse, at rest and at full.",
        min_length=2,
        max_length=3,
    ),
]


class Stage(Enum):
    """What stands between the pins and the load. Its value is the keys of `pins` that it takes."""

    BRIDGE = ("pwm", "direction")
    TWO_INPUT_BRIDGE = ("forward", "reverse")
    PWM = ("pwm",)
    ESC = ("pulse",)
    STEPPER = ("step", "direction")
    VALVE = ("valve",)

    def __str__(self) -> str:
        return " with ".join(self.value)


BRIDGES = (Stage.BRIDGE, Stage.TWO_INPUT_BRIDGE)
INPUTS = ("encoder", "tachometer", "analog")
_OUTPUTS = tuple(dict.fromkeys(key for stage in Stage for key in stage.value))
# The keys of a device that go with some pins only: which, and whether they must then be given.
_PIN_KEYS = {
    "counts_per_turn": (("encoder", "tachometer"), True),
    "analog_rpm": (("analog",), True),
    "pulse_us": (("pulse",), False),
    "steps_per_turn": (("step",), False),
    "full_torque_nm": (("pwm", "forward"), False),
    "no_load_rpm": (("pwm", "forward", "pulse"), True),
    "thrust_exponent": (("pwm", "pulse"), False),
}


class PinsSection(Section, kw_only=True):
    """A pin is its number, or its name in quotes, such as "A0" or "PB1"."""

    pwm: Annotated[Pin | None, doc("A bridge's or amplifier's PWM input; or alone, a transistor's.")] = None
    direction: Annotated[Pin | None, doc("With `pwm` or `step`. It is high for a negative command.")] = None
    forward: Annotated[Pin | None, doc("A bridge with two inputs: the first (IN1).")] = None
    reverse: Annotated[Pin | None, doc("The second (IN2).")] = None
    pulse: Annotated[Pin | None, doc("An ESC's signal.")] = None
    step: Annotated[Pin | None, doc("A stepper driver's step input.")] = None
    valve: Annotated[Pin | None, doc("High opens the valve.")] = None
    enable: Annotated[Pin | None, doc("High switches this drive on. It takes the place of `board.enable_pin`.")] = None
    encoder: Annotated[tuple[Pin, Pin] | None, doc("A quadrature encoder; only the first needs an interrupt.")] = None
    tachometer: Annotated[Pin | None, doc("Pulses that give a speed, but no direction.")] = None
    analog: Annotated[Pin | None, doc("A voltage that gives the speed.")] = None

    def _given(self, keys: Iterable[str]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def __post_init__(self) -> None:
        if len(inputs := self._given(INPUTS)) > 1:
            raise BadKey(inputs[1], f"give this or {inputs[0]}, not both")
        if {"pwm", "forward", "reverse"} <= set(self._given(_OUTPUTS)):
            raise BadKey("pwm", "on a bridge with three inputs, write this pin as enable; forward and reverse get PWM")

    @property
    def stage(self) -> Stage | None:
        return next((stage for stage in Stage if set(stage.value) == set(self._given(_OUTPUTS))), None)

    @property
    def input(self) -> str | None:
        return next(iter(self._given(INPUTS)), None)


def check_pin_keys(device: Section, pins: PinsSection | None, stages: tuple[Stage, ...]) -> None:
    if pins is None or pins.stage not in stages:
        raise BadKey("pins", f"must have one of these outputs: {'; '.join(map(str, stages))}")
    if pins.input and not hasattr(device, "counts_per_turn"):
        raise BadKey(f"pins.{pins.input}", "applies only to wheels and rotors")
    for key, (roles, required) in _PIN_KEYS.items():
        wired = [role for role in roles if getattr(pins, role) is not None]
        if getattr(device, key, None) is not None and not wired:
            raise BadKey(key, f"applies only with pins.{' or pins.'.join(roles)}")
        if hasattr(device, key) and getattr(device, key) is None and wired and required:
            raise BadKey(key, f"is required with pins.{wired[0]}")
    if (widths := getattr(device, "pulse_us", None)) and list(widths) != sorted(set(widths)):
        raise BadKey("pulse_us", "must rise from each to the next")


class BoardSection(Section, kw_only=True):
    kind: Annotated[
        Literal["uno", "nano", "mega", "esp32", "pico", "stm32"], doc("The microcontroller; `stm32` is a Blue Pill.")
    ]
    port: Annotated[
        str,
        doc(
            "A serial port, a bridge to one as `tcp://host:port`, or `udp://host:port` for its own Wi-Fi.", min_length=1
        ),
    ]
    baud: Annotated[int, doc("Of its serial port; 115200 by default.", ge=9600, le=2_000_000)] | None = None
    enable_pin: Annotated[
        Pin | None, doc("High switches its bridges on; low lets them coast. With no bridge, it serves the rest.")
    ] = None
    fault_pin: Annotated[Pin | None, doc("A drive or a switch pulls it low to stop everything.")] = None

    def __post_init__(self) -> None:
        if "\0" in self.port:
            raise BadKey("port", "a path cannot hold a NUL character")
        try:
            address = network_address(self.port)
        except ValueError as error:
            raise BadKey("port", f"{self.port[:80]!r}: {error}") from None
        if address:
            self.port = str(address)
        elif scheme := scheme_of(self.port):
            raise BadKey("port", f"{scheme}:// is not known; write udp://host:port or tcp://host:port")
        if self.on_wifi and not self.hardware.wifi:
            raise BadKey("port", f"the {self.hardware.title} has no Wi-Fi; use a serial port, or a bridge with tcp://")
        if self.on_wifi and self.baud:
            raise BadKey("baud", "does not apply on Wi-Fi; remove it")

    @property
    def hardware(self) -> BoardKind:
        return BOARD_KINDS[self.kind]

    @property
    def on_wifi(self) -> bool:
        return self.port.startswith("udp:")


class PinUse(NamedTuple):
    key: str  # "wheel[1].pins.pwm"
    role: str  # a key of `pins`; or "encoder b", "fault" or "i2c"
    written: Pin

    @property
    def is_output(self) -> bool:
        return self.role in (*_OUTPUTS, "enable")


def pin_uses(board: BoardSection, devices: Iterable[tuple[str, PinsSection | None]]) -> Iterator[PinUse]:
    """`devices` are those on the board, with their keys. The one without pins is the IMU."""
    for key, pins in devices:
        if pins is None:
            yield from (
                PinUse(f"the IMU's {wire}", "i2c", pin)
                for wire, pin in zip(("SDA", "SCL"), board.hardware.i2c, strict=True)
            )
            continue
        for role in (*_OUTPUTS, "enable", *INPUTS):
            if isinstance(pin := getattr(pins, role), tuple):
                yield from (
                    PinUse(f"{key}.pins.{role}", role, pin[0]),
                    PinUse(f"{key}.pins.{role}", "encoder b", pin[1]),
                )
            elif pin is not None:
                yield PinUse(f"{key}.pins.{role}", role, pin)
    for role, pin in (("enable", board.enable_pin), ("fault", board.fault_pin)):
        if pin is not None:
            yield PinUse(f"board.{role}_pin", role, pin)


def _modulated(kind: BoardKind) -> set[str]:
    """The roles that need a PWM output."""
    return {"pwm", "forward", "reverse", "pulse"} - set(kind.taken_timers)


def _check_ability(kind: BoardKind, use: PinUse, pin: str) -> None:
    the_pin = f"pin {pin} of the {kind.title}"
    if reason := kind.reserved.get(pin) or (use.is_output and kind.no_output.get(pin)):
        raise BadKey(use.key, f"{the_pin} {reason}; choose another")
    needs = {
        "analog": ("analogue input", kind.analog),
        **dict.fromkeys(_modulated(kind), ("PWM", kind.timers)),
        **dict.fromkeys(("encoder", "tachometer"), ("interrupt", kind.interrupts)),
    }
    ability, able = needs.get(use.role, ("digital input or output", kind.digital))
    if pin not in able:
        others = sorted(set(able) - set(kind.no_output if use.is_output else ()), key=lambda name: (len(name), name))
        raise BadKey(use.key, f"{the_pin} has no {ability}; these have: {', '.join(others)}")


def _check_pair(kind: BoardKind, use: PinUse, pin: str, other: PinUse, other_pin: str) -> None:
    roles, shares = {use.role, other.role}, f"pin {pin} shares"
    if pin == other_pin and roles != {"enable"}:
        raise BadKey(use.key, f"pin {pin} is already used by {other.key}")
    if roles <= _modulated(kind):
        if kind.twins.get(pin, pin) == kind.twins.get(other_pin, other_pin):
            raise BadKey(use.key, f"{shares} its PWM output with pin {other_pin} of {other.key}; choose another")
        if kind.timers[pin] == kind.timers[other_pin] and "pulse" in roles and len(roles) > 1:
            raise BadKey(use.key, f"{shares} {kind.timers[pin]} with {other.key}, but ESCs need a timer to themselves")
    if roles <= {"encoder", "tachometer"} and kind.interrupts[pin] == kind.interrupts[other_pin]:
        raise BadKey(use.key, f"{shares} its interrupt with pin {other_pin} of {other.key}; choose another")


def check_pins(kind: BoardKind, uses: Iterable[PinUse]) -> None:
    seen: list[tuple[PinUse, str]] = []
    for use in uses:
        if (pin := kind.pin(use.written)) is None:
            example = f'; write its name, such as "{kind.digital[0]}"' if not kind.digital[0].isdigit() else ""
            raise BadKey(use.key, f"the {kind.title} has no pin {str(use.written)[:20]}{example}")
        _check_ability(kind, use, pin)
        for other, other_pin in seen:
            _check_pair(kind, use, pin, other, other_pin)
        seen.append((use, pin))
    takers = {kind.taken_timers.get(use.role): use.key for use, _ in seen}
    for use, pin in seen:
        if use.role in _modulated(kind) and (taker := takers.get(kind.timers[pin])):
            raise BadKey(use.key, f"pin {pin} has no PWM here, since {taker} takes its {kind.timers[pin]}")
