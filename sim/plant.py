"""The simulated vehicle. `native/plant/` integrates it; this describes it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np

from gyrostat.hal.ports import NS_PER_S, Commands, Integers, Readings
from gyrostat.native import Array, doubles, ffi, fill, lib, rotation
from gyrostat.sim.environment import Environment
from gyrostat.sim.frames import Truth, new_truth

_NOISE_BLOCK = 4096
_SERVO_STEP = 0.5  # of its time constant: the transient's share of the motion is then right to 2e-5
_SHORTEST_SERVO_STEP_S = 5e-4
_MODE_STEP = 0.25  # radians of the fastest mode


def _zero() -> Array:
    return np.zeros(3)


@dataclass(frozen=True)
class Hinge:
    """Lets the body turn about one of its axes alone."""

    axis: Array  # a unit vector
    torsion: float = 0.0  # N m for each radian from the starting attitude


@dataclass(frozen=True)
class Body:
    inertia: Array
    attitude: Array = field(default_factory=lambda: np.array(rotation.IDENTITY))
    rate: Array = field(default_factory=_zero)
    hinge: Hinge | None = None


@dataclass(frozen=True)
class Modes:
    """Bending modes with the hub clamped, mass-normalised."""

    frequencies: Array  # rad/s
    damping: Array
    couplings: Array  # (modes, 3), in √(kg m²)
    piezo: Array  # (modes, piezos): modal force for each volt
    tip: Array  # tip deflection for each unit of modal coordinate
    max_voltage: float = math.inf  # where the piezos' amplifiers saturate


@dataclass(frozen=True)
class Surroundings:
    weight_moment: Array = field(default_factory=_zero)
    drag: float = 0.0
    tilt_limit: float = math.inf
    constant: Array = field(default_factory=_zero)
    amplitude: Array = field(default_factory=_zero)
    frequency: float = 0.0
    in_reference_frame: bool = False


class ActuatorModel(Protocol):
    def fit(self, plant: "Plant") -> Array:
        """Adds the units to the plant. Returns the part of the body's inertia that they carry as their own."""


class TorqueSource(Protocol):
    """An actuator that Python models. Its torque may change between two ticks."""

    def command(self, commands: Commands, now_ns: int) -> None: ...

    def steady_until(self, now_ns: int) -> float:
        """When its torque next steps."""

    def mean_torque(self, from_ns: int, until_ns: int) -> Array | None:
        """In body axes, or None for none. It is asked once for each stretch of time, in order."""


class Diverged(ArithmeticError):
    """The motion has grown beyond what can be integrated. The truth keeps its last good values."""


def copy_fields(source: object, target: object, names: str) -> None:
    for name in names.split():
        value = getattr(source, name)
        if isinstance(value, np.ndarray):
            fill(getattr(target, name), value)
        else:
            setattr(target, name, value)


