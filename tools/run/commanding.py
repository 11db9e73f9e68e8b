"""Checks a request in the scenario's own keys, and queues it as a command of the flight code.

A script, the bed's keys, the live page and a replay all come through here. A request is a name and its arguments,
which the log holds as text: `slew {"by_deg": 20, "about": [0, 0, 1]}`.
"""

import json
import math
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gyrostat.flight.background import Background
from gyrostat.flight.commands import Command, refusal
from gyrostat.flight.computer import FlightComputer
from gyrostat.flight.guidance.motion import Slew
from gyrostat.flight.planning.keep_out import Blocked, check_hold
from gyrostat.flight.shaping.motion import ShapedSlews
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Event, Reporter
from gyrostat.hal.worker import Worker
from gyrostat.native import Array, rotation
from gyrostat.tools.config.scenario.guidance import LIMIT_KEYS, SlewSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import TYPED_DIGITS
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.mission import listed_mission
from gyrostat.tools.run.parameters import checked, section_of, with_parameter, with_section
from gyrostat.tools.run.shaped_commands import Shaper

DROPPED = "; the remaining slews are dropped"
_MAX_TEXT = 1000  # several times the longest slew
_PATH_STEP = math.radians(2)  # at which a slew's tilt is looked at


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)


class Request(NamedTuple):
    name: str  # slew, hold or set
    arguments: Mapping[str, Any] = {}

    @property
    def text(self) -> str:
        if not self.arguments:
            return self.name
        return f"{self.name} {json.dumps(self.arguments, default=_plain, skipkeys=True, ensure_ascii=False)}"

    @classmethod
    def parse(cls, text: str) -> "Request":
        name, _, written = text.partition(" ")
        try:
            arguments = json.loads(written or "{}") if len(text) <= _MAX_TEXT else None
        except (ValueError, RecursionError):
            arguments = None
        if name not in ("slew", "hold", "set") or not isinstance(arguments, dict):
            raise InputError(f"is not a slew, hold or set of at most {_MAX_TEXT} characters")
        if name != "slew" and len(arguments) != (name == "set"):
            raise InputError("a set has one key, and a hold has none")
        return cls(name, arguments)


def slew_section(keys: Mapping[str, Any]) -> SlewSection:
    if "at_s" in keys:
        raise InputError("at_s: a commanded slew starts at once, or after its notice_s")
    section: SlewSection = checked({**keys, "at_s": 0.0}, SlewSection)
    return section


