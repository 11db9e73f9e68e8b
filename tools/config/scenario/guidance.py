"""`[guidance]`: where to point, and when."""

import math
from itertools import chain, pairwise
from typing import Annotated, Any, Literal

import numpy as np

from gyrostat.flight.orbit.aiming import Toward
from gyrostat.hal.space.ground import Ground, Place, Strip
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey, NonNegative, Positive, Quaternion, Section, Vector, doc
from gyrostat.tools.config.plugins import is_plugin
from gyrostat.tools.config.scenario.trajectory import TrajectorySection
from gyrostat.tools.config.scenario.values import attitude_from, check_attitude, given

MAX_SLEWS = 10_000
MAX_CONES = 16  # three for each of a few instruments and star trackers
DEFAULT_LIMIT = 1.0  # °/s and °/s²
DEFAULT_MARGIN = 0.05
_SIGHT_KEYS = ("to_ground_deg", "to_strip_deg", "to")
_TARGET_KEYS = ("to_rpy_deg", "to_quat", "by_deg", *_SIGHT_KEYS)
_HEIGHTS_M = (-12e3, 100e3)  # from the deepest sea floor to the edge of space
_STRIP_DEG = (1e-4, 90.0)  # of arc: from 11 m to more than any satellite sees at once
_FASTEST_STRIP_M_S = 100e3  # over ten times the speed of a low orbit
_LEAST_ALIGN_DEG = 1.0  # from the boresight: nearer, and it is more likely a slip than an axis
LIMIT_KEYS = ("max_rate_deg_s", "max_accel_deg_s2", "max_jerk_deg_s3")


def _check_directions(section: Section, *keys: str) -> None:
    for key in given(section, *keys):
        if math.hypot(*getattr(section, key)) < 1e-9:
            raise BadKey(key, "has no direction: its length is zero")


class AlignSection(Section):
    """Fixes the roll about the boresight: a second body axis comes as near as it can to a second direction."""

    axis: Annotated[Vector, doc("The body axis.")]
    to: Annotated[
        Toward, doc("`ground-motion` is the way that the line of sight moves over the ground: at nadir, yaw steering.")
    ]

    def __post_init__(self) -> None:
        _check_directions(self, "axis")


