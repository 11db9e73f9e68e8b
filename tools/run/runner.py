"""Flies a scenario on any sensors, actuators and clock, and leaves its log and summary."""

import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gyrostat.flight.frames import Mode
from gyrostat.flight.scheduler import Scheduler
from gyrostat.hal.clocks import VirtualClock, WallClock
from gyrostat.hal.errors import InputError, describe_error
from gyrostat.hal.ports import NS_PER_S, Actuators, Clock, Event, Order, Reporter, Sensors
from gyrostat.hal.worker import InlineWorker, Worker
from gyrostat.sim.frames import Truth
from gyrostat.tools.config.files.output import write_json
from gyrostat.tools.config.interrupts import postponed_interrupt
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.logs.writer import LogWriter
from gyrostat.tools.run.assembly.flight import build_flight
from gyrostat.tools.run.assembly.own_code import OwnCode
from gyrostat.tools.run.commanding import Commander
from gyrostat.tools.run.scoring import Score
from gyrostat.tools.run.timekeeper import Timekeeper
from gyrostat.tools.run.verdict import judge
from gyrostat.tools.run.warnings import warnings_of

LOG_NAME, SUMMARY_NAME, REPORT_NAME = "run.mcap", "summary.json", "report.html"
MAX_SUMMARY_EVENTS = 1000  # the log has them all
_SWITCH_INTERVAL_S = 1e-4  # how long the log's thread can keep a tick waiting; Python's own is 5 ms
_LOG_CHECK_TICKS = 100  # often enough to stop soon on a full disk, and seldom enough to cost nothing

Summary = dict[str, Any]


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Keeps the collector from walking start-up's objects, and other threads from keeping the interpreter long."""
    interval = sys.getswitchinterval()
    gc.collect()
    gc.freeze()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        gc.unfreeze()


def _worker_for(clock: Clock) -> Worker:
    """Windows cannot hand a socket to a new process as its standard input, so there the work stays in the tick."""
    if not isinstance(clock, WallClock) or os.name != "posix":
        return InlineWorker()
    from gyrostat.hal.worker_process import ProcessWorker  # most runs start without it

    return ProcessWorker()


