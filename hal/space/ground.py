"""What a camera looks at on the ground: a place, or a point that runs along a strip. All is in the Earth's own axes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gyrostat.hal.space.earth import geodetic, ground_point
from gyrostat.native import Array, rotation

_NUDGE = 1e-5  # rad along a strip, over which its direction is taken: 64 m
_SLOPE_REACH = 4.0  # half lengths from the middle of a strip, by which its slope has smoothly levelled out


class Place(NamedTuple):
    """Geodetic, on WGS 84."""

    latitude: float
    longitude: float
    height_m: float = 0.0

    @property
    def speed(self) -> float:
        return 0.0

    def at(self, times: Array) -> tuple[Array, Array]:
        """Its position and upward direction at each time."""
        position, up = ground_point(*self)
        return np.tile(position, (len(times), 1)), np.tile(up, (len(times), 1))


@dataclass(frozen=True)
class Strip:
    """It takes the shortest way from `first` to `last` at a steady speed, and keeps that course before and after.

    The way is a circle through both that bends as the ground does, dropped straight onto the ground. Over 1,000 km that
    is within a few metres of the geodesic.
    """

    first: Place
    last: Place
    start_s: float
    end_s: float

    @property
    def angle(self) -> float:
        """Between the verticals at its ends."""
        (_, first), (_, last) = ground_point(*self.first), ground_point(*self.last)
        return math.atan2(math.hypot(*np.cross(first, last)), first @ last)

    @property
    def speed(self) -> float:
        chord = math.dist(ground_point(*self.first)[0], ground_point(*self.last)[0])
        return chord / float(np.sinc(self.angle / math.tau)) / (self.end_s - self.start_s)

    def at(self, times: Array) -> tuple[Array, Array]:
        """Its position and upward direction at each time."""
        (first, first_up), (last, last_up) = (ground_point(*end[:2], 0.0) for end in (self.first, self.last))
        half, along, up = self.angle / 2, rotation.unit(last - first), first_up + last_up
        turned = half * (2 * times - self.start_s - self.end_s) / (self.end_s - self.start_s)
        ahead = np.sin(turned) / math.sin(half)  # −1 at the first place and 1 at the last
        bulge = np.outer((np.cos(turned) - math.cos(half)) / math.sin(half), rotation.unit(up - (up @ along) * along))
        circle = (first + last + math.dist(first, last) * (np.outer(ahead, along) + bulge)) / 2
        latitude, longitude, above_m = geodetic(circle)
        ups = np.column_stack(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )
        climbed = (1 + ahead / (1 + (ahead / _SLOPE_REACH) ** 8) ** (1 / 8)) / 2
        height_m = self.first.height_m + climbed * (self.last.height_m - self.first.height_m)
        return circle + (height_m - above_m)[:, None] * ups, ups

    def heading(self, times: Array) -> Array:
        """The direction of its motion over the ground."""
        step_s = _NUDGE * (self.end_s - self.start_s) / self.angle
        return rotation.unit(self.at(times + step_s)[0] - self.at(times - step_s)[0])


Ground = Place | Strip
