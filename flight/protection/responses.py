"""What is done about each fault. `docs/faults.md` has the same table."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from gyrostat.flight.actuators.allocator import Work
from gyrostat.flight.actuators.torquer import TorquerDrive
from gyrostat.flight.frames import Mode
from gyrostat.flight.modes import Modes
from gyrostat.flight.protection.detectors import Detectors
from gyrostat.flight.protection.limits import AllOf, Flag
from gyrostat.flight.protection.screening import Channel
from gyrostat.flight.throttle import Throttle
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.ports import Event, Reporter
from gyrostat.native import lib

_TROUBLES = {
    lib.GS_SAMPLE_SILENT: ("sensor_silent", "has gone silent"),
    lib.GS_SAMPLE_LATE: ("sensor_late", "is too late to be used"),
    lib.GS_SAMPLE_STUCK: ("sensor_stuck", "repeats one value exactly"),
    lib.GS_SAMPLE_JUMP: ("sensor_jump", "jumped; the step is believed only if it lasts three samples"),
    lib.GS_SAMPLE_NOT_FINITE: ("sensor_nan", "gave a value that is not a usable number"),
}
_REPORTED_TIMES = 3  # of a condition that comes and goes; after that only the 10th time is, the 100th, and so on
_SHAKEN_PERIODS = 10  # for which an oscillation must have outlasted the last pulse


class Action(Enum):
    NOTE = auto()
    CARRY_ON_WITHOUT = auto()  # the unit; safe mode if too few are left
    SAFE_WITHOUT = auto()
    SAFE = auto()
    HALT = auto()
    SAFE_OR_HALT = auto()  # only Sun-safe mode can do without it


@dataclass
class Rule:
    watch: Flag
    action: Action
    kind: str
    message: str
    unit: int | None = None  # from 0
    cleared: str | None = None  # the event's message; without one the rule is latched
    channel: Channel | None = None  # whose trouble gives the kind, and the end of the message
    subject: Callable[[], str] = str  # for the braces in the message
    rotor_spins: bool = False
    answered: str = ""  # the kind, once it has been acted on
    reported: bool = False


class Protection:
    def __init__(self, vehicle: Vehicle, detectors: Detectors, modes: Modes, report: Reporter, stepped: bool) -> None:
        """With `stepped`, a script flies a simulated vehicle, and may mean to swing it."""
        self._vehicle, self._detectors, self._stepped = vehicle, detectors, stepped
        self._modes, self._allocator, self._report = modes, modes.allocator, report
        self._rules = [*self._sensor_rules(), *self._unit_rules(), *self._motion_rules()]
        self._throttle = Throttle(_REPORTED_TIMES, base=10)
        self._oscillation_reported = False
        modes.on_prepare = self._rearm

    @property
    def recurring(self) -> dict[str, int]:
        """How often each condition came, by its message, if that was too often to report each time."""
        return {message: times for (_, message), times in self._throttle.counts.items() if times > _REPORTED_TIMES}

    @property
    def saturated(self) -> bool:
        return bool(self._detectors.saturated.raised)

    def _sensor_rules(self) -> Iterator[Rule]:
        screening = self._detectors.screening
        sources = {sensor.reading for sensor in self._detectors.limits.attitude_sources}
        actions = {"gyro": Action.SAFE_OR_HALT} | dict.fromkeys(sources if len(sources) == 1 else (), Action.SAFE)
        for channel in screening.channels:
            name, unit = channel.name, channel.number if channel.unit is None else channel.unit
            yield Rule(channel.unsound, Action.NOTE, "", name, unit, f"{name} is sound again", channel)
            if channel.unit is None:
                action = actions.get(channel.reading, Action.NOTE)
                yield Rule(channel.lost, action, "sensor_lost", f"{name} is lost", unit)
            else:
                spins = channel.reading != "spin"
                yield Rule(
                    channel.lost, Action.SAFE_WITHOUT, "feedback_lost", f"{name} is lost", unit, rotor_spins=spins
                )
        too_long = "the trackers have been blind for too long to fly on the gyro alone"
        yield Rule(self._detectors.blindness.too_long, Action.SAFE, "sensor_lost", too_long)
        if len(sources) > 1:
            all_lost = AllOf([channel.lost for channel in screening.channels if channel.reading in sources])
            yield Rule(all_lost, Action.SAFE, "sensor_lost", "every sensor that gives the attitude is lost")

    def _unit_rules(self) -> Iterator[Rule]:
        model, actuators, carry_on = self._detectors.model, self._vehicle.actuators, Action.CARRY_ON_WITHOUT
        for unit, watches in enumerate(self._detectors.units):
            mover, spinner = f"{actuators.driven_noun} {unit + 1}", f"{actuators.rotor_noun} {unit + 1}"
            yield Rule(watches.overspeed, Action.SAFE, "overspeed", f"{spinner} is over its speed limit", unit)
            if watches.rotor_lost is not None:
                yield Rule(watches.rotor_lost, carry_on, "rotor_lost", f"{spinner} has lost its speed", unit)
            message, spins = f"{mover} does not follow its command", bool(model.rotor_speed)
            yield Rule(watches.unresponsive, carry_on, model.lost_event, message, unit, rotor_spins=spins)

    def _motion_rules(self) -> Iterator[Rule]:
        detectors, limits = self._detectors, self._detectors.limits
        wrong_way = "the body accelerates against the command, and ever faster; check signs and wiring"
        reversal = "the body moves against the command, as if {} were reversed; check signs and wiring"
        reversed_part = "the body moves as if {} were reversed; check signs and wiring"
        suspects = detectors.reversal.suspects
        yield Rule(detectors.reversal, Action.HALT, "wrong_way", reversal, subject=suspects)
        yield Rule(detectors.reversal.lasting, Action.SAFE, "wrong_way", reversed_part, subject=suspects)
        yield Rule(detectors.wrong_way, Action.HALT, "wrong_way", wrong_way)
        parts, contradicted = detectors.reversed, "the attitude sensor turns against {}; check signs and wiring"
        yield Rule(parts.gyro, Action.HALT, "wrong_way", contradicted, subject=parts.gyro_test.suspects)
        yield Rule(parts.unit, Action.SAFE, "wrong_way", reversed_part, subject=parts.unit_suspects)
        yield Rule(detectors.tilt, Action.SAFE, "tilt_limit", f"the tilt is over {math.degrees(limits.max_tilt):.3g}°")
        too_fast = f"the rate is over {math.degrees(limits.max_rate):.3g} °/s"
        yield Rule(detectors.rate, Action.SAFE, "rate_limit", too_fast)
        yield Rule(detectors.control_lost, Action.SAFE, "control_lost", "the body no longer follows the reference")
        shortfall = "the actuators cannot give the torque demanded"
        yield Rule(detectors.saturated, Action.NOTE, "saturated", shortfall, cleared="the demand is met again")

    def _rearm(self) -> None:
        """A loss that was only reported while listening must be acted on if it lasts, or comes again."""
        for rule in self._rules:
            if rule.answered and not rule.cleared:
                rule.answered, rule.watch.raised = "", False

    def take_as_unresponsive(self, units: Collection[int], t: float) -> None:
        """From now on only these units count as not answering: for a replay, whose commands were never sent."""
        self._detectors.ignore_commands()
        for unit in units:
            self._detectors.units[unit].unresponsive.raised = True
        self._apply_rules(t)

    def stop_probing(self) -> None:
        """For a replay, in which no unit can answer a probe that the log does not have."""
        for unit in range(self._vehicle.units):
            self._detectors.stop_probing(unit)

    def respond(self, t: float) -> None:
        if self._detectors.review(t):
            self._apply_rules(t)
            if self._detectors.oscillation.raised and self._modes.mode != Mode.STOPPED and not self._is_shaken(t):
                self._answer_oscillation(t)

    def _apply_rules(self, t: float) -> None:
        for rule in self._rules:
            if rule.watch.raised:
                if self._modes.mode == Mode.STOPPED:
                    return
                if rule.channel:
                    self._follow_trouble(t, rule, rule.channel)
                elif not rule.answered:
                    self._act(t, rule, rule.kind, rule.message.format(rule.subject()))
            elif rule.answered and rule.cleared:
                rule.answered = ""
                if rule.reported:
                    self._report(Event(t, "recovered", rule.cleared, _counted_from_one(rule.unit)))
            elif rule.action in (Action.SAFE, Action.SAFE_OR_HALT) and self._modes.recovers:
                rule.answered = ""

    def _follow_trouble(self, t: float, rule: Rule, channel: Channel) -> None:
        """A sensor that falls behind seems silent until its first late sample comes."""
        kind, trouble = _TROUBLES.get(int(channel.core.trouble), ("", ""))
        if kind and (not rule.answered or (rule.answered, kind) == ("sensor_silent", "sensor_late")):
            self._act(t, rule, kind, f"{rule.message} {trouble}")

    def _is_shaken(self, t: float) -> bool:
        """A dead band is meant to swing, and the pulses that dump momentum swing the body too."""
        allocator, since_s = self._allocator, t - _SHAKEN_PERIODS * self._detectors.oscillation.period_s
        dumping = (each.pulsed_s > since_s for each in allocator.torquers if each is not allocator.lead)
        return allocator.lead in self._modes.laws or any(dumping)

    def _answer_oscillation(self, t: float) -> None:
        """Safe mode flies the same gains, so only the immediate stop ends a large swing."""
        oscillation = self._detectors.oscillation
        message = f"the loop oscillates with a period of {oscillation.period_s:.2g} s; lower the gains or the delays"
        if not self._oscillation_reported:
            self._oscillation_reported = True
            self._report(Event(t, "unstable", message))
        if oscillation.angle > self._detectors.limits.max_error:
            self._modes.halt(t, message)
        elif oscillation.saturating and not self._stepped:
            self._modes.go_safe(t, message)

    def _announce(self, t: float, rule: Rule, kind: str, message: str) -> None:
        allowed, times = self._throttle.count((kind, message)), self._throttle.counts[kind, message]
        rule.reported = times <= _REPORTED_TIMES or not rule.cleared
        if rule.reported:
            self._report(Event(t, kind, message, _counted_from_one(rule.unit)))
        elif allowed:
            self._report(Event(t, kind, f"{message} ({times} times so far)", _counted_from_one(rule.unit)))

    def _act(self, t: float, rule: Rule, kind: str, message: str) -> None:
        rule.answered = kind
        self._announce(t, rule, kind, message)
        if rule.action == Action.HALT or (rule.action == Action.SAFE_OR_HALT and not self._modes.recovers):
            self._modes.halt(t, message)
        elif rule.action in (Action.SAFE, Action.SAFE_OR_HALT):
            self._modes.go_safe(t, message, gone=lambda: not rule.watch.raised)
        elif rule.unit is not None and rule.action != Action.NOTE and not self._modes.listening:
            self._give_up_unit(t, rule.unit, rule, message)

    def _give_up_unit(self, t: float, unit: int, rule: Rule, message: str) -> None:
        self._detectors.stop_probing(unit)
        self._allocator.isolate(unit, rule.rotor_spins)
        if rule.action == Action.SAFE_WITHOUT:
            self._modes.go_safe(t, message)
        if self._carry_on(t, message) and rule.action != Action.SAFE_WITHOUT and not self._allocator.lead:
            self._modes.guidance.lose_unit(t, unit)

    def give_up_torquer(self, torquer: TorquerDrive, t: float, unit: int, failure: str) -> None:
        """For a unit that its group's own detector has named, and switched off."""
        message = f"{torquer.group.noun} {unit + 1} {failure}"
        self._report(Event(t, f"{torquer.group.noun}_lost", message, unit + 1))
        if self._allocator.work is Work.BRAKE and not self._allocator.brakes:
            self._modes.go_safe(t, f"{message}, and nothing is left that can stop the tumble")
        self._carry_on(t, message)

    def _carry_on(self, t: float, message: str) -> bool:
        """Another group takes over if it must, and can."""
        if not (able := self._modes.rearrange(t)):
            self._modes.go_safe(t, f"{message}, and the rest cannot control every axis")
        return able


def _counted_from_one(unit: int | None) -> int | None:
    return None if unit is None else unit + 1
