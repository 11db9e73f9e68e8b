"""Keep-out cones: directions that a body axis must stay away from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np

from gyrostat.hal.space.exclusion import LIMB_RADIUS
from gyrostat.hal.space.paths import Path
from gyrostat.native import Array, rotation

_NAMES = {"sun": "the Sun", "earth": "the Earth", "moon": "the Moon"}


@dataclass(frozen=True, eq=False)
class Cone:
    number: int  # in `guidance.keep_out`, from 1
    boresight: Array
    avoid: Literal["sun", "earth", "moon"] | Array
    half_angle: float  # for the Earth, from its limb

    @property
    def avoided(self) -> str:
        if isinstance(self.avoid, str):
            return _NAMES[self.avoid]
        return f"[{', '.join(f'{part:.3g}' for part in self.avoid + 0.0)}]"

    @property
    def name(self) -> str:
        return f"the cone round {self.avoided} (guidance.keep_out[{self.number}])"

    def at(self, path: Path | None, times: Array) -> tuple[Array, Array]:
        """Its inertial axis and whole half angle at each time."""
        half_angles = np.full(len(times), self.half_angle)
        if not isinstance(self.avoid, str):
            return np.tile(self.avoid, (len(times), 1)), half_angles
        assert path is not None
        position = path.states(times)[0]
        if self.avoid == "earth":
            return -rotation.unit(position), half_angles + np.arcsin(LIMB_RADIUS / np.linalg.norm(position, axis=1))
        body = path.earth.sun(times) if self.avoid == "sun" else path.earth.moon(times)
        return rotation.unit(body - position), half_angles


def angles(first: Array, second: Array) -> Array:
    """Between unit vectors."""
    between: Array = np.arccos(np.clip(np.einsum("...i,...i", first, second), -1.0, 1.0))
    return between


class Orbiting(Protocol):
    @property
    def path(self) -> Path:
        """The orbit, as it is now predicted."""


class Approach(NamedTuple):
    cone: Cone
    t: float
    margin: float  # from the cone's edge; negative inside it


@dataclass(frozen=True, eq=False)
class KeepOut:
    """A mission's cones, and what a route round them must allow for."""

    cones: tuple[Cone, ...]
    orbit: Orbiting | None
    bandwidth: float  # of the control loop, from which the tracking error follows
    max_tilt: float = np.inf  # of a bearing
    one_axis: bool = False
    # The highest rate and acceleration about each of some body axes, where a slew's limits follow from its route.
    limits_about: Callable[[Array], tuple[Array, Array]] | None = None

    @property
    def path(self) -> Path | None:
        return self.orbit.path if self.orbit else None

    def margins(self, times: Array, attitudes: Array) -> Array:
        """How far outside each cone its boresight is: a row for each cone, and a column for each time."""
        edges = ((cone.boresight, *cone.at(self.path, times)) for cone in self.cones)
        return np.array([angles(rotation.rotate(attitudes, axis), along) - half for axis, along, half in edges])

    def first_entry(self, times: Array, attitudes: Array) -> Approach | None:
        """When the first cone is entered, with the deepest that it goes into that one."""
        margins = self.margins(times, attitudes)
        for column, row in np.argwhere(margins.T < 0)[:1].tolist():
            span = [column, max(column - 1, 0)]
            return Approach(self.cones[row], float(np.interp(0, margins[row, span], times[span])), margins[row].min())
        return None
