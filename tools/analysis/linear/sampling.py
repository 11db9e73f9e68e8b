"""The plant as the control law meets it: from a torque that is held for a period, to a late attitude and rate."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, expm

from gyrostat.native import Array
from gyrostat.tools.analysis.linear.equations import StateSpace
from gyrostat.tools.config.scenario.root import Scenario

_MAX_DELAY_PERIODS = 40  # a longer delay hides the sampling, so a coarser period keeps the matrices small
_SAMPLES_AVERAGED = 1000
_SLACK = 1e-9  # of a period, for times that are meant to be equal


@dataclass(frozen=True)
class Timing:
    period_s: float  # between fresh rates: the tick, or the gyro's period if that is longer
    ticks: int  # in a period
    delay_s: float  # the age of a rate when it is first used
    lead_s: float  # the estimator carries the attitude forward by this long, at that rate


def _mean_wait(starts: Array, period_s: float) -> float:
    """From each of `starts` to the next multiple of `period_s`."""
    return float(np.mean(np.ceil(starts / period_s - _SLACK) * period_s - starts).clip(0))


def loop_timing(scenario: Scenario) -> Timing:
    tick_s, gyro, counts = 1 / scenario.rate_hz, scenario.sensors.gyro, np.arange(_SAMPLES_AVERAGED)
    period_s, delay_s = tick_s, gyro.delay_s if gyro else 0.0
    if gyro and gyro.rate_hz and gyro.rate_hz < scenario.rate_hz:
        period_s = 1 / gyro.rate_hz
        delay_s += _mean_wait(counts * period_s + delay_s, tick_s)
    elif gyro and gyro.rate_hz:
        delay_s += _mean_wait(delay_s - counts * tick_s, 1 / gyro.rate_hz)
    lead_s = delay_s + (period_s - tick_s) / 2
    if delay_s > _MAX_DELAY_PERIODS * period_s:
        coarse_s = delay_s / _MAX_DELAY_PERIODS
        period_s, delay_s = coarse_s, delay_s - (coarse_s - period_s) / 2  # holding is itself half a period's delay
    return Timing(period_s, round(period_s / tick_s), delay_s, lead_s)


@dataclass(frozen=True)
class SampledPlant:
    """x⁺ = A x + B τ. The estimated attitude and rate, `late` periods on, are C x + D τ."""

    a: Array
    b: Array
    c: Array
    d: Array
    late: int
    period_s: float

    def with_rate_gain(self, gain: Array) -> "SampledPlant":
        """As read by a gyro with errors of scale and alignment."""
        outputs = block_diag(np.eye(len(gain)), gain)
        return replace(self, c=outputs @ self.c, d=outputs @ self.d)

    def response(self, frequencies: Array) -> Array:
        """A matrix for each frequency, in rad/s."""
        z = np.exp(1j * frequencies * self.period_s)[:, None, None]
        states = np.linalg.solve(z * np.eye(len(self.a)) - self.a, self.b)
        response: Array = (self.c @ states + self.d) / z**self.late
        return response


def _command_step(model: StateSpace, efforts: Array, drive: Array) -> Array:
    """What a tick does to the stack of the model's states, the commands, the drives' states and the torque demand."""
    states, (units, axes) = len(model.states), efforts.shape
    step = np.eye(states + 2 * units + axes)
    commands, drives, wheels = slice(states, states + units), slice(states + units, -axes), model.states_of("wheel")
    speeds = step[wheels] if wheels else 0 * step[drives]
    step[drives], step[commands] = np.tensordot(drive, [step[drives], speeds, efforts @ step[-axes:]], 1)
    return step


def sample(model: StateSpace, efforts: Array, drive: Array, timing: Timing) -> SampledPlant:
    """Exact, for a delay of a fraction of a period too. A sample never shows the command that it leads to."""
    states, (units, axes) = len(model.states), efforts.shape
    tick_s, size = timing.period_s / timing.ticks, states + 2 * units + axes
    command, slope = _command_step(model, efforts, drive), np.zeros((size, size))
    slope[:states, : states + units] = np.hstack([model.a, model.b[:, :units]])
    tick = expm(slope * tick_s) @ command
    late = math.floor(timing.delay_s / timing.period_s + _SLACK) + 1
    measured_s = late * timing.period_s - timing.delay_s
    whole = max(0, math.ceil(measured_s / tick_s - _SLACK) - 1)
    to_sample = expm(slope * (measured_s - whole * tick_s)) @ command @ np.linalg.matrix_power(tick, whole)
    signals = np.hstack([model.c, model.d[:, :units]]) @ to_sample[: states + units]
    angle, rate = signals[model.states_of("angle")], signals[model.states_of("filtered_w") or model.states_of("w")]
    a, b = np.hsplit(np.linalg.matrix_power(tick, timing.ticks)[:-axes], [-axes])
    c, d = np.hsplit(np.vstack([angle + timing.lead_s * rate, rate]), [-axes])
    used = np.flatnonzero(a.any(axis=0) | c.any(axis=0))  # a command or a drive that is only overwritten is no state
    return SampledPlant(a[np.ix_(used, used)], b[used], c[:, used], d, late, timing.period_s)
