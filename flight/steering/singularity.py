"""The kind of a singular configuration, from the second-order change in momentum along its null motions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gyrostat.native import Array

DIRECTIONS_TRIED = 720  # around the plane that a rank of 1 loses


@dataclass(frozen=True, eq=False)
class Singularity:
    """No null motion leads out of an `elliptic` one. An `external` one is saturation."""

    kind: Literal["elliptic", "hyperbolic"]
    location: Literal["internal", "external"]
    direction: Array  # in which there is no torque, on the side of the momentum
    rank: int


def classify(spins: Array, torques: Array, tolerance: float) -> Singularity | None:
    """From the spin and torque axes, a row for each working unit, scaled by momentum."""
    left, sigma, right = np.linalg.svd(torques.T)
    rank = int(np.sum(sigma > tolerance * sigma[0]))
    if rank == 3:
        return None
    turns = np.linspace(0, np.pi, DIRECTIONS_TRIED, endpoint=False)[:, None]
    lost = left.T[2:] if rank == 2 else np.cos(turns) * left[:, 1] + np.sin(turns) * left[:, 2]
    along = lost @ spins.T
    null = right[rank:]
    curvatures = np.linalg.eigvalsh(np.einsum("ai,mi,bi->mab", null, along, null))
    definite, saturated = _one_signed(curvatures), _one_signed(along)

    best = saturated.argmax() if saturated.max() > -tolerance else definite.argmax()
    direction = lost[best] * (-1 if along[best].sum() < 0 else 1)
    return Singularity(
        kind="elliptic" if definite.max() > tolerance else "hyperbolic",
        location="external" if saturated.max() > -tolerance else "internal",
        direction=direction + 0.0,
        rank=rank,
    )


def _one_signed(rows: Array) -> Array:
    """For each row, by how much all its entries clear zero on one side. Negative if they lie on both."""
    margin: Array = np.maximum(rows.min(axis=1, initial=np.inf), -rows.max(axis=1, initial=-np.inf))
    return margin
