"""The multiplicative Kalman filter on attitude and gyro bias. Its kernel is in `native/kalman/`."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from gyrostat.flight.estimation.heading import turn_to_heading
from gyrostat.flight.estimation.integration import SIDEWAYS_SIGMA, Integration
from gyrostat.flight.frames import Frames
from gyrostat.hal.ports import FAR_NS
from gyrostat.hal.sensors import KINDS, Sensor
from gyrostat.native import Array, ffi, fill, lib, rotation, structs, view

MIN_VARIANCE = 1e-13  # rad²; with less, rounding could make the covariance indefinite
TYPICAL_TURN = 0.1  # rad; a scale error is modelled as a random walk that matches it over such a turn
SETTLED_SIGMA = math.radians(0.5)
SETTLED_BIAS_SIGMA = math.radians(0.03)
TYPICAL_FIELD_T = 3e-5  # in a low orbit


@dataclass(frozen=True)
class GyroModel:
    period_s: float
    oldest_s: float  # how old a healthy sample can be
    timeout_s: float  # and how old before the estimate is no longer valid
    noise_density: float  # rad/√s
    bias_sigma: float
    bias_walk: float  # rad/s per √s
    turn_error: float = 0.0  # scale error and misalignment, as a fraction


@dataclass(frozen=True)
class KalmanSettings:
    """A sensor whose noise is None is not used. Noise is that of one sample, in radians."""

    gyro: GyroModel
    loop_rate_hz: float
    attitude_covariances: Mapping[Sensor, Array] = field(default_factory=dict)  # in body axes
    gravity_sigma: float | None = None
    field_sigma: float | None = None
    sun_sigma: float | None = None
    orbit_field_sigma: float | None = None  # in tesla, like the next
    mag_offset_sigma: float = 0.0
    backup_after_s: float | None = None  # if given, the Sun and the field wait until no attitude sample is this new
    integration: Integration | None = None
    tilt_offset: float = 0.0  # 1σ errors that averaging cannot remove; they only add to the reported sigma
    heading_offset: float = 0.0
    oldest_s: float = 0.0  # how old a healthy sample of any of those sensors can be
    unseen_accel: float = math.radians(10)
    gate_sigma: float = 5.0
    recovery_s: float = 2.0

    @property
    def max_delay_s(self) -> float:
        return self.oldest_s + 1.0

    @property
    def corrected(self) -> Integration | None:
        """None in a loop so fast that the worst error of integration is within the filter's steady 1σ."""
        sigmas = [self.gravity_sigma, self.sun_sigma]
        sigmas += [math.sqrt(max(np.linalg.eigvalsh(each)[0], 0.0)) for each in self.attitude_covariances.values()]
        finest = min((sigma for sigma in sigmas if sigma is not None), default=0.0)
        steady_sigma = math.sqrt(finest * self.gyro.noise_density * math.sqrt(self.oldest_s))
        return self.integration if self.integration and self.integration.worst_error > steady_sigma else None


class KalmanEstimator:
    def __init__(self, frames: Frames, settings: KalmanSettings) -> None:
        self._frames = frames
        capacity = 1 << (math.ceil(settings.max_delay_s * settings.loop_rate_hz) + 2).bit_length()
        self._steps = ffi.new("gs_kalman_step[]", capacity)
        records = {"readings": frames.readings, "demand": frames.demand, "estimate": frames.estimate}
        self._state = state = ffi.new("gs_kalman *", records)
        state.heading, state.steps, state.capacity = rotation.IDENTITY, self._steps, capacity
        sources = [{"sample": sensor.place(frames.readings), "sensor": model} for sensor, model in _sources(settings)]
        state.source, state.sources, state.attitude_ns = sources, len(sources), -FAR_NS
        self._sources, self._trackers = list(state.source[0 : len(sources)]), list(settings.attitude_covariances)
        self.predicted = {}  # by kind: a model's vector for the present sample, or zeros to leave that sample out
        for source in self._sources:
            if (kind := source.sensor.kind) in (lib.GS_KALMAN_SUN, lib.GS_KALMAN_ORBIT_FIELD):
                source.aligned, source.aligned_ns = True, FAR_NS  # one direction cannot start the filter
                source.optional = kind == lib.GS_KALMAN_SUN or settings.backup_after_s is not None
                self.predicted[kind] = source.predicted
        _start(state.initial, settings)
        self._ignorance = ffi.new("gs_kalman_belief *", state.initial)
        _tune(state.tuning, settings)
        self.update: Callable[[int], object] = partial(lib.gs_kalman_update, state)

    def set_heading(self, yaw: float) -> None:
        turn_to_heading(self._frames.estimate, self._state.heading, yaw)

    def restart(self, attitude: Array, sigma: float) -> None:
        """Forgets all that it has learnt, and starts from this attitude."""
        self._state.initial = self._ignorance[0]
        self._state.initial.q = attitude.tolist()
        _covariance(self._state.initial)[:3, :3] = sigma**2 * np.eye(3)
        self._begin_again()

    def take_over(self, other: "KalmanEstimator") -> None:
        """Goes on from where a filter with the same settings has got to."""
        self._state.initial = other._belief
        self._begin_again()

    def _begin_again(self) -> None:
        self._state.count = 0
        for source in self._sources:
            source.aligned, source.aligned_ns, source.misfit = True, -FAR_NS, 0.0
            source.seen = source.run_length = 0

    @property
    def _belief(self) -> structs.gs_kalman_belief:
        return self._steps[(self._state.count - 1) % self._state.capacity].belief

    @property
    def attitude(self) -> Array:
        """At the last gyro sample; zeros before the first."""
        return view(self._belief.q).copy()

    @property
    def misfit(self) -> float:
        """The sum of the normalised innovations squared: -2 log likelihood, but for a constant."""
        return float(sum(source.misfit for source in self._sources))

    @property
    def covariance(self) -> Array:
        """Of the attitude error, in the sensors' reference axes, and the bias error, in body axes."""
        return _covariance(self._belief)[:6, :6].copy()

    @property
    def resets(self) -> int:
        """How often it has given in to a sensor that kept disagreeing."""
        return sum(source.resets for source in self._sources)

    @property
    def attitude_ns(self) -> int:
        """The stamp of the last attitude sample that it believed."""
        return self._state.attitude_ns

    @property
    def outvoted(self) -> list[Sensor]:
        """The attitude sensors that it ignores, since they disagree with both the gyro and another one."""
        return [sensor for sensor, source in zip(self._trackers, self._sources, strict=False) if source.outvoted]


