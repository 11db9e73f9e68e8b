"""`[sensors]`: what the simulated vehicle measures its attitude with."""

import math
from typing import Annotated, Literal

import msgspec
import numpy as np

from gyrostat.hal.sensors import MAX_TRACKERS, Sensor, list_sensors
from gyrostat.hal.space.exclusion import Exclusion
from gyrostat.native import Array, lib, rotation
from gyrostat.tools.config.files.schema import BadKey, Positive, Section, Vector, doc
from gyrostat.tools.config.scenario.values import given

MAX_DELAY_S = 10.0
MIN_RATE_HZ, MAX_RATE_HZ = 0.01, 100_000.0
ZERO: Vector = (0.0, 0.0, 0.0)
_IMU_FIELD_NOISE = 0.014  # µT/√Hz
_ORBIT_FIELD_NOISE = 300.0  # nT: a cheap magnetometer inside a small satellite
_EXCLUSION_ANGLES = ("sun_exclusion_deg", "earth_exclusion_deg")


class VectorSensorSection(Section):
    rate_hz: (
        Annotated[float, doc("Samples a second; by default one every tick.", ge=MIN_RATE_HZ, le=MAX_RATE_HZ)] | None
    ) = None
    delay_s: Annotated[float, doc("From a measurement to its arrival.", ge=0, le=MAX_DELAY_S)] = 0.0
    scale_error: Annotated[Vector, doc("Of each axis, as a fraction: 0.01 reads 1 % high.")] = ZERO
    misalignment_deg: Annotated[Vector, doc("Rotation vector from the body's axes to the sensor's.")] = ZERO


class GyroSection(VectorSensorSection):
    """Keys that are left out take the model's values: a fibre-optic gyro for `star-tracker`, else a MEMS one."""

    noise_deg_s_rthz: Annotated[float, doc("Noise density; 0.0035 for imu.", ge=0)] | None = None
    noise_deg_rth: (
        Annotated[float, doc("Or the angle random walk in °/√h, which is 60 times that; 0.01 for star-tracker.", ge=0)]
        | None
    ) = None
    bias_sigma_deg_s: (
        Annotated[float, doc("1σ of the turn-on bias of each axis; 1/3600 (star-tracker) or 0.1 (imu).", ge=0)] | None
    ) = None
    bias_deg_s: Annotated[Vector, doc("A turn-on bias to use instead of a random one.")] | None = None
    drift_deg_h: Annotated[float, doc("1σ of the bias's drift; 0.1 (star-tracker) or 10 (imu).", ge=0)] | None = None
    drift_time_s: Annotated[float, doc("Correlation time of the drift.", gt=0)] = 1000.0
    bandwidth_hz: (
        Annotated[float, doc("Of a first-order low-pass filter before the sampling.", ge=0.1, le=MAX_RATE_HZ)] | None
    ) = None

    def __post_init__(self) -> None:
        if self.noise_deg_s_rthz is not None and self.noise_deg_rth is not None:
            raise BadKey("noise_deg_rth", "says the same as noise_deg_s_rthz; give only one of them")

    @property
    def lag_s(self) -> float:
        return 1 / (math.tau * self.bandwidth_hz) if self.bandwidth_hz else 0.0

    @property
    def age_s(self) -> float:
        """Of a sample when it arrives."""
        return self.delay_s + self.lag_s


