"""Finds a wheel or gimbal that does not follow its commands.

A unit's position x is its momentum or its gimbal angle, so its command u is the rate of x. A model with the unit's
lag turns u into an expected change e of x, and the feedback gives the measured change m. Both are summed with a
fading memory τ. The unit is lost when

    |m - e| > g |e| + f τ + n + d

for its gain error g, unknown friction or dead band f, noise n, and the most d that a different lag could explain.

A dead unit passes that test for as long as its commands are small or brief. So the same residual also goes into a
cumulative sum with tight tolerances (E. S. Page, "Continuous inspection schemes", Biometrika 41, 1954). When that
grows, the unit is in doubt, and `Prober` raises its command until it either follows or fails the test.
"""

import math

from gyrostat.flight.actuators.drive import Drive
from gyrostat.flight.actuators.unit_model import GAIN_ERROR, NOISE_SIGMAS, UnitModel
from gyrostat.flight.protection.limits import FEEDBACK, Limits, Watches, switch_off
from gyrostat.native import structs

_UNKNOWN_FRICTION = 0.05  # of the command's range
_LEAST_DEADBAND = 0.02  # of that: the error in even a well-known friction
_TIGHT_GAIN_ERROR = 0.25  # until a unit has shown that it is healthy with more
_UNKNOWN_LAG = 0.15  # in 1/ωₙ; with much more the loop itself would ring
_BED_LAG_S = 0.05  # of a command on its way to a real drive
_MEMORY_LAGS = 4  # over this many lags their uncertainty is a small part of the change
_LEAST_SAMPLES = 4  # a residual must outlast the two samples that are dropped after a wild one

_ROTOR_LOST = 0.2  # of its set speed: the most that it may lack
_SPEED_PERSISTENCE_S = 0.25  # longer than a real drive's overshoot


def set_response(response: structs.gs_response, model: UnitModel, limits: Limits) -> None:
    """Gives the C model its time scales and the uncertainty of each term."""
    tick_s, fraction = limits.tick_s, limits.response_fraction
    delay_s = tick_s + (limits.sensors[FEEDBACK].age_s + _BED_LAG_S if limits.on_bed else 0.0)
    # A slow loop on a fast tick could live with a lag that no real drive has.
    unknown_s = model.lag_factor * _UNKNOWN_LAG * min(limits.loop_s, limits.stretch)
    unjudged = (fraction or 0.0) * model.max_command
    # A dead unit fails the test once its command is over floor / (1 - g).
    floor = max(_UNKNOWN_FRICTION * model.usual_command, (1 - GAIN_ERROR) * unjudged)
    response.lag, response.longest_lag = model.lag, 2 * model.lag + unknown_s + delay_s
    response.max_accel, response.gain_error, response.floor = model.max_accel, GAIN_ERROR, floor + model.command_step
    response.noise = NOISE_SIGMAS * model.noise
    # Long enough, too, for a command of four times the floor to stand clear of the noise.
    response.memory_s = max(_MEMORY_LAGS * response.longest_lag, response.noise / response.floor)
    for index, scale in enumerate(model.scales):
        unit = response.unit[index]
        unit.scale, unit.gain_error, unit.lag_error = scale, _TIGHT_GAIN_ERROR, (model.lag + tick_s) / 2
        unit.deadband = max(unjudged, floor if limits.on_bed else _LEAST_DEADBAND * floor) + model.command_step
        if limits.on_bed:
            _loosen(response, unit)


def _loosen(response: structs.gs_response, unit: structs.gs_unit_response) -> None:
    unit.gain_error, unit.lag_error = response.gain_error, response.longest_lag


class UnitWatches:
    def __init__(
        self, monitor: structs.gs_monitor, index: int, model: UnitModel, limits: Limits, watches: Watches
    ) -> None:
        unit, least_s = monitor.response.unit[index], _LEAST_SAMPLES * limits.tick_s
        # The residual allows for the longest lag. A real drive's link may also pause for that long.
        lag_s = monitor.response.longest_lag if limits.on_bed else model.lag
        self.unresponsive = watches.add((unit, "mismatch"), 1, max(lag_s, least_s))
        self.doubt = watches.add((unit, "doubt"), 1, least_s, 0)
        persistence_s = max(_SPEED_PERSISTENCE_S, least_s)
        self.overspeed = watches.add((monitor.speed, index), model.max_speed, persistence_s)
        self.rotor_lost: structs.gs_watch | None = None
        if model.rotor_speed:
            deficit = _ROTOR_LOST * model.rotor_speed
            self.rotor_lost = watches.add((monitor.speed_deficit, index), deficit, persistence_s)


class Prober:
    """Asks a unit that is in doubt for more and more, until it follows. Its tolerances then widen to fit it.

    The probe starts at twice what went missing, so it disturbs a healthy vehicle about as much as its friction does.
    """

    _CEILING = 8  # floors; at four the test is already clear
    _PATIENCE = 3  # memories at the ceiling, after which the unit is taken to have had no room to answer
    _DEADBAND_MARGIN = 1.5
    _BACK_OFF = 1.5  # more doubt for each further probe, or one probe's wake could set off the next for ever

    def __init__(
        self, response: structs.gs_response, index: int, doubt: structs.gs_watch, max_command: float, drive: Drive
    ) -> None:
        self._response, self._unit, self._doubt = response, response.unit[index], doubt
        self._index, self._drive = index, drive
        self._ceiling = min(self._CEILING * response.floor, max_command)
        self._start_s = self._give_up_s = self._first = self._missing = self._expected = self._measured = 0.0
        self.probing = False

    def review(self, t: float) -> None:
        if self.probing:
            self._go_on(t)
        elif self._doubt.raised:
            self._begin(t)

    def _begin(self, t: float) -> None:
        unit, response = self._unit, self._response
        cusum, direction = (unit.behind, 1.0) if unit.behind.sum > unit.ahead.sum else (unit.ahead, -1.0)
        self._missing = unit.deadband + cusum.sum / max(cusum.elapsed_s, response.memory_s)
        size = min(2 * self._missing, self._ceiling)
        # A probe that went against a larger command would only weaken it.
        self._first = math.copysign(size, unit.rate if abs(unit.rate) > size else direction)
        self._expected, self._measured = unit.expected, unit.measured
        rise_s = response.longest_lag * math.log(self._ceiling / size)
        self._start_s, self._give_up_s = t, t + rise_s + self._PATIENCE * response.memory_s
        self.probing = True
        self._drive.probe(self._index, self._first)

    def _go_on(self, t: float) -> None:
        unit, response = self._unit, self._response
        asked = unit.expected - self._expected
        done = (unit.measured - self._measured) * math.copysign(1.0, asked)
        followed = min(done, abs(asked)) > response.noise and done > (1 - GAIN_ERROR) * abs(asked)
        if followed or t > self._give_up_s:
            if unit.gain_error == response.gain_error:
                unit.deadband = max(unit.deadband, min(self._DEADBAND_MARGIN * self._missing, response.floor))
                self._doubt.limit *= self._BACK_OFF
            _loosen(response, unit)
            self._end()
        elif not unit.anchored:
            self._end()
        else:
            size = min(abs(self._first) * math.exp((t - self._start_s) / response.longest_lag), self._ceiling)
            self._drive.probe(self._index, math.copysign(size, self._first))

    def _end(self) -> None:
        self.probing = False
        self._drive.probe(self._index, 0.0)
        self._doubt.raised = self._doubt.count = 0
        self._unit.behind.sum = self._unit.ahead.sum = 0.0

    def switch_off(self) -> None:
        self._end()
        switch_off(self._doubt)
