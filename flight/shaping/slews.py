"""Rest-to-rest turns about one axis, and the undamped motion that each gives."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gyrostat.flight.shaping import costs
from gyrostat.native import Array

Complex = NDArray[np.complex128]


def _column(times: ArrayLike) -> Array:
    return np.asarray(times, dtype=np.float64)[..., None]


def _energy(amplitudes: Array) -> Array:
    energy: Array = np.sum(amplitudes**2, axis=-1) / 2
    return energy


@lru_cache(maxsize=8)
def _sines(terms: int) -> Array:
    """Each harmonic over the first half of a slew, which the second half mirrors."""
    return np.sin(np.outer(np.linspace(0, 0.5, 200 * terms), costs.harmonics(terms)))


def _swept(rate: Array, times: Array) -> Complex:
    """The integral of exp(i rate t) from zero."""
    half = rate * times / 2
    return np.asarray(times * np.sinc(half / math.pi) * np.exp(1j * half))


def harmonic_response(frequencies: Array, forces: Array, duration: float, times: ArrayLike) -> Complex:
    """Each mode's rate + i frequency x coordinate, from rest, under the (modes, terms) sine series `forces`."""
    driven = np.clip(_column(times), 0, duration)
    total = np.zeros((*driven.shape[:-1], len(frequencies)), dtype=np.complex128)
    for harmonic, force in zip(costs.harmonics(forces.shape[1]) / duration, forces.T, strict=True):
        total += force * (_swept(harmonic - frequencies, driven) - _swept(-harmonic - frequencies, driven))
    return total * np.exp(1j * frequencies * _column(times)) / 2j


@dataclass(frozen=True, eq=False)
class Slew(ABC):
    """Times count from the slew's start, and may be a number or an array. Everything is SI."""

    inertia: float
    frequencies: Array  # of the free-hub modes, rad/s
    participation: Array
    duration: float

    @abstractmethod
    def torque(self, times: ArrayLike) -> Array:
        """On the hub."""

    @abstractmethod
    def momentum(self, times: ArrayLike) -> Array:
        """Of the vehicle; the actuators hold its negative."""

    @abstractmethod
    def rigid_angle(self, times: ArrayLike) -> Array:
        """The angle of a rigid body under the same torque."""

    @abstractmethod
    def _state(self, times: ArrayLike) -> Complex:
        """Each mode's rate + i frequency x coordinate."""

    @abstractmethod
    def _residuals(self, frequencies: Array) -> Array:
        """Each mode's amplitude of rate at the end, if it had these frequencies."""

    def sample_times(self) -> Array:
        """Dense enough to find peaks on."""
        return np.linspace(0, self.duration, 2001)

    @property
    def peak_torque(self) -> float:
        return float(np.abs(self.torque(self.sample_times())).max())

    @property
    def peak_momentum(self) -> float:
        return float(np.abs(self.momentum(self.sample_times())).max())

    def modal_coordinates(self, times: ArrayLike) -> Array:
        """Of the free-hub modes, along the last axis."""
        return self._state(times).imag / self.frequencies

    def hub_angle(self, times: ArrayLike) -> Array:
        return self.rigid_angle(times) + self.modal_coordinates(times) @ self.participation

    def vibration_energy(self, times: ArrayLike) -> Array:
        return _energy(np.abs(self._state(times)))

    def residual_energy(self, scale: ArrayLike = 1.0) -> Array:
        """The vibration energy left at the end, if the true frequencies are `scale` times the design's."""
        return _energy(self._residuals(_column(scale) * self.frequencies))

    def worst_residual_energy(self, tolerance: float) -> float:
        """The most that is left when all the frequencies are off by one factor, within `tolerance` of 1."""
        cycles_swept = tolerance * self.duration * self.frequencies.max(initial=0.0) / math.pi
        half = min(max(100, math.ceil(8 * cycles_swept)), 1000) if tolerance else 0
        return float(self.residual_energy(np.linspace(1 - tolerance, 1 + tolerance, 2 * half + 1)).max())


