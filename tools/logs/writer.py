"""Writes a run's log as it goes."""

import dataclasses
import json
import queue
import threading
import time
import zlib
from collections.abc import Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gyrostat.flight.frames import Frames
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import NS_PER_S, Commands, Event, Readings
from gyrostat.sim.frames import Truth
from gyrostat.tools.config.files.output import refuse_existing
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.config.terminal import to_json
from gyrostat.tools.logs import format
from gyrostat.tools.logs.mcap_file import McapFile
from gyrostat.tools.logs.rows import Rows
from gyrostat.tools.logs.signals import bind_columns, count_parts

CHUNK_S, PACED_CHUNK_S = 1.0, 0.25
MIN_CHUNK_ROWS, MAX_CHUNK_ROWS = 100, 512  # the least is for a slow loop run flat out, where chunks would cost most
MAX_WAITING_CHUNKS = 240  # a minute of a stalled disk
CLOSE_TIMEOUT_S = 30.0


class LogWriter:
    """`record` logs the given records as they stand. A disk that fails sets `failure`, and the rest is discarded.

    When `paced`, a thread does the writing, and ticks that it has no room for are counted in `dropped`.
    """

    def __init__(
        self,
        path: Path,
        scenario: Scenario,
        site: Site,
        *,
        readings: Readings | None = None,
        frames: Frames | None = None,
        commands: Commands | None = None,
        truth: Truth | None = None,
        timing: Any = None,
        paced: bool = False,
    ) -> None:
        self.path = Path(path)
        self.failure: str | None = None
        self.dropped = 0
        self._events, self.closed = 0, False
        self._records: dict[str, Any] = vars(frames).copy() if frames else {"commands": commands}
        self._records |= {"readings": readings, "truth": truth, "timing": timing}
        span_s = PACED_CHUNK_S if paced else max(CHUNK_S, MIN_CHUNK_ROWS / scenario.rate_hz)
        capacity = max(1, min(MAX_CHUNK_ROWS, int(span_s * scenario.rate_hz)))
        self._rows = Rows(bind_columns(count_parts(scenario, site), self._records), capacity, int(span_s * NS_PER_S))
        self._gather = self._rows.gather
        self._file = self._create(scenario, site, paced)
        self._waiting: queue.SimpleQueue[format.Bytes | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._drain, name="log", daemon=True) if paced else None
        if self._thread:
            self._thread.start()

    def _create(self, scenario: Scenario, site: Site, paced: bool) -> McapFile:
        opening = {
            "format": str(format.FORMAT),
            "version": version("gyrostat"),
            "started": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            "source": json.dumps(str(scenario.source)),
            "scenario": json.dumps(to_table(scenario)),
            "unset_left_out": "true",  # see `Log.scenario_with`
            "seed": str(scenario.seed),
            "site": json.dumps(dataclasses.asdict(site)),
            "paced": json.dumps(paced),
            "schema_crc32": str(zlib.crc32(self._rows.definition.encode())),
        }
        refuse_existing(self.path)
        file = None
        try:
            file = McapFile(self.path)
            file.begin(f"gyrostat {opening['version']}")
            file.add_metadata(format.OPENING, opening)
            file.add_channel(format.TICK_CHANNEL, format.TICK_TOPIC, "gyrostat/msg/Tick", self._rows.definition)
            file.add_channel(format.EVENT_CHANNEL, format.EVENT_TOPIC, "gyrostat/msg/Event", format.EVENT_SCHEMA)
        except OSError as error:
            if file:
                file.close()
                self.path.unlink(missing_ok=True)
            raise InputError(self._explain(error)) from None
        return file

    @property
    def ticks(self) -> int:
        """How many it has been given."""
        return self._rows.total

    def record(self, now_ns: int) -> None:
        if self._gather(now_ns):
            self._flush()

    def event(self, event: Event) -> None:
        if self._waiting.qsize() < 10 * MAX_WAITING_CHUNKS:  # events are small, and matter most
            self._send(format.event_chunk(event, self._events))
            self._events += 1

    def close(self, summary: Mapping[str, Any] | Callable[[], Mapping[str, Any]] | None = None) -> None:
        """Ends the log. A function given as `summary` is called once every tick can be read back from the file."""
        if self.closed:
            return
        self.closed = True
        if len(self._rows):
            self._flush()
        if self._thread:
            self._waiting.put(None)
            self._thread.join(CLOSE_TIMEOUT_S)
            if self._thread.is_alive():
                self.failure = f"{self.path}: cannot be written: the disk has stalled for {CLOSE_TIMEOUT_S:g} s"
                return
        try:
            facts = summary() if callable(summary) else summary
            if facts and "log" in facts:  # a log gets moved and shared, so it does not say where it was
                facts = {**facts, "log": self.path.name}
            closing = {
                "summary": to_json(facts),
                "ticks": str(self._rows.total - self.dropped),
                "events": str(self._events),
                "dropped": str(self.dropped),
            }
            self._attempt(self._file.add_metadata, format.CLOSING, closing)
            self._attempt(self._file.finish)
        finally:
            try:
                self._file.close()
            except OSError as error:
                self.failure = self.failure or self._explain(error)

    def _flush(self) -> None:
        if self._thread and self._waiting.qsize() >= MAX_WAITING_CHUNKS:
            self.dropped += len(self._rows)
            self._rows.take_rows()
        else:
            self._send(self._rows.take_chunk())

    def _send(self, chunk: format.Bytes) -> None:
        if self._thread:
            self._waiting.put(bytes(chunk))
        else:
            self._attempt(self._file.add_chunk, chunk)

    def _drain(self) -> None:
        while chunk := self._waiting.get():
            self._attempt(self._file.add_chunk, chunk)

    def _attempt(self, write: Callable[..., None], *arguments: Any) -> None:
        if self.failure is None:
            try:
                write(*arguments)
            except OSError as error:
                self.failure = self._explain(error)

    def _explain(self, error: OSError) -> str:
        return f"{self.path}: cannot be written: {error.strerror or error}"
