"""The port through which slow work leaves the tick, and the worker that simulations use."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

from gyrostat.hal.errors import describe_error

JobFunction = Callable[[Any], Any]


class JobOutcome(IntEnum):
    """What became of a job's latest request."""

    NONE = 0
    WAITING = 1
    ADOPTED = 2
    LATE = 3
    FAILED = 4


class Answer(NamedTuple):
    result: Any = None
    failure: str | None = None


class Worker(Protocol):
    """Each job has a name, and one request at a time. `submit` and `answer` never wait."""

    def register(self, name: str, function: JobFunction) -> None:
        """Before `start`. The function is copied to the worker once, with whatever a `partial` binds to it."""

    def start(self) -> None: ...

    def submit(self, name: str, request: Any, ready_s: float) -> None:
        """Replaces the job's last request. `ready_s` is when a model of the flight computer would have the answer."""

    def answer(self, name: str, t: float) -> Answer | None: ...

    def close(self) -> None: ...


def pack(value: Any) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def work(function: JobFunction, request: bytes) -> bytes:
    """A packed `Answer`. Every worker goes through this, so each gives the same bits."""
    try:
        return pack(Answer(function(pickle.loads(request))))
    except Exception as error:
        return pack(Answer(failure=describe_error(error)))


@dataclass
class _InlineJob:
    function: JobFunction
    request: bytes = b""
    ready_s: float = 0.0


class InlineWorker:
    """Works within the tick on which the answer is due. A virtual clock stands still meanwhile."""

    def __init__(self) -> None:
        self._jobs: dict[str, _InlineJob] = {}

    def register(self, name: str, function: JobFunction) -> None:
        self._jobs[name] = _InlineJob(pickle.loads(pack(function)))

    def start(self) -> None:
        pass

    def submit(self, name: str, request: Any, ready_s: float) -> None:
        job = self._jobs[name]
        job.request, job.ready_s = pack(request), ready_s

    def answer(self, name: str, t: float) -> Answer | None:
        return self.answer_now(name) if t >= self._jobs[name].ready_s else None

    def answer_now(self, name: str) -> Answer:
        job = self._jobs[name]
        answer: Answer = pickle.loads(work(job.function, job.request))
        return answer

    def close(self) -> None:
        pass
