"""The search for the highest bandwidth: with no filter, and then with one more for as long as that pays."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from scipy.optimize import differential_evolution

from gyrostat.flight.control.filters import FilterKind
from gyrostat.native import Array
from gyrostat.tools.analysis.linear.noise import SATURATING_NOISE
from gyrostat.tools.analysis.tuning.cases import Case, Cases, at_bandwidth, figures
from gyrostat.tools.analysis.tuning.quick_model import QuickModel, resonances
from gyrostat.tools.config.scenario.control import ControlSection, FilterSection

_SLOWEST = 1e-5  # of the Nyquist frequency
_SCAN_STEP, _FIRST_STEP, _PRECISION = 1.15, 1.02, 1.005  # factors on the bandwidth
_MORE_DAMPING = (0.9, 1.5, 3.0)  # tried in turn, if no bandwidth will do with the scenario's own
_FAR_SLOWER = 3.0  # or only one this much lower than the scenario's
_WORTHWHILE = 1.1  # a filter must raise the bandwidth by this factor
_MOST_FILTERS = 2
# A filter any nearer the bandwidth would only lower the gain, and the loop would be quicker in name alone.
_FILTER_CLEARANCE = 2.5
_RANGES = {"notch": ((0.1, 1.5), (3.0, 40.0)), "low-pass": ((0.4, 1.5),)}  # of the damping, and the depth in dB
_PENALTY = 3.0  # on the logarithm of the bandwidth, for a margin that is wholly missing
_POPULATION, _GENERATIONS = 14, 22


@dataclass(frozen=True)
class Design:
    control: ControlSection
    limit: str  # what a higher bandwidth would lack

    @property
    def bandwidth(self) -> float:
        return self.control.bandwidth_rad_s


def _highest_on(cases: Cases, some: Sequence[Case], shape: ControlSection, guess: float) -> Design | None:
    """Steps out from `guess` until the edge is bracketed, and then bisects."""
    good: float = 0.0
    bad, limit, step, nyquist = math.inf, "", _FIRST_STEP, cases.stated.nyquist
    while bad > _PRECISION * good and (guess := figures(guess)) not in (good, bad) and guess > _SLOWEST * nyquist:
        shortfalls = (cases.shortfall(case, at_bandwidth(shape, guess)) for case in some)
        if found := "the loop's rate" if guess >= nyquist else next(filter(None, shortfalls), None):
            bad, limit = guess, found
        else:
            good = guess
        guess = bad / step if not good else good * step if bad == math.inf else math.sqrt(good * bad)
        step = min(step * step, 2.0)
    return Design(at_bandwidth(shape, good), limit) if good else None


def _highest(cases: Cases, shape: ControlSection, guess: float) -> Design | None:
    """The search looks only at the cases that have been seen to matter, and its result is tried on all the others."""
    critical = cases.all[:3]
    while design := _highest_on(cases, critical, shape, guess):
        failed = next((case for case in cases.all if cases.shortfall(case, design.control)), None)
        if failed is None:
            break
        critical, guess = [failed, *critical], min(guess, design.bandwidth)
    return design


def _without_filters(cases: Cases, model: QuickModel, shape: ControlSection) -> Design | None:
    nyquist = cases.stated.nyquist
    scan = np.exp(np.arange(math.log(nyquist), math.log(_SLOWEST * nyquist), -math.log(_SCAN_STEP))).tolist()
    enough = (each for each in scan if model.judge(at_bandwidth(shape, each).gains)[0] <= 0)
    return _highest(cases, shape, next(enough, shape.bandwidth_rad_s))


def _best_without_filters(cases: Cases) -> Design | None:
    """The damping is the scenario's, unless that is what keeps the loop from the phase margin."""
    given, model = replace(cases.scenario.control, filter=()), QuickModel(cases, _SLOWEST * cases.stated.nyquist)
    best = _without_filters(cases, model, given)
    for damping in (each for each in _MORE_DAMPING if each > given.damping):
        if best and (best.bandwidth > given.bandwidth_rad_s / _FAR_SLOWER or "phase" not in best.limit):
            break
        found = _without_filters(cases, model, replace(given, damping=damping))
        if found and (not best or found.bandwidth > _FAR_SLOWER * best.bandwidth):
            best = found
    return best


