"""`[thrusters]`: jets or fans."""

import math
from typing import Annotated, Literal

import numpy as np

from gyrostat.flight.actuators.thrusters import ThrusterSet
from gyrostat.hal.ports import GRAVITY, MAX_UNITS
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey, Positive, Section, Vector, doc
from gyrostat.tools.config.scenario.values import (
    axis_name,
    check_axes,
    check_per_unit,
    controlled_axes,
    per_unit,
)

_BAND_CROSSING = 10.0  # in 1/ωₙ: the default band is as wide as the least pulse turns the body in this time


class ThrustersSection(Section, kw_only=True):
    """Thrusters or fans. Alone they point; beside wheels or CMGs they detumble and unload."""

    positions_m: Annotated[
        tuple[Vector, ...], doc("Of each, from the centre of mass or the pivot.", min_length=2, max_length=MAX_UNITS)
    ]
    directions: Annotated[tuple[Vector, ...], doc("Of each one's force on the vehicle, which is opposite to its jet.")]
    thrust_n: Annotated[Positive | tuple[Positive, ...], doc("Full thrust, for all or for each.")]
    kind: Annotated[Literal["on-off", "proportional"], doc("Valves, or fans that give any share of their thrust.")] = (
        "on-off"
    )
    min_on_s: Annotated[float, doc("The shortest pulse of a valve. It may be shorter than a tick.", ge=0, le=10)] = 0.0
    lag_s: Annotated[float, doc("Time constant of the thrust.", ge=0, le=10)] = 0.0
    isp_s: Annotated[Positive | None, doc("Specific impulse, which gives the propellant's mass.")] = None
    dead_band_deg: (
        Annotated[
            float,
            doc(
                "Alone, they coast within this error about each axis; by default, one that suits `min_on_s`.",
                ge=0,
                le=45,
            ),
        ]
        | None
    ) = None

    def __post_init__(self) -> None:
        check_axes("directions", self.directions)
        check_per_unit(self, ("directions", "thrust_n"), self.units)
        if self.kind == "proportional" and self.min_on_s:
            raise BadKey("min_on_s", 'applies only with kind = "on-off"')

    @property
    def units(self) -> int:
        return len(self.positions_m)

    def fit(self, inertia: Array, hinge: Array | None) -> None:
        """Keys are named from the top of the scenario."""
        if missing := self.describe(inertia, hinge, 1.0).missing_turns():
            ways = ", ".join(axis_name(way) for way in missing)
            raise BadKey("thrusters.directions", f"no set of these thrusters turns the vehicle about {ways} alone")

    def describe(self, inertia: Array, hinge: Array | None, bandwidth: float) -> ThrusterSet:
        positions, directions = np.array(self.positions_m), rotation.unit(self.directions)
        thrusts, axes = per_unit(self.thrust_n, self.units), controlled_axes(hinge)
        torques = np.cross(positions, directions * thrusts[:, None]) @ axes.T
        step = self.min_on_s * float(np.abs(torques @ np.linalg.inv(axes @ inertia @ axes.T)).max())
        band = _BAND_CROSSING * step / bandwidth if self.dead_band_deg is None else math.radians(self.dead_band_deg)
        return ThrusterSet(
            controlled_axes=axes,
            positions=positions,
            directions=directions,
            thrusts=thrusts,
            on_off=self.kind == "on-off",
            min_on_s=self.min_on_s,
            lag=self.lag_s,
            exhaust_speed=self.isp_s and self.isp_s * GRAVITY,
            dead_band=band,
        )