class Run:
    """Building one checks all that can be checked, and moves and writes nothing. `fly` then flies it, once.

    Add tasks of your own to `scheduler`; they run after the tick has been logged.
    """

    def __init__(
        self,
        scenario: Scenario,
        site: Site,
        sensors: Sensors,
        actuators: Actuators,
        clock: Clock,
        truth: Truth | None = None,
        on_event: Reporter | None = None,
        own: OwnCode | None = None,
    ) -> None:
        self.scenario, self.site = scenario, site
        self.events: list[Event] = []
        self._event_kinds: set[str] = set()
        self._folder: Path | None = None
        self._started_s = 0.0
        self.extra: Summary = {}  # joins the summary
        self.log: LogWriter | None = None
        self.paced = not isinstance(clock, VirtualClock)
        self._sensors, self._clock, self.truth, self._on_event = sensors, clock, truth, on_event
        self._fault: str | None = None
        self._interrupted = False
        self.worker = _worker_for(clock)
        self.flight = build_flight(scenario, site, sensors, actuators, self.report, own, self.worker)
        # A bed's guidance starts only at arming, and its notes are among the events.
        self.warnings = [] if site.bed else warnings_of(scenario, self.flight.modes.guidance)
        self.commander = Commander(scenario, site, self.flight, self.report, self.worker if self.paced else None)
        self._score = Score(lambda: self.commander.scenario, self.flight, truth)
        self.scheduler = Scheduler(clock, scenario.rate_hz, can_be_late=self.paced or site.bed)
        self.timekeeper = Timekeeper(clock, self.scheduler)
        self.timing = self.timekeeper.timing
        for task in self._tick_steps():
            self.scheduler.add(task)
        self.flight.modes.on_finish = self.scheduler.stop
        if not site.bed:
            self.scheduler.add(self._check_log, every=_LOG_CHECK_TICKS)
        self.worker.start()

    def _tick_steps(self) -> tuple[Callable[[int], None], ...]:
        return (self._paced_tick,) if self.paced else (self.flight.sense, self.flight.act)

    def report(self, event: Event) -> None:
        self._event_kinds.add(event.kind)
        if len(self.events) < MAX_SUMMARY_EVENTS:
            self.events.append(event)
        if self.log and not self.log.closed:
            self.log.event(event)
        if self._on_event:
            self._on_event(event)

    def fail(self, message: str) -> None:
        """Gives the run the status `fault`. It stops nothing."""
        self._fault = self._fault or message
        self.report(Event(self._clock.now_ns() / NS_PER_S, "fault", message))

    def has_held(self, t: float) -> bool:
        """Whether every command has been carried out, and the latest slew has had a hold that can be judged."""
        return not self.flight.dispatcher.queue and self._score.has_held(t)

    def complete(self) -> None:
        """The stop that follows is the mission's end, so the run is judged on what was flown."""
        if self.flight.modes.mode == Mode.POINTING and self._sensors.readings.order < Order.STOP:
            self.flight.modes.completed = True

    def order_stop(self, stop: Order, cause: str) -> None:
        """Between two ticks of a simulation. A bed's stops go through its `Operator`."""
        if stop > self._sensors.readings.order:
            self._sensors.readings.order, self.flight.dispatcher.stop_cause = stop, f"as ordered by {cause}"

    @property
    def log_failure(self) -> str | None:
        return self.log.failure if self.log else None

    def _check_log(self, now_ns: int) -> None:
        if self.log_failure or self._interrupted:
            self.scheduler.stop()

    def _interrupt(self) -> None:
        self._interrupted = True
        self.scheduler.stop()

    def _paced_tick(self, now_ns: int) -> None:
        self.timekeeper.tick_starts()
        self.flight.tick(now_ns)

    def _open_log(self, folder: Path) -> None:
        self.log = LogWriter(
            folder / LOG_NAME,
            self.scenario,
            self.site,
            readings=self._sensors.readings,
            frames=self.flight.frames,
            truth=self.truth,
            timing=self.timing if self.paced else None,
            paced=self.paced,
        )
        for event in self.events:
            self.log.event(event)

    def begin(self, folder: Path | None) -> None:
        """Without a `folder`, nothing is written."""
        if folder:
            self._open_log(folder)
        self._folder, self._started_s = folder, time.perf_counter()
        recorders = self.flight.recorders = [self._score.update]
        if self._score.keep_out:
            recorders.append(self._score.keep_out.update)
        if self.log:
            recorders.insert(0, self.log.record)
        if self.paced:
            recorders.insert(0, lambda now_ns: self.timekeeper.commands_written())

    def _loop(self) -> None:
        try:
            if not self._interrupted:
                self.scheduler.run(float("inf") if self.site.bed else self.scenario.ticks)
        except KeyboardInterrupt:  # it was insisted on, so it could not wait for the end of the tick
            self._interrupted = True
        except Exception as error:
            self.crash(error, self._clock.now_ns())
        if self._interrupted and not self._reached_end:
            self._abort(self._clock.now_ns(), None)

    def crash(self, error: Exception, now_ns: int) -> None:
        """The sensors, the actuators or the plant raised `error`: the immediate stop."""
        self._clock.sleep_until(now_ns)
        self.fail(str(error) if isinstance(error, ArithmeticError) else describe_error(error))
        self._abort(now_ns, self._fault)

    def _abort(self, now_ns: int, reason: str | None) -> None:
        with suppress(Exception):  # the actuators may be what failed; their watchdogs are then the stop
            self.flight.abort(now_ns, reason)

    def end(self) -> Summary:
        """Closes the log and writes the summary. A log that could not be written is in `log_failure`."""
        summary: Summary = {}

        def summarise() -> Summary:
            summary.update(self._summary())
            return summary

        with postponed_interrupt():
            self.worker.close()
            if self.log:
                self.log.close(summarise)
            if not summary or self.log_failure:
                summarise()
            if self._folder:
                self._write_summary(self._folder, summary)
        return summary

    def fly(self, folder: Path | None, on_end: Callable[[], object] = lambda: None) -> Summary:
        """`begin`, every tick, and `end`. `on_end` runs right after the last tick, however that came.

        A stop signal such as Ctrl-C ends the run between two ticks, and takes effect once the log is whole.
        """
        with postponed_interrupt(self._interrupt) as signal:
            self.begin(folder)
            try:
                with _undisturbed() if self.paced else nullcontext():
                    self._loop()
            finally:
                try:
                    on_end()
                finally:
                    summary = self.end()
        if self._interrupted and not signal.requested:
            raise KeyboardInterrupt
        return summary

    def _write_summary(self, folder: Path, summary: Summary) -> None:
        try:
            write_json(folder / SUMMARY_NAME, summary)
        except InputError:
            if not self.log_failure:  # else the same disk is at fault, and the log is the greater loss
                raise

    @property
    def _reached_end(self) -> bool:
        if self.site.bed or self._sensors.readings.order:
            return self.flight.modes.completed
        return self.scheduler.ticks + self.scheduler.missed >= self.scenario.ticks

    def _summary(self) -> Summary:
        modes, scheduler = self.flight.modes, self.scheduler
        fault = self._fault or modes.fault or self.log_failure
        reached_end = self._reached_end and (self.site.bed or not fault)
        summary: Summary = {"name": self.scenario.name}
        summary |= judge(self.scenario, self._score, self.flight, self._event_kinds, fault, reached_end)
        for torquer in modes.allocator.torquers:
            summary |= torquer.figures(self.truth)
        ticks = self.log.ticks if self.log else scheduler.ticks  # they differ if a tick was cut in two
        summary |= {"warnings": self.warnings.copy(), "ticks": ticks, "wall_s": time.perf_counter() - self._started_s}
        if recurring := self.flight.protection.recurring:
            summary["recurring"] = recurring
        if self.paced:
            summary |= self.timekeeper.figures()
        events = [{key: value for key, value in asdict(event).items() if value is not None} for event in self.events]
        log = str(self.log.path.absolute()) if self.log else None
        return summary | self.extra | {"events": events, "log": log}
