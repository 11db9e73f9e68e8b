"""Which mode the vehicle is in, what each mode runs, and every way from one to another."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gyrostat.flight.actuators.allocator import Allocator, Work
from gyrostat.flight.actuators.torquer import TorquerDrive
from gyrostat.flight.control import Controller
from gyrostat.flight.frames import Frames, Mode
from gyrostat.flight.guidance.sun_safe import SunSafeGuidance
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.parts import Estimator, Law, SlowLaw
from gyrostat.flight.recovery import Recovery
from gyrostat.hal.ports import MAX_PIEZOS, MAX_UNITS, Event, Reporter
from gyrostat.native import Array, rotation, structs, view

Step = Callable[[float], object]

_DAMPED = 0.1  # of the rate at which damping begins
_DAMPING_PROGRESS = 0.9  # the rate must fall to this share within each `stop_timeout_s`
_AWAY_FROM_HOME = math.radians(5)  # a smaller error at arming is left to feedback; a larger one is a slew
_LEVEL_ERROR, _LEVEL_RATE = math.radians(2), math.radians(0.5)  # level and still enough for a person to catch a bed
_LEVELLING_RATE = 1.1  # of the mission's rate limit; from a faster turn the body is braked first


@dataclass(frozen=True)
class ModeSettings:
    home: Array | None  # where guidance has been started; None on a bed, which an operator arms where it stands
    arming_yaw: Callable[[Array], float] | None  # from the estimate; None leaves its heading as it is
    levels: bool  # gravity gives the body an upright attitude to return to
    duration_s: float
    free: bool  # no law flies the mission, so the body moves freely
    damp_above: float
    rest_rate: float
    rate_noise: float  # the most that a body at rest seems to turn
    max_tilt: float
    settling_s: float  # in which the loop does all that it can
    stop_timeout_s: float
    recover_after_s: float


def _nothing(t: float) -> None:
    pass


class Modes:
    """A tick calls `review` from `review_s` on, then `guide`, `control` and `steer`."""

    def __init__(
        self,
        frames: Frames,
        settings: ModeSettings,
        estimator: Estimator,
        guidance: Guidance,
        controller: Controller,
        allocator: Allocator,
        monitor: structs.gs_monitor,
        report: Reporter,
    ) -> None:
        self._frames, self.settings, self._estimator, self.guidance = frames, settings, estimator, guidance
        self.controller, self.allocator, self._drive = controller, allocator, allocator.drive
        self._monitor, self._report = monitor, report
        self.armed_s: float | None = None
        self.fault: str | None = None
        self.prepared = self.completed = False
        self.on_prepare: Callable[[], object] = lambda: None
        self.on_finish: Callable[[], object] = lambda: None
        # Of each torquer that leads on another law than the controller's.
        self.laws: dict[TorquerDrive | None, Law] = {}
        self.sun_safe: SunSafeGuidance | None = None
        self._recovery = Recovery(settings.recover_after_s)
        self.review_s = -math.inf
        self._home = settings.home
        self._stop_began_s = math.inf
        self._damped_to, self._damped_s = math.inf, 0.0
        self._review: Step = self.arm if settings.home is not None else _nothing
        self._set(Mode.IDLE)

    @property
    def ready(self) -> bool:
        """Whether an order to arm would be obeyed."""
        waiting = self.mode == Mode.IDLE and self.prepared
        return bool(waiting and self._drive.up_to_speed and self._frames.estimate.settled)

    @property
    def listening(self) -> bool:
        """Whether nothing has been driven yet."""
        return self.mode == Mode.IDLE and not self._frames.commands.enabled

    def review(self, t: float) -> None:
        self._review(t)

    def prepare(self) -> None:
        """Switches the drives on, and brings what must spin up to speed."""
        if self.listening:
            self.on_prepare()
        self._frames.commands.enabled = self.prepared = True
        self._set(Mode.IDLE, self._drive.spin_up)

    def _estimated(self) -> tuple[Array, Array]:
        return view(self._frames.estimate.q).copy(), view(self._frames.estimate.w).copy()

    @property
    def _rate(self) -> float:
        return math.hypot(*self._frames.estimate.w)

    @property
    def _too_fast(self) -> bool:
        return self._rate > max(self.settings.damp_above, self.settings.rate_noise) and not self._slow_law

    def _set(self, mode: Mode, steer: Step = _nothing, work: Work = Work.REST) -> None:
        """Opens the loop. Nothing that the last mode wanted outlives it."""
        self.mode, demand, monitor = mode, self._frames.demand, self._monitor
        demand.mode, self.allocator.work, self.allocator.slow_law = mode, work, None
        self.allocator.wake()
        demand.hdot = demand.delivered = [0.0, 0.0, 0.0]
        self._frames.commands.piezo = [0.0] * MAX_PIEZOS
        monitor.closed_loop = monitor.pointing = False
        monitor.body.anchored = False  # the reference is about to jump
        monitor.running_down = mode == Mode.STOPPING
        self.guide: Step = self._follow_estimate
        self.control: Step = _nothing
        self.steer: Step = steer

    def _close_loop(self, mode: Mode, work: Work = Work.REST) -> None:
        self._set(mode, work=work)
        monitor, self.guide = self._monitor, self.guidance.update
        monitor.closed_loop, monitor.running_down = not (self.settings.free and mode == Mode.POINTING), False
        monitor.pointing = monitor.closed_loop and mode == Mode.POINTING
        self._engage()

    def _engage(self) -> None:
        law = self.laws.get(self.allocator.lead, self.controller)
        slow = self._slow_law
        self.control, self.steer = law.step, self._drive.steer if slow else self.allocator.steer
        self.allocator.slow_law, self._monitor.slow_law = slow.command if slow else None, bool(slow)
        law.reset()
        self._drive.engage()

    @property
    def _slow_law(self) -> SlowLaw | None:
        law = self.laws.get(self.allocator.lead)
        return law if isinstance(law, SlowLaw) else None

    def rearrange(self, t: float) -> bool:
        """After a unit is lost, the mode goes on with whichever group can point. Returns whether there is one."""
        lead, able = self.allocator.lead, self.allocator.choose_lead()
        if self.allocator.lead and self.control is not _nothing:
            self._engage()
        if (taker := self.allocator.lead) and taker is not lead:
            self._report(Event(t, "taken_over", f"the {taker.group.section} point the vehicle from now on"))
        return able

    @property
    def recovers(self) -> bool:
        """Whether safe mode can end with the mission taken up again."""
        return self.sun_safe is not None

    def _follow_estimate(self, t: float) -> None:
        reference = self._frames.reference
        reference.q = self._frames.estimate.q
        reference.w = reference.a = [0.0, 0.0, 0.0]

    def arm(self, t: float) -> None:
        if self.settings.arming_yaw:
            self._estimator.set_heading(self.settings.arming_yaw(self._estimated()[0]))
        attitude, _ = self._estimated()
        self.armed_s = t
        self._frames.commands.enabled = True
        self._report(Event(t, "armed", "the loop is closed"))
        if self._home is None:
            self._home = attitude
            self.guidance.start(t, t, attitude, attitude, np.zeros(3))
        elif self._frames.estimate.valid and rotation.angle_between(self._home, attitude) > _AWAY_FROM_HOME:
            self.guidance.start(t, t, self._home, attitude, self.guidance.state(t)[1])
        if self.settings.free or self._obstacle() is None:
            self._point()
        else:
            self._wait(t)

    def _must_detumble(self) -> bool:
        if law := self._slow_law:
            return law.must_detumble(under_way=self._review == self._review_detumbling)
        return not self.settings.free and self.allocator.must_detumble()

    def _obstacle(self) -> Step | None:
        """What must be done before the mission can be flown, if anything."""
        if self._must_detumble():
            return self._detumble
        if not self._frames.estimate.valid:
            return self._await_attitude
        return self._damp if self._too_fast else None

    def _wait(self, t: float) -> None:
        """Deals with the next obstacle, or takes up the mission if none is left."""
        assert self._home is not None
        self.review_s = -math.inf
        if obstacle := self._obstacle():
            self.guidance.damp(t, self._home)
            obstacle(t)
        else:
            self._take_up_mission(t)

    def _take_up_mission(self, t: float) -> None:
        if not self._frames.estimate.valid:
            self._await_attitude(t)
            return
        assert self.armed_s is not None and self._home is not None
        self._report(Event(t, "pointing", "the rate is low and the attitude known; taking up the mission"))
        self.guidance.start(t, self.armed_s, self._home, *self._estimated())
        self._point()

    def _detumble(self, t: float) -> None:
        rate = math.degrees(self._rate)
        if self._slow_law:
            self._report(
                Event(t, "detumbling", f"braking from {rate:.3g} °/s on the magnetorquers, and spinning up any bias")
            )
            self._close_loop(Mode.RATE_DAMPING)
        else:
            brakes = " and ".join(each.group.section for each in self.allocator.brakes)
            self._report(Event(t, "detumbling", f"{rate:.3g} °/s is too much for the actuators; braking on {brakes}"))
            self._set(Mode.RATE_DAMPING, work=Work.BRAKE)
            self._drive.engage()
        self._review = self._review_detumbling

    def _review_detumbling(self, t: float) -> None:
        if t >= self._end_s:
            self.stop(t, "the time is up, and the rate is not yet damped")
        elif not self._must_detumble():
            self._wait(t)

    def _await_attitude(self, t: float) -> None:
        self._report(Event(t, "awaiting_attitude", "there is no attitude yet, so the mission waits"))
        self._close_loop(Mode.RATE_DAMPING)
        self._review = self._review_attitude

    def _review_attitude(self, t: float) -> None:
        if self._frames.estimate.valid or self._must_detumble():
            self._wait(t)

    def _damp(self, t: float) -> None:
        self._report(Event(t, "rate_damping", f"damping a rate of {math.degrees(self._rate):.3g} °/s first"))
        self._close_loop(Mode.RATE_DAMPING)
        self._review, self._damped_to = self._review_damping, math.inf

    @property
    def _end_s(self) -> float:
        """A simulation simply ends. A bed must be stopped."""
        on_bed = self.settings.home is None and self.armed_s is not None
        return (self.armed_s or 0.0) + self.settings.duration_s if on_bed else math.inf

    def _point(self) -> None:
        self._close_loop(Mode.POINTING, Work.REST if self.settings.free else Work.UNLOAD)
        self._review, self.review_s = self._complete, self._end_s

    def _review_damping(self, t: float) -> None:
        if t >= self._end_s:
            self.stop(t, "the time is up, and the rate is not yet damped")
        elif self._rate < _DAMPED * self.settings.damp_above:
            self._take_up_mission(t)
        elif self._must_detumble():
            self._detumble(t)
        elif self._rate < _DAMPING_PROGRESS * self._damped_to:
            self._damped_to, self._damped_s = self._rate, t
        elif t - self._damped_s > self.settings.settling_s and not self._too_fast:
            self._take_up_mission(t)  # what is left is noise, or the work of an outside torque
        elif t - self._damped_s > self.settings.stop_timeout_s:
            self.go_safe(t, f"the actuators cannot damp the rate below {math.degrees(self._rate):.3g} °/s")

    def _complete(self, t: float) -> None:
        self.completed = True
        self.stop(t, "the mission is over")

    def go_safe(self, t: float, reason: str, gone: Callable[[], bool] | None = None) -> None:
        """The mission cannot go on, but the vehicle can still be controlled. `gone` tells when the cause has passed."""
        if self.listening:
            return
        self.fault = self.fault or reason
        if self.sun_safe and self.mode in (Mode.RATE_DAMPING, Mode.POINTING, Mode.SAFE):
            self._face_the_sun(t, self.sun_safe, reason, gone)
        elif self.mode in (Mode.RATE_DAMPING, Mode.POINTING):
            self._report(Event(t, "safe", f"giving up the mission: {reason}"))
            self._bring_to_rest(t, Mode.SAFE)
        elif self.mode == Mode.IDLE:
            self.stop(t, reason)

    def _face_the_sun(self, t: float, sun_safe: SunSafeGuidance, reason: str, gone: Callable[[], bool] | None) -> None:
        until = "until that has passed" if self._recovery.add(t, reason, gone) else "for good"
        if self.mode != Mode.SAFE:
            self._report(Event(t, "safe", f"{reason}; turning to the Sun {until}"))
            self.guidance.damp(t, self._estimated()[0])
            sun_safe.begin()
            self._review, self.review_s = self._review_sun_safe, -math.inf
            self._close_loop(Mode.SAFE, Work.UNLOAD)
            self.guide = sun_safe.update

    def _review_sun_safe(self, t: float) -> None:
        if self._recovery.due(t):
            self._report(Event(t, "resumed", f"safe mode is over, since this has passed: {self.fault}"))
            self.fault = None
            self._wait(t)

    def stop(self, t: float, reason: str) -> None:
        """The orderly stop: level the body, then run down all that spins."""
        if self.mode in (Mode.STOPPING, Mode.STOPPED) or (self.mode == Mode.SAFE and not self.sun_safe):
            return
        if not self._frames.commands.enabled:
            self._finish()
            return
        self._report(Event(t, "stopping", f"orderly stop: {reason}"))
        if self.mode == Mode.IDLE:
            self._stop_began_s = t
            self._run_down()
        else:
            self._bring_to_rest(t, Mode.STOPPING)

    def halt(self, t: float, fault: str | None, cause: str = "as ordered") -> None:
        """The immediate stop: every command is zero, for good."""
        if self.mode == Mode.STOPPED:
            return
        self.fault = self.fault or fault
        self._finish()
        self._report(Event(t, "halted", f"immediate stop: {fault or cause}"))

    def _bring_to_rest(self, t: float, mode: Mode) -> None:
        self._stop_began_s = t
        self.guidance.damp(t, self._estimated()[0])
        self._review, self.review_s = self._review_braking, -math.inf
        self._close_loop(mode)

    def _out_of_time(self, t: float) -> bool:
        """A bed keeps half of the time for its run-down."""
        share = 0.5 if self.settings.home is None else 1.0
        return t - self._stop_began_s > share * self.settings.stop_timeout_s

    def _review_braking(self, t: float) -> None:
        if self.settings.levels and self._rate < _LEVELLING_RATE * self.guidance.mission.max_rate:
            self.guidance.come_to_rest(t, *self._estimated(), level=True)
            self._review = self._review_levelling
        elif self._rate < self.settings.rest_rate or self._out_of_time(t):
            self._at_rest(t)

    def _review_levelling(self, t: float) -> None:
        arrived = t >= self.guidance.end_s and self._rate < _LEVEL_RATE
        if (arrived and rotation.tilt(view(self._frames.estimate.q)) < _LEVEL_ERROR) or self._out_of_time(t):
            self._at_rest(t)

    def _at_rest(self, t: float) -> None:
        if self.settings.home is None:
            self._run_down()
        else:
            self._finish()
            rate = math.degrees(self._rate)
            self._report(Event(t, "stopped", f"the run ends with the body turning at {rate:.2g} °/s"))

    def _run_down(self) -> None:
        self._set(Mode.STOPPING, self._drive.run_down)
        self._review, self.review_s = self._review_run_down, -math.inf

    def _review_run_down(self, t: float) -> None:
        if self._drive.still:
            store = self.allocator.store
            coasting = store.units > len(self.allocator.lost) and all(self._frames.commands.coast[0 : store.units])
            self._finish()
            ending = "the wheels coast, and will turn the body as they slow: hold it" if coasting else None
            self._report(Event(t, "stopped", ending or "all that was driven is still"))
        elif t - self._stop_began_s > self.settings.stop_timeout_s:
            self.halt(t, "the orderly stop ran out of time, so what still spins is coasting")

    def _finish(self) -> None:
        self._set(Mode.STOPPED)
        self._review, self.review_s = _nothing, math.inf
        commands = self._frames.commands
        commands.enabled = False
        commands.unit = commands.rotor = commands.dipole = commands.thruster = [0.0] * MAX_UNITS
        commands.coast = [1] * MAX_UNITS
        self.on_finish()