class SlewSection(Section):
    """One slew. It needs one of `to_rpy_deg`, `to_quat`, `by_deg`, `to_ground_deg`, `to_strip_deg` and `to`."""

    at_s: Annotated[float, doc("When it starts, counted from arming.", ge=0)]
    to_rpy_deg: Annotated[Vector | None, doc("The target as roll, pitch and yaw, reached the short way.")] = None
    to_quat: Annotated[Quaternion | None, doc("The target as a quaternion, scalar first.")] = None
    max_rate_deg_s: Annotated[Positive | None, doc("A rate limit for this slew alone.")] = None
    max_accel_deg_s2: Annotated[Positive | None, doc("An acceleration limit for this slew alone.")] = None
    notice_s: Annotated[
        NonNegative | None, doc("The flight code learns of the slew only this long before; by default, at the start.")
    ] = None
    max_jerk_deg_s3: Annotated[Positive | None, doc("A jerk limit for this slew alone.")] = None
    by_deg: Annotated[float | None, doc("Turn by this angle from the last target, past 180° too.")] = None
    about: Annotated[Vector | None, doc("The body axis of `by_deg`.")] = None
    to_ground_deg: Annotated[
        tuple[float, ...] | None, doc("Track this geodetic latitude and longitude, and optionally height in metres.")
    ] = None
    to: Annotated[Literal["sun", "nadir", "velocity"] | None, doc("Track this direction.")] = None
    boresight: Annotated[Vector | None, doc("The body axis that points at what is tracked; +z by default.")] = None
    to_strip_deg: Annotated[
        tuple[tuple[float, ...], tuple[float, ...]] | None,
        doc("Track a point that runs steadily along the ground through these two places, each as `to_ground_deg`."),
    ] = None
    strip_s: Annotated[tuple[float, float] | None, doc("When that point is at each of the two, from arming.")] = None
    align: AlignSection | None = None

    def __post_init__(self) -> None:
        if self.about is not None and self.by_deg is None:
            raise BadKey("by_deg", "is required with about")
        if not (keys := given(self, *_TARGET_KEYS)):
            raise BadKey(
                "to_rpy_deg", "is required, unless to_quat, by_deg, to_ground_deg, to_strip_deg or to is given"
            )
        if len(keys) > 1:
            raise BadKey(keys[1], f"give this or {keys[0]}, not both")
        check_attitude("to_rpy_deg", self.to_rpy_deg, "to_quat", self.to_quat)
        if self.by_deg is not None and self.about is None:
            raise BadKey("about", "is required with by_deg: the body axis to turn about, such as [0, 0, 1]")
        for key in () if self.tracks else given(self, "boresight", "align"):
            raise BadKey(key, "applies only with to_ground_deg, to_strip_deg or to")
        _check_directions(self, "about", "boresight")
        if self.to_ground_deg is not None:
            _check_ground("to_ground_deg", self.to_ground_deg)
        if given(self, "to_strip_deg", "strip_s"):
            self._check_strip()
        if self.align:
            self._check_align(self.align)

    def _check_strip(self) -> None:
        if self.to_strip_deg is None:
            raise BadKey("strip_s", "applies only with to_strip_deg")
        if self.strip_s is None:
            raise BadKey("strip_s", "is required with to_strip_deg: the times at its two places, as [start, end]")
        for number, place in enumerate(self.to_strip_deg, 1):
            _check_ground(f"to_strip_deg[{number}]", place)
        if self.strip_s[1] <= max(self.strip_s[0], self.at_s):
            raise BadKey("strip_s", "must end after it starts, and after at_s; its times count from arming too")
        strip = self.ground
        assert isinstance(strip, Strip)
        if not _STRIP_DEG[0] <= (arc := math.degrees(strip.angle)) <= _STRIP_DEG[1]:
            cure = "for one place, use to_ground_deg" if arc < 1 else f"the limit is {_STRIP_DEG[1]:g}°"
            raise BadKey("to_strip_deg", f"its two places are {arc:.3g}° apart; {cure}")
        if strip.speed > _FASTEST_STRIP_M_S:
            raise BadKey("strip_s", f"gives {strip.speed / 1e3:,.0f} km/s; the limit is {_FASTEST_STRIP_M_S / 1e3:g}")

    def _check_align(self, align: AlignSection) -> None:
        if math.hypot(*np.cross(self.boresight_axis, rotation.unit(align.axis))) < math.radians(_LEAST_ALIGN_DEG):
            raise BadKey("align.axis", "lies along the boresight, so it cannot fix the roll about it")
        if align.to == self.to:
            raise BadKey("align.to", "is where the boresight points, so it cannot fix the roll about it")
        if align.to == "ground-motion" and self.to != "nadir" and self.to_strip_deg is None:
            raise BadKey("align.to", 'ground-motion needs a line of sight that moves: to_strip_deg, or to = "nadir"')

    @property
    def tracks(self) -> bool:
        """Whether it points the boresight along a direction that moves."""
        return bool(given(self, *_SIGHT_KEYS))

    @property
    def ground(self) -> Ground | None:
        """What it looks at on the ground, in SI."""
        if self.to_strip_deg and self.strip_s:
            return Strip(_place(self.to_strip_deg[0]), _place(self.to_strip_deg[1]), *self.strip_s)
        return _place(self.to_ground_deg) if self.to_ground_deg else None

    @property
    def target(self) -> Array:
        """The attitude that `to_rpy_deg` or `to_quat` gives."""
        return attitude_from(self.to_rpy_deg, self.to_quat)

    @property
    def turn(self) -> Array | None:
        """The rotation vector that `by_deg` gives."""
        return None if self.by_deg is None else math.radians(self.by_deg) * rotation.unit(self.about or ())

    @property
    def boresight_axis(self) -> Array:
        return rotation.unit(self.boresight or (0.0, 0.0, 1.0))

    @property
    def description(self) -> str:
        """The target in a few words."""
        if self.about is not None:
            return f"by {self.by_deg:g}° about [{', '.join(f'{part:g}' for part in self.about)}]"
        aligned = f", aligned to {self.align.to}" if self.align else ""
        if self.to_ground_deg is not None:
            return f"latitude {self.to_ground_deg[0]:g}°, longitude {self.to_ground_deg[1]:g}°{aligned}"
        if self.to_strip_deg is not None:
            return "strip from " + " to ".join(f"{end[0]:g}°, {end[1]:g}°" for end in self.to_strip_deg) + aligned
        if self.to is not None:
            return {"sun": "the Sun", "nadir": "nadir", "velocity": "the velocity"}[self.to] + aligned
        return ", ".join(f"{angle:g}" for angle in np.degrees(rotation.to_rpy(self.target)).round(2) + 0.0)


