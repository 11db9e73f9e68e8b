"""The highest rate and acceleration at which a slew stays within the momentum and torque envelopes."""

import math
from dataclasses import dataclass
from typing import Literal

from gyrostat.flight.actuators import Envelope
from gyrostat.flight.guidance.motion import Slew
from gyrostat.flight.planning.manoeuvre import Demand, Manoeuvre
from gyrostat.native import Array

# The shares of the torque that ω × H may take, where it is what limits the rate. The quickest is used.
GYROSCOPIC_SHARES = (0.5, 0.8)
# Cancelling a lost unit's momentum can take the others into the margin at rest. A slew may use this share of the
# room that is left.
LAST_ROOM = 0.7
_ROUNDS = 20
_INSIDE = 1 - 1e-4  # each round aims just inside the envelope, so that the rounds end


class Unflyable(Exception):
    """No speed keeps a slew within an envelope. The message says why."""


@dataclass(frozen=True)
class Fit:
    slew: Slew
    rate_bound: Literal["momentum", "torque"]


def _scale(envelope: Envelope, allowed: float, whole: Array, part: Array) -> tuple[float, int]:
    """The factor on `part` that brings the worst row of `whole` within `allowed` of the envelope, and that row."""
    shares = envelope.share(whole)
    row = int(shares.argmax())
    if shares[row] <= allowed:
        return 1.0, row
    rest = whole[row] - part[row]
    if envelope.share(rest) >= allowed:
        return 0.0, row
    return _INSIDE * envelope.reach(part[row] / allowed, envelope.centre + (rest - envelope.centre) / allowed), row


@dataclass(frozen=True, eq=False)
class Capacity:
    """What the working units can give, of which a slew may use `share`."""

    momentum: Envelope
    torque: Envelope
    share: float
    net_torque: float  # the share of it that friction leaves
    back_emf_rate: float  # the torque that is lost for each unit of momentum
    held: Array  # the momentum of the lost units
    degraded: bool

    @property
    def _torque_share(self) -> float:
        return self.share * self.net_torque

    def reach(self, inertia: Array, axis: Array) -> tuple[float, float]:
        """The rate and acceleration about `axis`, with no momentum stored."""
        along = inertia @ axis
        return self.share * self.momentum.reach(along), self._torque_share * self.torque.reach(along)

    def fit(self, manoeuvre: Manoeuvre) -> Fit:
        """Raises `Unflyable`."""
        rate, accel = self.reach(manoeuvre.body.inertia, manoeuvre.axis)
        if not (0 < rate < math.inf and 0 < accel < math.inf):
            raise Unflyable("the actuators give no torque about its axis")
        fits = []
        for gyroscopic_share in GYROSCOPIC_SHARES:
            # Stored momentum can at most double the reach.
            fits.append(self._lowered(manoeuvre, manoeuvre.slew(2 * rate, accel), gyroscopic_share))
            if fits[-1].rate_bound == "momentum":
                break
        return min(fits, key=lambda fit: manoeuvre.duration_s(fit.slew))

    def holds(self, manoeuvre: Manoeuvre, slew: Slew) -> bool:
        """Whether it fits as it is. Raises `Unflyable`."""
        return self._lowered(manoeuvre, slew, GYROSCOPIC_SHARES[-1], rounds=1).slew is slew

    def _lowered(self, manoeuvre: Manoeuvre, slew: Slew, gyroscopic_share: float, rounds: int = _ROUNDS) -> Fit:
        """Each round lowers one limit just enough for the worst instant. The slew then changes, so it looks again."""
        rate_bound: Literal["momentum", "torque"] = "momentum"
        for _ in range(rounds):
            demand = self._with_back_emf(manoeuvre.demand(slew))
            if (rate := self._rate_for_momentum(demand)) < math.inf:
                slew, rate_bound = manoeuvre.slew(min(rate, _INSIDE * slew.max_rate), slew.max_accel), "momentum"
            elif (rate := self._rate_for_torque(demand, gyroscopic_share)) < math.inf:
                slew, rate_bound = manoeuvre.slew(min(rate, _INSIDE * slew.max_rate), slew.max_accel), "torque"
            elif (factor := self._factor_for_torque(demand, slew)) < 1:
                slew = manoeuvre.slew(slew.max_rate, factor * slew.max_accel)
            else:
                break
        return Fit(slew, rate_bound)

    def _with_back_emf(self, demand: Demand) -> Demand:
        """Like the gyroscopic torque, it grows with the slew's rate."""
        back_emf = self.back_emf_rate * (demand.momentum - self.held - self.momentum.centre)
        gyroscopic = demand.gyroscopic + self.back_emf_rate * demand.turning
        return demand._replace(torque=demand.torque + back_emf, gyroscopic=gyroscopic)

    def _allowed(self, envelope: Envelope, share: float, first: Array) -> float:
        """What a slew begins with cannot be helped."""
        return max(share, float(envelope.share(first)) / _INSIDE)

    def _rate_for_momentum(self, demand: Demand) -> float:
        momentum = demand.momentum - self.held
        share = self.share
        if self.degraded and (standing := float(self.momentum.share(momentum - demand.turning).max())) < 1:
            share = max(share, standing + LAST_ROOM * (1 - standing))
        allowed = self._allowed(self.momentum, share, momentum[0])
        factor, row = _scale(self.momentum, allowed, momentum, demand.turning)
        if not factor:
            needed = float(self.momentum.share(momentum[row] - demand.turning[row]))
            raise Unflyable(
                f"at {demand.times[row]:.1f} s, the stored momentum and the target's own motion need {needed:.0%} of "
                f"the momentum envelope, and {self.share:.0%} may be used"
            )
        return factor * float(demand.rates[row]) if factor < 1 else math.inf

    def _rate_for_torque(self, demand: Demand, gyroscopic_share: float) -> float:
        coasting = demand.torque - demand.accelerating
        standing = float(self.torque.share(coasting - demand.gyroscopic).max())
        if standing >= self._torque_share:
            raise Unflyable(
                f"the outside torque and the target's own motion need {standing:.0%} of the torque envelope, "
                f"and {self._torque_share:.0%} may be used"
            )
        share = standing + gyroscopic_share * (self._torque_share - standing)
        factor, row = _scale(self.torque, self._allowed(self.torque, share, coasting[0]), coasting, demand.gyroscopic)
        return factor * float(demand.rates[row]) if factor < 1 else math.inf

    def _factor_for_torque(self, demand: Demand, slew: Slew) -> float:
        share = self._torque_share
        allowed = self._allowed(self.torque, share, demand.torque[0]) if math.isfinite(slew.max_jerk) else share
        factor, row = _scale(self.torque, allowed, demand.torque, demand.accelerating)
        if not factor:
            raise Unflyable("it begins at a rate whose gyroscopic torque is more than the actuators have")
        return min(factor * float(demand.accels[row]) / slew.max_accel, _INSIDE) if factor < 1 else 1.0