class _FilterSearch:
    """Differential evolution over the logarithms of the bandwidth and of the filters' numbers."""

    def __init__(self, cases: Cases, shape: ControlSection, plain: Design) -> None:
        self._cases, self._shape, self._slowest = cases, shape, plain.bandwidth
        self._model = QuickModel(cases, plain.bandwidth)
        self._noise_scale = cases.noise(plain.control) / (self._model.judge(plain.control.gains)[1] or math.inf)
        self._modes_hz = resonances(cases.stated).imag / math.tau
        self._random = np.random.default_rng(0)

    def _control(self, kinds: Sequence[FilterKind], point: Array) -> ControlSection:
        numbers = map(figures, np.exp(point).tolist())
        shape, filters = at_bandwidth(self._shape, next(numbers)), []
        for kind in kinds:
            frequency_hz, damping, depth_db = next(numbers), next(numbers), next(numbers) if kind == "notch" else None
            filters.append(FilterSection(kind=kind, frequency_hz=frequency_hz, damping=damping, depth_db=depth_db))
        return replace(shape, filter=tuple(filters))

    def _cost(self, point: Array, kinds: Sequence[FilterKind]) -> float:
        control = self._control(kinds, point)
        short, noise = self._model.judge(control.gains)
        noisy = math.log(self._noise_scale * noise / SATURATING_NOISE + 1e-9)
        lowest = math.tau * min(each.frequency_hz for each in control.filter)
        crowded = math.log(_FILTER_CLEARANCE * control.bandwidth_rad_s / lowest)
        return _PENALTY * sum(max(0.0, each) for each in (short, noisy, crowded)) - float(point[0])

    def _ranges(self, kinds: Sequence[FilterKind]) -> Iterator[tuple[float, float]]:
        nyquist = self._cases.stated.nyquist
        yield self._slowest, max(nyquist / _FILTER_CLEARANCE, 2 * self._slowest)
        for kind in kinds:
            yield min(_FILTER_CLEARANCE * self._slowest, nyquist / 2) / math.tau, 0.97 * nyquist / math.tau
            yield from _RANGES[kind]

    def with_one_more(self, design: Design, kind: FilterKind) -> tuple[float, ControlSection]:
        """The cost and the design. It starts near `design`, with the new filter near some mode."""
        old = design.control.filter
        kinds = [*(each.kind for each in old), kind]
        least, most = np.log(list(self._ranges(kinds))).T
        start = self._random.uniform(least, most, (_POPULATION, len(least)))
        kept = np.log([number for each in old for number in (each.frequency_hz, each.damping, each.depth_db) if number])
        start[:, 0] = math.log(design.bandwidth) + self._random.uniform(0, 0.5 if old else 1.5, _POPULATION)
        start[:, 1 : 1 + len(kept)] = kept + self._random.normal(0, 0.1, (_POPULATION, len(kept)))
        if len(self._modes_hz):
            near = np.log(np.resize(np.sort(self._modes_hz)[:4], _POPULATION)) - (kind == "low-pass") * 0.7
            start[:, 1 + len(kept)] = near + self._random.normal(0, 0.1 if kind == "notch" else 0.6, _POPULATION)
        found = differential_evolution(
            self._cost,
            np.column_stack([least, most]),
            (kinds,),
            "currenttobest1bin",
            _GENERATIONS,
            init=start.clip(least, most),
            recombination=0.9,
            tol=0,
            atol=0.005,
            polish=False,
            seed=0,
        )
        return found.fun, self._control(kinds, found.x)


def best_designs(cases: Cases) -> list[Design]:
    """The best with no filter, and then each better one. There is none if no bandwidth keeps the margins."""
    if not (plain := _best_without_filters(cases)):
        return []
    shape = replace(cases.scenario.control, damping=plain.control.damping, filter=())
    kinds: list[FilterKind] = (
        ["notch", "low-pass"] if cases.scenario.flexible else ["low-pass"] * ("noise" in plain.limit)
    )
    designs = [plain]
    search = _FilterSearch(cases, shape, plain) if kinds else None
    while search and len(designs) <= _MOST_FILTERS:
        least = _WORTHWHILE * designs[-1].bandwidth
        for cost, control in sorted(
            (search.with_one_more(designs[-1], kind) for kind in kinds), key=lambda each: each[0]
        ):
            found = cost < -math.log(least) and _highest(cases, replace(shape, filter=control.filter), math.exp(-cost))
            if found and found.bandwidth >= least:
                designs.append(found)
                break
        else:
            break
    return designs
