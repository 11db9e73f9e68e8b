"""Finds a loop that makes things worse because a sign is wrong.

With p = J (ω - ω_ref), the body obeys dp/dt = B u + d. Here u is the torque that the flight code expects, less what
the reference needs, and d is an unknown outside torque. B is near 1 in a healthy vehicle. No test here assumes that d
is small: each looks for motion that only the loop itself can cause.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from gyrostat.flight.protection.limits import Finding, Limits, Watches, momentum_noise, torque_scale
from gyrostat.flight.vehicle import Vehicle
from gyrostat.native import Array, fill, structs, view

_LEAST_TICKS = 30  # of a memory: a loop that is too fast for its tick must not look reversed
_LEAST_RATIO, _MOST_RATIO = 0.15, 3.0  # of dp/dt to -u. One reversed unit of four gives 0.5, and all of them 1
_DIP = 0.8  # of its peak: dp/dt is falling, so the torque is working


class _Motion(NamedTuple):
    accel: Array  # dp/dt
    torque: Array  # u
    size: float  # of dp/dt

    @classmethod
    def of(cls, body: structs.gs_body) -> "_Motion":
        return cls(view(body.accel).copy(), view(body.torque).copy(), math.hypot(*body.accel))

    def ran_against_the_torque(self, earlier: "_Motion") -> bool:
        """Whether dp/dt changed by B times the change of u, with B clearly negative. A steady d drops out of that."""
        gained = self.accel - earlier.accel
        return float(gained @ gained) < -_MOST_RATIO * float(gained @ (self.torque - earlier.torque))


class WrongWay:
    """With B < 0, dp/dt opposes u, and both grow exponentially until the actuators saturate.

    A push also makes them oppose each other, but then dp/dt comes first, and falls as u grows to meet it. Under a
    reversing torque dp/dt either levels off within that time, or changes in the same direction as u.
    """

    _LEAST_TORQUE = 0.02  # of the torque scale
    _NOISE_SIGMAS = 2.5  # noise cannot fake the growth, so this only keeps it from starting the clock
    _INERTIA_ERROR = 0.15  # so this share of the reference's torque is like an outside one
    _SMOOTHING = 0.2, 0.5  # the least and the most, in 1/ωₙ
    _DURATION = 1.25  # in 1/ωₙ. After a push, a healthy loop has turned dp/dt round in about 1
    _GROWTH = 3.0  # in that time; a ratio of 0.5 gives 7
    _TORQUE_GROWTH = 2.0  # likewise; less, since the torque may have been meeting something else at first
    # In 1/ωₙ, at the end of it. The growth might have been a second push, which would have been met by then.
    _HOLD = 0.5
    _LAST_GROWTH = 1.3  # in that hold; the least ratio gives this much
    _LOOKS = 10  # in the duration

    def __init__(self, monitor: structs.gs_monitor, vehicle: Vehicle, limits: Limits, watches: Watches) -> None:
        self._monitor, self._body = monitor, monitor.body
        self._units = [monitor.response.unit[unit] for unit in range(vehicle.units)]
        self._positions: list[tuple[float, float]] = []
        body, noise = monitor.body, self._NOISE_SIGMAS * momentum_noise(vehicle, limits)
        body.least_torque, body.least_ratio = self._LEAST_TORQUE * torque_scale(vehicle, limits.bandwidth), _LEAST_RATIO
        least_s, most_s = (share * limits.loop_s for share in self._SMOOTHING)
        body.smoothing_s = max(min(max(noise / body.least_torque, least_s), most_s), limits.tick_s)
        body.accel_noise, body.inertia_error = noise / body.smoothing_s, self._INERTIA_ERROR
        self.watch = watches.add((body, "opposition"), 1, 0, 2 * limits.tick_s)
        # A loop that is too fast for its tick swings from one tick to the next, which is not a wrong sign.
        self._duration_s = max(self._DURATION * limits.loop_s, self._LOOKS * limits.tick_s)
        self._hold_s = self._HOLD * limits.loop_s
        self._start_s = self._due_s = math.inf
        self._first, self._peak = _Motion.of(body), 0.0
        self._recent: deque[tuple[float, _Motion]] = deque()  # from the last look that is at least the hold ago
        self.pushed = 0.0  # the largest dp/dt that was ahead of the torque, since the two began to oppose each other
        self.raised = 0

    def review(self, t: float) -> float:
        """Returns when to look again."""
        if not self.watch.raised:
            self._start_s = self._due_s = math.inf
            self.pushed = 0.0
            return math.inf
        now = _Motion.of(self._body)
        if now.size**2 >= -_MOST_RATIO * float(now.accel @ now.torque):
            self._start_s = self._due_s = math.inf
            self.pushed = max(self.pushed, now.size)
        elif t < self._start_s or now.size < _DIP * self._peak:
            self._start_s, self._due_s, self._first, self._peak = t, math.inf, now, now.size
            self._positions = [(unit.expected, unit.measured) for unit in self._units]
            self._recent.clear()
        elif t >= self._due_s:
            self.raised = self._runs_away(now) and self._units_followed()
        elif now.size >= self._GROWTH * self._first.size:
            self._due_s = min(self._due_s, max(self._start_s + self._duration_s, t + self._hold_s))
        self._peak = max(self._peak, now.size)
        self._recent.append((t, now))
        while len(self._recent) > 1 and self._recent[1][0] <= t - self._hold_s:
            self._recent.popleft()
        next_s = t + self._duration_s / self._LOOKS
        return min(next_s, self._due_s) if self._due_s > t else next_s

    def _runs_away(self, now: _Motion) -> bool:
        earlier = self._recent[0][1]
        growing = now.size > self._LAST_GROWTH * earlier.size and now.ran_against_the_torque(earlier)
        answered = bool(np.linalg.norm(now.torque) > self._TORQUE_GROWTH * np.linalg.norm(self._first.torque))
        return answered and now.ran_against_the_torque(self._first) and (growing or bool(self._monitor.saturated))

    def _units_followed(self) -> bool:
        """Whether the torque was really given. The friction of a dead wheel also pushes against its command."""
        if not self._units:
            return True
        now = np.array([(unit.expected, unit.measured) for unit in self._units])
        asked, done = (now - self._positions).T
        busiest = np.abs(asked) >= np.abs(asked).max() / 2
        return bool(np.all((done * asked > asked**2 / 2)[busiest]))


def _explained(suspect: structs.gs_suspect) -> float:
    """By how much its signature lowers the mean square of the unexplained torque."""
    return 2 * suspect.signature_unexplained - suspect.signature_signature


class Reversal:
    """Names a reversed part, even when the loop finds a way to live with it.

    A unit that gives the torque c where -c was expected leaves d = 2c unexplained, along its own axis. So does a
    reversed axis of the gyro, with all the torque about that axis. Each such signature is fitted to dp/dt - u.
    Only what varies is fitted, so a steady outside torque drops out.
    """

    _MEMORY = 3.0  # in 1/ωₙ
    _LEAST_FIT = 0.9  # the share of the unexplained torque's mean square that a signature must explain
    # The loop meets a slow outside torque with its opposite, which can fit too. But the body then hardly moves.
    _LEAST_MOTION = 0.25  # of the signature. One reversed wheel of four gives 0.33, and a gyro axis 0.5
    # An outside torque that ramps up along a unit's axis fits for a moment too, while dp/dt is level or falling.
    _GROWTH = 2.0  # of dp/dt, while the signature fits
    _NOISE_SIGMAS = 4  # that it must reach, since noise alone can double a smaller one
    _FAR = 0.5  # of the torque scale over ωₙ. A push that one unit can just hold takes p to 0.37
    _PERSISTENCE = 2.5  # in 1/ωₙ, without that growth
    _MOST_MISFIT = 0.4  # then, of the mean square of the body's acceleration
    _LOOK = 0.05  # in 1/ωₙ
    _ALIKE = 0.95  # of the best fit

    def __init__(
        self, body: structs.gs_body, vehicle: Vehicle, limits: Limits, watches: Watches, wrong_way: WrongWay
    ) -> None:
        self._wrong_way, noun = wrong_way, vehicle.actuators.driven_noun
        self._body, core, controlled = body, vehicle.core, vehicle.actuators.controlled_axes
        torque_axes = view(core.jacobian if core.has_gimbals else core.spin_axis).reshape(-1, 3)[: vehicle.units]
        axes = [*torque_axes @ controlled.T @ controlled, *controlled]
        self._names = [f"{noun} {unit + 1}" for unit in range(vehicle.units)]
        self._names += ["the gyro"] if core.hinged else [f"the gyro's {name} axis" for name in "xyz"]
        for suspect, axis in zip(body.suspect, axes, strict=False):
            fill(suspect.axis, axis / (np.linalg.norm(axis) or 1.0))
        body.suspects, body.least_fit = len(axes), self._LEAST_FIT
        body.least_signature, body.least_motion = body.least_torque, self._LEAST_MOTION
        body.accel_sigma = momentum_noise(vehicle, limits) / body.smoothing_s
        body.memory_s = max(self._MEMORY * limits.loop_s, _LEAST_TICKS * limits.tick_s)
        self.watch = watches.add((body, "reversal"), 1, 3 * limits.tick_s, 3 * limits.tick_s)
        self._loop_s, self._start_s = body.memory_s / self._MEMORY, math.inf
        self._first, self._peak = _Motion.of(body), 0.0
        self._units, self._far = vehicle.units, self._FAR * torque_scale(vehicle, limits.bandwidth) * self._loop_s
        self.raised = 0  # and control makes things worse
        self.lasting = Finding()  # a unit is reversed, even if the loop lives with it

    def review(self, t: float) -> float:
        """Returns when to look again."""
        if not self.watch.raised:
            self._start_s = math.inf
            return math.inf
        body, now = self._body, _Motion.of(self._body)
        if t < self._start_s:
            self._start_s, self._first, self._peak = t, now, now.size
        self._peak = max(self._peak, now.size)
        # With no attitude to hold, the body goes against the torque for as long as an outside one ramps up.
        lasting = t - self._start_s >= self._PERSISTENCE * self._loop_s and not body.reference.rate_only
        self.lasting.raised = lasting and body.likeliest < self._units and self._explains_the_acceleration()
        against = min(body.opposition, body.reversal) > 1
        self.raised = against and (self.lasting.raised or self._grows(now) or self._has_run_far(now))
        return t + self._LOOK * self._loop_s

    def _grows(self, now: _Motion) -> bool:
        least = max(self._GROWTH * self._first.size, self._NOISE_SIGMAS * self._body.accel_sigma, _DIP * self._peak)
        return now.size > least and now.ran_against_the_torque(self._first)

    def _has_run_far(self, now: _Motion) -> bool:
        """For a motion that has stopped growing only because the actuators are at their limit."""
        far = float(view(self._body.error) @ now.accel) > self._far * now.size
        return far and now.size > self._GROWTH * self._wrong_way.pushed

    def _explains_the_acceleration(self) -> bool:
        """A reversal also explains what little the body moves. Under an outside torque that is out of phase."""
        body = self._body
        suspect = body.suspect[body.likeliest]
        return body.unexplained_unexplained - _explained(suspect) < self._MOST_MISFIT * suspect.accel_accel

    def suspects(self) -> str:
        """Those that fit about as well as the best: a wheel on a body axis looks just like that axis of the gyro."""
        body = self._body
        fits = [_explained(suspect) for suspect in body.suspect]
        return " or ".join(
            name for name, fit in zip(self._names, fits, strict=False) if fit > self._ALIKE * fits[body.likeliest]
        )
