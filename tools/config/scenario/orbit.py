"""`[orbit]`: where the vehicle flies."""

import math
from datetime import UTC, datetime
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.hal.space.earth import DAY_S, EARTH_RADIUS, J2, MU, Earth
from gyrostat.hal.space.geomagnetism import FIRST_YEAR, LAST_YEAR
from gyrostat.hal.space.paths import IntegratedPath, Path, TlePath, orbit_shape, state_from_elements
from gyrostat.native import Array
from gyrostat.tools.config.files.schema import BadKey, Positive, Section, Vector, doc
from gyrostat.tools.config.files.text import BadLine
from gyrostat.tools.config.orbits.element_set import choose_satellite
from gyrostat.tools.config.orbits.omm import Message, omm_satellite
from gyrostat.tools.config.orbits.tle import tle_satellite, tle_sets
from gyrostat.tools.config.scenario.values import given

DEFAULT_EPOCH = "2026-03-20T12:00:00Z"  # an equinox
LOWEST_KM = 100.0  # below it the air brings a vehicle down within one orbit
HIGHEST_KM = 400_000.0  # the Moon's distance; its gravity and the Sun's are not modelled

_ANGLES = ("inclination_deg", "node_deg", "perigee_deg", "anomaly_deg")
_ELEMENTS = ("altitude_km", "semi_major_km", "eccentricity", *_ANGLES)
_STATE = ("position_km", "velocity_km_s")
SOURCES = (_ELEMENTS, _STATE, ("tle",), ("file", "read"))  # the keys of each way to give an orbit
_DECAY_SAMPLES = 2000
_FIELD_SPAN = datetime(FIRST_YEAR, 1, 1, tzinfo=UTC), datetime(LAST_YEAR, 1, 1, tzinfo=UTC)


class ReadSection(Section):
    """What was read from `orbit.file`. It is filled in, so that a log needs no file."""

    file: Annotated[str, doc("The file, which is read again if `orbit.file` or `orbit.name` differs.")]
    name: Annotated[str | int | None, doc("The satellite that was asked for.")] = None
    tle: Annotated[tuple[str, str] | None, doc("A TLE's two lines.")] = None
    omm: Annotated[dict[str, str | float] | None, doc("Or an OMM's elements, by their keywords.")] = None

    def __post_init__(self) -> None:
        self.satellite()

    def satellite(self) -> Any:
        if self.tle is not None:
            return _pasted(tuple(self.tle), None)
        message = Message(lambda keyword: 0, states_conventions=False)
        for keyword, value in (self.omm or {}).items():
            message.add(keyword, str(value))
        try:
            return omm_satellite(message.elements())
        except BadLine as problem:
            raise BadKey("omm", problem.cause) from None


