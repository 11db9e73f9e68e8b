"""The microcontrollers that run our firmware, and what each of their pins can do."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

_SERIAL, _BLINKS = "carries the serial port", "is blinked by the bootloader"


@dataclass(frozen=True, kw_only=True)
class BoardKind:
    """Pins have the names that the board's Arduino core gives them."""

    title: str
    family: str  # its timers, watchdog and network are in the firmware's board_<family>.h
    prefixes: tuple[str, ...]  # which may be written before a pin's number
    digital: tuple[str, ...]
    analog: tuple[str, ...]
    timers: Mapping[str, str]  # of each pin that has PWM. The pins of one timer share a frequency
    interrupts: Mapping[str, str]  # the line of each pin that has one
    i2c: tuple[str, str]  # SDA and SCL
    reserved: Mapping[str, str]  # each with the reason
    no_output: Mapping[str, str]
    taken_timers: Mapping[str, str] = field(default_factory=dict)  # from PWM, by steps or pulses made in an interrupt
    twins: Mapping[str, str] = field(default_factory=dict)  # pins that cannot have different PWM signals
    most_edges_hz: float = 100_000  # of all its encoders together, with time left for the loop
    wifi: bool = False

    def pin(self, written: int | str) -> str | None:
        name = str(written).upper()
        spellings = (name, *(name.removeprefix(prefix) for prefix in self.prefixes), f"P{name}")
        return next((each for each in spellings if each in (*self.digital, *self.analog, *self.reserved)), None)


def _names(numbers: Iterable[int], prefix: str = "") -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in numbers)


def _timers(pins: Mapping[int, Iterable[int | str]]) -> dict[str, str]:
    return {str(pin): f"timer {timer}" for timer, each in pins.items() for pin in each}


def _own_lines(pins: Iterable[str]) -> dict[str, str]:
    return {pin: pin for pin in pins}


def _atmega328(title: str, analog_pins: int) -> BoardKind:
    return BoardKind(
        title=title,
        family="avr",
        prefixes=("D",),
        digital=_names(range(2, 14)) + _names(range(6), "A"),
        analog=_names(range(analog_pins), "A"),
        timers=_timers({0: (5, 6), 1: (9, 10), 2: (3, 11)}),
        interrupts=_own_lines(("2", "3")),
        i2c=("A4", "A5"),
        reserved={"0": _SERIAL, "1": _SERIAL},
        no_output={"13": _BLINKS},
        taken_timers={"step": "timer 2", "pulse": "timer 1"},
        most_edges_hz=20_000,
    )


_ESP32_OUTPUTS = _names((2, 4, 12, 13, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33))
_ESP32_INPUTS, _ESP32_RESTLESS = _names((34, 35, 36, 39)), _names((0, 5, 14, 15))
_PICO = (*range(23), 26, 27, 28)
_STM32 = _names((*range(9), 11, 12, 15), "PA") + _names((0, 1, *range(3, 16)), "PB") + _names((13, 14, 15), "PC")
_STM32_TIMERS = _timers(
    {1: ("PA8", "PA11"), 2: _names(range(4), "PA"), 3: ("PA6", "PA7", "PB0", "PB1"), 4: _names(range(6, 10), "PB")}
)

BOARD_KINDS = {
    "uno": _atmega328("Arduino Uno", 6),
    "nano": _atmega328("Arduino Nano", 8),
    "mega": BoardKind(
        title="Arduino Mega 2560",
        family="avr",
        prefixes=("D",),
        digital=_names(range(2, 54)) + _names(range(16), "A"),
        analog=_names(range(16), "A"),
        timers=_timers({0: (4,), 1: (11, 12), 2: (9, 10), 3: (2, 3, 5), 4: (6, 7, 8), 5: (44, 45, 46)}),
        interrupts=_own_lines(_names((2, 3, 18, 19, 20, 21))),
        i2c=("20", "21"),
        reserved={"0": _SERIAL, "1": _SERIAL},
        no_output={"13": _BLINKS},
        taken_timers={"step": "timer 2", "pulse": "timer 1"},
        most_edges_hz=20_000,
    ),
    "esp32": BoardKind(
        title="ESP32",
        family="esp32",
        prefixes=("GPIO", "IO", "D"),
        digital=_ESP32_OUTPUTS + _ESP32_INPUTS + _ESP32_RESTLESS,
        analog=("32", "33", *_ESP32_INPUTS),  # Wi-Fi takes the other converter
        timers=_own_lines(_ESP32_OUTPUTS),
        interrupts=_own_lines(_ESP32_OUTPUTS + _ESP32_INPUTS + _ESP32_RESTLESS),
        i2c=("21", "22"),
        reserved={"1": _SERIAL, "3": _SERIAL} | dict.fromkeys(_names(range(6, 12)), "carries the flash memory"),
        no_output=dict.fromkeys(_ESP32_INPUTS, "is an input only") | dict.fromkeys(_ESP32_RESTLESS, "is high in reset"),
        wifi=True,
    ),
    "pico": BoardKind(
        title="Raspberry Pi Pico",
        family="pico",
        prefixes=("GPIO", "GP"),
        digital=_names(_PICO),
        analog=("26", "27", "28"),
        timers={str(pin): f"PWM slice {pin // 2 % 8}" for pin in _PICO},
        interrupts=_own_lines(_names(_PICO)),
        i2c=("4", "5"),
        reserved={},
        no_output={},
        twins={str(pin): str(pin - 16) for pin in _PICO if pin >= 16},
        wifi=True,
    ),
    "stm32": BoardKind(
        title="STM32F103 Blue Pill",
        family="stm32",
        prefixes=(),
        digital=_STM32,
        analog=(*_names(range(8), "PA"), "PB0", "PB1"),
        timers=_STM32_TIMERS,
        interrupts={pin: f"line {pin[2:]}" for pin in _STM32},
        i2c=("PB7", "PB6"),
        reserved={"PA9": _SERIAL, "PA10": _SERIAL} | dict.fromkeys(("PA13", "PA14"), "carries the programmer"),
        no_output=dict.fromkeys(("PA12", "PA15", "PB3", "PB4"), "may be high in reset"),
        taken_timers={"step": "timer 2"},
    ),
}
