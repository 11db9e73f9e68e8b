"""Thrusters and fans in the plant."""

import math
from dataclasses import dataclass

import numpy as np

from gyrostat.hal.ports import FAR_NS, NS_PER_S, Commands
from gyrostat.native import Array
from gyrostat.sim.plant import Plant

_SPENT = 1e-12  # of full thrust: the tail of a lag that is dropped


@dataclass(frozen=True)
class Thrusters:
    positions: Array
    directions: Array  # of the force on the vehicle
    thrusts: Array
    tick_s: float
    on_off: bool = True
    min_on_s: float = 0.0
    lag: float = 0.0

    def fit(self, plant: Plant) -> Array:
        plant.add_source(_Valves(self, plant))
        return np.zeros((3, 3))


class _Valves:
    """A command opens a valve for its share of a tick, from that moment. A share of 1 lasts until the next."""

    def __init__(self, thrusters: Thrusters, plant: Plant) -> None:
        self._thrusters, self._truth, self._units = thrusters, plant.truth, len(thrusters.thrusts)
        self._torques = np.cross(thrusters.positions, thrusters.directions * thrusters.thrusts[:, None])
        self._dead, self._stuck = [0] * self._units, [0] * self._units
        plant.faults |= {"thruster_off": self._dead, "thruster_on": self._stuck}
        self._opened, self._thrust = np.zeros(self._units), np.zeros(self._units)  # shares of full thrust
        self._closes_ns = np.zeros(self._units, dtype=np.int64)
        self._busy = False

    def command(self, commands: Commands, now_ns: int) -> None:
        asked = list(commands.thruster[0 : self._units]) if commands.enabled else [0.0] * self._units
        if not (self._busy or any(asked)):
            return
        thrusters, shares, self._busy = self._thrusters, np.clip(asked, 0.0, 1.0), True
        if not thrusters.on_off:
            self._opened, self._closes_ns[:] = shares, FAR_NS
            return
        pulses_ns = np.rint(shares * thrusters.tick_s * NS_PER_S).astype(np.int64)
        opens = (pulses_ns >= thrusters.min_on_s * NS_PER_S - 1) | (shares == 1) | (self._closes_ns > now_ns)
        self._opened = ((shares > 0) & opens).astype(float)
        self._closes_ns = np.where(shares == 1, FAR_NS, now_ns + pulses_ns * opens)

    def steady_until(self, now_ns: int) -> float:
        if not (self._busy or any(self._stuck)):
            return math.inf
        return int(self._closes_ns[self._closes_ns > now_ns].min(initial=FAR_NS))

    def mean_torque(self, from_ns: int, until_ns: int) -> Array | None:
        if not (self._busy or any(self._stuck)):
            return None
        thrusters, dt = self._thrusters, (until_ns - from_ns) / NS_PER_S
        wanted = np.where(self._stuck, 1.0, np.where(self._dead, 0.0, self._opened * (self._closes_ns > from_ns)))
        decay = math.exp(-dt / thrusters.lag) if thrusters.lag else 0.0
        mean = wanted + (self._thrust - wanted) * (1 - decay) * thrusters.lag / dt
        self._thrust = wanted + (self._thrust - wanted) * decay
        self._busy = bool(self._thrust.max() > _SPENT or self._opened @ (self._closes_ns > until_ns))
        self._truth.impulse += dt * float(mean @ thrusters.thrusts)
        torque: Array = mean @ self._torques
        return torque