class TrackerSection(Section):
    """One table, or `[[sensors.tracker]]` for each of up to four."""

    cross_noise_arcsec: Annotated[float, doc("1σ about each axis across the boresight.", ge=0)] = 5.0
    roll_noise_arcsec: Annotated[float, doc("1σ about the boresight.", ge=0)] = 30.0
    boresight: Annotated[Vector, doc("Its direction in body axes.")] = (0.0, 0.0, 1.0)
    rate_hz: Annotated[float, doc("Samples a second.", ge=MIN_RATE_HZ, le=MAX_RATE_HZ)] = 5.0
    delay_s: Annotated[float, doc("From a measurement to its arrival.", ge=0, le=MAX_DELAY_S)] = 0.1
    misalignment_deg: Annotated[Vector, doc("Rotation vector from the body's axes to those it reports.")] = ZERO
    sun_exclusion_deg: Annotated[float, doc("In orbit, it is blind this near the Sun.", ge=0, le=180)] | None = None
    earth_exclusion_deg: Annotated[float, doc("And this near the Earth's limb.", ge=0, le=180)] | None = None
    max_rate_deg_s: Annotated[Positive | None, doc("It is blind above this body rate.")] = None
    reacquire_s: Annotated[float, doc("How long it stays blind once the cause has gone.", ge=0, le=1e6)] = 0.0

    def __post_init__(self) -> None:
        if max(map(abs, self.boresight)) < 1e-9:
            raise BadKey("boresight", "must not be zero")

    @property
    def limits(self) -> Exclusion:
        angles_deg = self.sun_exclusion_deg, self.earth_exclusion_deg
        sun, earth = (-math.inf if each is None else math.radians(each) for each in angles_deg)
        max_rate = math.radians(self.max_rate_deg_s or math.inf)
        return Exclusion(rotation.unit(self.boresight), sun, earth, max_rate, self.reacquire_s)

    @property
    def exclusion(self) -> Exclusion | None:
        """Its limits, unless nothing blinds it."""
        return self.limits if given(self, *_EXCLUSION_ANGLES, "max_rate_deg_s") else None


def tracker_key(sensor: Sensor) -> str:
    return f"tracker[{sensor.number}]" if sensor.number else "tracker"


class AccelerometerSection(VectorSensorSection):
    noise_mg_rthz: Annotated[float, doc("Noise density, in thousandths of g per √Hz.", ge=0)] = 0.14
    bias_sigma_mg: Annotated[float, doc("1σ of the turn-on bias of each axis.", ge=0)] = 1.0
    bias_mg: Annotated[Vector, doc("A turn-on bias to use instead of a random one.")] | None = None
    position_m: Annotated[Vector, doc("From the pivot, in body axes; away from it, turning adds to gravity.")] = ZERO


class MagnetometerSection(VectorSensorSection):
    noise_ut_rthz: Annotated[float, doc("Noise density, in µT/√Hz; 0.014 for imu.", ge=0)] | None = None
    bias_sigma_ut: Annotated[float, doc("1σ of the offset of each axis.", ge=0)] = 0.05
    bias_ut: Annotated[Vector, doc("An offset to use instead of a random one.")] | None = None
    field_ut: Annotated[float, doc("Strength of the Earth's field on the ground.", gt=0)] = 50.0
    dip_deg: Annotated[float, doc("How far the field points below north, which is +y.", gt=-90, lt=90)] = 60.0
    motor_ut_per_nm: Annotated[float, doc("Stray field along each wheel's or rotor's axis, per motor torque.")] = 0.0
    motor_ut_per_krpm: Annotated[float, doc("The same, per 1000 rpm of its speed.")] = 0.0
    noise_nt: Annotated[float, doc("In place of the density, 1σ of each sample; 300 in orbit.", ge=0)] | None = None

    def __post_init__(self) -> None:
        if self.noise_ut_rthz is not None and self.noise_nt is not None:
            raise BadKey("noise_nt", "says the same as noise_ut_rthz; give only one of them")

    @property
    def room_field(self) -> Array:
        """In tesla, in the reference frame of a bed."""
        dip = math.radians(self.dip_deg)
        return np.array([self.field_ut * 1e-6 * part for part in (0.0, math.cos(dip), -math.sin(dip))])

    def density_ut_rthz(self, loop_hz: float) -> float:
        if self.noise_nt is not None:
            return self.noise_nt / 1000 / math.sqrt(self.rate_hz or loop_hz)
        return _IMU_FIELD_NOISE if self.noise_ut_rthz is None else self.noise_ut_rthz


