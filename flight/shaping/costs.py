"""The costs of a sine-series slew and their weights. `native/shaping/series.h` gives the units of each."""

import math
from dataclasses import dataclass, fields

import numpy as np

from gyrostat.flight.shaping import checks
from gyrostat.native import Array, doubles, lib

MAX_WEIGHT = 1e12


@dataclass(frozen=True)
class Weights:
    """Each cost is first divided by its size for a bang-bang slew, so the same weights serve any vehicle."""

    vibration: float = 0.2
    residual: float = 1e4
    torque: float = 1.0
    voltage: float = 0.002

    def __post_init__(self) -> None:
        for field in fields(self):
            least = 1e-6 if field.name in ("torque", "voltage") else 0.0  # these two keep the inputs finite
            if not least <= checks.number(f"weights.{field.name}", getattr(self, field.name)) <= MAX_WEIGHT:
                raise ValueError(f"weights.{field.name} must lie between {least:g} and {MAX_WEIGHT:g}")


def harmonics(terms: int) -> Array:
    """Their phases over the slew."""
    return 2 * math.pi * np.arange(1.0, terms + 1)


def reference_series(terms: int, delta: float) -> Array:
    series = np.empty(terms)
    lib.gs_shaping_reference(delta, terms, doubles(series))
    return series


def residual_gains(phases: Array, terms: int) -> Array:
    """Adds an axis of terms."""
    gains = np.empty((*phases.shape, terms))
    lib.gs_shaping_residual_gains(doubles(np.ascontiguousarray(phases)), phases.size, terms, doubles(gains))
    return gains


def vibration_matrices(phases: Array, terms: int) -> Array:
    matrices = np.empty((len(phases), terms, terms))
    for phase, matrix in zip(phases, matrices, strict=True):
        lib.gs_shaping_vibration(phase, terms, doubles(matrix))
    return matrices
