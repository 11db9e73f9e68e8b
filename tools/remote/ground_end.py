"""The end of a channel that asks: a script's, or the live page's server's. Slow checks are made here."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from itertools import count
from typing import Any

from gyrostat.hal.errors import InputError
from gyrostat.tools.analysis.check.retuning import StabilityGate
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.remote.channel import Channel
from gyrostat.tools.run.commanding import Request
from gyrostat.tools.run.parameters import section_of, with_parameter
from gyrostat.tools.run.scripting import OVER


class GroundEnd:
    """Any thread may ask. `hear` gets each batch of messages that are not answers, on the listening thread."""

    def __init__(self, channel: Channel, scenario: Scenario, hear: Callable[[list[tuple[Any, ...]]], object]) -> None:
        self.scenario = scenario  # with the changes that have been accepted
        self.gate = StabilityGate(scenario)
        self.gone = threading.Event()
        self._channel, self._hear = channel, hear
        self._numbers, self._waiting = count(), dict[int, Future[Any]]()
        self._sending, self._commanding = threading.Lock(), threading.Lock()

    def listen(self) -> None:
        """Returns when the loop has gone."""
        try:
            while not self._channel.closed:
                messages = self._channel.receive()
                for _, number, answer in (each for each in messages if each[0] == "answer"):
                    self._waiting.pop(number).set_result(answer)
                self._hear([each for each in messages if each[0] != "answer"])
        finally:
            with self._sending:
                self.gone.set()
            while self._waiting:
                self._waiting.popitem()[1].set_result(None)

    def ask(self, kind: str, *arguments: Any) -> Future[Any]:
        """The answer is None if the run ends first."""
        answer: Future[Any] = Future()
        with self._sending:
            if self.gone.is_set():
                answer.set_result(None)
            else:
                self._waiting[number := next(self._numbers)] = answer
                self._channel.send(kind, number, *arguments)
        return answer

    def command(self, text: str) -> tuple[bool, str]:
        """Whether it was accepted, and what came of it. One goes at a time, so each is checked on top of the last."""
        with self._commanding:
            changed, objection = self._vetted(text)

            def adopt(answer: Future[Any]) -> None:  # even if Ctrl-C ends the wait for it
                if changed and answer.result() and answer.result()[0]:
                    self.scenario = changed

            answer = self.ask("command", text, objection)
            answer.add_done_callback(adopt)
            accepted, outcome = answer.result() or (False, f"{text}: {OVER}")
            adopt(answer)  # the callback may still be on its way
            return accepted, outcome

    def _vetted(self, text: str) -> tuple[Scenario | None, str | None]:
        """The scenario that a `set` would give, or why it must not. The loop logs any refusal."""
        try:
            name, arguments = Request.parse(text)
            if name != "set":
                return None, None
            [(key, value)] = arguments.items()
            changed = with_parameter(self.scenario, key, value)
            if section_of(key) == "control":
                self.gate(changed)
        except InputError as objection:
            return None, str(objection)
        return changed, None