class OrbitSection(Section):
    """Puts the vehicle in orbit about the Earth: by osculating elements or a state in GCRF, a TLE, or a file."""

    epoch: Annotated[
        str | None, doc(f"UTC at t = 0, from {FIRST_YEAR} to {LAST_YEAR}; a TLE's own, or else {DEFAULT_EPOCH}.")
    ] = None
    altitude_km: Annotated[float | None, doc("The semi-major axis less 6378.137.")] = None
    semi_major_km: Annotated[Positive | None, doc("The semi-major axis.")] = None
    eccentricity: Annotated[float, doc("0 if not given.", ge=0, lt=1)] | None = None
    inclination_deg: Annotated[float, doc("0 if not given.", ge=0, le=180)] | None = None
    node_deg: Annotated[float | None, doc("Right ascension of the ascending node; 0 if not given.")] = None
    perigee_deg: Annotated[float | None, doc("Argument of perigee; 0 if not given.")] = None
    anomaly_deg: Annotated[float | None, doc("True anomaly at the epoch; 0 if not given.")] = None
    model: Annotated[
        Literal["j2", "kepler"] | None, doc("With the Earth's flattening, which is the default, or without.")
    ] = None
    position_km: Annotated[Vector | None, doc("In place of the elements: the position in GCRF at the epoch.")] = None
    velocity_km_s: Annotated[Vector | None, doc("The velocity that goes with it.")] = None
    tle: Annotated[
        str | tuple[str, ...] | None, doc("A two-line element set, as pasted text or as its lines, flown with SGP4.")
    ] = None
    file: Annotated[str | None, doc("A file beside the scenario, of TLEs or an OMM in JSON, CSV, XML or KVN.")] = None
    name: Annotated[str | int | None, doc("Which satellite of `file` or `tle`, by its name or its number.")] = None
    read: ReadSection | None = None

    def __post_init__(self) -> None:
        self._check_source()
        if not _FIELD_SPAN[0] <= self.start <= _FIELD_SPAN[1]:
            cause = f"is outside the magnetic field model, IGRF-14, which covers {FIRST_YEAR} to {LAST_YEAR}"
            raise BadKey("epoch" if self.epoch else self._sgp4_key, f"the epoch {self.start.date()} {cause}")

    def _check_source(self) -> None:
        sources = [keys[0] for each in SOURCES if (keys := given(self, *each))]
        if len(sources) > 1:
            first = "the elements" if sources[0] in _ELEMENTS else "this"
            raise BadKey(sources[0], f"give {first} or {sources[1]}, not both")
        if self.name is not None and not self.kind:
            raise BadKey("name", "chooses a satellite of file or tle, and there is neither")
        if self.kind and self.model:
            raise BadKey("model", f"does not apply to {self._sgp4_key}, which is flown with SGP4")
        if self.kind:
            self._satellite()
        elif given(self, *_STATE):
            self._check_state()
        else:
            self._check_elements()

    def _check_elements(self) -> None:
        if len(sizes := given(self, "altitude_km", "semi_major_km")) != 1:
            others = "is required, or else semi_major_km, position_km, tle or file"
            raise BadKey("altitude_km", "give this or semi_major_km, not both" if sizes else others)
        in_range = LOWEST_KM <= (self._semi_major - EARTH_RADIUS) / 1e3 <= HIGHEST_KM
        _check_heights("eccentricity" if in_range else sizes[0], self._semi_major, self.eccentricity or 0.0)

    def _check_state(self) -> None:
        if len(keys := given(self, *_STATE)) == 1:
            raise BadKey(next(key for key in _STATE if key not in keys), f"is required with {keys[0]}")
        position, velocity = self._state()
        radius, speed = math.hypot(*position), math.hypot(*velocity)
        if not LOWEST_KM <= (radius - EARTH_RADIUS) / 1e3 <= HIGHEST_KM:
            heights = f"the vehicle must be {LOWEST_KM:g} to {HIGHEST_KM:,.0f} km up"
            raise BadKey("position_km", f"is {radius / 1e3:,.6g} km from the Earth's centre, but {heights}")
        if speed >= (escape := math.sqrt(2 * MU / radius)):
            raise BadKey("velocity_km_s", f"is {speed / 1e3:,.6g} km/s, and from {escape / 1e3:.3g} km/s it escapes")
        _check_heights("velocity_km_s", *orbit_shape(position, velocity))

    @property
    def kind(self) -> str | None:
        """TLE or OMM, if SGP4 flies it."""
        return "OMM" if self.read and self.read.tle is None else "TLE" if given(self, "tle", "file") else None

    @property
    def _sgp4_key(self) -> str:
        return "tle" if self.file is None else "file"

    def _satellite(self) -> Any:
        if self.tle is not None:
            return _pasted(tuple(self.tle.splitlines() if isinstance(self.tle, str) else self.tle), self.name)
        if self.read is None:
            raise BadKey("file", "must be the name of a file")
        return self.read.satellite()

    def _state(self) -> tuple[Array, Array]:
        if self.position_km and self.velocity_km_s:
            return 1e3 * np.array(self.position_km), 1e3 * np.array(self.velocity_km_s)
        angles = (math.radians(getattr(self, key) or 0.0) for key in _ANGLES)
        return state_from_elements(self._semi_major, self.eccentricity or 0.0, *angles)

    @property
    def _semi_major(self) -> float:
        return 1e3 * self.semi_major_km if self.semi_major_km else EARTH_RADIUS + 1e3 * (self.altitude_km or 0.0)

    @property
    def start(self) -> datetime:
        """UTC at t = 0."""
        if self.epoch is None and self.kind:
            from sgp4.conveniences import sat_epoch_datetime

            measured: datetime = sat_epoch_datetime(self._satellite()).astimezone(UTC)
            return measured
        try:
            start = datetime.fromisoformat(DEFAULT_EPOCH if self.epoch is None else self.epoch)
            return start.astimezone(UTC) if start.tzinfo else start.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            cause = f"must be a date and time such as {DEFAULT_EPOCH}, not {str(self.epoch)[:40]!r}"
            raise BadKey("epoch", cause) from None

    @property
    def path(self) -> Path:
        """Built anew each time, since a script may change the section."""
        if self.kind:
            return TlePath(Earth(self.start), self._satellite())
        return IntegratedPath(Earth(self.start), 0.0, *self._state(), 0.0 if self.model == "kepler" else J2)

    def check_span(self, duration_s: float) -> None:
        """Keys are named from the top of the scenario."""
        if duration_s > (_FIELD_SPAN[1] - self.start).total_seconds():
            cause = f"the run ends outside the magnetic field model, IGRF-14, which stops at the start of {LAST_YEAR}"
            raise BadKey("orbit.epoch", cause)
        if self.kind and isinstance(path := self.path, TlePath):
            if (days := _days_to_decay(path, duration_s)) is None:
                return
            when = f"{abs(days):.3g} days {'before' if days < 0 else 'after'} the {self.kind}'s epoch"
            cause = f"the orbit has decayed {when}; use one from nearer the time of the run"
            raise BadKey(f"orbit.{self._sgp4_key}", cause)


