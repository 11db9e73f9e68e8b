"""What the host knows of a board that runs the firmware of `gyrostat firmware`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gyrostat.hal.chips import Chip

NO_ANSWER = "--"  # in the board's name, in place of a chip's identity


@dataclass(frozen=True)
class MotorStage:
    """What the host must know of one motor's wiring. A stepper takes speeds, and every other motor a duty."""

    stepper: bool = False
    full_torque: float | None = None  # of a current amplifier, whose duty is a share of this
    no_load_speed: float | None = None  # of a rotor's motor at full duty
    one_way: bool = False
    feedback_sign: int = 1


@dataclass(frozen=True)
class Flashed:
    """What the board should have been flashed with. It comes as `wiring.options["board"]`."""

    title: str
    signature: str  # of the wiring; the board's name starts with it
    motors: Mapping[int, MotorStage]  # by id, as is the next
    thrust_exponents: Mapping[int, float]
    chip: Chip | None = None
    address: int | None = None
    advice: Sequence[str] = ()