class Plant:
    """Writes `truth`, and the actuators' feedback in `readings`. Until it is commanded, only the rotors are driven."""

    def __init__(
        self,
        body: Body,
        actuators: Sequence[ActuatorModel],
        readings: Readings,
        surroundings: Surroundings | None = None,
        modes: Modes | None = None,
        seed: int = 0,
        environment: Environment | None = None,
    ) -> None:
        self.truth: Truth = new_truth()
        self._readings, self.environment = readings, environment
        self.core = ffi.new("gs_plant *", {"truth": self.truth, "readings": readings, "max_step": math.inf})
        self.core.first_step = math.inf
        self._random = np.random.default_rng([seed, *b"tachometer"])
        self._noise = np.empty(_NOISE_BLOCK)
        self._noise_sigma = 0.0
        fill(self.truth.q, body.attitude)
        fill(self.truth.w, body.rate)
        if hinge := body.hinge:
            self.core.hinge = {"fitted": True, "axis": list(hinge.axis), "torsion": hinge.torsion}
            fill(self.truth.w, hinge.axis * (hinge.axis @ body.rate))
        self.faults: dict[str, Integers] = {}
        """For each kind of actuator fault, a flag for each unit."""
        self._advance = partial(lib.gs_plant_advance, self.core)
        self.write: Callable[[Any, int], None] = partial(lib.gs_plant_command, self.core)
        self._sources: list[TorqueSource] = []
        self._pushed = False
        inertia = body.inertia
        for model in actuators:
            inertia = inertia - model.fit(self)
        if modes is not None:
            inertia = inertia - modes.couplings.T @ modes.couplings
            self._fit_modes(modes, inertia)
        fill(self.core.inertia, inertia)
        fill(self.core.carried_inertia, body.inertia - inertia)
        if environment:
            environment.track.cover(0.0, 0.0)
            self.core.environment = environment.core[0]
        names = "weight_moment drag tilt_limit constant amplitude frequency in_reference_frame"
        copy_fields(surroundings or Surroundings(), self.core.surroundings, names)
        lib.gs_plant_start(self.core)

    def allow_lag(self, lag: float) -> None:
        """Keeps the steps short enough for this time constant."""
        if lag > 0:
            self.core.max_step = min(self.core.max_step, max(_SERVO_STEP * lag, _SHORTEST_SERVO_STEP_S))

    def _fit_modes(self, modes: Modes, hub_inertia: Array) -> None:
        core = self.core.modes
        core.count, core.piezos = modes.piezo.shape
        copy_fields(modes, core, "damping piezo tip max_voltage")
        fill(core.frequency, modes.frequencies)
        fill(core.coupling, modes.couplings)
        # The hub's recoil makes the modes faster than they are when it is clamped.
        softness = np.eye(core.count) + modes.couplings @ np.linalg.solve(hub_inertia, modes.couplings.T)
        fastest = math.sqrt(np.linalg.eigvalsh(softness * np.outer(modes.frequencies, modes.frequencies))[-1])
        self.core.max_step = min(self.core.max_step, _MODE_STEP / fastest)

    def add_tachometer_noise(self, sigma: float) -> None:
        self._noise_sigma = sigma
        self.core.tachometer_noise = doubles(self._noise)
        self._draw_noise()

    def _draw_noise(self) -> None:
        self._random.standard_normal(out=self._noise)
        self._noise *= self._noise_sigma
        self.core.noise_left = _NOISE_BLOCK

    def add_source(self, source: TorqueSource) -> None:
        self._sources.append(source)
        self.write = self._write_with_sources

    def _write_with_sources(self, commands: Any, now_ns: int) -> None:
        lib.gs_plant_command(self.core, commands, now_ns)
        for source in self._sources:
            source.command(commands, self.core.now_ns)

    def advance(self, now_ns: int) -> None:
        if self._sources and now_ns > self.core.now_ns:
            self._advance_in_pieces(now_ns)
        elif status := self._advance(now_ns):
            self._answer(status, now_ns)

    def _advance_in_pieces(self, now_ns: int) -> None:
        """The sources' torque is steady within each piece, so every pulse gives its exact impulse."""
        core, start_ns, start_rate = self.core, self.core.now_ns, list(self.truth.w)
        while (from_ns := core.now_ns) < now_ns:
            until_ns = int(min(now_ns, *(source.steady_until(from_ns) for source in self._sources)))
            means = (source.mean_torque(from_ns, until_ns) for source in self._sources)
            if (torques := [torque for torque in means if torque is not None]) or self._pushed:
                core.surroundings.actuated, self._pushed = sum(torques, np.zeros(3)).tolist(), bool(torques)
            self._answer(self._advance(until_ns), until_ns)
            if from_ns > start_ns:
                seconds = (until_ns - start_ns) / NS_PER_S
                self.truth.a = [(now - then) / seconds for now, then in zip(self.truth.w, start_rate, strict=True)]

    def _answer(self, status: int, now_ns: int) -> None:
        if status == lib.GS_PLANT_DIVERGED:
            raise Diverged(f"the simulated motion grew without bound at {now_ns / NS_PER_S:g} s")
        if status == lib.GS_PLANT_NEEDS_NOISE:
            self._draw_noise()
        elif status and self.environment:
            self.environment.track.cover(self.core.now_ns / NS_PER_S, now_ns / NS_PER_S)
            self._answer(self._advance(now_ns), now_ns)

    @property
    def held(self) -> bool:
        """Whether a hand keeps the body still."""
        return bool(self.core.held)

    @held.setter
    def held(self, held: bool) -> None:
        self.core.held = held