class Commander:
    """`scenario` has every change that has been accepted."""

    def __init__(
        self, scenario: Scenario, site: Site, flight: FlightComputer, report: Reporter, worker: Worker | None
    ) -> None:
        """`worker` is that of a run on the wall clock, and has not been started."""
        self.scenario = self._armed_with = scenario
        self._on_bed, self._flight, self._report = site.bed, flight, report
        self._dispatcher, self._guidance = flight.dispatcher, flight.modes.guidance
        self._queued: Slew | None = None  # the last slew that was submitted, unless a hold has followed it
        maker, speed = self._guidance.make_slew, scenario.steering.planned.work_per_s
        background = Background(worker, flight.frames.telemetry, report, speed) if worker else None
        self._shaper = Shaper(maker, background) if isinstance(maker, ShapedSlews) else None

    def submit(self, t: float, text: str, vet: Callable[[Scenario], object] | None = None) -> Command:
        """Between two ticks. A refusal is reported and raised as `InputError`, and changes nothing.

        `vet` may refuse the scenario that new gains would give. It is for a check too slow for a bed's loop.
        """
        try:
            name, arguments = Request.parse(text)
            if name == "set":
                return self._set(text, *next(iter(arguments.items())), vet)
            if name == "slew":
                return self._slew(t, text, arguments)
            command, self._queued = self._dispatcher.submit(Command(text, self._dispatcher.hold, moves=True)), None
            return command
        except InputError as reason:
            event = refusal(t, text[:_MAX_TEXT], str(reason).removeprefix(f"{self.scenario.source}: "))
            self._report(event)
            raise InputError(event.message) from None

    def _set(self, text: str, key: str, value: Any, vet: Callable[[Scenario], object] | None) -> Command:
        changed, section = with_parameter(self.scenario, key, value), section_of(key)
        if retuner := self._flight.retuners.get(section):
            retune = retuner(changed)
        elif section == "guidance":
            self._check_limits(changed.guidance)
            self._check_routable()
            retune = partial(self._change_limits, changed)
        else:
            raise InputError(f"the built-in law of [{section}] does not fly this mission")
        if vet and section == "control":
            vet(changed)

        def run(t: float) -> Event:
            retune(t)
            return Event(t, "set", f"{key} is now {value}")

        command, self.scenario = self._dispatcher.submit(Command(text, run)), changed
        return command

    def _change_limits(self, changed: Scenario, t: float) -> None:
        old = self._guidance.mission
        new = old if old.path else listed_mission(changed, self._guidance.targets)
        limits = [math.radians(getattr(changed.guidance, key) or math.inf) for key in LIMIT_KEYS]
        if changed.guidance.profile == "fastest":  # what nobody lists stays within the gentle limits found at the start
            limits[:2] = min(limits[0], old.max_rate), min(limits[1], old.max_accel)
        rate, accel, jerk = limits
        self._guidance.change_limits(t, replace(old, max_rate=rate, max_accel=accel, max_jerk=jerk, slews=new.slews))

    def _check_limits(self, asked: Any) -> None:
        """`asked` is `[guidance]` or a slew."""
        listed, alarm = self._armed_with.guidance, math.degrees(self._flight.limits.max_rate)
        for key in LIMIT_KEYS if self._on_bed else ():
            most = max(getattr(each, key) or getattr(listed, key) or math.inf for each in (listed, *listed.slews))
            if (getattr(asked, key) or 0.0) > most:
                raise InputError(f"{key} is over {most:g}, the most that the bed was armed with")
        if (asked.max_rate_deg_s or 0.0) >= alarm:
            raise InputError(f"max_rate_deg_s would trip protection.max_rate_deg_s, which is {alarm:.3g}")

    def _slew(self, t: float, text: str, keys: Mapping[str, Any]) -> Command:
        section = slew_section(keys)
        self._check_limits(section)
        self._check_routable()
        reviewer, armed_s = self._guidance.reviewer, self._flight.armed_s
        delay_s = (reviewer.notice_s if reviewer else 0.0) if section.notice_s is None else section.notice_s
        section.at_s = delay_s + (0.0 if armed_s is None else t - armed_s)
        if section.at_s >= self.scenario.duration_s:
            raise InputError(f"it would start after duration_s = {self.scenario.duration_s:g}")
        waiting = any(command.moves for command in self._dispatcher.queue)
        last = (self._queued if waiting else None) or self._guidance.last_target(t)

        def aim(t: float) -> tuple[Slew, Array]:
            """Once it is next. An earlier command may have been refused meanwhile."""
            before = self._guidance.last_target(t)
            return self._aimed(t, listed, before), before.attitude

        try:
            alone = self._listing(section)
            [listed] = listed_mission(alone, self._guidance.targets).slews
            slew = self._aimed(t, listed, last)
            self._check_cones(t + delay_s, slew)
            ready = self._shaper.prepare(alone, (slew, last.attitude), aim) if self._shaper else None
        except InputError as error:
            raise InputError(str(error).replace("guidance.", "", 1).replace("slews[1].", "")) from None

        def run(t: float) -> Event:
            number = self._guidance.command(t, replace(aim(t)[0], at_s=t + delay_s, notice_s=math.inf))
            return Event(t, "go_to", f"slew {number}: {section.description}{DROPPED}")

        command, self._queued = self._dispatcher.submit(Command(text, run, True, ready)), slew
        return command

    def _listing(self, section: SlewSection) -> Scenario:
        """The scenario with this as its only slew, so that all its checks and its assembly apply."""
        guidance = copy(self.scenario.guidance)
        guidance.slews = (section,)
        guidance.sine = guidance.trajectory = guidance.reference = guidance.parameters = None
        guidance.__post_init__()
        return with_section(self.scenario, "guidance", guidance)

    def _aimed(self, t: float, slew: Slew, last: Slew) -> Slew:
        """With its target, if it goes by an angle from the `last`. Refuses a way that a bearing does not allow."""
        if slew.turn is not None:
            attitude = rotation.multiply(last.attitude, rotation.from_rotation_vector(slew.turn))
            slew = replace(slew, attitude=attitude, frame=last.frame)
        if (hinge := self.scenario.hinge) is not None:
            self._check_hinge(slew, hinge)
        elif self.scenario.air_bearing:
            self._check_tilt(slew, self._guidance.state(t)[0], last.attitude)
        return slew

    def _check_routable(self) -> None:
        if self._guidance.mission.keep_out and self._guidance.reviewer is None:
            raise InputError("guidance.keep_out: only wheels or CMGs on every axis can be given a new route in flight")

    def _check_cones(self, start_s: float, slew: Slew) -> None:
        """Refuses a target that is in a cone whenever the slew might arrive. The planner drops any other that fails."""
        mission, causes = self._guidance.mission, []
        if mission.keep_out is None:
            return
        times = start_s, start_s + math.pi / min(slew.max_rate, mission.max_rate)
        for t in times:
            try:
                check_hold(mission.keep_out, slew.target, t, t)
            except Blocked as cause:
                causes.append(str(cause))
        if len(causes) == len(times):
            raise InputError(causes[0])

    def _check_hinge(self, slew: Slew, hinge: Array) -> None:
        start = self.scenario.vehicle.attitude
        turn = rotation.rotation_between(start, slew.attitude) if slew.turn is None else slew.turn
        if math.hypot(*np.cross(hinge, turn)) > TYPED_DIGITS * math.hypot(*turn) + 1e-9:
            raise InputError("it is not about air_bearing.axis, the only way that the table turns")

    def _check_tilt(self, slew: Slew, present: Array, last: Array) -> None:
        ways = [(present, rotation.rotation_between(present, slew.attitude))]
        if slew.turn is not None and (angle := math.hypot(*slew.turn)) > math.pi / 2:  # it may go the long way
            ways = [(start, slew.turn * min(1.0, math.tau / angle)) for start in (present, last)]
        tilts = [float(rotation.tilt(slew.attitude))]
        for start, turn in ways:
            shares = np.linspace(0, 1, 2 + int(math.hypot(*turn) / _PATH_STEP))[1:, None]
            tilts.append(rotation.tilt(rotation.multiply(start, rotation.from_rotation_vector(shares * turn))).max())
        if (tilt := max(tilts)) >= (limit := self._flight.limits.max_tilt):
            raise InputError(f"it tilts by {math.degrees(tilt):.3g}°, past the limit of {math.degrees(limit):.3g}°")
