"""Whether the actuators have the torque and momentum for the mission, and when an outside torque fills them."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.flight.actuators.envelope import Envelope
from gyrostat.flight.computer import FlightComputer
from gyrostat.native import Array, rotation
from gyrostat.tools.analysis.check.demands import Demand, demands
from gyrostat.tools.analysis.check.findings import ADVICE_MARGIN, Findings, rounded_down, rounded_up
from gyrostat.tools.analysis.linear.actuators import allocation
from gyrostat.tools.config.scenario.load import truth_of
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.supervision import max_tilt

_FULL = 0.98  # of the envelope: the flight code keeps wheels this far below their limit
_TURNED_GIMBALS = 1.5  # and this much more for CMGs, whose torque falls as they turn: 1 / cos 48°
_ROWS_AT_ONCE = 5000  # each is compared with hundreds of faces
_SLOWER = np.geomspace(0.95, 0.01, 60)  # the factors that are tried on a slew's limit
_WARNINGS_KEPT = 100

# From a row of torque or momentum for each time, to the share of what there is that each row needs.
Shares = Callable[[Array], Array]


def _shares(envelope: Envelope, vectors: Array) -> Array:
    quick: Any = vectors.astype(np.float32)
    return np.concatenate(
        [envelope.share(quick[at : at + _ROWS_AT_ONCE]) for at in range(0, len(quick), _ROWS_AT_ONCE)]
    )


def _cases(actuators: ActuatorSet, spare_wheels: bool) -> dict[str, dict[str, Shares]]:
    """By quantity: with all the units, then with those that are left when any one wheel is lost."""
    losses: dict[str, tuple[int, ...]] = {"": ()}
    for unit in actuators.working() if spare_wheels else ():
        if actuators.controls_all_axes([unit]):
            losses[f" with {actuators.noun} {unit + 1} lost"] = (unit,)
    return {
        quantity: {case: partial(_shares, envelope(lost)) for case, lost in losses.items()}
        for quantity, envelope in (("torque", actuators.torque_envelope), ("momentum", actuators.momentum_envelope))
    }


def _gimbal_rate_shares(actuators: ActuatorSet) -> Shares:
    """Of the fastest gimbal, at the starting angles. The envelope takes the best angles, and is only a bound."""
    found = allocation(actuators)
    per_torque = found.efforts @ actuators.controlled_axes / found.effort_limit
    return lambda torques: np.abs(torques @ per_torque.T).max(axis=1)


def _larger_actuators(scenario: Scenario, actuators: ActuatorSet, quantity: str, share: float) -> str:
    """The setting that would make `share` fit. Of the keys that size the momentum, it takes one that is in use."""
    # A heavier wheel would start with more momentum too.
    wheel_key = "max_speed_rpm" if actuators.starting_momentum.any() else "inertia_kgm2"
    sizes = {"wheels": ("max_momentum_nms", wheel_key), "cmg": ("momentum_nms", "rotor_rpm")}
    section = getattr(scenario, actuators.section)
    keys = sizes[actuators.section] if quantity == "momentum" else [actuators.torque_key.partition(".")[2]]
    key = next(key for key in keys if getattr(section, key) is not None)
    values = [f"{rounded_up(value * share * ADVICE_MARGIN):g}" for value in np.atleast_1d(getattr(section, key))]
    return f"{actuators.section}.{key} = " + (values[0] if len(values) == 1 else f"[{', '.join(values)}]")


def _gentler_slew(scenario: Scenario, demand: Demand, quantity: str, needed: Callable[[Array], float]) -> str | None:
    """The limit that would make a slew fit, if one would. No limit slows a moving target."""
    steady, own, motion, key = {
        "torque": (demand.steady_torque, demand.accelerating_torque, demand.accel, "max_accel_deg_s2"),
        "momentum": (demand.total_momentum, demand.body_momentum, demand.rate, "max_rate_deg_s"),
    }[quantity]

    if demand.slewing.all() or not demand.slewing.any():
        return None
    # The slew's share of each row is what it adds to the motion of the target, which is taken at the arrival.
    arrival, slewing = int(demand.slewing.argmin()), demand.slewing[:, None]
    sizes, added = np.linalg.norm((motion - motion[arrival]) * slewing, axis=1), (own - own[arrival]) * slewing
    following, elapsed = steady - own + added, demand.times - demand.times[0]

    def fits(factor: float) -> bool:
        """A slower slew lasts longer, so its peak may meet what the outside torque has become by then."""
        later = following[~demand.slewing & (factor * elapsed < elapsed[arrival])]
        rows = following - factor * added, later - factor * added[sizes.argmax()]
        return ADVICE_MARGIN * needed(np.concatenate(rows)) <= 1

    if not (factor := next(filter(fits, _SLOWER), None)):
        return None
    has_own = getattr(scenario.guidance.slews[demand.number - 1], key) is not None
    table = f"guidance.slews.{demand.number}" if has_own else "guidance"
    return f"{table}.{key} = {rounded_down(factor * math.degrees(sizes.max())):g}"


class _Budget:
    """Takes each leg in turn."""

    def __init__(self, scenario: Scenario, actuators: ActuatorSet) -> None:
        self._scenario, self._actuators = scenario, actuators
        # The `fastest` profile slows down by itself when a wheel is lost, or the gimbals are badly placed.
        guidance = scenario.guidance
        paced = guidance.profile == "fastest"
        self._cases = _cases(actuators, spare_wheels=not (actuators.gimbals or paced))
        self._gimbal_rates = _gimbal_rate_shares(actuators) if actuators.gimbals else None
        if self._gimbal_rates and not (paced or scenario.steering.law == "planned" or guidance.slow_slews != "off"):
            self._cases["torque"][" at the starting gimbal angles"] = self._gimbal_rates
        self.envelope = actuators.momentum_envelope()
        self.warnings: list[str] = []
        self.fill_s: float | None = None  # when the actuators are full even with the body at rest
        self.needed_once_full = _FULL
        self.peak_share, self.stored_share, self.stored = 0.0, 0.0, np.zeros(3)

    def add(self, demand: Demand) -> None:
        shares, at_rest = _shares(self.envelope, demand.momentum), _shares(self.envelope, demand.total_momentum)
        self.peak_share = max(self.peak_share, float(shares.max()))
        if at_rest.max() > self.stored_share:
            self.stored_share, self.stored = float(at_rest.max()), demand.total_momentum[at_rest.argmax()]
        if self.fill_s is None and (full := np.minimum(shares, at_rest) > _FULL).any():
            self.fill_s = float(demand.times[full.argmax()])
        if self.fill_s is not None:
            self.needed_once_full = max(self.needed_once_full, self._needed("momentum", demand.momentum))
        if len(self.warnings) < _WARNINGS_KEPT:
            self.warnings += self._over(demand, "torque", demand.torque)
            if self.fill_s is None:  # after which every slew would be short, for the one reason
                self.warnings += self._over(demand, "momentum", demand.momentum)
            self.warnings += self._tilt(demand)

    def _needed(self, quantity: str, vectors: Array) -> float:
        """The worst share of any case, so that advice leaves no warning behind."""
        shares = [each(vectors).max() for each in self._cases[quantity].values()]
        if quantity == "torque" and self._gimbal_rates:
            shares.append(_TURNED_GIMBALS * self._gimbal_rates(vectors).max())
        return float(max(shares))

    def _over(self, demand: Demand, quantity: str, vectors: Array) -> Iterator[str]:
        shares = {case: each(vectors) for case, each in self._cases[quantity].items()}
        case = "" if shares[""].max() > 1 else max(shares, key=lambda case: shares[case].max())
        if (share := float(shares[case].max())) <= 1:
            return
        worst = int(shares[case].argmax())
        when = "" if demand.slewing[worst] else f" at {round(demand.times[worst], 1):,g} s"
        name = f"the hold after {demand.name}" if when and demand.number else demand.name
        cures = [
            _gentler_slew(self._scenario, demand, quantity, partial(self._needed, quantity)),
            _larger_actuators(self._scenario, self._actuators, quantity, self._needed(quantity, vectors)),
        ]
        advice = " or ".join(filter(None, cures))
        yield f"{name} needs {share:.0%} of the {quantity} that there is{case}{when}; {advice} would do"

    def _tilt(self, demand: Demand) -> Iterator[str]:
        limit = math.degrees(max_tilt(self._scenario))
        if self._scenario.hinge is None and limit < 180:
            tilt = math.degrees(rotation.tilt(demand.attitude).max())
            if tilt > limit:
                yield f"{demand.name} needs a tilt of {tilt:.1f}°, past the limit of {limit:.1f}°"


def _later_fill_s(scenario: Scenario, budget: _Budget, last: Demand) -> float | None:
    """If the constant disturbance went on after the run, with the last attitude held."""
    disturbance = truth_of(scenario).disturbance
    if disturbance is None or not any(disturbance.torque_nm):
        return None
    torque = np.array(disturbance.torque_nm)
    if disturbance.frame == "reference":
        torque = rotation.unrotate(last.attitude[-1], torque)
    left_s = _FULL * budget.envelope.reach(torque, last.total_momentum[-1] / _FULL)
    return scenario.duration_s + left_s if math.isfinite(left_s) else None


def check(scenario: Scenario, flight: FlightComputer, findings: Findings) -> None:
    if scenario.control.law == "off":
        return
    actuators, unloaded = flight.vehicle.actuators, bool(scenario.torquers)
    budget, units = _Budget(scenario, actuators), f"the {actuators.noun}s"
    for demand in demands(scenario, flight):
        budget.add(demand)
    fill_s = budget.fill_s
    if fill_s is not None:
        cause = f"the outside torque fills {units} at {fill_s:,.{0 if fill_s >= 100 else 1}f} s"
        if fill_s < 1 / scenario.rate_hz:
            cause = f"the momentum at the start fills {units}"
        share = max(budget.peak_share, _FULL)
        findings.warnings.append(
            f"{cause}: the run needs {share:.0%} of the momentum that there is; "
            f"{_larger_actuators(scenario, actuators, 'momentum', max(share, budget.needed_once_full))} would do"
        )
    else:
        note = f"momentum: the run needs {budget.peak_share:.0%} of what {units} can store"
        if not unloaded and (fill_s := _later_fill_s(scenario, budget, demand)):
            note += f"; the disturbance would fill them at {fill_s:,.0f} s, after the run's end"
        findings.notes.append(note)
    findings.warn_of_each(budget.warnings)
    stored = budget.stored / max(1.0, budget.stored_share)
    findings.fields |= {"momentum_share": budget.peak_share, "fill_time_s": fill_s, "most_stored_nms": stored}
