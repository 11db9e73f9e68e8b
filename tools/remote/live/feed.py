"""The loop's side of the live page. It copies a tick's record into a pipe; another process does all the rest."""

import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import NS_PER_S, Event
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.terminal import warn
from gyrostat.tools.logs.rows import Rows
from gyrostat.tools.logs.signals import bind_columns, count_parts
from gyrostat.tools.remote.channel import Channel, start_child
from gyrostat.tools.remote.loop_end import LoopEnd, OrderStop
from gyrostat.tools.run.runner import Run, Summary

FRAMES_PER_S = 25
_MAX_UNSENT = 1 << 20  # for a server that has stalled; the page then misses what the log still has
_EXIT_S = 3.0


class LiveFeed:
    """A `Remote`. If the server dies, the run goes on without it."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._run: Run | None = None

    def hear(self, event: Event) -> None:
        self._send("event", event)

    def attach(self, run: Run, order_stop: OrderStop) -> None:
        records = vars(run.flight.frames) | {"truth": run.truth, "timing": run.timing}
        self._run, self._rows = run, Rows(bind_columns(count_parts(run.scenario, run.site), records), 1)
        LoopEnd(self._channel, run, order_stop, "the live page")
        run.scheduler.add(self._send_frame, max(1, round(run.scenario.rate_hz / FRAMES_PER_S)))

    def _send_frame(self, now_ns: int) -> None:
        if (run := self._run) is None or run.log is None:
            return
        if self._channel.closed:
            self._run = None
            run.report(Event(now_ns / NS_PER_S, "advice", "the live page's server has died; the run goes on"))
            return
        if not self._rows.total:
            self._send("begin", run.log.path.absolute(), self._rows.definition)
        self._rows.gather(now_ns)
        self._send("frame", bytes(self._rows.take_rows()), run.timekeeper.figures(), time.monotonic())

    def _send(self, *message: object) -> None:
        if len(self._channel.unsent) < _MAX_UNSENT:
            self._channel.send(*message)

    def end(self, summary: Summary) -> None:
        self._send("ended", summary["status"], summary["fault"] or "; ".join(summary["reasons"]))


@contextmanager
def live_page(scenario: Scenario) -> Iterator[LiveFeed]:
    """Starts the server, and prints the page's address. Enter it before any port is opened."""
    if not hasattr(os, "set_blocking"):
        raise InputError("--live: on Windows it needs Python 3.12 or later")
    process, channel = start_child(f"{__package__}.server")
    try:
        channel.send("serve", to_table(scenario), scenario.source)
        kind, said = channel.first_message() or ("failed", "its server ended as it started")
        if kind == "failed":
            raise InputError(f"--live: {said}")
        channel.set_blocking(False)
        warn(f"live page: {said}")
        yield LiveFeed(channel)
    finally:
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=_EXIT_S)  # it closes the pipe, which ends the server
        process.kill()
        process.wait()
