"""What blinds a star tracker. `native/orbit/exclusion.c` has the geometry."""

import math
from dataclasses import dataclass
from functools import cached_property

from gyrostat.hal.space.earth import EARTH_RADIUS
from gyrostat.native import Array, ffi, lib, structs

LIMB_RADIUS = EARTH_RADIUS + 100e3  # m; the air is bright up to about this height
CAUSES = {
    lib.GS_BLIND_SUN: "Sun",
    lib.GS_BLIND_EARTH: "Earth",
    lib.GS_BLIND_RATE: "rate",
    lib.GS_BLIND_REACQUIRING: "reacquiring",
}


@dataclass(frozen=True)
class Exclusion:
    boresight: Array  # a unit vector in body axes
    sun: float = -math.inf  # the least angle from the Sun's centre, in eclipse too
    earth: float = -math.inf  # and from the limb
    max_rate: float = math.inf
    reacquire_s: float = 0.0

    @cached_property
    def core(self) -> structs.gs_exclusion:
        limits = {"sun": self.sun, "earth": self.earth, "max_rate": self.max_rate, "limb_radius": LIMB_RADIUS}
        return ffi.new("gs_exclusion *", {"boresight": self.boresight.tolist(), **limits})
