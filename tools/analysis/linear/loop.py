"""The sampled attitude loop, cut at the torque demand: L(z) = K(z) P(z), closed by negative feedback."""

import math
from copy import copy

import numpy as np

from gyrostat.flight.control import BUILTIN_LAWS, Gains
from gyrostat.native import Array
from gyrostat.native.rotation import skew
from gyrostat.tools.analysis.linear.actuators import allocation, drive_step, starts_singular, torquer_allocation
from gyrostat.tools.analysis.linear.equations import Term, axis_names
from gyrostat.tools.analysis.linear.law import Belief, LinearLaw, linear_law
from gyrostat.tools.analysis.linear.model import equations_at_rest, gravity_stiffness, why_no_model
from gyrostat.tools.analysis.linear.sampling import loop_timing, sample
from gyrostat.tools.config.scenario.control import ControlSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.sensors import gyro_channel

_NEUTRAL_GROWTH = 1e-4  # of ωₙ. Conserved momentum is a pole on the unit circle, give or take rounding
_LOWEST = 1e-3  # of ωₙ: where the frequencies begin
_POINTS_A_DECADE = 40
_POINTS_A_TURN = 8  # of the delay's phase
_AROUND_A_MODE = np.geomspace(1e-6, 0.3, 24)  # relative offsets; a lightly damped peak is narrower than the grid


def why_no_loop(scenario: Scenario) -> str | None:
    if scenario.control.law == "off":
        return 'control.law = "off" closes no loop'
    if scenario.control.law not in BUILTIN_LAWS:
        return "the control law is your own"
    if law := scenario.torquer_law:
        return f"{law} is not a linear loop with constant gains"
    if why := why_no_model(scenario):
        return why
    return "the gimbals start at a singularity" if starts_singular(scenario.actuators) else None


class Loop:
    """The built-in law, tuned for `scenario`, about the vehicle of `plant` with `stored` momentum in its actuators."""

    def __init__(self, scenario: Scenario, plant: Scenario | None = None, stored: Array | None = None) -> None:
        plant, actuators = plant or scenario, scenario.actuators
        self.scenario, self.control, self.axes = scenario, scenario.control, actuators.controlled_axes
        self.axis_names = axis_names(self.axes)
        self.belief = self._believe(actuators.starting_momentum if stored is None else stored)
        equations = equations_at_rest(plant, plant.actuators.starting_momentum if stored is None else stored)
        equations.lag("filtered_w", None, plant.sensors.full_gyro.lag_s, Term(1.0, "w"))
        model = equations.solve()
        self.allocation = allocation(actuators) if actuators.units else torquer_allocation(scenario)
        # Friction that the flight code has wrong only makes the wheels drift, which their null motion undoes.
        friction, timing = plant.wheels.viscous_friction if plant.wheels else 0.0, loop_timing(plant)
        drive = drive_step(actuators, friction, timing.period_s / timing.ticks)
        self.plant = sample(model, self.allocation.efforts, drive, timing)
        if gyro := plant.sensors.gyro:
            self.plant = self.plant.with_rate_gain(self._project(gyro_channel(gyro, plant.rate_hz).response))
        self._resonances = np.unique(np.round(np.angle(np.linalg.eigvals(self.plant.a)), 9)) / self.plant.period_s
        self._set_gains()

    def retuned(self, control: ControlSection) -> "Loop":
        loop = copy(self)
        loop.control = control
        loop._set_gains()
        return loop

    def _project(self, matrix: Array) -> Array:
        return self.axes @ matrix @ self.axes.T

    def _believe(self, stored: Array) -> Belief:
        scenario, actuators, none = self.scenario, self.scenario.actuators, np.zeros((len(self.axes),) * 2)
        torsion = scenario.air_bearing.torsion_nm_rad if scenario.air_bearing else 0.0
        return Belief(
            inertia=self._project(scenario.vehicle.inertia + actuators.added_inertia),
            free_inertia=self._project(actuators.free_inertia),
            gravity=np.hstack([self._project(gravity_stiffness(scenario)), none]),
            wire=np.hstack([torsion * np.eye(len(none)), none]),
            gyroscopic=np.hstack([none, -self._project(skew(stored))]),
            rate_only=scenario.guidance.rate_only,
        )

    def _set_gains(self) -> None:
        self._law = self.sampled_law(self.control.gains, self.belief)

    def sampled_law(self, gains: Gains, belief: Belief) -> LinearLaw:
        ticks = math.ceil(round(self.plant.period_s * self.scenario.rate_hz, 6))  # a slow gyro's period has several
        return linear_law(gains, belief, self.plant.period_s / ticks).over(ticks)

    @property
    def nyquist(self) -> float:
        return np.pi / self.plant.period_s

    def frequencies(self) -> Array:
        """In rad/s, up to the Nyquist frequency, and close enough together to miss no crossing."""
        lowest = _LOWEST * min(self.control.bandwidth_rad_s, self.nyquist)
        spread = np.geomspace(lowest, self.nyquist, round(_POINTS_A_DECADE * np.log10(self.nyquist / lowest)))
        even = np.linspace(0, self.nyquist, _POINTS_A_TURN * (self.plant.late + 2))
        corners = [math.tau * each.frequency_hz for each in self.control.filter]
        peaks = np.outer([*self._resonances, *corners], 1 + np.concatenate([_AROUND_A_MODE, -_AROUND_A_MODE])).ravel()
        between = np.concatenate([spread[:-1], even[:-1], peaks])
        return np.append(np.unique(between[(between >= lowest) & (between < self.nyquist)]), self.nyquist)

    def law(self, frequencies: Array) -> Array:
        return self._law.response(np.exp(1j * frequencies * self.plant.period_s))

    def response(self, frequencies: Array) -> Array:
        """L, as a matrix for each frequency."""
        return self.law(frequencies) @ self.plant.response(frequencies)

    def _spectral_radius(self, gain: float) -> float:
        """The size of the closed loop's largest pole, with the gain of every axis multiplied by `gain`."""
        plant, law, axes = self.plant, self._law, len(self.axes)
        states, both = len(plant.a), len(plant.a) + len(law.a)
        size = both + axes * plant.late  # the plant, the law, and the torques that are on their way
        own, newest, due = slice(states, both), slice(both, both + axes), slice(-axes, None)
        closed, estimate = np.zeros((size, size)), np.zeros((2 * axes, size))
        closed[:states, :states], closed[:states, due] = plant.a, plant.b
        estimate[:, :states], estimate[:, due] = plant.c, plant.d
        closed[own], closed[newest] = law.b @ estimate, -gain * law.d @ estimate
        closed[own, own], closed[newest, own] = law.a, -gain * law.c
        closed[newest.stop :, newest.start : -axes] = np.eye(axes * (plant.late - 1))
        return float(np.abs(np.linalg.eigvals(closed)).max())

    def is_stable(self, gain: float = 1.0) -> bool:
        neutral = _NEUTRAL_GROWTH * self.control.bandwidth_rad_s * self.plant.period_s
        return self._spectral_radius(gain) < 1 + neutral