def _sources(settings: KalmanSettings) -> Iterator[tuple[Sensor, dict[str, object]]]:
    """Each sensor that is used, with its `gs_kalman_sensor`."""
    for sensor, covariance in settings.attitude_covariances.items():
        variances, axes = np.linalg.eigh(covariance)
        noise = {"variance": np.maximum(variances, MIN_VARIANCE).tolist(), "axes": axes.T.ravel().tolist()}
        yield sensor, {"kind": lib.GS_KALMAN_ATTITUDE, **noise}
    for reading, kind, sigma, size in (
        ("accel", lib.GS_KALMAN_GRAVITY, settings.gravity_sigma, 1.0),
        ("mag", lib.GS_KALMAN_FIELD, settings.field_sigma, 1.0),
        ("sun", lib.GS_KALMAN_SUN, settings.sun_sigma, 1.0),
        ("mag", lib.GS_KALMAN_ORBIT_FIELD, settings.orbit_field_sigma, TYPICAL_FIELD_T),
    ):
        if sigma is not None:
            yield Sensor(KINDS[reading]), {"kind": kind, "variance": [max(sigma**2, MIN_VARIANCE * size**2)]}


def _start(belief: structs.gs_kalman_belief, settings: KalmanSettings) -> None:
    sigmas = [0.0] * 3 + [settings.gyro.bias_sigma] * 3
    sigmas += settings.corrected.sigmas if settings.corrected else ()
    if settings.orbit_field_sigma is not None:
        sigmas += [0.0] * (lib.GS_KALMAN_OFFSET - len(sigmas)) + [settings.mag_offset_sigma] * 3
    belief.q, belief.states = rotation.IDENTITY, len(sigmas)
    for index, sigma in enumerate(sigmas):
        belief.covariance[index][index] = sigma**2


def _covariance(belief: structs.gs_kalman_belief) -> Array:
    return view(belief.covariance).reshape(lib.GS_KALMAN_STATES, lib.GS_KALMAN_STATES)


def _tune(tuning: structs.gs_kalman_tuning, settings: KalmanSettings) -> None:
    gyro = settings.gyro
    tuning.gyro_period_s, tuning.gyro_timeout_s = gyro.period_s, gyro.timeout_s
    tuning.gyro_late_s = (gyro.oldest_s + gyro.timeout_s) / 2
    tuning.angle_walk = max(gyro.noise_density**2, MIN_VARIANCE)
    tuning.bias_walk, tuning.turn_walk = gyro.bias_walk**2, gyro.turn_error**2 * TYPICAL_TURN
    if corrected := settings.corrected:
        integration = tuning.integration
        integration.used, integration.sigma, integration.sideways_sigma = True, corrected.sigmas, SIDEWAYS_SIGMA
        integration.step_gain, integration.ripple_gain = corrected.step_gain, corrected.ripple_gain
        fill(integration.inverse_inertia, corrected.inverse_inertia)
    tuning.unseen_accel, tuning.gate = settings.unseen_accel, settings.gate_sigma**2
    tuning.recovery_s, tuning.max_delay_s = settings.recovery_s, settings.max_delay_s
    tuning.tilt_floor, tuning.heading_floor = settings.tilt_offset**2, settings.heading_offset**2
    tuning.settled_variance, tuning.settled_bias_variance = SETTLED_SIGMA**2, SETTLED_BIAS_SIGMA**2
    tuning.settled_age_s = 3 * settings.oldest_s + 0.5
