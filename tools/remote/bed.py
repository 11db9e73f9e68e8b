"""A real bed, from Python."""

import os
import subprocess
import threading
from pathlib import Path
from typing import Any, Self

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Order
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.load import checked_scenario
from gyrostat.tools.remote.channel import start_child
from gyrostat.tools.remote.ground_end import GroundEnd
from gyrostat.tools.run.scripting import Commanded
from gyrostat.tools.run.stepping import LoopState
from gyrostat.tools.simulation import Folder, Result, ScenarioSource

_DIED = "the loop's process has died, so the drives' watchdogs must stop the bed; catch it"


class Bed(Commanded):
    """Flies a scenario on a rig, as `gyrostat bed run` does, with the commands of `Simulator`.

    Use it in a `with` block, which begins once the loop is closed. The loop has its own process, so the script may
    compute or block. Leaving the block cleanly is `stop`. An exception, or the script's death, takes the orderly stop
    too, but the run then fails. Without `arm` it only listens. `out` is by default a new folder under `runs/`.
    """

    def __init__(
        self,
        scenario: ScenarioSource,
        rig: str | os.PathLike[str],
        *,
        arm: bool = False,
        out: Folder = None,
        unverified: bool = False,
        poll: bool = False,
    ) -> None:
        if os.name != "posix":
            raise InputError("Bed needs the ports and signals of Linux or Unix. Simulator works here.")
        if not isinstance(arm, bool) or not isinstance(unverified, bool):  # "no" would be true
            raise InputError("arm and unverified must each be True or False")
        self._scenario, self._rig = checked_scenario(scenario), Path(rig)
        self._options = {"out": None if out is None else Path(out), "arm": arm, "unverified": unverified, "poll": poll}
        self._started: GroundEnd | None = None
        self._ending: tuple[dict[str, Any] | None, LoopState | None, str | None] = None, None, _DIED

    @property
    def _ground(self) -> GroundEnd:
        if self._started is None:
            raise RuntimeError("a Bed runs only inside a `with` block")
        return self._started

    def __enter__(self) -> Self:
        if self._started:
            raise RuntimeError("a Bed flies once; make a new one")
        process, channel = start_child(f"{__package__}.bed_process")
        channel.send("fly", to_table(self._scenario), self._scenario.source, self._rig, self._options)
        ground = self._started = GroundEnd(channel, self._scenario, self._hear)
        threading.Thread(target=_listen, args=(ground, process), name="bed", daemon=True).start()
        try:
            closed = ground.ask("armed" if self._options["arm"] else "state").result()
        except BaseException:
            self._end(Order.STOP)
            raise
        if not closed:
            summary = self.result().summary
            raise InputError(summary["fault"] or "the run was stopped before the loop was closed")
        return self

    def __exit__(self, kind: object, *error: object) -> None:
        self._end(Order.STOP, completes=kind is None)
        if kind is None:
            self.result()

    def _hear(self, messages: list[tuple[Any, ...]]) -> None:
        for _, summary, state, failure in messages:
            self._ending = summary, state, failure

    @property
    def done(self) -> bool:
        """True once the bed has stopped, for any reason, and its log is closed."""
        return self._ground.gone.is_set()

    @property
    def state(self) -> LoopState:
        """The latest tick. It is a `State` with no `truth`."""
        state: LoopState | None = self._ground.ask("state").result() or self._ending[1]
        if state is None:
            raise InputError(self._ending[2])
        return state

    def _submit(self, text: str) -> None:
        accepted, outcome = self._ground.command(text)
        if not accepted:
            raise InputError(outcome)

    def _wait(self, seconds: float | None) -> None:
        self._ground.ask("wait", seconds).result()

    def _stop(self, orderly: bool) -> None:
        self._end(Order.STOP if orderly else Order.HALT, completes=orderly)

    def _end(self, stop: Order, completes: bool = False) -> None:
        """Ctrl-C in a stop makes it the immediate one, as on the command line."""
        ground = self._ground
        try:
            ground.ask("stop", stop, completes)
            ground.gone.wait()
        except KeyboardInterrupt:
            ground.ask("stop", Order.HALT)
            ground.gone.wait()
            raise

    def result(self) -> Result:
        """Takes the orderly stop, if the run has not ended. A run that ends in this way fails: call `stop` first."""
        self._end(Order.STOP)
        summary, _, failure = self._ending
        if failure or summary is None:
            raise InputError(failure)
        return Result(summary)


def _listen(ground: GroundEnd, process: subprocess.Popen[bytes]) -> None:
    with process:  # which then closes its pipes and waits for it
        ground.listen()
