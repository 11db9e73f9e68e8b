"""Flies runs in other processes: on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol

from gyrostat.hal.errors import InputError
from gyrostat.tools.analysis.campaign.figures import pointing_cells
from gyrostat.tools.config.files.toml_file import Table
from gyrostat.tools.config.scenario.load import scenario_from_table
from gyrostat.tools.run.simulation import simulated_run

Outcome = dict[str, Any]
Finished = list[tuple[int, Outcome | None]]  # None where the worker died

_CONNECT_TIMEOUT_S = 10
_FORKS = sys.platform == "linux" and hasattr(os, "fork")  # it is unsafe on macOS
_CLUSTER_NEEDS = "the scheduler and every worker need this version of Gyrostat installed"


def fly_one(table: Table, overrides: dict[str, Any]) -> Outcome:
    """Never raises: a draw that cannot be flown is a row like any other."""
    try:
        with redirect_stdout(sys.stderr):
            summary = simulated_run(scenario_from_table(table, "drawn scenario", overrides)).fly(None)
    except InputError as error:
        return {"status": "error", "message": str(error)}
    except Exception as error:
        return {"status": "error", "message": f"{type(error).__name__}: {error}"}
    kinds = dict.fromkeys(event["kind"] for event in summary["events"] if event["kind"] != "armed")
    summary |= pointing_cells(summary)
    return summary | {"events": " ".join(kinds), "message": summary["fault"] or "; ".join(summary["reasons"])}


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many runs to have under way at once."""

    def submit(self, index: int, overrides: dict[str, Any]) -> None: ...

    def finished(self) -> Finished:
        """Waits for at least one run."""

    def close(self) -> None: ...


def _serve(pipe: Connection, others: Sequence[Connection], table: Table) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the coordinator answers Ctrl-C
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for inherited in others:
        inherited.close()  # else no worker would notice the coordinator's death
    with suppress(EOFError, OSError):
        while True:
            pipe.send(fly_one(table, pipe.recv()))


class LocalWorkers:
    """A process for each run under way. The standard library's pools lose every run when one worker dies."""

    def __init__(self, table: Table, count: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.capacity = count or cores or 1
        self._table = table
        self._processes: dict[Connection, Any] = {}
        self._busy: dict[Connection, int] = {}

    def _hire(self) -> Connection:
        ours, theirs = multiprocessing.Pipe()
        # A forked worker has everything imported already.
        context: Any = multiprocessing.get_context("fork" if _FORKS else "spawn")
        process = context.Process(target=_serve, args=(theirs, [ours, *self._processes], self._table), daemon=True)
        process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def _dismiss(self, pipe: Connection) -> None:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
        pipe.close()

    def submit(self, index: int, overrides: dict[str, Any]) -> None:
        pipe = next((pipe for pipe in self._processes if pipe not in self._busy), None) or self._hire()
        self._busy[pipe] = index
        with suppress(OSError):  # a dead worker is found by `finished`
            pipe.send(overrides)

    def finished(self) -> Finished:
        ready, done = wait(list(self._busy)), []
        for pipe in [pipe for pipe in self._busy if pipe in ready]:
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                outcome = None
                self._dismiss(pipe)
            done.append((self._busy.pop(pipe), outcome))
        return done

    def close(self) -> None:
        for pipe in list(self._processes):
            self._dismiss(pipe)


class DaskWorkers:
    """The scheduler unpickles each task, so it needs Gyrostat too. Workers need any plug-in at the same path."""

    def __init__(self, table: Table, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask; install it with: pip install 'dask[distributed]'") from None
        self._dask, self._table, self._address = distributed, table, address
        self._running: dict[Any, int] = {}
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: cannot reach a Dask scheduler there: {error}") from None
        self._count_threads()

    def _count_threads(self) -> None:
        self.capacity = 2 * max(1, sum(self._client.nthreads().values()))

    def submit(self, index: int, overrides: dict[str, Any]) -> None:
        # Plain bytes pass through Dask untouched, where it would look for tasks and keys in a table.
        job = self._client.submit(_fly_pickled, pickle.dumps((self._table, overrides)), pure=False)
        self._running[job] = index

    def finished(self) -> Finished:
        done = []
        try:
            with self._client.as_current():
                ready = self._dask.wait(list(self._running), return_when="FIRST_COMPLETED").done
            for job in ready:
                died = isinstance(job.exception(), self._dask.KilledWorker)
                done.append((self._running.pop(job), None if died else job.result()))
            self._count_threads()
        except Exception as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
            raise InputError(f"--scheduler {self._address}: the cluster failed ({cause}); {_CLUSTER_NEEDS}") from None
        return done

    def close(self) -> None:
        self._client.close()


def _fly_pickled(arguments: bytes) -> Outcome:
    return fly_one(*pickle.loads(arguments))
