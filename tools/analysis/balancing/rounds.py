"""The rounds of a balancing flight: measure the offset, move the masses, and unload the momentum that it gave."""

import math
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from gyrostat.flight.frames import Mode
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import GRAVITY, MASS_LAG_S, NS_PER_S, Event, Order
from gyrostat.native import Array, rotation, view
from gyrostat.tools.analysis.balancing.flight import Recorder
from gyrostat.tools.analysis.balancing.masses import Masses, Offset
from gyrostat.tools.analysis.identification.fit import MIN_WINDOW_SAMPLES, WINDOW_S
from gyrostat.tools.analysis.identification.summary import by_axis
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.commanding import Request
from gyrostat.tools.run.runner import Run

if TYPE_CHECKING:  # the drivers need Unix
    from gyrostat.hal.drivers import MassChannel

MAX_ROUNDS = 4
TOLERANCE_M = 1e-6  # on each axis; a bed's frame sags and warms by about as much

_SIGMAS = 2.0  # an offset within this many sigmas of the goal cannot be told from it
_TILT, _TILT_SHARE = math.radians(12), 0.4  # the second is of the tilt limit
_HOLD_WINDOWS = 2.0  # of the fit, at each tilt
_GLANCE_S, _GLANCE_ERROR = 3.0, 0.1  # a first look at the torque, and the share by which it may be off
_ROOM = 0.5  # of the actuators' momentum and of a mass's travel, that a measurement may count on
_KG_ERROR = 0.25  # the share by which a move may miss, before its masses' effect has been measured
_UNLOADING_S = 4 * MASS_LAG_S  # the time constant that the masses' own lag allows with no overshoot
_UNLOADED_RATE = math.radians(0.2)  # at which the momentum that is left would turn the bed
_ARRIVED = 0.1  # of the tolerance
_ARRIVAL_LAGS = 12  # after which a mass is as near as its encoder lets it come
_UP, _NO_Z = np.array([0.0, 0.0, 1.0]), np.array([0.0, 0.0, np.nan])

Value = TypeVar("Value")
Ticks = Generator[None, None, Value]


