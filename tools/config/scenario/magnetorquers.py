"""`[magnetorquers]`."""

import math
from typing import Annotated

import numpy as np

from gyrostat.flight.actuators.rods import RestCycle, RodSet
from gyrostat.flight.actuators.wheels import FLAT
from gyrostat.hal.space.earth import EARTH_RADIUS
from gyrostat.hal.space.paths import Path
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey, NonNegative, Positive, Section, Vector, doc
from gyrostat.tools.config.scenario.guidance import GuidanceSection
from gyrostat.tools.config.scenario.sensors import MagnetometerSection
from gyrostat.tools.config.scenario.values import check_axes, check_per_unit, controlled_axes, given, per_unit

_SURFACE_FIELD = 40e-6  # T: the mean over an inclined orbit, were it at the Earth's surface
# Gains, in units of the orbit's rate. Higher ones only line the momentum up with the field, where it cannot be shed.
_BRAKING_GAIN, _UNLOADING_GAIN = 4.0, 3.0
_ROOM_BRAKING_GAIN, _ROOM_UNLOADING_GAIN = 0.5, 0.05  # of ωₙ; the second is slow enough not to disturb the pointing
_ROOM_SETTLING_S = 0.05  # for a command to reach a real rod, and for its field to die away
_OFF_SHARE = 0.2  # of a cycle, by default
_CYCLES_TRIED = 50
_ONLY = 'they hold only nadir or a fixed offset from it, with guidance.frame = "orbit"'


def too_agile(guidance: GuidanceSection) -> BadKey | None:
    """What in this mission moves too fast, or too exactly, for rods to follow even roughly."""
    keys = [*given(guidance, "sine", "trajectory", "reference"), *["keep_out"] * bool(guidance.keep_out)]
    for number, slew in enumerate(guidance.slews, 1):
        keys += [f"slews[{number}].{key}" for key in given(slew, "to_ground_deg", "to_strip_deg")]
    return BadKey(f"guidance.{keys[0]}", f"rods take most of an orbit to turn the vehicle; {_ONLY}") if keys else None


def check_magnetic_mission(guidance: GuidanceSection) -> None:
    """For a vehicle in orbit that has too few wheels to turn every axis."""
    if refusal := too_agile(guidance):
        raise refusal
    cause = f"the gravity gradient swings round such a target, and rods cannot meet it about the field; {_ONLY}"
    if guidance.frame != "orbit" and not guidance.slews:
        raise BadKey("guidance.frame", cause)
    for number, slew in enumerate(guidance.slews, 1):
        if slew.to == "sun" or (slew.align and slew.align.to in ("sun", "north", "ground-motion")):
            raise BadKey(f"guidance.slews[{number}].{'to' if slew.to == 'sun' else 'align'}", cause)
        if guidance.frame != "orbit" and not (slew.to or (slew.by_deg is not None and number > 1)):
            raise BadKey("guidance.frame", cause)


