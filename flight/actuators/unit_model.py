"""How a healthy unit answers its commands, which is what fault detection compares it with."""

from dataclasses import dataclass

GAIN_ERROR = 0.5  # a unit that does half of what it is asked is still of use
NOISE_SIGMAS = 7  # the widest gap between samples that lasts, in a run of millions
STEP_SIGMAS = 10  # a step between two samples that noise never makes


@dataclass(frozen=True)
class Feedback:
    reading: str
    field: str
    noun: str
    step: float  # between samples, that the model need not explain
    step_rate: float  # and more for each second between them


@dataclass(frozen=True)
class UnitModel:
    """What the detectors need to know of one kind of unit."""

    feedbacks: list[Feedback]  # the first gives the position
    scales: list[float]  # position for each unit of that feedback
    lost_event: str
    lag: float
    lag_factor: float  # by which it passes on a lag of its motor
    max_accel: float
    max_command: float
    usual_command: float  # the range that the loop can use
    command_step: float
    torque_step: float
    noise: float  # 1σ of the position
    max_speed: float
    rotor_speed: float = 0.0
