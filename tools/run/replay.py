"""Feeds a log's readings to the flight code again, and compares what it commands with what was logged."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from gyrostat.flight.background import JOB_SIGNAL
from gyrostat.flight.command_source import CommandSource
from gyrostat.flight.protection.responses import Protection
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import NS_PER_S, Commands, new_readings
from gyrostat.hal.signals import FLAG, Signal
from gyrostat.hal.worker import Answer, InlineWorker, JobFunction, JobOutcome
from gyrostat.native import ffi, lib
from gyrostat.sim.frames import new_truth
from gyrostat.tools.config.plugins import PLUGIN_KINDS, PluginKind
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.logs.format import TICK_CHANNEL
from gyrostat.tools.logs.layout import Layout, Table
from gyrostat.tools.logs.reader import Log
from gyrostat.tools.logs.rows import Rows
from gyrostat.tools.logs.signals import Column, bind_columns, count_parts
from gyrostat.tools.logs.writer import LogWriter
from gyrostat.tools.run.assembly.flight import build_flight
from gyrostat.tools.run.commanding import Commander
from gyrostat.tools.run.differences import Outcome

BATCH = 2048
_FIXED_BY_THE_LOG = ("rate_hz", "seed", "truth", "fault", "disturbance", "require", "campaign")
_STAGES = ("estimate", "reference", "demand", "telemetry", "commands")  # in the order that a tick works them out


class _Playback:
    """Both of the flight code's ports. The readings are set before each tick, and the commands go nowhere."""

    def __init__(self) -> None:
        self.readings = new_readings()

    def read(self, now_ns: int) -> None:
        pass

    def write(self, commands: Commands, now_ns: int) -> None:
        pass


class _LoggedWorker(InlineWorker):
    """Answers on the ticks on which a paced run's worker did. `columns` are to be fed from the log."""

    def __init__(self, log: Log) -> None:
        super().__init__()
        self._log = log
        self.columns: dict[str, Column] = {}

    def register(self, name: str, function: JobFunction) -> None:
        super().register(name, function)
        if self._log.paced and (column := JOB_SIGNAL + name) in self._log:
            self.columns[name] = Column(column, Signal(column, "", "", "", "", type=FLAG), ffi.new("int64_t *"))

    def answer(self, name: str, t: float) -> Answer | None:
        if name not in self.columns:
            return super().answer(name, t)
        logged = self.columns[name].address[0]
        if logged == JobOutcome.FAILED:
            return Answer(failure="as it did in the run")
        return None if logged in (JobOutcome.WAITING, JobOutcome.LATE) else self.answer_now(name)


def _check(log: Log, scenario: Scenario, allow_plugins: bool) -> None:
    flown = log.scenario
    if "order" not in log or "mode" not in log:
        raise InputError(f"{log.path}: holds the plant's side alone; replay the run.mcap that the bed run wrote")
    if original := (log.summary or {}).get("replay_of"):
        raise InputError(f"{log.path}: is itself a replay, whose commands were never sent; replay {original} instead")
    if len(log) == 0:
        raise InputError(f"{log.path}: holds no ticks to replay")
    if next(_unbroken(log), None) is None:
        raise InputError(f"{log.path}: lacks its first tick, so the flight code's state is unknown throughout")
    for key in _FIXED_BY_THE_LOG:
        if getattr(scenario, key) != getattr(flown, key):
            raise InputError(f"--set {key}: cannot change a replay, which takes its times and readings from the log")
    if [(each.section, each.units) for each in scenario.groups] != [
        (each.section, each.units) for each in flown.groups
    ]:
        raise InputError(f"--set: cannot change the number or kind of the actuators whose feedback {log.path} holds")
    for kind in PLUGIN_KINDS.values():
        name = kind.named_in(scenario)
        if name and name == kind.named_in(flown) and not allow_plugins:
            raise InputError(
                f"{log.path}: {kind.path} names the code {name}; if you trust it, add --allow-plugins to run it"
            )
        if kind.section in log.site.live and kind.section != "control" and not _replaced(kind, log, scenario):
            raise InputError(
                f"{log.path}: was flown with a Python object as its {kind.section}, which a log cannot hold; "
                f"name its class with --set {kind.path}=file.py:Class"
            )


def _replaced(kind: PluginKind, log: Log, scenario: Scenario) -> bool:
    return bool(getattr(scenario, kind.section) != getattr(log.scenario, kind.section))


def _given_columns(source: CommandSource, outputs: Sequence[Column]) -> list[Column]:
    """What a script gave the flight code is read back from the torque and the commands that it led to."""
    places = {"given": source.given, "hdot": source.hdot, "cmd": source.commands}
    for each in source.torquers.values():
        if any(column.name == each.flag for column in outputs):
            places |= {each.flag: each.given, each.drive.group.command_signal.name: each.values}
    columns = []
    for name, place in places.items():
        parts = [column for column in outputs if column.signal.name == name]
        columns += [Column(column.name, column.signal, place + at) for at, column in enumerate(parts)]
    return columns


def _unbroken(log: Log) -> Iterator[Table]:
    """The ticks before the first that the log lacks, after which the flight code's state is unknown."""
    done = 0
    for block in log.blocks():
        gaps = np.flatnonzero(block["_sequence"] != done + np.arange(len(block)))
        whole = block[: gaps[0]] if len(gaps) else block
        yield from (whole[start : start + BATCH] for start in range(0, len(whole), BATCH))
        if len(gaps):
            return
        done += len(block)


