"""Commands the thrusters: pulses no shorter than the least on-time, and the dumping of stored momentum."""

import numpy as np

from gyrostat.flight.actuators.base import ActuatorSet
from gyrostat.flight.actuators.thrusters import ThrusterSet
from gyrostat.flight.actuators.torquer import NO_TORQUE, TorquerDrive
from gyrostat.flight.floats import Floats, added, axis_and_size, scaled
from gyrostat.flight.frames import Frames
from gyrostat.flight.outside_torque import OutsideTorque
from gyrostat.native import Array, structs, view

# Shares of what the wheels or CMGs can do in every direction.
DUMP_ABOVE, _DUMPED = 0.5, 0.005  # of their momentum
DUMPING_TORQUE = 0.2  # of their torque, as a mean: the rest is for the mission
_FED_TORQUE = 0.8  # of their torque, with which they take up a pulse
_DUMPED_PULSES = 1.5  # less than this many least pulses cannot be dumped, only turned about
_BRAKING_TICKS = 10  # the time constant of a tumble's end
_ROUNDING_S = 1e-12


def store_limits(store: ActuatorSet, bandwidth: float) -> tuple[float, float]:
    """The momentum and the torque that the wheels or CMGs have in every direction."""
    if not store.controls_all_axes():
        return 0.0, 0.0
    capacity = store.momentum_envelope().least_reach
    return capacity, min(store.torque_envelope().least_reach, bandwidth * capacity)