class SunSensorSection(Section):
    noise_deg: Annotated[float, doc("1σ about each axis across the Sun's direction.", ge=0, le=30)] = 0.06
    half_angle_deg: Annotated[float, doc("Each head sees this far from its boresight.", gt=0, le=180)] = 60.0
    boresights: Annotated[
        tuple[Vector, ...],
        doc("Of each head, in body axes; the six faces by default.", min_length=1, max_length=lib.GS_MAX_SUN_HEADS),
    ] = ((1.0, 0.0, 0.0), (-1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, -1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, -1.0))

    def __post_init__(self) -> None:
        for number, boresight in enumerate(self.boresights, 1):
            if max(map(abs, boresight)) < 1e-9:
                raise BadKey(f"boresights[{number}]", "must not be zero")


_PARTS = {
    "ideal": (),
    "star-tracker": ("gyro", "tracker", "sun", "magnetometer"),
    "imu": ("gyro", "accelerometer", "magnetometer"),
    "sun-magnetometer": ("gyro", "sun", "magnetometer"),
}
# Allowed, so that one override tries a satellite with and without its tracker.
_SET_ASIDE = ("sun-magnetometer", "tracker")
_FIBRE_OPTIC = {"noise_deg_s_rthz": 0.01 / 60, "bias_sigma_deg_s": 1 / 3600, "drift_deg_h": 0.1}
_MEMS = {"noise_deg_s_rthz": 0.0035, "bias_sigma_deg_s": 0.1, "drift_deg_h": 10.0}