@dataclass(frozen=True, eq=False)
class ShapedSlew(Slew):
    """A torque of sum a_i sin(2 pi i t / duration), with the piezo voltages in the same form."""

    coefficients: Array  # a_i, N m
    piezo: Array  # (modes, piezos) modal force a volt
    voltage_coefficients: Array  # (piezos, terms) b_i, V

    @property
    def _harmonics(self) -> Array:
        return costs.harmonics(len(self.coefficients)) / self.duration

    @property
    def _forces(self) -> Array:
        return np.outer(self.participation, self.coefficients) + self.piezo @ self.voltage_coefficients

    def _phases(self, times: ArrayLike) -> Array:
        """Zero outside the slew."""
        column = _column(times)
        return np.where((column > 0) & (column < self.duration), column, 0.0) * self._harmonics

    def torque(self, times: ArrayLike) -> Array:
        return np.sin(self._phases(times)) @ self.coefficients

    def voltage(self, times: ArrayLike) -> Array:
        """On each piezo, along the last axis."""
        return np.sin(self._phases(times)) @ self.voltage_coefficients.T

    def momentum(self, times: ArrayLike) -> Array:
        return np.asarray((1 - np.cos(self._phases(times))) @ (self.coefficients / self._harmonics))

    def rigid_angle(self, times: ArrayLike) -> Array:
        swept = np.clip(_column(times), 0, self.duration) - np.sin(self._phases(times)) / self._harmonics
        return swept @ (self.coefficients / self._harmonics) / self.inertia

    def _state(self, times: ArrayLike) -> Complex:
        return harmonic_response(self.frequencies, self._forces, self.duration, times)

    def _residuals(self, frequencies: Array) -> Array:
        gains = costs.residual_gains(frequencies * self.duration, len(self.coefficients))
        return np.asarray(self.duration * np.einsum("...ni,ni->...n", gains, self._forces))

    @property
    def peak_torque(self) -> float:
        return float(np.abs(_sines(len(self.coefficients)) @ self.coefficients).max())

    @property
    def peak_voltage(self) -> float:
        return float(np.abs(_sines(len(self.coefficients)) @ self.voltage_coefficients.T).max(initial=0.0))

    def mean_vibration_energy(self) -> float:
        """Averaged over the slew."""
        matrices = costs.vibration_matrices(self.frequencies * self.duration, len(self.coefficients))
        return float(np.einsum("ni,nij,nj->", self._forces, matrices, self._forces)) * self.duration**2 / 2


@dataclass(frozen=True, eq=False)
class SteppedSlew(Slew):
    """A torque that is constant between its switches."""

    switches: Array
    steps: Array  # the change of torque at each switch

    def _since(self, times: ArrayLike) -> Array:
        return np.maximum(np.minimum(_column(times), self.duration) - self.switches, 0)

    def torque(self, times: ArrayLike) -> Array:
        return ((_column(times) >= self.switches) & (_column(times) < self.duration)) @ self.steps

    def momentum(self, times: ArrayLike) -> Array:
        return self._since(times) @ self.steps

    def rigid_angle(self, times: ArrayLike) -> Array:
        return self._since(times) ** 2 @ self.steps / (2 * self.inertia)

    def _respond(self, frequencies: Array, times: Array) -> Complex:
        since = np.maximum(times[..., None] - self.switches, 0)
        return self.participation * (_swept(frequencies[..., None], since) @ self.steps)

    def _state(self, times: ArrayLike) -> Complex:
        return self._respond(self.frequencies, _column(times))

    def _residuals(self, frequencies: Array) -> Array:
        return np.abs(self._respond(frequencies, np.array(self.duration)))


def bang_bang(
    inertia: float, frequencies: Array, participation: Array, angle: float, duration: float, zvd_period: float = 0.0
) -> SteppedSlew:
    """With `zvd_period`, a shorter bang-bang through a ZVD shaper for a mode of that period, as long in all."""
    span = duration - zvd_period
    switches = np.array([0, span / 2, span])
    steps = np.array([1.0, -2.0, 1.0]) * 4 * inertia * angle / span**2
    if zvd_period:
        switches = np.minimum(np.add.outer([0, zvd_period / 2, zvd_period], switches).ravel(), duration)
        steps = np.outer([0.25, 0.5, 0.25], steps).ravel()
    return SteppedSlew(inertia, frequencies, participation, duration, switches, steps)