def _place(given: tuple[float, ...]) -> Place:
    return Place(math.radians(given[0]), math.radians(given[1]), *given[2:])


def _check_ground(key: str, place: tuple[float, ...]) -> None:
    if len(place) not in (2, 3):
        raise BadKey(key, "must be [latitude, longitude] or [latitude, longitude, height in metres]")
    if abs(place[0]) > 90:
        raise BadKey(key, f"the latitude comes first, and must be from -90 to 90, not {place[0]:g}")
    if abs(place[1]) > 360:
        raise BadKey(key, f"the longitude must be from -360 to 360, not {place[1]:g}")
    if len(place) == 3 and not _HEIGHTS_M[0] <= place[2] <= _HEIGHTS_M[1]:
        raise BadKey(key, "the height must be from {:g} to {:g} metres".format(*_HEIGHTS_M))


class KeepOutSection(Section):
    """A cone that a body axis must stay out of. Slews go round it, and a run that enters it fails."""

    avoid: Annotated[
        Literal["sun", "earth", "moon"] | Vector, doc("The cone's axis: one of these bodies, or an inertial direction.")
    ]
    half_angle_deg: Annotated[float, doc("From that axis; for the Earth, from its limb.", ge=0, lt=180)]
    boresight: Annotated[Vector, doc("The body axis that must stay out.")] = (0.0, 0.0, 1.0)

    def __post_init__(self) -> None:
        _check_directions(self, "boresight", *["avoid"] * (not isinstance(self.avoid, str)))
        if not self.half_angle_deg and self.avoid != "earth":
            raise BadKey("half_angle_deg", "must be more than 0, or nothing could enter the cone")


class SineSection(Section):
    """A sinusoidal attitude or rate reference, in place of slews."""

    frequency_rad_s: Annotated[Vector, doc("ν about each body axis.")]
    amplitude_deg: Annotated[
        Vector | None, doc("Follow the rotation vector A (1 − cos νt) from the starting attitude.")
    ] = None
    amplitude_deg_s: Annotated[Vector | None, doc("Follow the body rate A sin νt, and no attitude.")] = None

    def __post_init__(self) -> None:
        if (self.amplitude_deg is None) == (self.amplitude_deg_s is None):
            raise BadKey("amplitude_deg", "give this for an attitude reference or amplitude_deg_s for a rate, not both")


