"""Processor in the loop: the simulated plant flown in lockstep with a generated controller."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from gyrostat.flight.frames import Mode
from gyrostat.flight.guidance.targets import Fixed
from gyrostat.flight.guidance.timeline import Leg
from gyrostat.hal.clocks import VirtualClock
from gyrostat.hal.ports import NS_PER_S, Order, Reporter
from gyrostat.native import view
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.processor.kernels import frame_sizes
from gyrostat.tools.processor.lines import Line, Port, ProcessorError, Program
from gyrostat.tools.processor.link import Link, Reply
from gyrostat.tools.processor.scope import check_scope, fingerprint
from gyrostat.tools.run.assembly.plant import build_simulation
from gyrostat.tools.run.assembly.sensors import simulated_site
from gyrostat.tools.run.runner import Run, Summary


class ProcessorRun(Run):
    """The Python flight code is built but never ticks. It mirrors the controller, for the log and the score."""

    def __init__(self, scenario: Scenario, line: Line, on_event: Reporter | None = None) -> None:
        self._plant, site = build_simulation(scenario), simulated_site(scenario)
        super().__init__(scenario, site, self._plant, self._plant, VirtualClock(), self._plant.truth, on_event)
        self._link = Link(line, frame_sizes(scenario.units, site), self._plant.readings, self.flight.frames)
        self._steps = self._legs = self._total_ns = 0
        self._worst = 0, 0.0  # the longest step, and when it came

    def _tick_steps(self) -> tuple[Callable[[int], None], ...]:
        return (self._tick,)

    def _exchange(self, now_ns: int) -> Reply:
        if self._steps:
            return self._link.step(now_ns)
        self._link.start(fingerprint(self.scenario))
        readings = self._plant.readings
        order, readings.order = readings.order, readings.order or Order.ARM  # a simulation arms itself
        try:
            return self._link.step(now_ns)
        finally:
            readings.order = order

    def _tick(self, now_ns: int) -> None:
        self._plant.read(now_ns)
        try:
            self._mirror(self._exchange(now_ns), now_ns / NS_PER_S)
        except ProcessorError as error:
            self.fail(fault := f"the processor {error}")
            self.flight.modes.halt(now_ns / NS_PER_S, fault)
        self._plant.write(self.flight.frames.commands, now_ns)
        for record in self.flight.recorders:
            record(now_ns)

    def _mirror(self, reply: Reply, t: float) -> None:
        (status, fault, events), modes, frames = reply, self.flight.modes, self.flight.frames
        if frames.demand.mode not in set(Mode) or not math.isfinite(
            sum(frames.commands.unit) + sum(frames.commands.rotor)
        ):
            raise ProcessorError("sent an unknown mode, or commands that are not finite")
        modes.mode, modes.fault = Mode(frames.demand.mode), fault
        modes.armed_s = None if math.isnan(status.armed_s) else status.armed_s
        self.flight.protection._detectors.saturated.raised = bool(status.saturated)
        if status.legs != self._legs:  # the score reads a leg's number and times, and never its target
            modes.guidance.leg = Leg(
                status.slew, status.start_s, status.arrive_s, Fixed(view(frames.reference.q).copy())
            )
        self._steps, self._legs, self._total_ns = self._steps + 1, status.legs, self._total_ns + status.step_ns
        self._worst = max(self._worst, (status.step_ns, t))
        for event in events:
            self.report(event)
        if modes.mode == Mode.STOPPED:
            self.scheduler.stop()

    def _summary(self) -> Summary:
        if self._total_ns > 0:
            worst_ns, worst_at_s = self._worst
            mean_ns = round(self._total_ns / self._steps)
            self.extra["processor"] = {"mean_step_ns": mean_ns, "worst_step_ns": worst_ns, "worst_at_s": worst_at_s}
        return super()._summary()


@contextmanager
def processor_run(
    scenario: Scenario, command: str | None, port: str | None = None, on_event: Reporter | None = None
) -> Iterator[ProcessorRun]:
    """With the program that `command` starts, or else with the board at `port`."""
    check_scope(scenario)
    with closing(Port(port or "") if command is None else Program(command)) as line:
        yield ProcessorRun(scenario, line, on_event)