class MagnetorquersSection(Section):
    """Magnetorquers, or rods. They detumble and unload, and point where wheels cannot. They bring a magnetometer."""

    max_dipole_am2: Annotated[Positive | tuple[Positive, ...], doc("The limit of every rod, or of each.")]
    axes: Annotated[
        tuple[Vector, ...] | None, doc("The direction of each rod; three along the body axes if not given.")
    ] = None
    unloading_gain_per_s: Annotated[
        NonNegative | None, doc("Torque for each N m s stored; 3 times the orbit's rate if not given, and 0 for none.")
    ] = None
    stray_ut_per_am2: Annotated[float, doc("The rods' own field at the magnetometer, along their dipole.")] = 0.0
    cycle_s: Annotated[
        Positive | None, doc("They rest once in this time; by default five times `off_s`. Both are whole ticks.")
    ] = None
    off_s: Annotated[
        NonNegative | None,
        doc("The rest, in whose second half the field is read. By default only a bed or a stray field has one."),
    ] = None

    def __post_init__(self) -> None:
        if self.axes is not None:
            check_axes("axes", self.axes)
        check_per_unit(self, ("max_dipole_am2",), self.units)

    def fit(self, hinge: Array | None, tick_s: float, magnetometer: MagnetometerSection, in_room: bool) -> None:
        """Keys are named from the top of the scenario."""
        if hinge is None and np.linalg.matrix_rank(self.axes_array, tol=FLAT) < 3:
            cause = "must not all lie in one plane: it takes at least three rods to shed momentum"
            raise BadKey("magnetorquers.axes", cause)
        if hinge is not None and np.abs(np.cross(self.axes_array, hinge)).max() < FLAT:
            raise BadKey("magnetorquers.axes", "all lie along air_bearing.axis, so they cannot turn the table")
        if (rest := self.rest_cycle(tick_s, magnetometer, in_room)) is None:
            return
        if rest.off_s >= rest.cycle_s:
            raise BadKey("magnetorquers.cycle_s", f"must be longer than the rest, which is {rest.off_s:g} s in ticks")
        # The last sample of each rest that the loop is in time to see.
        period_s, ends = 1 / (magnetometer.rate_hz or 1 / tick_s), rest.off_s + rest.cycle_s * np.arange(_CYCLES_TRIED)
        if np.max((ends + 1e-9) % period_s) > rest.off_s - rest.settle_s + 2e-9:
            cause = (
                f"is too short for a magnetometer that is read every {period_s:g} s; try {2 * period_s + 2 * tick_s:g}"
            )
            raise BadKey("magnetorquers.off_s", cause)

    def rest_cycle(self, tick_s: float, magnetometer: MagnetometerSection, in_room: bool) -> RestCycle | None:
        off_s = self.off_s
        if off_s is None and (self.cycle_s or self.stray_ut_per_am2 or in_room):
            period_s = 1 / magnetometer.rate_hz if magnetometer.rate_hz else 0.0
            least_s = 2 * max(period_s + tick_s * bool(period_s), _ROOM_SETTLING_S * in_room, tick_s / 2)
            off_s = max(least_s, _OFF_SHARE * (self.cycle_s or 0.0))
        if not off_s:
            return None
        off_ticks = math.ceil(off_s / tick_s - 1e-9)
        cycle_ticks = round(self.cycle_s / tick_s if self.cycle_s else off_ticks / _OFF_SHARE)
        return RestCycle(cycle_ticks * tick_s, off_ticks * tick_s, max(off_ticks // 2, 1) * tick_s)

    def describe(
        self, hinge: Array | None, tick_s: float, magnetometer: MagnetometerSection, path: Path | None, bandwidth: float
    ) -> RodSet:
        if path:
            field = _SURFACE_FIELD * (2 * EARTH_RADIUS / (path.perigee + path.apogee)) ** 3
            braking, unloading = _BRAKING_GAIN * path.mean_motion, _UNLOADING_GAIN * path.mean_motion
        else:
            field = (
                1e-6 * magnetometer.field_ut * (1.0 if hinge is None else math.cos(math.radians(magnetometer.dip_deg)))
            )
            braking, unloading = _ROOM_BRAKING_GAIN * bandwidth, _ROOM_UNLOADING_GAIN * bandwidth
        return RodSet(
            controlled_axes=controlled_axes(hinge),
            axes=self.axes_array,
            max_dipoles=self.max_dipoles,
            field=field,
            unloading_gain=unloading if self.unloading_gain_per_s is None else self.unloading_gain_per_s,
            braking_gain=braking,
            field_turn=2 * path.fastest_turn if path else 0.0,  # it turns twice an orbit
            rest=self.rest_cycle(tick_s, magnetometer, path is None),
        )

    def unused(self) -> dict[str, str]:
        return {"cycle_s": "off_s = 0"} if self.cycle_s and self.off_s == 0 else {}

    @property
    def units(self) -> int:
        return 3 if self.axes is None else len(self.axes)

    @property
    def axes_array(self) -> Array:
        return np.eye(3) if self.axes is None else rotation.unit(self.axes)

    @property
    def max_dipoles(self) -> Array:
        return per_unit(self.max_dipole_am2, self.units)
