"""Runs `bed verify`'s pushes. On a table, rods are pushed at two headings, and turn it between the two."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from gyrostat.hal.ports import NS_PER_S, Commands, Readings
from gyrostat.native import Array
from gyrostat.tools.bed.nudges import LEAST_EFFECT, Abandoned, body_inertia, refuse_few, refuse_racing
from gyrostat.tools.bed.outputs import Kind
from gyrostat.tools.bed.pushes import Push, Trace, fit_rod, perpendicular_to, rod_cycle, rod_pushes
from gyrostat.tools.config.scenario.root import Scenario

_SECOND_HEADING, _TURNING_RATE = math.radians(40), math.radians(2)
_LONGEST_TURN_S = 120.0
_RATE_LAG_S = 0.5  # of the loop that turns the bed, where the rods are strong enough
_SETTLED_SHARE = 0.02  # of that rate


class Pusher:
    """`ticks` runs the loop for a time: it reads, gives the time since it began and on the clock, and writes."""

    def __init__(
        self,
        scenario: Scenario,
        readings: Readings,
        commands: Commands,
        ticks: Callable[[float], Iterator[tuple[float, int]]],
    ) -> None:
        self._scenario, self._readings, self._commands, self._ticks = scenario, readings, commands, ticks
        self._cycle = rod_cycle(scenario)
        self._hinge, self._first_field = scenario.actuators.controlled_axes[0], np.zeros(3)
        self.traces: dict[tuple[Kind, int], list[Trace]] = defaultdict(list)

    def push(self, push: Push) -> None:
        trace = Trace(self._cycle)
        for t, now_ns in self._ticks(push.duration_s):
            refuse_racing(self._readings)
            trace.add(self._readings, 0, start_ns=now_ns - round(t * NS_PER_S))
            trace.commands[round(t * NS_PER_S)] = [value := push.command(t)]
            push.apply(self._commands, value)
        push.apply(self._commands, 0.0)
        refuse_few(len(trace.gyro) if trace.field or push.kind != "rod" else 0)
        self.traces[push.kind, push.index].append(trace)

    def push_rods(self) -> None:
        """At one heading a table shows one number for each rod, so two swapped rods can look right.

        A spherical bearing shows two, and would drift to its stop in the time that a turn takes.
        """
        scenario, readings, hinge = self._scenario, self._readings, self._scenario.hinge
        assert scenario.rods is not None
        if not readings.mag.valid:
            refuse_few(0)
        self._first_field = np.array(list(readings.mag.value))
        across = self._first_field if hinge is None else np.cross(hinge, self._first_field)
        pushes = rod_pushes(scenario, float(np.linalg.norm(across)))
        if hinge is not None:
            pushes = [
                push
                for push in pushes
                if np.linalg.norm(np.cross(hinge, scenario.rods.axes[push.index])) >= LEAST_EFFECT
            ]
        if not pushes:
            raise Abandoned("no rod can be tested, since all lie nearly along air_bearing.axis; mount one across it")
        for push in pushes:
            self.push(push)
        if hinge is None:
            return
        last = self.traces["rod", pushes[-1].index][-1]
        rate = float(np.mean(list(last.gyro.values()), axis=0) @ hinge)
        way = math.copysign(_TURNING_RATE, self._turned(last.last_field))  # by the field, since the gyro has a bias
        self._turn(
            rate + way,
            perpendicular_to(hinge, last.last_field),
            lambda field, _: abs(self._turned(field)) > _SECOND_HEADING,
        )
        for push in pushes:
            self.push(push)
        self._turn(rate, perpendicular_to(hinge), lambda _, missing: missing / way > -_SETTLED_SHARE)

    def _turned(self, field: Array) -> float:
        """The bed's turn since the first push."""
        now, first = np.cross(self._hinge, field), np.cross(self._hinge, self._first_field)
        return math.atan2(np.cross(now, first) @ self._hinge, now @ first)

    def _turn(self, rate: float, known: Array, done: Callable[[Array, float], bool]) -> None:
        """Holds a rate with the rod that does most. It goes by what they did, however miswired."""
        scenario, readings, commands = self._scenario, self._readings, self._commands
        assert scenario.rods is not None
        traces = {index: own for (kind, index), own in self.traces.items() if kind == "rod"}
        axes = np.zeros((scenario.rods.units, 3))
        for index, own in traces.items():
            axes[index] = fit_rod(scenario, own, known).found
        limits, inertia = scenario.rods.max_dipoles, float(self._hinge @ body_inertia(scenario) @ self._hinge)
        torques = np.zeros(len(limits))
        for t, _ in self._ticks(_LONGEST_TURN_S):
            refuse_racing(readings)
            missing = rate - float(self._hinge @ list(readings.gyro.value))
            commands.dipole[0 : len(limits)] = [0.0] * len(limits)
            if self._cycle.has_settled(t):
                if done(field := np.array(list(readings.mag.value)), missing):
                    return
                torques = np.cross(axes, field) @ self._hinge * limits
            elif self._cycle.is_on(t) and torques[best := int(np.argmax(abs(torques)))]:
                commands.dipole[best] = limits[best] * np.clip(inertia * missing / _RATE_LAG_S / torques[best], -1, 1)
        commands.dipole[0 : len(limits)] = [0.0] * len(limits)
