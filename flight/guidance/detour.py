"""A short, given history of body rate that is flown before a slew proper."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gyrostat.flight.floats import about, axis_and_size, between
from gyrostat.flight.frames import Reference
from gyrostat.flight.guidance.motion import Detour, Motion, Samples, Slew, SlewMaker, State, state_at
from gyrostat.flight.guidance.tracking import sampled_writer, slew_after
from gyrostat.native import Array, rotation

_FADE_STEPS = 16


def coasting(rate: Array, accel: Array, fade_s: float, eased: float, ease_s: float) -> Detour:
    """The acceleration fades, and the rate is kept but for the share `eased`, which it loses over `ease_s`."""
    times = np.linspace(0.0, max(fade_s, ease_s), _FADE_STEPS + 1)
    faded, done = np.minimum(times / fade_s, 1.0), times / times[-1]
    kept = (1 - eased * done**2 * (3 - 2 * done))[:, None]
    return Detour(float(times[1]), kept * (rate + np.outer(fade_s * faded * (1 - faded / 2), accel)))


class DetourMotion:
    """The rate changes evenly from row to row, and stays at the last."""

    def __init__(self, detour: Detour, start_s: float, attitude: Array, tick_s: float) -> None:
        self._step_s, self._rates = detour
        self._start_s, self._tick_s, self.end_s = start_s, tick_s, start_s + detour.duration_s
        self._accels = np.diff(self._rates, axis=0, append=self._rates[-1:]) / self._step_s
        inverses = [rotation.conjugate(attitude).tolist()]
        for turn in (self._step_s * (self._rates[1:] + self._rates[:-1]) / 2).tolist():
            inverses.append(between(about(*axis_and_size(turn)), inverses[-1]))
        self._attitudes = rotation.conjugate(inverses)

    def sample(self, times: Array) -> Samples:
        rows = np.clip((times - self._start_s) // self._step_s, 0, len(self._rates) - 1).astype(int)
        since = (times - self._start_s - rows * self._step_s)[:, None]
        rate = self._rates[rows]
        accel = self._accels[rows]
        turned = rotation.from_rotation_vector(since * (rate + since * accel / 2))
        return Samples(rotation.multiply(self._attitudes[rows], turned), rate + since * accel, accel)

    def writer(self, reference: Reference) -> Callable[[float], object]:
        return sampled_writer(self, self._tick_s, reference)


@dataclass(frozen=True)
class OneThenAnother:
    first: Motion
    second: Motion

    @property
    def end_s(self) -> float:
        return self.second.end_s

    def sample(self, times: Array) -> Samples:
        early = (times < self.first.end_s)[:, None]
        both = zip(self.first.sample(times), self.second.sample(times), strict=True)
        return Samples(*(np.where(early, one, other) for one, other in both))

    def writer(self, reference: Reference) -> Callable[[float], object]:
        change_s, first, second = self.first.end_s, self.first.writer(reference), self.second.writer(reference)
        return lambda t: first(t) if t < change_s else second(t)


def slew_flown(before: Motion | State, slew: Slew, make: SlewMaker, tick_s: float) -> Motion:
    """With its detour, if it has one and follows a motion."""
    if slew.detour is None or isinstance(before, State):
        return slew_after(before, slew, make, tick_s)
    detour = DetourMotion(slew.detour, slew.at_s, state_at(before, slew.at_s).attitude, tick_s)
    return OneThenAnother(detour, slew_after(detour, slew.after(slew.detour), make, tick_s))
