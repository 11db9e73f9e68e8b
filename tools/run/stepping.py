"""Flies a simulation one tick at a time."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from gyrostat.flight.control import ControlInput
from gyrostat.flight.frames import Mode
from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import Array, ffi, view
from gyrostat.sim.frames import Truth
from gyrostat.tools.run.runner import Run

_TRUTH = ffi.typeof("gs_truth *")


class TrueState:
    """The simulated plant on one tick. The flight code never sees it."""

    def __init__(self, record: Truth, units: int) -> None:
        self._record, self._units = record, units

    def _values(self, name: str) -> Array:
        return view(getattr(self._record, name)).copy()

    @property
    def attitude(self) -> Array:
        """A quaternion, scalar first."""
        return self._values("q")

    @property
    def rate(self) -> Array:
        """The body rate, in rad/s."""
        return self._values("w")

    q, w = attitude, rate  # their names in a log

    @property
    def momentum(self) -> Array:
        """The momentum of the actuators, in body axes."""
        return self._values("momentum")

    @property
    def gimbal_angles(self) -> Array:
        """The angle of each gimbal; zeros for wheels."""
        return self._values("gimbal")[: self._units]

    @property
    def rotor_speeds(self) -> Array:
        """The speed of each wheel or CMG rotor."""
        return self._values("spin")[: self._units]

    def __repr__(self) -> str:
        return f"TrueState(attitude={self.attitude}, rate={self.rate}, momentum={self.momentum})"


@dataclass(frozen=True, kw_only=True)
class LoopState(ControlInput):
    """What the flight code knows of a tick."""

    pointing: bool
    """False while the built-in law flies whatever you give: in rate damping and in safe mode."""


@dataclass(frozen=True, kw_only=True)
class State(LoopState):
    """Every field of `ControlInput`, and these."""

    truth: TrueState
    """What is really so."""


class Stepper:
    """The `run` must be built to take torques and commands, and have begun."""

    def __init__(self, run: Run, truth: Truth) -> None:
        assert run.flight.command_source is not None
        self._run, self._truth, self._flight, self._source = run, truth, run.flight, run.flight.command_source
        self._modes, self._scheduler = run.flight.modes, run.scheduler
        self._ticks, self._units = run.scenario.ticks, run.scenario.units
        self._top, self._bottom = run.scheduler.period_ns.as_integer_ratio()
        self._now_ns, self._sensed = 0, False
        self._state: State | None = None
        self.done = False

    @property
    def t(self) -> float:
        """Of the tick that the next `step` completes."""
        return self._now_ns / NS_PER_S

    def finish_tick(self) -> None:
        """A tick whose sensors have been read can no longer take an order."""
        if self._sensed and not self.done:
            self.step(None, None)

    def _sense(self) -> None:
        self._sensed = True
        try:
            self._flight.sense(self._now_ns)
        except Exception as error:
            self._run.crash(error, self._now_ns)

    @property
    def state(self) -> State:
        if self._state is None:
            if not self._sensed:
                self._sense()
            truth = TrueState(ffi.new(_TRUTH, self._truth[0]), self._units)
            pointing = self._modes.mode == Mode.POINTING
            self._state = self._source.control_input(self.t, State, truth=truth, pointing=pointing)
        return self._state

    def step_with(self, torque: ArrayLike | None, commands: ArrayLike | None, **torquers: ArrayLike | None) -> None:
        """`torquers` has commands for the groups that give outside torque, each by its keyword."""
        fitted = self._source.torquers
        try:
            for keyword, values in torquers.items():
                if values is not None and keyword not in fitted:
                    raise ValueError(f"{keyword}: {self._run.scenario.source} has no actuators that take these")
                if values is not None:
                    fitted[keyword].give(values)
            self.step(torque, commands)
        finally:
            for each in fitted.values():
                each.given[0] = False

    def step(self, torque: ArrayLike | None, commands: ArrayLike | None) -> None:
        source, scheduler = self._source, self._scheduler
        if not self._sensed:
            self._sense()
        if commands is not None:
            if torque is not None:
                raise ValueError("give a torque or commands, not both")
            source.give_commands(commands)
        elif torque is not None:
            source.give_torque(torque)
        self._flight.act(self._now_ns)
        scheduler.ticks += 1
        self._now_ns, self._sensed, self._state = scheduler.ticks * self._top // self._bottom, False, None
        self.done = scheduler.ticks >= self._ticks or self._modes.mode == Mode.STOPPED or bool(self._run.log_failure)
