"""Following a planned path with feedback."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.planning.gimbals import Servo
from gyrostat.flight.steering.cluster import Cluster
from gyrostat.flight.steering.law import Steering, state_of
from gyrostat.native import Array, doubles, ffi, lib

# The damping of the weakest direction at a singularity: `sda`'s own, and more for gimbals that accelerate slowly.
# Feedback across a singularity asks for sudden changes of rate, and a gimbal that cannot make them oscillates.
DAMPING, SLUGGISH_DAMPING = 0.01, 0.05
# How fast the damping fades with σ₃². A hold leaves the gimbals acceleration to spare, and needs all of its feedback.
SLEWING_FADE, HOLDING_FADE = 10.0, 70.0

# A gimbal that turns at under this share of its expected rate is stalled, once it is this far behind (rad) and this
# many reaction times besides. Fault detection takes longer, since it isolates a unit for good.
STALL_SHARE, STALL_TURN, STALL_REACTIONS = 0.25, 0.01, 1.5


class Tracker:
    """Its C arrays must outlive it: angles, hdot, rates, delivered, planned and, if there are any, measured_rates."""

    def __init__(self, cluster: Cluster, servo: Servo, gain: float, **arrays: Any) -> None:
        run_up_s = cluster.max_rate / servo.max_accel if math.isfinite(servo.max_accel) else 0.0
        sluggish = min(math.sqrt(run_up_s * cluster.max_rate), 1.0) if run_up_s else 0.0
        unlimited = Cluster(cluster.gimbal_axes, cluster.spin_axes, cluster.momenta)
        self.inverse = Steering(unlimited, "sda", alpha0=DAMPING + SLUGGISH_DAMPING * sluggish, k_sigma=SLEWING_FADE)
        self.state = ffi.new("gs_plan_tracker *", arrays)
        self.state.inverse, self.state.period = state_of(self.inverse), servo.tick_s
        self.state.max_rate, self.state.max_accel = cluster.max_rate, servo.max_accel
        self.state.servo_lag, self.state.inertia = servo.lag_s, servo.inertia
        self._most_gain = 1 / (2 * (servo.tick_s + servo.lag_s) + run_up_s / 2)  # any more would overshoot
        self.set_gain(gain)
        self.state.stall_share, self.state.stall_turn = STALL_SHARE, STALL_TURN
        self.state.stall_s = STALL_REACTIONS * (servo.tick_s + servo.lag_s)
        self.swept = np.frombuffer(ffi.buffer(self.state.swept)).reshape(2, -1)[:, : cluster.units]
        self.steer = partial(lib.gs_plan_track, self.state)
        self.follow(np.array([0.0, 1.0]), np.zeros((2, cluster.units)))

    def set_gain(self, gain: float) -> None:
        self.state.gain = min(gain, self._most_gain)

    def set_holding(self, holding: bool) -> None:
        self.state.inverse.parameters.k_sigma = HOLDING_FADE if holding else SLEWING_FADE

    def follow(self, times: Array, path: Array, taking_over: bool = False) -> None:
        """`taking_over` is from another law, whose last rates the gimbals now have."""
        if taking_over:
            units = path.shape[1]
            self.state.guide = self.state.wanted = self.state.servo = list(self.state.rates[0:units])
            self.state.owed = self.state.missed = [0.0] * units
        self.state.drift, self.state.stray, self.state.stalled = 0.0, 0.0, -1
        self._plan = doubles(np.ascontiguousarray(times)), doubles(np.ascontiguousarray(path))
        self.state.times, self.state.path = self._plan
        self.state.knots, self.state.knot, self.state.new_plan = len(times), 0, True


class PathFollower:
    """A steering law for one given path, to be stepped every `period` seconds."""

    def __init__(
        self, cluster: Cluster, times: Array, path: Array, period: float, gain: float, servo_hz: float | None = None
    ) -> None:
        sizes = {"angles": cluster.units, "hdot": 3, "rates": cluster.units, "delivered": 3, "planned": cluster.units}
        self._arrays = {name: np.zeros(size) for name, size in sizes.items()}
        pointers = {name: doubles(array) for name, array in self._arrays.items()}
        servo = Servo(period, 1 / (2 * math.pi * servo_hz) if servo_hz else 0.0)
        self._tracker = Tracker(cluster, servo, gain, **pointers)
        self._tracker.follow(times, path)

    def step(self, angles: ArrayLike, hdot: ArrayLike, t: float) -> Array:
        self._arrays["angles"][:], self._arrays["hdot"][:] = angles, hdot
        if self._tracker.steer(t):
            raise ValueError("angles, hdot and t must be finite")
        return self._arrays["rates"].copy()
