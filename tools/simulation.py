"""Simulation from Python: a whole run at once, or one tick at a time."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from numpy.typing import ArrayLike

from gyrostat.flight.control import ControlLaw
from gyrostat.flight.estimation import AttitudeEstimator
from gyrostat.flight.steering import SteeringLaw
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Order
from gyrostat.native import Array
from gyrostat.tools.analysis.check.retuning import StabilityGate
from gyrostat.tools.config.files.output import output_folder
from gyrostat.tools.config.interrupts import TickGuard
from gyrostat.tools.config.scenario.load import checked_scenario
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.logs.reader import Log, load_log
from gyrostat.tools.run.assembly.own_code import OwnCode
from gyrostat.tools.run.runner import LOG_NAME, SUMMARY_NAME, Run
from gyrostat.tools.run.scripting import BY_THE_SCRIPT, OVER, Commanded
from gyrostat.tools.run.simulation import simulated_run
from gyrostat.tools.run.stepping import State, Stepper

ScenarioSource = Scenario | Mapping[str, Any] | str | os.PathLike[str]
Folder = str | os.PathLike[str] | None


class Result:
    """A finished run: its `summary`, its `log`, and each of the log's columns as `result["error"]`.

    In a notebook it shows its verdict and its main plots.
    """

    def __init__(self, summary: dict[str, Any], scratch: object = None) -> None:
        self.summary = summary
        """The verdict and the figures, as in `summary.json`."""
        self._scratch = scratch  # a temporary folder lasts as long as its result

    @cached_property
    def log(self) -> Log:
        """The run's log, opened on first use."""
        return load_log(self.summary["log"])

    def __getitem__(self, column: str) -> Array:
        return self.log[column]

    def __contains__(self, column: str) -> bool:
        return column in self.log

    def __repr__(self) -> str:
        summary = self.summary
        peak = summary.get("peak_error_deg")
        detail = summary["fault"] or (f"peak error {peak:.3g}°" if peak is not None else "no pointing error")
        return f"<Result {summary['name']}: {summary['status']}, {summary['ticks']:,} ticks, {detail}>"

    def _repr_html_(self) -> str:
        from gyrostat.tools.report.notebook import notebook_html

        return notebook_html(self.log)


class _Scratch:
    """A temporary folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.path = tempfile.mkdtemp(prefix="gyrostat-")
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class _Output:
    """The folder of a run, which is a temporary one if the user names none."""

    def __init__(self, out: Folder, run: Run) -> None:
        self._run, self._scratch = run, None
        if out is None:
            self._scratch = _Scratch()
            out = self._scratch.path
        self.folder = output_folder(Path(out), run.scenario.name, (LOG_NAME, SUMMARY_NAME))

    def result(self, summary: dict[str, Any]) -> Result:
        if self._run.log_failure:
            raise InputError(self._run.log_failure)
        return Result(summary, self._scratch)


class Simulator(Commanded):
    """Flies a scenario by commands, or one tick at a time. It takes the arguments of `simulate`, but `realtime`.

    Use it in a `with` block: the log is then whole however the block ends.
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        out: Folder = None,
        *,
        control: ControlLaw | None = None,
        guidance: Callable[[float], Any] | None = None,
        estimator: AttitudeEstimator | None = None,
        steering: SteeringLaw | None = None,
    ) -> None:
        own = OwnCode(control, guidance, estimator, steering)
        self._run = simulated_run(checked_scenario(scenario), own=own, stepped=True)
        self._output = _Output(out, self._run)
        self._result: Result | None = None
        self._guard, self._gate = TickGuard(), StabilityGate(self._run.scenario)
        assert self._run.truth is not None
        self._stepper = Stepper(self._run, self._run.truth)
        self._run.begin(self._output.folder)

    @property
    def done(self) -> bool:
        """True once the time is up, or the vehicle has stopped."""
        return self._stepper.done

    @property
    def state(self) -> State:
        """The tick that the next `step` completes: the sensors are read, and the commands not yet chosen."""
        return self._stepper.state

    def step(
        self,
        torque: ArrayLike | None = None,
        commands: ArrayLike | None = None,
        *,
        dipoles: ArrayLike | None = None,
        thrusters: ArrayLike | None = None,
    ) -> None:
        """Completes one tick. With no argument, the scenario's own law flies.

        `torque` is the torque wanted on the body, in N m, which the steering turns into commands. `commands` has one
        number for each unit: a gimbal rate, or a wheel's torque, speed or duty, as `wheels.command` says.
        `dipoles` has each rod's, in A m², and `thrusters` each one's share of the tick, or of full thrust.
        """
        if self._stepper.done:
            raise RuntimeError("the run is over; check `done` before each step")
        guard = self._guard
        guard.in_tick = True
        try:
            if dipoles is None and thrusters is None:
                self._stepper.step(torque, commands)
            else:
                self._stepper.step_with(torque, commands, dipoles=dipoles, thrusters=thrusters)
        finally:
            guard.in_tick = False
        if guard.pending:
            guard.release()
        if self._stepper.done:
            self.result()

    def _submit(self, text: str) -> None:
        if self.done:
            raise InputError(f"{text}: {OVER}")
        self._run.commander.submit(self._stepper.t, text, self._gate)

    def _wait(self, seconds: float | None) -> None:
        stepper, has_held = self._stepper, self._run.has_held
        until_s = stepper.t + (seconds or 0.0) - 0.5 / self._run.scenario.rate_hz
        while not (stepper.done or (has_held(stepper.t) if seconds is None else stepper.t >= until_s)):
            self.step()

    def _stop(self, orderly: bool) -> None:
        self._stepper.finish_tick()
        if not self.done:
            if orderly:
                self._run.complete()
            self._run.order_stop(Order.STOP if orderly else Order.HALT, BY_THE_SCRIPT)
        while not self.done:
            self.step()
        self.result()

    def result(self) -> Result:
        """Ends the run, if it has not ended, and closes its log. A run that ends early passes only by `stop`."""
        if self._result is None:
            self._stepper.done = True
            self._result = self._output.result(self._run.end())
        return self._result

    def __enter__(self) -> Self:
        self._guard.install()
        return self

    def __exit__(self, *error: object) -> None:
        self._guard.remove()
        self.result()


def simulate(
    scenario: ScenarioSource,
    out: Folder = None,
    *,
    realtime: bool = False,
    control: ControlLaw | None = None,
    guidance: Callable[[float], Any] | None = None,
    estimator: AttitudeEstimator | None = None,
    steering: SteeringLaw | None = None,
) -> Result:
    """Flies a scenario against its simulated plant, flat out or, with `realtime`, on the wall clock.

    `scenario` is a `Scenario`, or anything that `load_scenario` takes. `run.mcap` and `summary.json` go in the folder
    `out`, or in a temporary one. A run that ends in a fault is still a result; bad input raises `ValueError`.

    `control`, `estimator` and `steering` are objects of your own, which take the place of the scenario's choice.
    `guidance` is a function of the time since arming. It returns a quaternion, or a quaternion, a rate and an
    acceleration.
    """
    run = simulated_run(checked_scenario(scenario), realtime, own=OwnCode(control, guidance, estimator, steering))
    output = _Output(out, run)
    return output.result(run.fly(output.folder))
