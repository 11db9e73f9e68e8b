"""What `bed verify` does with rods, thrusters and piezos, and what the gyro should make of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls
from scipy.signal import lfilter, lsim

from gyrostat.hal.ports import NS_PER_S, Commands, Readings
from gyrostat.native import Array
from gyrostat.native.series import interpolate
from gyrostat.tools.bed.nudges import BODY_RATE, Recording, as_rows, body_inertia, body_momentum, integral
from gyrostat.tools.bed.outputs import COMMANDS, Kind
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.turns import structure_of

_TABLE_RATE = math.radians(5)  # from a thruster, where no tilt stop is near; a real fan gives nothing at a small share
_ROD_RATE = math.radians(0.4)  # rods are weak, but a long push averages the gyro's noise away
_SHORTEST_PULSE_S, _LONGEST_PULSE_S, _LEAST_REST_S = 0.25, 5.0, 0.5
_LAGS_TO_SETTLE = 4
_DELAYS_S = np.linspace(-0.1, 0.2, 31)  # from a command to the gyro's stamp; a short pulse shows even half a tick
_WORTH_UNDOING = 0.1  # of a pulse
_LEAST_GAP_S, _GAPS_IN_A_CYCLE, _LONGEST_LEG_S = 0.25, 4, 10.0
_SETTLED = 0.6  # of a gap, after which the rod's own field has gone
_PIEZO_SHARE, _PIEZO_CYCLES = 0.8, 2
_LEAST_PIEZO_RATE = math.radians(0.02)  # less is lost in the noise of a MEMS gyro
_LEAST_TICKS_IN_A_CYCLE, _LONGEST_PIEZO_S = 10, 20.0


@dataclass(frozen=True)
class Push:
    kind: Kind
    index: int
    duration_s: float
    command: Callable[[float], float]  # at a time from its start

    def apply(self, commands: Commands, value: float) -> None:
        getattr(commands, COMMANDS[self.kind])[self.index] = value


@dataclass(frozen=True)
class RodCycle:
    """A rod's own field hides the room's from the magnetometer, so each cycle starts with a gap."""

    gap_s: float

    @property
    def period_s(self) -> float:
        return _GAPS_IN_A_CYCLE * self.gap_s

    def is_on(self, t: float) -> bool:
        return t % self.period_s >= self.gap_s

    def has_settled(self, t: float) -> bool:
        return _SETTLED * self.gap_s <= t % self.period_s <= self.gap_s


def rod_cycle(scenario: Scenario) -> RodCycle:
    rods = scenario.rods
    return RodCycle(max(_LEAST_GAP_S, rods.rest.off_s if rods and rods.rest else 0.0))


class Trace(Recording):
    """The readings and commands of one push."""

    def __init__(self, cycle: RodCycle) -> None:
        super().__init__()
        self.accel: dict[int, list[float]] = {}
        self.field: dict[int, list[float]] = {}
        self.commands: dict[int, list[float]] = {}
        self._cycle = cycle

    def add(self, readings: Readings, index: int, start_ns: int) -> None:
        super().add(readings, index, start_ns)
        self.accel[readings.accel.stamp_ns - start_ns] = list(readings.accel.value)
        if readings.mag.valid and self._cycle.has_settled((since_ns := readings.mag.stamp_ns - start_ns) / NS_PER_S):
            self.field[since_ns] = list(readings.mag.value)

    def at(self, samples: dict[int, list[float]], t: Array) -> Array:
        rows = as_rows(samples)
        return interpolate(t, rows[:, 0], rows[:, 1:])

    @property
    def last_field(self) -> Array:
        return np.array(self.field[max(self.field)])

    def mean_command(self, t: Array) -> Array:
        """Over the time up to each of these. Each command holds until the next."""
        times, values = as_rows(self.commands).T
        area = np.interp(t, times, np.append(0, np.cumsum(values[:-1] * np.diff(times))))
        return np.append(0, np.diff(area) / np.diff(t))


def _rates(scenario: Scenario, momenta: Array) -> Array:
    rates: Array = momenta @ np.linalg.inv(body_inertia(scenario))
    return rates


def thruster_pushes(scenario: Scenario) -> list[Push]:
    """One pulse each, in an order in which they undo each other; and then what brings the bed back to rest."""
    if (jets := scenario.jets) is None:
        return []
    tick_s, aim = 1 / scenario.rate_hz, BODY_RATE if scenario.hinge is None else _TABLE_RATE
    accelerations = _rates(scenario, jets.torques)
    sizes = np.maximum(np.linalg.norm(accelerations, axis=1), aim / _LONGEST_PULSE_S)
    full_s = np.maximum(aim / sizes, jets.min_on_s)

    def push(index: int, on_s: float) -> Push:
        length_s = on_s if jets.on_off else max(on_s, _SHORTEST_PULSE_S)
        rest_s = tick_s * math.ceil(max(_LEAST_REST_S, length_s / 2, _LAGS_TO_SETTLE * jets.lag) / tick_s)

        def share(t: float) -> float:
            left = (rest_s + length_s) / tick_s - (tick := round(t / tick_s))
            return float(np.clip(left, 0, 1) * on_s / length_s) * (tick >= round(rest_s / tick_s))

        return Push("thruster", index, length_s + 2 * rest_s, share)

    pushes, rate, left = [], np.zeros(3), list(range(jets.units))
    while left:
        left.remove(index := min(left, key=lambda each: np.linalg.norm(rate + accelerations[each] * full_s[each])))
        rate += accelerations[index] * full_s[index]
        pushes.append(push(index, float(full_s[index])))
    undoing_s = enumerate(nnls(accelerations.T, -rate)[0].tolist())
    return pushes + [
        push(index, on_s) for index, on_s in undoing_s if on_s > max(jets.min_on_s, _WORTH_UNDOING * full_s[index])
    ]


def rod_pushes(scenario: Scenario, field: float) -> list[Push]:
    """Forwards, back for twice as long, and forwards, so that the bed ends as it began. They push on `field`."""
    if (rods := scenario.rods) is None:
        return []
    cycle, inertia = rod_cycle(scenario), float(np.linalg.eigvalsh(body_inertia(scenario))[-1])

    def push(index: int, most: float) -> Push:
        cycles = _ROD_RATE * inertia / max(most * field * (cycle.period_s - cycle.gap_s), 1e-30)
        leg_s = cycle.period_s * math.ceil(min(cycles, _LONGEST_LEG_S / cycle.period_s))
        dipole = most * min(1.0, cycles)
        return Push(
            "rod",
            index,
            4 * leg_s + cycle.gap_s,
            lambda t: dipole * cycle.is_on(t) * (1, -1, -1, 1, 0)[min(4, int(t / leg_s))],
        )

    return [push(index, float(most)) for index, most in enumerate(rods.max_dipoles)]


def piezo_pushes(scenario: Scenario, count: int) -> list[Push]:
    """A burst at half the lowest frequency, where the answer hardly depends on how well that is known."""
    if not (count and scenario.flexible):
        return []
    volts = _PIEZO_SHARE * (scenario.flexible.max_voltage_v or 0.0)
    period_s = max(
        2 * math.tau / structure_of(scenario).free.frequencies[0], _LEAST_TICKS_IN_A_CYCLE / scenario.rate_hz
    )
    length_s = min(_PIEZO_CYCLES * period_s, _LONGEST_PIEZO_S)

    def burst(t: float) -> float:
        share = min(1.0, max(0.0, (t - _LEAST_REST_S) / length_s))
        return volts * math.sin(math.pi * share) ** 2 * math.sin(math.tau * _PIEZO_CYCLES * share)

    return [Push("piezo", index, length_s + 2 * _LEAST_REST_S, burst) for index in range(count)]


@dataclass(frozen=True)
class Fit:
    found: Array
    standard_error: float


def _fit(scenario: Scenario, traces: Sequence[Trace], model: Callable[[Trace, Array], Array], unknowns: Array) -> Fit:
    """`model` gives the bed's momentum (time, axis, term) for a unit of each term; each trace has a drift of its own.

    `unknowns` are the directions, among the first terms, that can be seen. Any further terms are fitted and dropped.
    """
    axes, designs, targets = scenario.actuators.controlled_axes, [], []
    for trace in traces:
        gyro = as_rows(trace.gyro)
        terms = model(trace, t := gyro[:, 0])
        terms = np.concatenate([terms[..., : unknowns.shape[1]] @ unknowns.T, terms[..., unknowns.shape[1] :]], axis=2)
        both = axes @ np.concatenate([terms, body_momentum(scenario, gyro)[..., None]], axis=2)
        drift = np.linalg.qr(np.vander(t / t[-1], 3))[0]
        both = (both - np.tensordot(drift, np.tensordot(drift.T, both, 1), 1)).reshape(-1, both.shape[2])
        designs.append(both[:, :-1])
        targets.append(both[:, -1])
    design, target = np.vstack(designs), np.concatenate(targets)
    scales = np.maximum(np.linalg.norm(design, axis=0), 1e-30)
    solver = np.linalg.pinv(design / scales) / scales[:, None]
    scatter = math.sqrt(np.mean((target - design @ (solution := solver @ target)) ** 2))
    count = len(unknowns)
    return Fit(solution[:count] @ unknowns, scatter * float(np.linalg.norm(solver[:count])))


def fit_thruster(scenario: Scenario, trace: Trace) -> Fit:
    """Its torque at full thrust."""
    assert scenario.thrusters is not None
    kept = math.exp(-1 / (scenario.rate_hz * lag_s)) if (lag_s := scenario.thrusters.lag_s) else 0.0

    def model(delay_s: float, trace: Trace, t: Array) -> Array:
        impulse = integral(t, lfilter([1 - kept], [1, -kept], trace.mean_command(t - delay_s))[:, None])
        return impulse[:, :, None] * np.eye(3)

    fits = (
        _fit(scenario, [trace], partial(model, delay_s), scenario.actuators.controlled_axes) for delay_s in _DELAYS_S
    )
    return min(fits, key=lambda fit: fit.standard_error)


def perpendicular_to(*directions: Array) -> Array:
    """Unit vectors, one in each row, that span what is square to all of them."""
    rows: Array = null_space(directions).T
    return rows


def fit_rod(scenario: Scenario, traces: Sequence[Trace], directions: Array) -> Fit:
    """Its dipole for each A m² asked, along `directions`. Its part along the field gives no torque."""

    def turning(t: Array, vectors: Array) -> Array:
        return np.stack([integral(t, np.cross(axis, vectors)) for axis in np.eye(3)], axis=2)

    def model(trace: Trace, t: Array) -> Array:
        terms = [turning(t, trace.mean_command(t)[:, None] * trace.at(trace.field, t))]
        if scenario.hinge is None:  # in so long a time, a bed that is a little out of balance swings
            terms.append(turning(t, trace.at(trace.accel, t)))
        return np.concatenate(terms, axis=2)

    return _fit(scenario, traces, model, directions)


def _piezo_rates(scenario: Scenario, index: int, t: Array, volts: Array) -> Array:
    """Of the hub, from the free-hub modes."""
    modes, grid = structure_of(scenario).free, np.linspace(t[0], t[-1], len(t))
    rates = np.zeros((len(t), 3))
    for frequency, damping, hub, force in zip(modes.frequencies, modes.damping, modes.hub, modes.piezo, strict=True):
        if force[index] and frequency < math.pi * scenario.rate_hz:  # the gyro shows no faster mode
            mode = ([force[index], 0], [1, 2 * damping * frequency, frequency**2])
            rates += np.outer(np.interp(t, grid, lsim(mode, np.interp(grid, t, volts), grid - t[0])[1]), hub)
    return rates


def fit_piezo(scenario: Scenario, index: int, trace: Trace) -> Fit | None:
    """The hub's answer, over that expected. None for a patch that bends the structure without turning the hub."""
    t = as_rows(trace.gyro)[:, 0]
    rates = _piezo_rates(scenario, index, t, trace.mean_command(t))
    if np.abs(rates).max() < _LEAST_PIEZO_RATE:
        return None
    return _fit(scenario, [trace], lambda *_: (rates @ body_inertia(scenario))[..., None], np.eye(1))
