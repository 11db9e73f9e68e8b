"""Work that is too slow for a tick: the tick hands in a request, flies on, and adopts the result when it comes."""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

from gyrostat.hal.ports import Event, Reporter
from gyrostat.hal.signals import FLAG, Telemetry
from gyrostat.hal.worker import JobOutcome, Worker

Request = TypeVar("Request")
Result = TypeVar("Result")

JOB_SIGNAL = "job_"  # and the job's name


class Background:
    """`work_per_s` is the speed of the modelled flight computer, in steps: about 2 µs each by default."""

    def __init__(self, worker: Worker, telemetry: Telemetry, report: Reporter, work_per_s: float) -> None:
        self.worker, self.telemetry, self.report, self.work_per_s = worker, telemetry, report, work_per_s

    def job(self, name: str, function: Callable[[Request], Result]) -> "Job[Request, Result]":
        """`function` is a module's own, or a `partial` of one. Its result must depend on its arguments alone.

        Those are pickled, so they cannot hold a user's function or any of the loop's records.
        """
        self.worker.register(name, function)
        return Job(self, name)


class Job(Generic[Request, Result]):
    """One request at a time. Its owner calls `poll` on each tick while it is `pending`.

    What each poll found is logged, so a replay adopts a result, or gives it up, on the same tick as the run did.
    """

    def __init__(self, background: Background, name: str) -> None:
        self.pending = False
        self._background, self._worker, self._name = background, background.worker, name
        meaning = "Its last request: 1 waiting, 2 adopted, 3 given up as late, 4 failed"
        self._outcome = background.telemetry.declare(JOB_SIGNAL + name, "", "", meaning, FLAG)
        self._polled_s = self._deadline_s = -math.inf
        self._reported: JobOutcome | None = None

    def delay_s(self, work: float) -> float:
        """How long that many steps are expected to take."""
        return work / self._background.work_per_s

    def submit(self, t: float, request: Request, work: float, deadline_s: float = math.inf) -> None:
        """Replaces any request that is pending. `work` is an estimate of its steps, from its size."""
        self._worker.submit(self._name, request, t + self.delay_s(work))
        self.pending, self._polled_s, self._deadline_s = True, t, deadline_s

    def cancel(self) -> None:
        self.pending = False

    def poll(self, t: float) -> Result | None:
        """The result, on one tick after the request's. If it is late or has failed, `pending` ends without one."""
        if not self.pending or t <= self._polled_s:
            return None
        self._polled_s, answer = t, self._worker.answer(self._name, t)
        if answer is None and t < self._deadline_s:
            self._outcome[0] = JobOutcome.WAITING
        elif answer is None:
            self._give_up(t, JobOutcome.LATE, "was not ready in time")
        elif answer.failure:
            self._give_up(t, JobOutcome.FAILED, f"failed: {answer.failure}")
        else:
            self.pending, self._outcome[0], self._reported = False, JobOutcome.ADOPTED, None
            result: Result = answer.result
            return result
        return None

    def _give_up(self, t: float, outcome: JobOutcome, cause: str) -> None:
        """One event stands for all that go the same way in a row."""
        self.pending, self._outcome[0] = False, outcome
        if outcome != self._reported:
            self._reported = outcome
            self._background.report(Event(t, f"job_{outcome.name.lower()}", f"the {self._name} job {cause}"))
