"""One-way wheels come up to idle while a hand holds the bed. This asks for the hand, and sees when it has let go."""

import cmath
import math

import numpy as np

from gyrostat.hal.ports import Commands, Event, Readings, Reporter, new_commands
from gyrostat.native import ffi
from gyrostat.tools.bed.nudges import body_inertia
from gyrostat.tools.config.scenario.root import Scenario

_WARNING_S = 3.0  # from the call to hold the bed until the wheels start
_MOST_HELD_RATE = math.radians(30)
_PERIOD_S, _RATE = 1.0, math.radians(2)  # of the rocking, which must stand out from a hand's tremor
_MOST_DUTY = 0.2
_LEAST_ANSWER = 0.3  # of that expected; a drive's observer takes out part of the rocking
_AGREEMENT = 0.35  # between the answers of two periods


class Release:
    """At rest, a held bed and a free one look the same. So a wheel is rocked until the bed answers twice alike."""

    def __init__(self, scenario: Scenario, readings: Readings, report: Reporter) -> None:
        wheels = scenario.wheels
        assert wheels is not None
        axes = scenario.actuators.controlled_axes
        rates = wheels.axes_array @ axes.T @ axes @ np.linalg.inv(body_inertia(scenario))  # for each N m s
        sizes = np.linalg.norm(rates, axis=1)
        self._wheel = max(scenario.actuators.working(), key=lambda wheel: sizes[wheel])
        self._direction = rates[self._wheel] / sizes[self._wheel]
        back_emf_rate = scenario.actuators.back_emf_rate
        rate_per_duty = sizes[self._wheel] * wheels.max_torque_nm / math.hypot(math.tau / _PERIOD_S, back_emf_rate)
        self._duty = min(_MOST_DUTY, _RATE / rate_per_duty)
        self._expected = self._duty * rate_per_duty
        self._gyro, self._report, self._rocked = readings.gyro, report, new_commands()
        self._warned_s: float | None = None
        self._idle_s: float | None = None
        self._answers: list[complex] = []  # the rate against the rocking's phase, on each tick of this period
        self._periods, self._last_answer = 0, 0j
        self.free = False

    def warned(self, t: float) -> bool:
        """Asks for a hand, and says whether there has been time for it to come."""
        if self._warned_s is None:
            self._warned_s = t
            self._report(Event(t, "hold_still", f"hold the bed still: in {_WARNING_S:g} s the wheels come up to idle"))
        return t >= self._warned_s + _WARNING_S

    def not_held(self) -> str | None:
        if math.hypot(*self._gyro.value) <= _MOST_HELD_RATE:
            return None
        return "the bed turned as the wheels came up to idle; hold it until you are told to let go"

    def rock(self, commands: Commands, t: float, at_idle: bool) -> Commands:
        """Gives what to send in place of these commands. The rocking ends with a period, when the bed is at rest."""
        if self._idle_s is None:
            if not at_idle:
                return commands
            self._idle_s = t
            self._report(Event(t, "let_go", "the wheels are at idle: let go of the bed"))
        periods, share = divmod((t - self._idle_s) / _PERIOD_S, 1)
        if periods > self._periods and not self.free:
            self._periods = int(periods)
            self._judge_period()
        if self.free:
            return commands
        self._answers.append(float(self._direction @ list(self._gyro.value)) * cmath.exp(1j * math.tau * share))
        ffi.memmove(self._rocked, commands, ffi.sizeof("gs_commands"))
        self._rocked.unit[self._wheel] += self._duty * math.cos(math.tau * share)
        return self._rocked

    def _judge_period(self) -> None:
        answer = 2 * sum(self._answers) / len(self._answers)
        steady = abs(answer - self._last_answer) < _AGREEMENT * abs(answer)
        self.free = steady and abs(answer) > _LEAST_ANSWER * self._expected
        self._answers, self._last_answer = [], answer