class ThrusterDrive(TorquerDrive):
    """Each valve has an account of on-time that it is owed. It opens once that reaches the least on-time."""

    def __init__(
        self,
        thrusters: ThrusterSet,
        frames: Frames,
        model: structs.gs_vehicle,
        outside: OutsideTorque,
        tick_s: float,
        store: ActuatorSet,
        bandwidth: float,
    ) -> None:
        super().__init__(thrusters, frames)
        self.thrusters, self._model, self._tick_s = thrusters, model, tick_s
        self._expected, self._stuck_torque = outside.add(), outside.add()
        self._owed_s, self._open_s = np.zeros(thrusters.units), np.zeros(thrusters.units)
        self.shares = self._idle = np.zeros(thrusters.units)
        self._last_shares, self._impulse, self._pulses = self._idle, 0.0, 0
        self._pulsing, self._t = False, 0.0
        self.stuck: set[int] = set()
        self.probed: int | None = None  # a thruster that is held open, to test it
        self.torque: Floats = NO_TORQUE  # of the commands
        capacity, self._store_torque = store_limits(store, bandwidth)
        self._dump_above = DUMP_ABOVE * capacity
        self._dumped = max(_DUMPED * capacity, _DUMPED_PULSES * thrusters.least_impulse)
        self._dumping = True  # the mission starts with empty wheels
        self._untaken: Floats = NO_TORQUE  # the impulse that the wheels or CMGs have still to take up

    def sense(self, t: float) -> None:
        """Counts what the last commands used, now that they have been carried out."""
        if t > self._t and self.firing:
            self.pulsed_s = t
            self._impulse += float(self.shares @ self.thrusters.thrusts) * self._tick_s
            self._pulses += int(np.count_nonzero(self.shares[self._last_shares < 1]))
        if t > self._t:
            self._last_shares, self._t = self.shares, t

    def figures(self, truth: structs.gs_truth | None) -> dict[str, float]:
        return self.thrusters.consumption(truth.impulse if truth else self._impulse) | (
            {"pulses": self._pulses} if self.thrusters.on_off else {}
        )

    @property
    def firing(self) -> bool:
        return self.shares is not self._idle

    @property
    def committed(self) -> Floats:
        """The angular impulse that open valves have still to give."""
        return (self._open_s @ self.thrusters.torques).tolist() if self._pulsing else NO_TORQUE

    def isolate(self, unit: int, stuck_open: bool = False) -> None:
        super().isolate(unit)
        self._owed_s[:] = self._open_s[unit] = 0.0
        if stuck_open:
            self.stuck.add(unit)
            self._stuck_torque[0:3] = self.thrusters.torques[sorted(self.stuck)].sum(axis=0).tolist()

    def give(self, t: float, torque: Floats) -> Floats:
        """Returns the mean torque, which the pulses give sooner or later."""
        duties = self.thrusters.duties(np.array(torque), self.lost)
        self.fire(self.owe(duties * self._tick_s))
        mean: Floats = (duties @ self.thrusters.torques).tolist()
        return mean

    def owe(self, on_times: Array) -> Array:
        """Adds these to the accounts, and takes out the pulses that are then due."""
        self._owed_s += on_times
        flowing = self._open_s + (self._last_shares == 1) > 0
        due = np.where(flowing | (self._owed_s >= self.thrusters.min_on_s - _ROUNDING_S), self._owed_s, 0.0)
        self._owed_s -= due
        return due

    def fire(self, on_times: Array | None = None) -> Floats:
        """Once a tick. A pulse that is longer than the tick goes on in the next."""
        if on_times is None and not self._pulsing and self.probed is None:
            return self._write(self._idle)
        open_s = self._open_s if on_times is None else self._open_s + on_times
        if self.probed is not None:
            open_s[self.probed] = max(open_s[self.probed], self._tick_s)
        left_s = open_s - self._tick_s
        self._open_s = np.where(left_s > _ROUNDING_S, left_s, 0.0)
        self._pulsing = bool(self._open_s.any())
        return self._write(np.where(left_s > -_ROUNDING_S, 1.0, open_s / self._tick_s))

    def command(self, t: float, commands: Floats) -> Floats:
        """A pulse that is too short for the valve is left out."""
        shares = np.clip(commands, 0.0, 1.0)
        too_short = shares * self._tick_s < min(self.thrusters.min_on_s, self._tick_s) - _ROUNDING_S
        shares[too_short & (self._last_shares < 1)] = shares[list(self.lost)] = 0.0
        self._open_s[:], self._pulsing = 0.0, False
        return self._write(shares)

    def rest(self, t: float) -> float:
        self.deferred = NO_TORQUE
        self._write(self._idle)
        return 0.0

    def _write(self, shares: Array) -> Floats:
        if shares is not self.shares:
            self.shares = shares if shares.any() else self._idle
            self.commands[0 : len(shares)] = shares.tolist()
            self.torque = self._expected[0:3] = (shares @ self.thrusters.torques).tolist()
            if self.thrusters.on_off:
                self.frames.demand.pulse_lead[0:3] = self.thrusters.lead(shares, self._tick_s).tolist()
        return self.torque

    def brake(self, t: float, rate: Floats) -> float:
        momentum = view(self._model.inertia).reshape(3, 3) @ rate
        self.give(t, added(scaled(-1 / (_BRAKING_TICKS * self._tick_s), momentum.tolist()), -1.0, self._stuck_torque))
        return 0.0

    def unload(self, t: float, momentum: Floats) -> float:
        """From the upper threshold down to the lower. Each pulse is fed forward, as fast as the wheels can follow."""
        along, size = axis_and_size(momentum)
        self._dumping = size > (self._dumped if self._dumping else max(self._dump_above, 2 * self._dumped))
        if self._dumping or self.stuck:
            pull = self._dumping * min(DUMPING_TORQUE * self._store_torque, size / (_BRAKING_TICKS * self._tick_s))
            self.give(t, added(scaled(-pull, along), -1.0, self._stuck_torque))
        else:
            self.fire()
        torque = added(self.torque, 1.0, self._stuck_torque)
        along, size = axis_and_size(added(torque, 1 / self._tick_s, self._untaken))
        taken = min(size, _FED_TORQUE * self._store_torque)
        self._untaken = scaled((size - taken) * self._tick_s, along)
        self.deferred = added(torque, -taken, along)
        return 0.0