def _check_heights(key: str, semi_major: float, eccentricity: float) -> None:
    middle, swing = (semi_major - EARTH_RADIUS) / 1e3, semi_major * eccentricity / 1e3
    if (lowest := middle - swing) < LOWEST_KM:
        where = f"{-lowest:.6g} km underground" if lowest < 0 else f"only {lowest:.6g} km up, where it has decayed"
        raise BadKey(key, f"puts the orbit's perigee {where}; it must be at least {LOWEST_KM:g} km up")
    if middle + swing > HIGHEST_KM:
        raise BadKey(key, f"puts the orbit's apogee {middle + swing:,.0f} km up; the limit is {HIGHEST_KM:,.0f} km")


def _days_to_decay(path: TlePath, duration_s: float) -> float | None:
    """Long after a decay SGP4 can give numbers again, with no error, so all the time since the TLE is searched."""
    spans = (path.measured_s, 0.0), (0.0, duration_s + path.period_s)
    times = np.concatenate([np.linspace(start, end, _DECAY_SAMPLES) for start, end in spans])
    radii = np.linalg.norm(path.in_teme(times)[0], axis=1)
    sound = (radii > EARTH_RADIUS + 1e3 * LOWEST_KM) & (radii < 2 * path.apogee)
    return None if sound.all() else float(times[sound.argmin()] - path.measured_s) / DAY_S


@lru_cache(4)
def _pasted(lines: tuple[str, ...], name: str | int | None) -> Any:
    try:
        return tle_satellite(*choose_satellite(list(tle_sets(lines)), name).elements())
    except BadLine as problem:
        raise BadKey(f"tle[{problem.line}]", problem.cause) from None
    except InputError as error:
        raise BadKey("tle", str(error)) from None
