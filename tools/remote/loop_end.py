"""The loop's end of a channel. It runs after each tick's commands have gone, and never waits."""

from collections.abc import Callable
from typing import Any

from gyrostat.flight.command_source import CommandSource
from gyrostat.flight.frames import Mode
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import NS_PER_S, Order
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.remote.channel import Channel
from gyrostat.tools.run.runner import Run
from gyrostat.tools.run.stepping import LoopState

OrderStop = Callable[[Order, str], object]
Pending = Callable[[float], Any]  # gives the answer once there is one, and None until then


class LoopEnd:
    """Each question has a number, which comes back with its answer. Nothing that comes here can arm a bed."""

    def __init__(self, channel: Channel, run: Run, order_stop: OrderStop, sender: str) -> None:
        self._channel, self._run, self._order_stop, self._sender = channel, run, order_stop, sender
        self._modes = run.flight.modes
        self._pending: dict[int, Pending] = {}
        self._t = 0.0
        self._questions: dict[str, Callable[..., Pending]] = {
            "command": self._command,
            "wait": self._wait,
            "stop": self._stop,
            "state": lambda: lambda t: self.state(),
            "armed": lambda: lambda t: self._modes.armed_s is not None or None,
        }
        channel.set_blocking(False)
        run.scheduler.add(self._step)

    def _step(self, now_ns: int) -> None:
        channel, t = self._channel, now_ns / NS_PER_S
        self._t = t
        for kind, number, *arguments in () if channel.closed else channel.receive():
            self._pending[number] = self._questions[kind](*arguments)
        if self._pending:
            for number, pending in list(self._pending.items()):
                if (answer := pending(t)) is not None:
                    del self._pending[number]
                    channel.send("answer", number, answer)
        if channel.unsent:
            channel.flush()

    def state(self) -> LoopState:
        source = CommandSource(self._modes.controller, self._modes.allocator)
        return source.control_input(self._t, LoopState, pointing=self._modes.mode == Mode.POINTING)

    def _command(self, text: str, objection: str | None) -> Pending:
        """The answer is whether it was accepted, and what came of it."""

        def vet(changed: Scenario) -> None:
            if objection:
                raise InputError(objection)

        try:
            command = self._run.commander.submit(self._t, text, vet)
        except InputError as error:
            refused = False, str(error)
            return lambda t: refused

        def outcome(t: float) -> tuple[bool, str] | None:
            if event := command.outcome:
                return event.kind != "order_refused", event.message
            return (True, "it waits until pointing begins") if command.moves and not self._is_pointing else None

        return outcome

    @property
    def _is_pointing(self) -> bool:
        return self._modes.mode == Mode.POINTING

    def _wait(self, seconds: float | None) -> Pending:
        if seconds is None:
            return lambda t: self._run.has_held(t) or None
        until_s = self._t + seconds - 0.5 / self._run.scenario.rate_hz
        return lambda t: t >= until_s or None

    def _stop(self, stop: Order, completes: bool = False) -> Pending:
        if completes:
            self._run.complete()
        self._order_stop(Order.HALT if stop == Order.HALT else Order.STOP, self._sender)
        return lambda t: True
