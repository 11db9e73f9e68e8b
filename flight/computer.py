"""One tick of the flight code."""

from collections.abc import Callable

from gyrostat.flight.command_source import CommandSource
from gyrostat.flight.commands import Dispatcher, Retuner
from gyrostat.flight.frames import Mode
from gyrostat.flight.modes import Modes
from gyrostat.flight.parts import Estimator
from gyrostat.flight.protection.detectors import Detectors
from gyrostat.flight.protection.responses import Protection
from gyrostat.flight.scheduler import RateGroups, Task
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.errors import describe_error
from gyrostat.hal.ports import NS_PER_S, Actuators, Event, Reporter, Sensors


class FlightComputer:
    def __init__(
        self,
        sensors: Sensors,
        actuators: Actuators,
        vehicle: Vehicle,
        estimator: Estimator,
        detectors: Detectors,
        protection: Protection,
        modes: Modes,
        report: Reporter,
    ) -> None:
        self.vehicle, self.frames, self.modes, self.protection = vehicle, vehicle.frames, modes, protection
        self._read, self._screen, self._write = sensors.read, detectors.screen, actuators.write
        self._estimate, self._find_momentum = estimator.update, vehicle.update
        self._monitor, self._protect = detectors.monitor, protection.respond
        self._report, self._readings, self._commands = report, self.frames.readings, self.frames.commands
        self.dispatcher = Dispatcher(self.frames, modes, report)
        self._queue, self.limits = self.dispatcher.queue, detectors.limits
        self.retuners: dict[str, Retuner] = {}  # by the section of the scenario
        self._tasks = RateGroups()
        self.command_source: CommandSource | None = None
        self.fallbacks: list[Callable[[], bool]] = []  # each swaps a user's part for a built-in, and says if it did
        self.recorders: list[Callable[[int], object]] = []  # each is called once the commands are written

    def add_task(self, step: Callable[[float], object], period_s: float = 0.0) -> Task:
        """Runs `step(t)` in every mode, before guidance: on each tick, or in a slower rate group."""
        return self._tasks.add(step, period_s)

    def wake(self, task: Task) -> None:
        self._tasks.wake(task)

    def tick(self, now_ns: int) -> None:
        self.sense(now_ns)
        self.act(now_ns)

    def sense(self, now_ns: int) -> None:
        """The first half of a tick: from the sensors to the estimate and the reference."""
        t, modes = now_ns / NS_PER_S, self.modes
        self._read(now_ns)
        try:
            self._screen(now_ns)
            self._estimate(now_ns)
            self._find_momentum()
            if self._monitor(now_ns):
                self._protect(t)
            if self._readings.order:
                self.dispatcher.obey(t)
            if t >= modes.review_s:
                modes.review(t)
            if self._queue:
                self.dispatcher.dispatch(t)
            if t >= self._tasks.due_s:
                self._tasks.run(t)
            modes.guide(t)
        except (Exception, SystemExit) as error:
            self._recover(t, error, then_command=False)

    def act(self, now_ns: int) -> None:
        """The second half: from those to the commands."""
        t, modes = now_ns / NS_PER_S, self.modes
        try:
            if self.command_source is None:
                modes.control(t)
                modes.steer(t)
            elif modes.mode == Mode.POINTING:
                self.command_source.step(t, modes.control, modes.steer)
            else:
                self.command_source.stand_by()
                modes.control(t)
                modes.steer(t)
        except (Exception, SystemExit) as error:
            self._recover(t, error, then_command=True)
        self._write(self._commands, now_ns)
        for record in self.recorders:
            record(now_ns)

    def _recover(self, t: float, error: BaseException, then_command: bool) -> None:
        """Safe mode runs only built-in code, so it outlives a user's. Failing there too stops all at once."""
        reason, modes = describe_error(error), self.modes
        self._report(Event(t, "fault", reason))
        try:
            # A user's estimator or steering law also flies outside pointing.
            swapped = [fall_back() for fall_back in self.fallbacks]
            if modes.mode != Mode.POINTING and (modes.listening or not any(swapped)):
                modes.halt(t, reason)
                return
            modes.go_safe(t, reason)
            for step in (modes.guide, modes.control, modes.steer) if then_command else (modes.guide,):
                step(t)
        except (Exception, SystemExit):
            modes.halt(t, reason)

    def abort(self, now_ns: int, reason: str | None) -> None:
        """The immediate stop, from outside a tick: for when reading or writing has itself failed."""
        self.modes.halt(now_ns / NS_PER_S, reason)
        self._write(self._commands, now_ns)

    @property
    def ready(self) -> bool:
        return self.modes.ready

    @property
    def armed_s(self) -> float | None:
        return self.modes.armed_s

    @property
    def finished(self) -> bool:
        return self.modes.mode == Mode.STOPPED

    @property
    def fault(self) -> str | None:
        return self.modes.fault
