"""Thrusters or fans, and how to share a torque among them with the least propellant."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from gyrostat.flight.actuators.base import Command
from gyrostat.flight.actuators.torquer import Torquer
from gyrostat.hal.signals import Signal
from gyrostat.native import Array

_FLAT = 1e-3  # of the strongest torque: thrusters that span less than this about some axis do not turn it
_ROUNDING = 1e-9


class LeastPropellant:
    """Minimises Σ cᵢ dᵢ subject to Σ dᵢ Aᵢ = τ and d ≥ 0, where Aᵢ is a thruster's torque and cᵢ its thrust.

    The best d of this linear programme uses no more thrusters than there are axes. There are few such sets, or bases,
    so each is inverted beforehand, and all are tried at once.
    """

    def __init__(self, torques: Array, costs: Array) -> None:
        self._count, axes = torques.shape
        bases = np.array(list(combinations(range(self._count), axes)), dtype=int).reshape(-1, axes)
        matrices = torques[bases].transpose(0, 2, 1)
        kept = np.linalg.svd(matrices, compute_uv=False)[:, -1] > _FLAT * np.abs(torques).max()
        self._bases, self._inverses = bases[kept], np.linalg.inv(matrices[kept])
        self._costs, self._bits = costs[self._bases], (1 << self._bases).sum(axis=1)

    def __call__(self, torque: Array, without: Collection[int] = ()) -> Array | None:
        """The duty of each thruster, with no upper limit; None if no d gives that torque."""
        duties, found = self._inverses @ torque, np.zeros(self._count)
        usable = duties.min(axis=1) >= -_ROUNDING * duties.max(axis=1)
        if without:
            usable &= self._bits & sum(1 << unit for unit in without) == 0
        if not usable.any():
            return None
        best = np.where(usable, (duties * self._costs).sum(axis=1), np.inf).argmin()
        found[self._bases[best]] = duties[best] * (duties[best] > _ROUNDING * duties[best].max())
        return found


@dataclass(frozen=True, kw_only=True, eq=False)
class ThrusterSet(Torquer):
    noun, section, counted_as, keyword = "thruster", "thrusters", "thrusters", "thrusters"
    torque_key = "thrusters.thrust_n"
    signals = (
        Signal("thruster_cmd", "commands.thruster", "thrusters", "", "Share of the tick, or of full thrust"),
        Signal("impulse", "truth.impulse", "", "N s", "True impulse of all the thrusters so far", "thrusters"),
    )

    positions: Array
    directions: Array  # of the force on the vehicle
    thrusts: Array
    on_off: bool = True
    min_on_s: float = 0.0
    exhaust_speed: float | None = None
    dead_band: float = 0.0

    @property
    def units(self) -> int:
        return len(self.thrusts)

    @cached_property
    def torques(self) -> Array:
        """At full thrust, about the axes that turn."""
        axes = self.controlled_axes
        torques: Array = np.cross(self.positions, self.directions * self.thrusts[:, None]) @ axes.T @ axes
        return torques

    @cached_property
    def _programme(self) -> LeastPropellant:
        return LeastPropellant(self.torques @ self.controlled_axes.T, self.thrusts)

    @property
    def command(self) -> Command:
        return Command("share of the tick" if self.on_off else "share of full thrust", "", 1.0, least=0.0)

    @property
    def command_range(self) -> tuple[Array, Array]:
        return np.zeros(self.units), np.ones(self.units)

    @property
    def unit_torque(self) -> float:
        return float(np.linalg.norm(self.torques, axis=1).max())

    @property
    def pulse_torque(self) -> float:
        return self.unit_torque * self.on_off

    @property
    def least_impulse(self) -> float:
        return self.unit_torque * self.min_on_s

    def lead(self, shares: Array, tick_s: float) -> Array:
        """Each pulse's angular impulse, times how long before the middle of a tick it comes on average.

        The lag spreads the impulse over later ticks, each of which has its own middle.
        """
        early, lag = shares * (1 - shares) / 2, self.lag / tick_s
        if lag:
            early += lag * ((np.exp((shares - 1) / lag) - np.exp(-1 / lag)) / -np.expm1(-1 / lag) - shares)
        lead: Array = tick_s**2 * early @ self.torques
        return lead

    def torques_in(self, field: Array) -> Array:
        return self.torques

    @property
    def marks(self) -> tuple[Array, Array]:
        """The jet goes the other way from the force."""
        return self.positions / np.linalg.norm(self.positions, axis=1).max(), -self.directions

    def consumption(self, impulse: float) -> dict[str, float]:
        mass = {"propellant_kg": impulse / self.exhaust_speed} if self.exhaust_speed else {}
        return {"impulse_n_s": impulse} | mass

    def least_duties(self, torque: Array, lost: Collection[int] = ()) -> Array | None:
        """With no upper limit. For an angular impulse, they are on-times."""
        return self._programme(self.controlled_axes @ torque, lost)

    def duties(self, torque: Array, lost: Collection[int] = ()) -> Array:
        """A thruster at full thrust stays there while the rest go on, so the torque keeps its direction."""
        duties, full, left = np.zeros(self.units), list(lost), 1.0
        while (step := self.least_duties(left * torque, full)) is not None:
            room = (1 - duties) / np.maximum(step, _ROUNDING) + (step == 0)
            share = float(room.min())
            if share >= 1:
                return duties + step
            duties, left = duties + share * step, left * (1 - share)
            full.append(int(room.argmin()))
        return duties

    def torque_reach(self, direction: Array, lost: Collection[int] = ()) -> float:
        too_much = 2 * self.units * self.unit_torque * direction
        return float(self.duties(too_much, lost) @ self.torques @ direction)

    def missing_turns(self, lost: Collection[int] = ()) -> list[Array]:
        """Each way about each controlled axis in which the thrusters cannot turn the vehicle."""
        ways = [sign * axis for axis in self.controlled_axes for sign in (1, -1)]
        _, sizes, directions = np.linalg.svd(self.torques @ self.controlled_axes.T)
        if (rank := np.count_nonzero(sizes > _FLAT * sizes[0])) < len(directions):  # so there is no basis to try
            return [sign * axis for axis in directions[rank:] @ self.controlled_axes for sign in (1, -1)]
        return [way for way in ways if self.least_duties(way, lost) is None]

    def controls_all_axes(self, lost: Collection[int] = ()) -> bool:
        return not self.missing_turns(lost)
