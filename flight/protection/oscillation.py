"""Finds a loop that oscillates. The body's momentum p and the torque u are those of `signs.py`."""

import math
from collections import deque
from itertools import accumulate, pairwise
from typing import NamedTuple

from gyrostat.flight.protection.limits import Limits, momentum_noise, torque_scale
from gyrostat.flight.vehicle import Vehicle
from gyrostat.native import structs


class _Swing(NamedTuple):
    size: float
    duration_s: float
    saturated_s: float
    samples: float
    body: float
    measured: float
    modelled: float
    reference: float
    body_body: float
    body_measured: float
    measured_measured: float
    body_modelled: float
    modelled_modelled: float
    reference_reference: float

    @classmethod
    def total(cls, swings: list["_Swing"]) -> "_Swing":
        """Their sum, with each product taken about the means. So a slew that goes on meanwhile drops out."""
        total = cls(*map(sum, zip(*swings, strict=True)))
        body, measured, modelled, samples = total.body, total.measured, total.modelled, total.samples
        return total._replace(
            body_body=total.body_body - body * body / samples,
            body_measured=total.body_measured - body * measured / samples,
            measured_measured=total.measured_measured - measured * measured / samples,
            body_modelled=total.body_modelled - body * modelled / samples,
            modelled_modelled=max(0.0, total.modelled_modelled - modelled * modelled / samples),
            reference_reference=total.reference_reference - total.reference**2 / samples,
        )

    @property
    def correlation(self) -> float:
        """Of p with the impulse. Noise spoils the measured one and an unknown lag the modelled; the better counts."""
        products = (self.body_measured, self.measured_measured), (self.body_modelled, self.modelled_modelled)
        scaled = ((cross, self.body_body * square) for cross, square in products)
        return max(cross / math.sqrt(scale) if scale > 0 else 0.0 for cross, scale in scaled)