class GuidanceSection(Section):
    """Where to point, and when. With no slews the vehicle holds its starting attitude."""

    max_rate_deg_s: Annotated[Positive | None, doc("Slew rate limit; 1 by default, and none with `fastest`.")] = None
    max_accel_deg_s2: Annotated[
        Positive | None, doc("Slew acceleration limit; 1 by default, and none with `fastest`.")
    ] = None
    slews: Annotated[tuple[SlewSection, ...], doc("The slews, in order of time.")] = ()
    slow_slews: Annotated[
        Literal["off", "until-planned", "singularity-free"],
        doc("With CMGs, slow each slew until it can be planned cleanly, or until it meets no singularity."),
    ] = "off"
    sine: SineSection | None = None
    profile: Annotated[
        Literal["trapezoid", "smooth", "fastest"],
        doc("`smooth` limits jerk too. `fastest` takes each slew's limits from the actuators."),
    ] = "trapezoid"
    max_jerk_deg_s3: Annotated[
        Positive | None, doc("Jerk limit of `smooth` and `fastest`; by default, what the actuators can follow.")
    ] = None
    margin: Annotated[
        NonNegative | None, doc("The share of torque and momentum that `fastest` leaves for feedback; 0.05 by default.")
    ] = None
    frame: Annotated[
        Literal["inertial", "orbit"], doc("What the targets, and the vehicle's starting state, are measured from.")
    ] = "inertial"
    trajectory: TrajectorySection | None = None
    reference: Annotated[
        str | None, doc("Your own reference, in place of slews, as `file.py:Class`. It is called with the time.")
    ] = None
    parameters: Annotated[dict[str, Any] | None, doc("Keyword arguments for your own reference.")] = None
    keep_out: Annotated[tuple[KeepOutSection, ...], doc("Cones to stay out of.", max_length=MAX_CONES)] = ()

    def __post_init__(self) -> None:
        self._check_slews()
        self._check_kind()
        self._check_profile()
        if self.profile != "fastest":
            self.max_rate_deg_s = self.max_rate_deg_s or DEFAULT_LIMIT
            self.max_accel_deg_s2 = self.max_accel_deg_s2 or DEFAULT_LIMIT

    def _check_slews(self) -> None:
        if len(self.slews) > MAX_SLEWS:
            raise BadKey("slews", f"has {len(self.slews):,} slews; the limit is {MAX_SLEWS:,}")
        for number, (earlier, later) in enumerate(pairwise(self.slews), 2):
            if later.at_s <= earlier.at_s:
                raise BadKey(f"slews[{number}].at_s", f"must be later than the slew before it, at {earlier.at_s:g} s")

    def _check_kind(self) -> None:
        paths = given(self, "sine", "trajectory", "reference")
        if len(kinds := ["slews"] * bool(self.slews) + paths) > 1:
            raise BadKey(kinds[1], f"give this or {kinds[0]}, not both")
        if paths and self.slow_slews != "off":
            raise BadKey("slow_slews", f"applies to slews, not to guidance.{paths[0]}")
        if self.rate_only and self.frame != "inertial":
            raise BadKey("frame", "applies to attitudes, and sine.amplitude_deg_s gives only a rate")
        if self.reference is not None and not is_plugin(self.reference):
            raise BadKey("reference", f"must be written as file.py:Class, not {self.reference[:80]!r}")
        if self.parameters and self.reference is None:
            raise BadKey("parameters", "are for a reference of your own, and guidance.reference names none")

    def _check_profile(self) -> None:
        if self.margin is not None and self.profile != "fastest":
            raise BadKey("margin", 'applies only with profile = "fastest"')
        if self.margin is not None and self.margin >= 1:
            raise BadKey("margin", f"is a share, so it must be less than 1; for {self.margin:g} % write a fraction")
        if self.profile == "trapezoid":
            places = [("", self), *((f"slews[{number}].", slew) for number, slew in enumerate(self.slews, 1))]
            for place, section in places:
                for key in given(section, "max_jerk_deg_s3"):
                    raise BadKey(place + key, 'applies only with profile = "smooth" or "fastest"')

    @property
    def rate_only(self) -> bool:
        return self.sine is not None and self.sine.amplitude_deg is None

    @property
    def finds_limits(self) -> bool:
        """Whether the planner has a say in every slew's limits."""
        return self.profile == "fastest" or self.slow_slews != "off"

    @property
    def usable_share(self) -> float:
        """Of the actuators' torque and momentum."""
        return 1 - (DEFAULT_MARGIN if self.margin is None else self.margin)

    @property
    def orbit_key(self) -> str | None:
        """The first key that needs an orbit."""
        if self.frame == "orbit":
            return "frame"
        if self.trajectory and self.trajectory.frame == "orbit":
            return "trajectory.frame"
        keys = (
            f"slews[{number}].{key}" for number, slew in enumerate(self.slews, 1) for key in given(slew, *_SIGHT_KEYS)
        )
        cones = enumerate(self.keep_out, 1)
        return next(chain(keys, (f"keep_out[{n}].avoid" for n, cone in cones if isinstance(cone.avoid, str))), None)