class Balancer:
    """Commands a run from one of its tasks. The steps are a generator, which yields once for each tick."""

    def __init__(self, scenario: Scenario, channels: Sequence["MassChannel"], goal: Array, worker: Executor) -> None:
        """`scenario` is from `balancing_scenario`. The fits run on `worker`."""
        assert scenario.air_bearing is not None
        self._scenario, self._channels, self._goal, self._worker = scenario, channels, goal, worker
        self._masses, self._mass_kg = Masses(scenario.air_bearing), scenario.air_bearing.mass_kg
        self._inertia, envelope = scenario.vehicle.inertia, scenario.actuators.momentum_envelope()
        self._capacity = min(envelope.reach(axis) for axis in np.eye(3)[:2])
        self._hold_s = _HOLD_WINDOWS * max(WINDOW_S, MIN_WINDOW_SAMPLES / scenario.rate_hz)
        self._steps, self._t = self._balance(), 0.0
        self._recorder: Recorder | None = None
        self.rounds: list[Offset] = []
        self.problems: list[str] = []
        self.balanced = False

    def attach(self, run: Run, order_stop: Callable[[Order, str], object]) -> None:
        self._run, self._order_stop, self._frames = run, order_stop, run.flight.frames
        run.scheduler.add(self._tick)

    def hear(self, event: Event) -> None:
        """The mode says all that it needs."""

    def end(self, summary: dict[str, Any]) -> None:
        """`result` has all that it found."""

    @property
    def result(self) -> dict[str, Any]:
        rounds = [
            {"cm_offset_m": each.value, "cm_offset_sigma_m": each.sigma, "mass_positions_m": each.positions}
            for each in self.rounds
        ]
        offset = None
        if self.rounds:
            offset = self.rounds[-1].value + self._masses.effect @ (self._positions - self.rounds[-1].positions)
        ending = {"cm_offset_m": offset, "mass_positions_m": self._positions}
        return {"balanced": self.balanced, "problems": self.problems, "rounds": rounds} | ending

    def _tick(self, now_ns: int) -> None:
        self._t, mode = now_ns / NS_PER_S, self._run.flight.modes.mode
        if mode == Mode.POINTING:
            if self._recorder:
                self._recorder.add(self._t)
            try:
                next(self._steps)
            except StopIteration:
                self._finish()
            except (InputError, ValueError) as error:  # a refused slew, or a fit that failed
                self.problems.append(str(error))
                self._finish()
        elif mode > Mode.POINTING:
            for channel in self._channels:
                channel.target = None if channel.target is None else channel.position

    def _finish(self) -> None:
        if self.balanced:
            self._run.complete()
        self._order_stop(Order.STOP, "bed balance")

    def _say(self, message: str) -> None:
        self._run.report(Event(self._t, "balance", message))

    @property
    def _positions(self) -> Array:
        return np.array([channel.position for channel in self._channels])

    @property
    def _momentum(self) -> Array:
        """Of the bed and its actuators together, in the room's axes. Gravity can change only its level part."""
        estimate = self._frames.estimate
        total = rotation.rotate(view(estimate.q), self._inertia @ view(estimate.w) + view(self._frames.demand.momentum))
        return np.array([total[0], total[1], 0.0])

    def _offset_for(self, torque: Array) -> Array:
        """The level offset, in body axes, whose weight gives this torque in the room's."""
        return rotation.unrotate(view(self._frames.estimate.q), np.cross(torque, _UP) / (self._mass_kg * GRAVITY))

    def _wait(self, duration_s: float) -> Ticks[None]:
        ends_s = self._t + duration_s
        while self._t < ends_s:
            yield

    def _slew(self, roll: float) -> Ticks[None]:
        self._run.commander.submit(self._t, Request("slew", {"to_rpy_deg": [round(math.degrees(roll), 1), 0, 0]}).text)
        yield
        while self._t < self._run.flight.modes.guidance.end_s:
            yield

    def _glance(self) -> Ticks[Offset | None]:
        """The level offset from its torque alone, if a full measurement would leave too much momentum to unload."""
        before, began_s = self._momentum, self._t
        yield from self._wait(_GLANCE_S)
        torque = (self._momentum - before) / (self._t - began_s)
        level = np.r_[self._offset_for(torque)[:2], 0.0]
        fits = np.linalg.norm(self._momentum + self._measuring_s * torque) < _ROOM * self._capacity
        if fits and np.all(np.abs(self._positions - self._masses.inverse @ level) < _ROOM * self._masses.travels):
            return None
        sigma = max(TOLERANCE_M, _GLANCE_ERROR * float(np.linalg.norm(level)))
        return Offset(level + _NO_Z, sigma + _NO_Z, self._positions)

    @property
    def _measuring_s(self) -> float:
        """Roughly: two holds, and slews through four times the tilt."""
        mission = self._run.flight.modes.guidance.mission
        return 2 * self._hold_s + 4 * _TILT / mission.max_rate + 3 * math.sqrt(4 * _TILT / mission.max_accel)

    def _measure(self) -> Ticks[Offset]:
        """Only a tilt shows the vertical offset."""
        tilt = min(_TILT, _TILT_SHARE * self._run.flight.limits.max_tilt)
        recorder = self._recorder = Recorder(self._frames, self._scenario)
        for roll in (tilt, -tilt):
            yield from self._slew(roll)
            yield from self._wait(self._hold_s)
        yield from self._slew(0.0)
        self._recorder, fit = None, self._worker.submit(recorder.fit)
        while not fit.done():
            yield
        findings = fit.result()
        assert findings.offset is not None and findings.offset_sigma is not None
        if np.isnan(findings.offset).any():
            raise InputError(f"the motion does not show the offset. {' '.join(findings.notes)}".strip())
        return Offset(findings.offset, findings.offset_sigma, self._positions)

    def _aim(self, positions: Array) -> None:
        for channel, position in zip(self._channels, positions.tolist(), strict=True):
            channel.target = position

    def _move(self, positions: Array) -> Ticks[None]:
        self._aim(positions)
        ends_s = (
            self._t + np.max(np.abs(positions - self._positions) / self._masses.speeds) + _ARRIVAL_LAGS * MASS_LAG_S
        )
        while (
            self._t < ends_s
            and np.abs(self._masses.effect * (positions - self._positions)).max() > _ARRIVED * TOLERANCE_M
        ):
            yield

    def _unload(self, balanced: Array) -> Ticks[None]:
        """Leans on gravity to take back the momentum, which a stop would hand to the bed. It gives up if that fails."""
        masses, inverse = self._masses, self._masses.inverse
        torque_rate = self._mass_kg * GRAVITY / np.max(np.linalg.norm(inverse[:, :2], axis=1) / masses.speeds + 1e-300)
        enough = _UNLOADED_RATE * float(np.linalg.eigvalsh(self._inertia)[0])
        least, least_s = math.inf, self._t
        while (size := float(np.linalg.norm(momentum := self._momentum))) > enough:
            if size < least - enough:
                least, least_s = size, self._t
            elif self._t - least_s > 2 * _UNLOADING_S:
                break
            # The square root leaves the masses time to come back before the momentum is gone.
            torque = -momentum / size * min(size / _UNLOADING_S, math.sqrt(torque_rate * size))
            self._aim(balanced + inverse @ self._offset_for(torque))
            yield from self._wait(MASS_LAG_S / 5)
        yield from self._move(balanced)

    def _shortage(self, positions: Array, shift: Array, left: Array) -> str:
        needed, travels = positions + self._masses.inverse @ shift, self._masses.travels
        short = ", ".join(
            f"mass[{index + 1}] needs {1e3 * needed[index]:+.1f} mm and has ±{1e3 * travels[index]:g}"
            for index in np.flatnonzero(np.abs(needed) > travels)
        )
        return (
            f"the travel is too short: {short}. Shift a fixed mass × distance by "
            f"{by_axis(1e6 * self._mass_kg * left, 'g mm')} or more, and balance again"
        )

    def _balance(self) -> Ticks[None]:
        yield from self._slew(0.0)
        offset = yield from self._glance()
        for number in range(1, MAX_ROUNDS + 1):
            self.rounds.append(offset := offset or (yield from self._measure()))
            self._say(f"round {number}: the offset is {by_axis(1e6 * offset.value, 'µm')}")
            if number > 1:
                self.problems += self._masses.learn(*self.rounds[-2:])
            if self.problems and not self._masses.are_understood:
                yield from self._move(self.rounds[0].positions)
                return
            shift = self._masses.reachable(np.nan_to_num(self._goal - offset.value))
            if np.all(np.abs(shift) <= np.maximum(TOLERANCE_M, _SIGMAS * offset.sigma)):
                self.balanced = not self.problems
                yield from self._unload(self._masses.positions_for(offset.positions, shift))
                return
            positions = self._masses.positions_for(offset.positions, shift)
            made = self._masses.effect @ (positions - offset.positions)
            self._say(f"moving the masses to {', '.join(f'{1e3 * each:+z.2f}' for each in positions)} mm")
            yield from self._move(positions)
            if np.linalg.norm(shift - made) > TOLERANCE_M + _KG_ERROR * (number == 1) * np.linalg.norm(made):
                self.problems.append(self._shortage(offset.positions, shift, shift - made))
                return
            yield from self._unload(positions)
            if self.problems:  # a reversed mass has served to unload the bed, but the rig file must be put right
                return
            offset = None
        self.problems.append(f"the offset has not settled in {MAX_ROUNDS} rounds; look for play, a cable or a draught")
