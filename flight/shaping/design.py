"""Chooses the sine series that turns the vehicle through its angle at the least weighted cost."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.shaping import checks
from gyrostat.flight.shaping.bounds import BoundError, Bounds, shortest
from gyrostat.flight.shaping.costs import Weights
from gyrostat.flight.shaping.least_distance import nearest_within
from gyrostat.flight.shaping.slews import ShapedSlew
from gyrostat.native import Array, doubles, ffi, lib

MAX_TERMS: int = lib.GS_SHAPING_MAX_TERMS
DEFAULT_WEIGHTS = Weights()
MAX_BOUNDED_COEFFICIENTS = 100  # the search within bounds grows slow beyond
EMPHASES = (1e1, 1e2, 1e3, 1e5)
FREE_PEAK = 2.5  # without a torque bound, emphasis stops at this many times the bang-bang's torque


@dataclass(frozen=True, eq=False)
class Problem:
    """A design's inputs, but for its duration."""

    inertia: float
    frequencies: Array
    participation: Array
    piezo: Array
    angle: float
    terms: int
    tolerance: float
    delta: float
    weights: Weights
    bounds: Bounds

    def _optimum(self, duration: float, emphasis: float, basis: Array | None) -> tuple[Array, Array]:
        """The best unbounded series, and the volts in a unit of each piezo's part of it. Fills `basis`."""
        modes, inputs, weights = len(self.frequencies), 1 + self.piezo.shape[1], self.weights
        settings = (modes, self.terms, inputs, self.tolerance, self.delta)
        weighting = (weights.vibration, emphasis * weights.residual, weights.torque, weights.voltage)
        forces = np.empty((modes, inputs))
        forces[:, 0], forces[:, 1:] = self.participation, self.piezo
        series, sizes = np.empty(inputs * self.terms), np.empty(inputs)
        lib.gs_shaping_solve(
            ffi.new("gs_shaping_problem *", settings + weighting),
            doubles(self.frequencies * duration),
            doubles(forces),
            doubles(series),
            ffi.NULL if basis is None else doubles(basis),
            doubles(sizes),
            doubles(np.empty(3 * len(series) ** 2)),
        )
        return series, sizes[0] / sizes[1:]

    def height(self, duration: float) -> float:
        """The torque of a bang-bang."""
        return 4 * self.inertia * self.angle / duration**2

    def solve(self, duration: float, emphasis: float = 1.0) -> ShapedSlew | None:
        """The best design within the bounds on the inputs. `emphasis` scales the residual's weight."""
        size = (1 + self.piezo.shape[1]) * self.terms
        basis = np.empty((size, size - 1)) if self.bounds.on_inputs else None
        series, volts = self._optimum(duration, emphasis, basis)
        height = self.height(duration)
        if basis is not None:
            rows = height * self.bounds.rows(self.terms, duration, volts)
            if (move := nearest_within(rows @ basis, rows @ series)) is None:
                return self._with_piezo_off(duration, emphasis) if self.bounds.max_voltage else None
            series += basis @ move
        inputs = height * series.reshape(-1, self.terms)
        voltages = inputs[1:] * volts[:, None]
        return ShapedSlew(self.inertia, self.frequencies, self.participation, duration, inputs[0], self.piezo, voltages)

    def _with_piezo_off(self, duration: float, emphasis: float) -> ShapedSlew | None:
        """No voltage at all keeps any bound on it, even one too tight for the search to resolve."""
        wheel_only = replace(self, piezo=self.piezo[:, :0], bounds=replace(self.bounds, max_voltage=None))
        if (slew := wheel_only.solve(duration, emphasis)) is None:
            return None
        off = np.zeros((self.piezo.shape[1], self.terms))
        return ShapedSlew(
            self.inertia, self.frequencies, self.participation, duration, slew.coefficients, self.piezo, off
        )

    def attempt(self, duration: float) -> ShapedSlew | None:
        """A design that keeps every bound. To keep the residual's, it trades torque for stillness."""
        slew, limit = self.solve(duration), self.bounds.max_residual
        if slew is None or limit is None or slew.worst_residual_energy(self.tolerance) <= limit:
            return slew
        for emphasis in EMPHASES:
            slew = self.solve(duration, emphasis)
            if slew is None or not (
                self.bounds.max_torque or slew.peak_torque <= FREE_PEAK * abs(self.height(duration))
            ):
                break
            if slew.worst_residual_energy(self.tolerance) <= limit:
                return slew
        return None

    def shortest_duration(self) -> float | None:
        turn, bounds = abs(self.inertia * self.angle), self.bounds
        floors = [2 * math.sqrt(turn / bounds.max_torque)] if bounds.max_torque else []
        floors += [turn / bounds.max_momentum] if bounds.max_momentum else []
        floor = max(floors) if floors else 0.5 * math.pi / self.frequencies.min()
        return shortest(lambda duration: self.attempt(duration) is not None, floor)

    def refusal(self, duration: float) -> BoundError:
        """Names the first bound that cannot be kept together with those before it."""
        trials = {
            "max_torque": Bounds(max_torque=self.bounds.max_torque),
            "max_momentum": replace(self.bounds, max_residual=None),
        }
        broken = (name for name, kept in trials.items() if replace(self, bounds=kept).solve(duration) is None)
        given = [name for name in (*trials, "max_residual") if getattr(self.bounds, name)]
        bound = next((name for name in broken if name in given), given[-1])
        return BoundError(bound, getattr(self.bounds, bound), duration, self.shortest_duration())

    def design(self, duration: float | None) -> ShapedSlew:
        if self.bounds.on_inputs and (1 + self.piezo.shape[1]) * self.terms > MAX_BOUNDED_COEFFICIENTS:
            raise ValueError(f"with bounds, terms x (1 + piezos) is limited to {MAX_BOUNDED_COEFFICIENTS}")
        if duration is None:
            bounds = self.bounds
            if not (bounds.max_torque or bounds.max_momentum or (bounds.max_residual and self.frequencies.size)):
                raise ValueError("the shortest duration needs a bound: give max_torque, max_momentum or max_residual")
            if self.angle == 0:
                raise ValueError("a slew through no angle has no shortest duration")
            if (duration := self.shortest_duration()) is None:
                raise BoundError("max_residual", bounds.max_residual or 0.0, None, None)
        if (slew := self.attempt(duration)) is None:
            raise self.refusal(duration)
        return slew