def _words(batch: Table, columns: Sequence[Column]) -> Any:
    """These columns as the eight-byte fields that they came from."""
    table = np.empty((len(batch), len(columns)), np.int64)
    for place, column in enumerate(columns):
        (table.view(float) if column.signal.type == "float64" else table)[:, place] = batch[column.name]
    return table


class _Failures:
    """Which units count as not answering, in a replay whose commands may differ from the log's.

    The flight code judges that itself for as long as it gives the logged commands. From then on it cannot, since the
    logged actuators answered commands that it no longer gives, so the log's own failures are followed.
    With `rejudge`, which is for trying other thresholds, it judges on, but without probes of its own.
    """

    def __init__(self, log: Log, protection: Protection, outputs: Sequence[Column], rejudge: bool) -> None:
        self._protection, self._rejudge, self._diverged = protection, rejudge, False
        self._commands = [column for column in outputs if column.signal.source.startswith("commands.")]
        self._sent = [ffi.cast("int64_t *", column.address) for column in self._commands]
        self._logged: list[list[int]] = []
        self._failures = [
            (round(event.t * NS_PER_S), event.unit - 1)
            for event in log.events
            if event.kind in ("wheel_lost", "gimbal_stuck") and event.unit and 0 < event.unit <= log.scenario.units
        ]

    def begin(self, batch: Table) -> None:
        if not self._diverged:
            self._logged = _words(batch, self._commands).tolist()

    def before_tick(self, now_ns: int) -> None:
        while self._diverged and not self._rejudge and self._failures and self._failures[0][0] <= now_ns:
            self._protection.take_as_unresponsive([self._failures.pop(0)[1]], now_ns / NS_PER_S)

    def after_tick(self, row: int, now_ns: int) -> None:
        if not self._diverged and [word[0] for word in self._sent] != self._logged[row]:
            self._diverged = True
            if self._rejudge:
                self._protection.stop_probing()
            else:
                self._protection.take_as_unresponsive((), now_ns / NS_PER_S)


def _changes_only_protection(log: Log, scenario: Scenario) -> bool:
    rest = msgspec.structs.replace(scenario, protection=log.scenario.protection, name=log.scenario.name)
    return scenario.protection != log.scenario.protection and rest == log.scenario


def replay_log(
    log: Log,
    overrides: Sequence[str] = (),
    *,
    allow_plugins: bool = False,
    out: Path | None = None,
    progress: Callable[[float], None] = lambda ticks: None,
) -> Outcome:
    """`out` is a new log to write, with the old readings and truth and the new estimates and commands."""
    scenario = log.scenario_with(overrides)
    _check(log, scenario, allow_plugins)
    outcome, ports, worker = Outcome(), _Playback(), _LoggedWorker(log)
    flight = build_flight(scenario, log.site, ports, ports, outcome.events.append, worker=worker)
    commander = Commander(scenario, log.site, flight, outcome.events.append, worker if log.paced else None)
    truth = new_truth() if out and "q_w" in log else None
    counts = count_parts(scenario, log.site)
    fed = {"readings": ports.readings, "truth": truth}
    inputs = [each for each in bind_columns(counts, fed) if each.name in log] + list(worker.columns.values())
    stages = (bind_columns(counts, {stage: getattr(flight.frames, stage)}) for stage in _STAGES)
    outputs = [column for stage in stages for column in stage if column.name in log]
    if flight.command_source and "control" in log.site.live and not _replaced(PLUGIN_KINDS["control"], log, scenario):
        inputs += _given_columns(flight.command_source, outputs)
    failures = _Failures(log, flight.protection, outputs, _changes_only_protection(log, scenario))
    commands = deque(event for event in log.events if event.kind == "command")
    rows = Rows(outputs, BATCH)
    layout, tick = Layout(rows.definition, TICK_CHANNEL), flight.tick
    feed = partial(lib.gs_log_scatter, ffi.new("void *[]", [column.address for column in inputs]), len(inputs))
    with ExitStack() as stack:
        writer = None
        if out:
            writer = LogWriter(out, scenario, log.site, readings=ports.readings, frames=flight.frames, truth=truth)
            stack.callback(writer.close)
        for batch in _unbroken(log):
            words = ffi.from_buffer("uint8_t[]", _words(batch, inputs))
            failures.begin(batch)
            for row, now_ns in enumerate(batch["_now_ns"].tolist()):
                feed(words, row)
                while commands and commands[0].t <= now_ns / NS_PER_S:
                    with suppress(InputError):  # under --set it may be refused, which is then among the events
                        commander.submit(now_ns / NS_PER_S, commands.popleft().message)
                failures.before_tick(now_ns)
                tick(now_ns)
                failures.after_tick(row, now_ns)
                rows.gather(now_ns)
                if writer:
                    writer.record(now_ns)
            replayed = layout.table(rows.take_rows())
            for column in outputs:
                outcome.compare(column, batch, replayed)
            outcome.ticks += len(batch)
            progress(outcome.ticks)
        if writer:
            for event in outcome.events:
                writer.event(event)
            writer.close({"status": "replay", "replay_of": str(log.path), "ticks": outcome.ticks})
            if writer.failure:
                raise InputError(writer.failure)
    return outcome
