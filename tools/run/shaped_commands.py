"""Designs the commanded slews of a vehicle with `[flexible.shaping]`."""

from collections.abc import Callable
from typing import Any

from gyrostat.flight.background import Background
from gyrostat.flight.guidance.motion import Slew
from gyrostat.flight.shaping.motion import ShapedSlews
from gyrostat.flight.shaping.tables import SlewTable
from gyrostat.hal.errors import InputError
from gyrostat.native import Array
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.load import scenario_from_table
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.flexible import commanded_table
from gyrostat.tools.run.assembly.mission import listed_turns

Aim = tuple[Slew, Array]  # with its target, and the attitude that it starts from
Design = tuple[SlewTable | None, str]  # or why there is none


def _design(request: tuple[dict[str, Any], str, Slew, Array]) -> Design:
    table, source, slew, start = request
    try:
        return commanded_table(scenario_from_table(table, source), slew, start), ""
    except InputError as error:
        return None, str(error)


class Shaper:
    """A design takes longer than a tick, so on the wall clock it is left to the `background`."""

    def __init__(self, shaped: ShapedSlews, background: Background | None) -> None:
        self._shaped = shaped
        self._job = background.job("shaping", _design) if background else None

    def prepare(self, scenario: Scenario, expected: Aim, aim: Callable[[float], Aim]) -> Callable[[float], bool] | None:
        """For the scenario's only slew. Gives a `Command.ready`, if the design is still to be made."""
        listed_turns(scenario)  # refuses a target that moves
        if (job := self._job) is None:
            self._add(expected[0], commanded_table(scenario, *expected))
            return None
        slew: Slew | None = None

        def ready(t: float) -> bool:
            nonlocal slew
            if slew is None:
                slew, start = aim(t)
                bare = Slew(0.0, slew.attitude, slew.max_rate, slew.max_accel, turn=slew.turn)  # no frame to pickle
                job.submit(t, (to_table(scenario), scenario.source, bare, start), work=0.0)
            design = job.poll(t)
            if job.pending:
                return False
            table, refusal = design or (None, "its shape could not be designed")
            if refusal:
                raise InputError(refusal)
            self._add(slew, table)
            return True

        return ready

    def _add(self, slew: Slew, table: SlewTable | None) -> None:
        if table is not None:
            self._shaped.add(slew, table)
