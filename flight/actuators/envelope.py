"""All the momentum, or all the torque, that a set of units can give together."""

import math
from functools import cached_property

import numpy as np

from gyrostat.native import Array, rotation

_DIRECTIONS = 600  # a curved envelope is then too large by 0.3 % at most
_ROUNDING = 1e-9  # of the units' total size
_ROWS_AT_ONCE = 256  # against every face, which then stays in the cache
_FLAT = 1e-3  # of the units' total size: an envelope thinner than this encloses nothing


def _hemisphere(count: int) -> Array:
    """Evenly spread directions, on a Fibonacci spiral."""
    z = (np.arange(count) + 0.5) / count
    around = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.column_stack([np.sqrt(1 - z * z) * np.cos(around), np.sqrt(1 - z * z) * np.sin(around), z])


class Envelope:
    """The convex hull of the units' sum. A unit gives up to its size along its axis or, if `gimballed`, across it.

    Only the parts of a vector along `controlled_axes` count, since a bearing takes the rest. The momentum of one-way
    wheels has a `centre` other than zero, and every share and reach is then counted from there.
    """

    def __init__(
        self, axes: Array, sizes: Array, gimballed: bool, controlled_axes: Array, centre: Array | None = None
    ) -> None:
        self.centre = np.zeros(3) if centre is None else centre
        self._axes, self._sizes, self._gimballed, self._controlled_axes = axes, sizes, gimballed, controlled_axes

    @cached_property
    def _faces(self) -> tuple[Array, Array]:
        """The normal of each face, and its distance from the centre."""
        normals = self._controlled_axes
        if len(normals) == 3:
            crossed = np.cross(*self._axes[np.array(np.triu_indices(len(self._axes), 1))])
            flat = rotation.unit(crossed[np.linalg.norm(crossed, axis=1) > 1e-9])
            curved = self._gimballed or not len(flat)  # each face of the wheels' envelope is parallel to two wheels
            normals = np.vstack([flat, self._axes, _hemisphere(_DIRECTIONS)]) if curved else flat
        return normals, np.sum((self.furthest(normals) - self.centre) * normals, axis=1)

    @property
    def solid(self) -> bool:
        """Whether it reaches some way along every controlled axis."""
        return bool(self._faces[1].min() > _FLAT * self._sizes.sum())

    @property
    def least_reach(self) -> float:
        """The radius of the largest sphere inside it."""
        return float(self._faces[1].min())

    def furthest(self, directions: Array) -> Array:
        """The point of the envelope that lies furthest in each direction."""
        along = (directions @ self._axes.T)[..., None]
        spins = directions[:, None] - along * self._axes if self._gimballed else along * self._axes
        points: Array = self._sizes @ (spins / np.maximum(np.linalg.norm(spins, axis=-1, keepdims=True), 1e-12))
        return self.centre + points

    def share(self, vectors: Array) -> Array:
        """Each vector as a fraction of the envelope's reach in its own direction. Float32 rows go faster."""
        normals, distances = self._faces
        planes = normals.T / np.maximum(distances, 1e-12)
        precision = np.result_type(vectors, np.float32)
        reaches = (vectors - self.centre.astype(precision)) @ planes.astype(precision)
        shares: Array = np.abs(reaches, out=reaches).max(axis=-1).astype(float)
        return shares

    def excess(self, vectors: Array) -> Array:
        """How far each vector is proven to lie outside; 0 if it is inside, or outside by too little to prove."""
        vectors = vectors - self.centre
        sizes, beyond = np.hypot.reduce(vectors, axis=1), np.zeros(len(vectors))
        normals, distances = self._faces
        doubtful = np.flatnonzero(sizes > max(self.least_reach, _ROUNDING * self._sizes.sum()))
        for rows in np.array_split(doubtful, 1 + len(doubtful) // _ROWS_AT_ONCE):
            along = vectors[rows] / sizes[rows, None]
            radial = sizes[rows] - np.sum((self.furthest(along) - self.centre) * along, axis=1)
            beyond[rows] = np.maximum((np.abs(vectors[rows] @ normals.T) - distances).max(axis=1), radial)
        return np.where(beyond > _ROUNDING * self._sizes.sum(), beyond, 0.0)

    def reach(self, direction: Array, start: Array | None = None) -> float:
        """How many times `direction` fits between `start`, or the centre, and the envelope."""
        normals, distances = self._faces
        along = normals @ direction
        room = distances - np.sign(along) * (0.0 if start is None else normals @ (start - self.centre))
        facing = np.abs(along) > 1e-12 * np.linalg.norm(direction)
        return max(0.0, float(np.min(room[facing] / np.abs(along[facing]), initial=math.inf)))

    def outline(self, across: int, up: int) -> Array:
        """Its shadow on the plane of two body axes, as a closed curve."""
        angles = np.linspace(0, 2 * np.pi, 361) + 1e-3
        directions = np.zeros((len(angles), 3))
        directions[:, across], directions[:, up] = np.cos(angles), np.sin(angles)
        return self.furthest(directions)[:, [across, up]]
