"""Runs tasks at a fixed rate, in a fixed order, on whichever clock it is given."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

from gyrostat.hal.ports import NS_PER_S, Clock

_ROUNDING = 1e-9  # the clock counts whole nanoseconds


@dataclass
class Task:
    """Its `step` may put `due_s` off, to skip ticks on which it would have nothing to do."""

    step: Callable[[float], object]
    period_s: float
    due_s: float = 0.0


class RateGroups:
    """Tasks that each run at their own rate, in the order added. Call `run` on any tick from `due_s` on."""

    def __init__(self) -> None:
        self._tasks: list[Task] = []
        self.due_s = math.inf

    def add(self, step: Callable[[float], object], period_s: float) -> Task:
        self._tasks.append(Task(step, period_s))
        self.due_s = 0.0
        return self._tasks[-1]

    def wake(self, task: Task) -> None:
        task.due_s = self.due_s = 0.0

    def run(self, t: float) -> None:
        due_s = math.inf
        for task in self._tasks:
            if t >= task.due_s:
                task.due_s = t + task.period_s - _ROUNDING
                task.step(t)
            due_s = task.due_s if task.due_s < due_s else due_s
        self.due_s = due_s


class Scheduler:
    """Slots lie on one absolute grid. After an overrun it skips to the next slot, and never catches up."""

    def __init__(self, clock: Clock, rate_hz: float, can_be_late: bool = True) -> None:
        """A simulation that runs flat out cannot be late, and is spared looking at its clock."""
        self._can_be_late = can_be_late
        self._clock = clock
        self.period_ns = (NS_PER_S / Fraction(rate_hz)).limit_denominator(1_000_000)
        self._every_tick: list[Callable[[int], object]] = []
        self._slower = RateGroups()  # whose unit of time is the slot
        self._running = False
        self.ticks = 0
        self.missed = 0
        self.due_ns = 0  # the slot after the last tick's: the present one, unless some have been skipped

    def add(self, task: Callable[[int], object], every: int = 1) -> None:
        """`task` gets its slot's time in ns. Those that run every tick go first, then the rest, each as added."""
        if every == 1:
            self._every_tick.append(task)
        else:
            top, bottom = self.period_ns.as_integer_ratio()

            def on_its_grid(slot: float) -> None:
                group.due_s = (slot // every + 1) * every
                task(int(slot) * top // bottom)

            group = self._slower.add(on_its_grid, every)

    def stop(self) -> None:
        """Ends the run after the present tick."""
        self._running = False

    def run(self, slots: float = float("inf")) -> None:
        self._running = True
        self._clock.start()
        (self._run_paced if self._can_be_late else self._run_flat_out)(slots)

    def _run_flat_out(self, slots: float) -> None:
        top, bottom = self.period_ns.as_integer_ratio()
        tasks, sleep_until = self._every_tick, self._clock.sleep_until
        slot_ns, slower = 0, self._slower
        for done in count(1) if math.isinf(slots) else range(1, math.ceil(slots) + 1):
            sleep_until(slot_ns)
            for task in tasks:
                task(slot_ns)
            self.ticks = done
            if done - 1 >= slower.due_s:
                slower.run(done - 1)
            slot_ns = self.due_ns = done * top // bottom
            if not self._running:
                return

    def _run_paced(self, slots: float) -> None:
        top, bottom = self.period_ns.as_integer_ratio()
        tasks, now_ns, sleep_until = self._every_tick, self._clock.now_ns, self._clock.sleep_until
        slot = slot_ns = 0
        while self._running and slot < slots:
            sleep_until(slot_ns)
            next_ns = (slot + 1) * top // bottom
            on_time = now_ns() < next_ns  # else it slept through the whole slot
            if on_time:
                for task in tasks:
                    task(slot_ns)
                self.ticks += 1
                if slot >= self._slower.due_s:
                    self._slower.run(slot)
                slot += 1
                slot_ns = self.due_ns = next_ns
            if not on_time or now_ns() > next_ns:
                ahead = int(min(slots, max(slot + 1, -(-now_ns() * bottom // top))))
                self.missed += ahead - slot
                slot, slot_ns = ahead, ahead * top // bottom