class Oscillation:
    """A swing is the motion of p from one peak to the next, about one body axis.

    A periodic disturbance, a periodic reference and noise all make the body swing too. The loop is unstable if the
    swings are regular, do not die away, are not the reference's, and do one of three things:

    - saturate the actuators, whose impulse is roughly in phase with them;
    - grow faster and faster, where a forced swing levels off;
    - follow the actuators' impulse in phase, so that nothing else is driving them.
    """

    _LEAST_TORQUE = 0.05  # of the torque scale; stiction and a servo's steps cause smaller limit cycles
    _NOISE_SIGMAS = 8  # from peak to peak
    _RELATIVE_HYSTERESIS = 0.2  # of the last swing: a ripple on a large swing is not a swing
    _HIGH_PASS = 3.0  # in 1/ωₙ
    _CLEAR_OF_NOISE = 3  # times that. Noise alone keeps a lightly damped loop swinging by more than one
    _SATURATED_SWINGS, _SWINGS = 8, 20  # a lightly damped loop can imitate a steady swing for a few cycles
    _IRREGULARITY = 1.6  # the longest period over the shortest
    _SUSTAINED = 0.9  # the least share of an earlier cycle's size
    _REFERENCE_SHARE = 0.3  # of the impulse
    _SATURATED_SHARE = 0.2  # of the time
    _GROWTH = 1.3  # in five cycles
    _STEADY_GROWTH = 1.04  # in any two of them; a push or a slew changes a forced swing in steps
    _RUNAWAY = 3.0  # in three, at full torque
    _IN_PHASE = 0.97  # a correlation; the cosine of 14°. A forced swing is out of phase by the loop's margin
    _ROUGHLY_IN_PHASE = 0.7  # 45°
    _LEAST_GAIN = 0.5  # of p to the impulse. A loop that holds off a slow disturbance has far less

    def __init__(self, body: structs.gs_body, vehicle: Vehicle, limits: Limits, torque_step: float) -> None:
        self._axes, self._tick_s = [body.axis[axis] for axis in range(3)], limits.tick_s
        body.least_swing_torque = self._LEAST_TORQUE * torque_scale(vehicle, limits.bandwidth) + 2 * torque_step
        noise = self._NOISE_SIGMAS * momentum_noise(vehicle, limits)
        body.least_swing = max(noise, body.least_swing_torque * limits.tick_s / 2)
        body.relative_hysteresis = self._RELATIVE_HYSTERESIS
        body.high_pass_s = max(self._HIGH_PASS * limits.loop_s, 10 * limits.tick_s)
        self._least_size, self._least_torque = self._CLEAR_OF_NOISE * noise, body.least_swing_torque
        self._inertias = vehicle.starting_inertia.diagonal().tolist()
        self._histories: list[deque[_Swing]] = [deque(maxlen=self._SWINGS) for _ in self._axes]
        self._counts = [0, 0, 0]
        self.raised = self.saturating = False
        self.period_s = self.angle = 0.0  # of the latest unstable swings; the angle is their amplitude

    def review(self) -> bool:
        """Returns whether an unstable swing has just ended. It is not latched, since a pulse may explain that one."""
        self.raised = self.saturating = False
        for index, (axis, history) in enumerate(zip(self._axes, self._histories, strict=True)):
            count, before = axis.swings, self._counts[index]
            self._counts[index] = count
            if not count or (count == before and (count > 1 or history[-1].size == axis.last.size)):
                continue
            if count != before + 1 or count == 1:
                history.clear()
            history.append(_Swing(*(getattr(axis.last, name) for name in _Swing._fields)))
            if len(history) >= self._SATURATED_SWINGS and self._is_unstable(list(history)):
                self.raised = True
                self.period_s = history[-1].duration_s + history[-2].duration_s
                self.angle = history[-1].size / self._inertias[index] * self.period_s / (2 * math.tau)
        return self.raised

    def _is_unstable(self, history: list[_Swing]) -> bool:
        if self._saturates(history[-self._SATURATED_SWINGS :]):
            self.saturating = True
            return True
        return len(history) == self._SWINGS and self._drives_itself(history)

    def _is_regular(self, swings: list[_Swing]) -> bool:
        periods = _cycles([swing.duration_s for swing in swings])
        return max(periods) <= self._IRREGULARITY * min(periods) + self._tick_s

    def _is_the_references(self, total: _Swing) -> bool:
        return total.reference_reference > self._REFERENCE_SHARE**2 * total.modelled_modelled

    def _saturates(self, swings: list[_Swing]) -> bool:
        excess_s = _cycles([swing.saturated_s - self._SATURATED_SHARE * swing.duration_s for swing in swings])
        if min(sum(excess_s), excess_s[-1]) <= 0:  # a saturation that is over had another cause
            return False
        total, sizes = _Swing.total(swings), _cycles([swing.size for swing in swings])
        if self._is_the_references(total) or total.correlation < self._ROUGHLY_IN_PHASE:
            return False
        if self._is_regular(swings):
            return min(sizes) >= self._SUSTAINED * sizes[0]
        # A swing that grows at full torque also slows down.
        growing = all(later > earlier for earlier, later in pairwise(sizes)) and sizes[-1] > self._RUNAWAY * sizes[0]
        return growing and total.correlation > self._IN_PHASE and swings[-1].size > self._least_size

    def _drives_itself(self, swings: list[_Swing]) -> bool:
        sizes = _cycles([swing.size for swing in swings])
        if swings[-1].size < self._least_size or not self._is_regular(swings):
            return False
        if any(size < self._SUSTAINED * peak for size, peak in zip(sizes, accumulate(sizes, max), strict=True)):
            return False
        total = _Swing.total(swings)
        impulse = math.sqrt(8 * total.modelled_modelled / total.samples)  # from peak to peak
        if self._is_the_references(total) or impulse * len(swings) / total.duration_s < self._least_torque:
            return False
        half = len(sizes) // 2
        first, middle, last = sizes[0], sizes[half], sizes[-1]
        # The growth a cycle. A slew can step up a forced swing, but that has then levelled off.
        early, later, latest = (middle - first) / half, (last - middle) / half, (last - sizes[-3]) / 2
        steadily = all(after > self._STEADY_GROWTH * size for size, after in zip(sizes, sizes[2:], strict=False))
        growing = steadily and middle > self._GROWTH * first and min(later, latest) > early
        moved = total.body_body > self._LEAST_GAIN**2 * total.modelled_modelled
        return growing or (moved and total.correlation > self._IN_PHASE)


def _cycles(swings: list[float]) -> list[float]:
    return [first + second for first, second in zip(swings[::2], swings[1::2], strict=True)]
