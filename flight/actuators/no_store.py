"""What stands in for wheels or CMGs on a vehicle that has neither."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from gyrostat.flight.actuators.base import ActuatorSet, Command
from gyrostat.flight.actuators.envelope import Envelope
from gyrostat.flight.actuators.unit_model import UnitModel
from gyrostat.flight.frames import Frames
from gyrostat.hal.ports import Readings
from gyrostat.native import Array, structs


@dataclass(frozen=True, kw_only=True, eq=False)
class NoStore(ActuatorSet):
    """A set of no units, which holds nothing and gives nothing."""

    noun = rotor_noun = driven_noun = "wheel"
    section = counted_as = torque_key = momentum_key = "wheels"
    signals = ()

    spin_axes: Array = field(default_factory=lambda: np.zeros((0, 3)))
    rotor_inertias: Array = field(default_factory=lambda: np.zeros(0))
    lag: float = 0.0

    @property
    def command(self) -> Command:
        return Command("wheel torque", "N m", 0.0)

    @property
    def unit_torque(self) -> float:
        return 0.0

    @property
    def unit_momenta(self) -> Array:
        return np.zeros(0)

    @property
    def starting_momentum(self) -> Array:
        return np.zeros(3)

    @property
    def starting_positions(self) -> Array:
        return np.zeros(0)

    def positions(self, readings: Readings) -> Array:
        return np.zeros(0)

    def momenta(self, body_rates: Array, positions: Array, rates: Array, speeds: Array | None = None) -> Array:
        return np.zeros_like(body_rates)

    def momentum_envelope(self, lost: Collection[int] = ()) -> Envelope:
        return Envelope(self.spin_axes, np.zeros(0), False, self.controlled_axes)

    torque_envelope = momentum_envelope

    def controls_all_axes(self, lost: Collection[int] = ()) -> bool:
        return False

    def unit_model(self, bandwidth: float, on_bed: bool) -> UnitModel:
        return UnitModel([], [], "", 0.0, 1.0, math.inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def run_down_s(self, tick_s: float) -> float:
        return 0.0

    def unit_states(self, gimbal_angles: Array, rotor_speeds: Array) -> Array:
        return np.zeros(0)


class NoDrive:
    up_to_speed = still = True

    def __init__(self, frames: Frames) -> None:
        self._demand = frames.demand

    def steer(self, t: float) -> None:
        self._demand.delivered = [0.0, 0.0, 0.0]

    spin_up = run_down = steer

    def command(self, commands: Array, /) -> None:
        self._demand.hdot = self._demand.delivered = [0.0, 0.0, 0.0]

    def probe(self, unit: int, size: float) -> None: ...

    def engage(self) -> None: ...

    def isolate(self, unit: int, spinning: bool = False) -> None: ...

    def tell_monitor(self, response: structs.gs_response) -> None: ...
