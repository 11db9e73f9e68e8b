"""Bounds on a design: the rows that state them, and the search for a duration that keeps them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.shaping import costs
from gyrostat.flight.shaping.least_distance import SLACK
from gyrostat.native import Array

# Between samples this dense a sine series rises by a factor of 1 / cos(pi / SAMPLES) at most (Bernstein), so a bound
# that is tightened by as much holds at every instant.
SAMPLES = 96
MARGIN = math.cos(math.pi / SAMPLES) - SLACK

UNITS = {"max_torque": "N m", "max_momentum": "N m s", "max_residual": "J"}


class BoundError(ValueError):
    """No design of that duration keeps `bound`. `shortest_duration` keeps them all, or is None if none was found."""

    def __init__(self, bound: str, limit: float, duration: float | None, shortest_duration: float | None) -> None:
        self.bound, self.limit, self.duration, self.shortest_duration = bound, limit, duration, shortest_duration
        super().__init__(bound, limit, duration, shortest_duration)

    def describe(self, name: str, origin: str = "") -> str:
        """The message, with the bound called `name`, and with where it came from."""
        problem = f"{name} of {self.limit:.4g} {UNITS[self.bound]}{f' ({origin})' if origin else ''} cannot be met"
        problem += f" in {self.duration:g} s" if self.duration else ""
        if self.shortest_duration is None:
            return f"{problem}; no duration was found that would work"
        return f"{problem}; the shortest duration that would work is {self.shortest_duration:g} s"

    def __str__(self) -> str:
        return self.describe(self.bound)


@dataclass(frozen=True)
class Bounds:
    max_torque: float | None = None
    max_momentum: float | None = None
    max_voltage: float | None = None
    max_residual: float | None = None

    @property
    def on_inputs(self) -> bool:
        return bool(self.max_torque or self.max_momentum or self.max_voltage)

    def rows(self, terms: int, duration: float, volts: Array) -> Array:
        """Rows R such that |R x| <= 1 keeps the bounds. x holds the series of the torque, then of each piezo's input,
        one unit of which is `volts`."""
        inputs = np.eye(1 + len(volts))
        harmonics = costs.harmonics(terms)
        phases = np.outer(np.linspace(0, 0.5, terms * SAMPLES // 2 + 1)[1:], harmonics)  # the second half mirrors it
        rows: list[ArrayLike] = []
        if self.max_torque:
            rows.append(np.kron(inputs[:1], np.sin(phases) / self.max_torque))
        if self.max_momentum:
            rows.append(np.kron(inputs[:1], (1 - np.cos(phases)) * duration / (harmonics * self.max_momentum)))
        if self.max_voltage:
            rows.append(np.kron(inputs[1:] * volts[:, None], np.sin(phases) / self.max_voltage))
        return np.vstack(rows, dtype=np.float64) * (1 / MARGIN)


def round_up(duration: float) -> float:
    """To four figures, so that the duration in a message is the very one that was tried."""
    nearest = float(f"{duration:.4g}")
    return nearest if nearest >= duration else float(f"{nearest + 10.0 ** (math.floor(math.log10(duration)) - 3):.4g}")


def shortest(works: Callable[[float], bool], floor: float) -> float | None:
    """The first duration above `floor` that works. Ringing comes and goes with duration, so this steps up to it."""
    failing = floor
    for growth in [1.02] * 100 + [1.2] * 80:
        if works(working := round_up(failing * growth)):
            break
        failing = working
    else:
        return None
    while (middle := round_up((failing + working) / 2 * (1 - 1e-9))) < working:
        if works(middle):
            working = middle
        else:
            failing = middle
    return working