class SensorsSection(Section):
    model: Annotated[
        Literal["ideal", "star-tracker", "imu", "sun-magnetometer"],
        doc(
            "The true attitude and rate; a star tracker with a fibre-optic gyro; a MEMS IMU; "
            "or, in orbit, Sun sensors and a magnetometer with a MEMS gyro."
        ),
    ] = "ideal"
    gyro: Annotated[GyroSection, doc("The gyro of every model but `ideal`.")] | None = None
    tracker: Annotated[
        TrackerSection
        | Annotated[tuple[TrackerSection, ...], msgspec.Meta(min_length=1, max_length=MAX_TRACKERS)]
        | None,
        doc("The attitude sensors of `star-tracker`."),
    ] = None
    accelerometer: Annotated[AccelerometerSection, doc("The accelerometer of `imu`.")] | None = None
    magnetometer: (
        Annotated[
            MagnetometerSection | bool,
            doc("Of `imu` (false for none), `sun-magnetometer` or `[magnetorquers]`; in orbit, a backup for trackers."),
        ]
        | None
    ) = None
    sun: (
        Annotated[SunSensorSection, doc("The Sun sensors of `sun-magnetometer`; in orbit, a backup for trackers.")]
        | None
    ) = None

    def __post_init__(self) -> None:
        if isinstance(self.tracker, tuple | list) and len(self.tracker) == 1:
            self.tracker = self.tracker[0]
        for part in ("gyro", "tracker", "accelerometer", "sun"):
            if (self.model, part) != _SET_ASIDE:
                self._check_part(part, part)
        mag = self.magnetometer
        if self.model == "imu" and isinstance(mag, MagnetometerSection) and mag.noise_nt is None:
            mag.noise_ut_rthz = mag.density_ut_rthz(1.0)

    def _check_part(self, part: str, key: str) -> None:
        if getattr(self, part) is not None and part not in _PARTS[self.model]:
            models = " or ".join(f'"{model}"' for model, parts in _PARTS.items() if part in parts)
            raise BadKey(key, f'the model "{self.model}" has no such settings; they belong to {models}')

    def fit(self, in_orbit: bool, has_rods: bool) -> None:
        """Checks the sensors against where they fly. Keys are named from the top of the scenario."""
        if self.model == "sun-magnetometer" and not in_orbit:
            raise BadKey("sensors.model", '"sun-magnetometer" needs [orbit]')
        if self.model == "imu" and in_orbit:
            raise BadKey("sensors.model", 'in orbit an "imu" feels no gravity to level on; use "sun-magnetometer"')
        if not has_rods or (self.model == "ideal" and in_orbit):
            self._check_part("magnetometer", "sensors.magnetometer")
        if self.model == "star-tracker" and self.magnetometer and not (in_orbit or has_rods):
            raise BadKey("sensors.magnetometer", "beside a star tracker it needs [orbit], for a model of the field")
        for sensor, tracker in () if in_orbit else self.trackers.items():
            for key in given(tracker, *_EXCLUSION_ANGLES):
                raise BadKey(f"sensors.{tracker_key(sensor)}.{key}", "needs [orbit], for the Sun and the Earth")
        if self.magnetometer is False and (has_rods or self.model == "sun-magnetometer"):
            raise BadKey("sensors.magnetometer", "cannot be false with [magnetorquers] or the model sun-magnetometer")

    @property
    def trackers(self) -> dict[Sensor, TrackerSection]:
        """Those of the model `star-tracker`."""
        listed = self.tracker if isinstance(self.tracker, tuple | list) else (self.tracker or TrackerSection(),)
        sensors = list_sensors(["attitude"] * len(listed))
        return dict(zip(sensors, listed, strict=True)) if self.model == "star-tracker" else {}

    @property
    def full_gyro(self) -> GyroSection:
        """`gyro`, with the model's value for each key that was left out, and its noise as a density."""
        section = self.gyro or GyroSection()
        if section.noise_deg_rth is not None:
            section = msgspec.structs.replace(section, noise_deg_s_rthz=section.noise_deg_rth / 60, noise_deg_rth=None)
        defaults = _FIBRE_OPTIC if self.model == "star-tracker" else _MEMS
        return msgspec.structs.replace(
            section, **{key: defaults[key] for key in defaults if getattr(section, key) is None}
        )

    @property
    def fitted_magnetometer(self) -> MagnetometerSection | None:
        """The model's own. `Scenario.magnetometer` includes the one that magnetorquers bring."""
        if self.model == "sun-magnetometer" or (self.model == "star-tracker" and self.magnetometer):
            return self.orbit_magnetometer
        if self.model != "imu" or self.magnetometer is False:
            return None
        section = self.magnetometer
        return (
            section if isinstance(section, MagnetometerSection) else MagnetometerSection(noise_ut_rthz=_IMU_FIELD_NOISE)
        )

    @property
    def orbit_magnetometer(self) -> MagnetometerSection:
        section = self.magnetometer if isinstance(self.magnetometer, MagnetometerSection) else MagnetometerSection()
        if section.noise_nt is None and section.noise_ut_rthz is None:
            return msgspec.structs.replace(section, noise_nt=_ORBIT_FIELD_NOISE)
        return section

    def unused_in_orbit(self) -> dict[str, str]:
        """The keys of a room's field."""
        mag, usual = self.magnetometer, MagnetometerSection()
        keys = ("field_ut", "dip_deg") if isinstance(mag, MagnetometerSection) else ()
        return {f"magnetometer.{key}": "[orbit]" for key in keys if getattr(mag, key) != getattr(usual, key)}

    def unused(self) -> dict[str, str]:
        unused = {}
        for sensor, tracker in self.trackers.items():
            if tracker.reacquire_s and not tracker.exclusion:
                unused[f"{tracker_key(sensor)}.reacquire_s"] = "nothing that blinds it"
        if self.tracker and self.model != "star-tracker":
            unused["tracker"] = f"the model {self.model}"
        return unused

    def oldest_sample_s(self, loop_hz: float) -> dict[str, float]:
        """How old the stamp of each healthy reading can get, by the reading's name."""
        parts: dict[str, VectorSensorSection | TrackerSection | None] = {
            "gyro": self.gyro,
            "accel": self.accelerometer,
            "mag": self.magnetometer if isinstance(self.magnetometer, MagnetometerSection) else None,
            "sun": None,
            "attitude": None,
            **{sensor.reading: tracker for sensor, tracker in self.trackers.items()},
        }
        ages_s = {
            name: 1 / loop_hz if part is None else part.delay_s + 1 / min(part.rate_hz or loop_hz, loop_hz)
            for name, part in parts.items()
        }
        return ages_s | {"gyro": ages_s["gyro"] + self.full_gyro.lag_s}
