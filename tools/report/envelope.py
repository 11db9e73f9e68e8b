"""The momentum envelope of a set of wheels or CMGs, for every tick of a run at once."""

from itertools import combinations

import numpy as np

from gyrostat.native import Array, rotation

_DIRECTIONS = 600


def _hemisphere(count: int) -> Array:
    z = (np.arange(count) + 0.5) / count
    around = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(around), np.sqrt(1 - z * z) * np.sin(around), z])


class Envelope:
    """The convex hull of what the units can hold. `axes` are those of the gimbals, or of the wheels."""

    def __init__(self, axes: Array, momenta: Array, gimballed: bool) -> None:
        self._axes, self._momenta, self._gimballed = axes, momenta, gimballed
        crossed = [np.cross(a, b) for a, b in combinations(axes, 2)]
        normals = [rotation.unit(normal) for normal in crossed if np.linalg.norm(normal) > 1e-9]
        if gimballed or not normals:  # the wheels' envelope is flat-sided, and those are its faces
            normals += [*axes, *_hemisphere(_DIRECTIONS)]
        distances = np.sum(self.furthest(np.array(normals)) * normals, axis=1)
        distances[distances < 1e-6 * momenta.sum()] = np.nan  # too few units are left to enclose anything
        self._planes = (np.transpose(normals) / distances).astype(np.float32)

    def furthest(self, directions: Array) -> Array:
        """The point of the envelope that lies furthest in each direction."""
        along = (directions @ self._axes.T)[..., None]
        spins = directions[:, None] - along * self._axes if self._gimballed else along * self._axes
        points: Array = self._momenta @ (spins / np.maximum(np.linalg.norm(spins, axis=-1, keepdims=True), 1e-12))
        return points

    def share(self, momentum: Array) -> Array:
        """Each momentum as a fraction of the envelope's reach in its own direction."""
        reaches = momentum.astype(np.float32) @ self._planes
        shares: Array = np.abs(reaches, out=reaches).max(axis=1).astype(float)
        return shares

    def outline(self, across: int, up: int) -> Array:
        """Its shadow on the plane of two body axes, as a closed curve."""
        angles = np.linspace(0, 2 * np.pi, 361) + 1e-3
        directions = np.zeros((len(angles), 3))
        directions[:, across], directions[:, up] = np.cos(angles), np.sin(angles)
        return self.furthest(directions)[:, [across, up]]