def _piezo_forces(piezo: ArrayLike | None, modes: int) -> Array:
    if piezo is None:
        return np.empty((modes, 0))
    forces = checks.numbers("piezo", piezo)
    if forces.ndim > 2 or len(forces) != modes:
        raise ValueError(f"piezo must have a value, or a row of them, for each of the {modes} modes")
    return forces[:, None] if forces.ndim == 1 else forces


def shape_slew(
    inertia: float,
    frequencies: ArrayLike,
    participation: ArrayLike,
    angle: float,
    duration: float | None,
    terms: int = 7,
    tolerance: float = 0.1,
    *,
    delta: float = 0.12,
    weights: Weights = DEFAULT_WEIGHTS,
    piezo: ArrayLike | None = None,
    max_torque: float | None = None,
    max_momentum: float | None = None,
    max_voltage: float | None = None,
    max_residual: float | None = None,
) -> ShapedSlew:
    """Designs a rest-to-rest turn through `angle` that leaves the modes still. Everything is SI.

    `inertia` is the whole vehicle's. `frequencies` (rad/s) and `participation` describe its mass-normalised free-hub
    modes, and `piezo` gives the modal force of a volt, with a column for each patch. The design withstands frequencies
    that are off by `tolerance`, and stays near a bang-bang that is off for a share `delta` of the slew. `max_residual`
    bounds the energy left anywhere in that band. `duration=None` asks for the shortest that keeps the bounds.

    Raises `BoundError` if the bounds cannot be kept, and `ValueError` for bad input.
    """
    rates, shares = checks.modes(frequencies, "participation", participation)
    if (count := checks.number("terms", terms)) != int(count) or not 1 <= count <= MAX_TERMS:
        raise ValueError(f"terms must be a whole number from 1 to {MAX_TERMS}, not {terms}")
    if not isinstance(weights, Weights):
        raise ValueError(f"weights must be a Weights, not {type(weights).__name__}")
    if max_voltage is not None and piezo is None:
        raise ValueError("max_voltage does not apply without piezo")
    limits = {
        "max_torque": max_torque,
        "max_momentum": max_momentum,
        "max_voltage": max_voltage,
        "max_residual": max_residual,
    }
    problem = Problem(
        checks.positive("inertia", inertia),
        rates,
        shares,
        _piezo_forces(piezo, len(rates)),
        checks.number("angle", angle),
        int(count),
        checks.fraction("tolerance", tolerance),
        checks.fraction("delta", delta),
        weights,
        Bounds(**{name: checks.positive(name, limit) for name, limit in limits.items() if limit is not None}),
    )
    return problem.design(None if duration is None else checks.positive("duration", duration))
