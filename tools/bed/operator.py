"""Stands between the devices and the flight code, and gives the orders: when to arm, and which stop to take."""

import math
import time
from contextlib import suppress

from gyrostat.hal.clocks import WallClock
from gyrostat.hal.drivers.devices import Devices
from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import NS_PER_S, Clock, Commands, Event, Order, Reporter
from gyrostat.tools.bed.arming import all_report, spinning
from gyrostat.tools.bed.keys import Keys
from gyrostat.tools.bed.release import Release
from gyrostat.tools.bed.signals import StopSignals
from gyrostat.tools.bed.site import bed_site
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.runner import Run

_HUNG_S = 1.0
_DRIFTING = math.radians(2)


class Operator:
    """Orders travel with the readings, so the log has them and a replay obeys them on the same tick.

    The devices must be open, since they say what power they may return to their supply.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: RigSection,
        devices: Devices,
        signals: StopSignals,
        on_event: Reporter,
        clock: Clock | None = None,
    ) -> None:
        self.devices, self.readings = devices, devices.readings
        self.keys = Keys(scenario.hinge, scenario.vehicle.attitude)
        self.stop = Order.NONE  # the gravest so far
        self._scenario, self._settings, self._signals = scenario, settings, signals
        self._t = 0.0
        self._faults: list[str] = []
        self._thinking_since: float | None = None
        self._actuators, site = scenario.actuators, bed_site(settings, devices)
        self.run = Run(scenario, site, self, self, clock or WallClock(), on_event=on_event)
        self.run.scheduler.add(self._send_keys)
        one_way = scenario.wheels and not scenario.wheels.reversible
        self._release = Release(scenario, self.readings, self.run.report) if one_way else None
        signals.on_signal = self._break_a_hang

    def read(self, now_ns: int) -> None:
        self.devices.read(now_ns)
        t = self._t = now_ns / NS_PER_S
        self._watch(t)
        order = Order.NONE if self.stop else self._next_order(t)
        self.readings.order = self.stop or order
        if self.stop == Order.HALT:
            self.devices.stop()  # whatever the flight code makes of the order
        self._thinking_since = time.monotonic()

    def write(self, commands: Commands, now_ns: int) -> None:
        self._thinking_since = None
        if self._release and not self.stop and self.devices.driving and self.run.flight.armed_s is None:
            commands = self._release.rock(commands, self._t, self.run.flight.ready)
        self.devices.write(commands, now_ns)

    def _send_keys(self, now_ns: int) -> None:
        if self.keys.requests:
            with suppress(InputError):  # it is among the events
                self.run.commander.submit(self._t, self.keys.requests.popleft().text)

    def _break_a_hang(self) -> None:
        """A law that never returns would otherwise make the process deaf to Ctrl-C."""
        if self._thinking_since is not None and time.monotonic() - self._thinking_since > _HUNG_S:
            self._thinking_since = None
            raise TimeoutError(f"a tick had not finished after {_HUNG_S:g} s")

    def order_stop(self, stop: Order, by: str) -> None:
        self._order_stop(stop, f"as ordered by {by}")

    def _order_stop(self, stop: Order, cause: str) -> None:
        if stop > self.stop:
            self.stop, self.run.flight.dispatcher.stop_cause = stop, cause

    def _fail(self, cause: str, stop: Order) -> None:
        self._order_stop(stop, cause)
        if cause not in self._faults:
            self._faults.append(cause)
            self.run.fail(cause)

    def _watch(self, t: float) -> None:
        orders = (self._signals.order, self._signals.cause, "Ctrl-C again"), (self.keys.stop, "a key", "x")
        for stop, cause, graver in orders:
            if stop > self.stop:
                self.order_stop(stop, cause)
                hint = f"; {graver} cuts the torque at once" if stop == Order.STOP and self.devices.enabled else ""
                self.run.report(Event(t, "interrupted", f"by {cause}{hint}"))
        if self.run.log_failure:
            self._fail(self.run.log_failure, Order.STOP)
        if self.devices.frozen:
            self._fail(self.devices.frozen, Order.HALT)
        if faulty := [connection for connection in self.devices.connections if connection.fault]:
            lost = [motor.index for connection in faulty for motor in connection.wiring.motors]
            no_control = any(each.wiring.imu or each.wiring.gimbals for each in faulty)
            no_control = no_control or not self._actuators.controls_all_axes(lost)
            # The newest comes first, since it is what makes a stop graver.
            for cause in sorted(self.devices.faults, key=self._faults.__contains__):
                self._fail(cause, Order.HALT if no_control else Order.STOP)

    def _next_order(self, t: float) -> Order:
        if not self.devices.armed:
            if t >= self._scenario.duration_s:
                self._order_stop(Order.STOP, "duration_s is over")
        elif self.run.flight.armed_s is None:
            return self._arming_order(t)
        return Order.NONE

    @property
    def waiting_for(self) -> str | None:
        """What keeps it from the next step of arming."""
        flight = self.run.flight
        if not all_report(self.readings, self._actuators, self._settings):
            return "readings from every device"
        if not flight.frames.estimate.settled:
            return "the estimator to settle"
        if self.devices.enabled and not self.devices.driving:
            return "the drives to switch on"
        if self.devices.enabled and not flight.ready:
            return "the rotors to reach their speed"
        if self.devices.enabled and self._release and not self._release.free:
            return "the bed to be let go"
        return None

    def _arming_order(self, t: float) -> Order:
        if self._release and self.devices.enabled and (cause := self._release.not_held()):
            self._fail(f"not armed: {cause}", Order.HALT)
        elif waiting_for := self.waiting_for:
            if t > self._settings.arming_timeout_s:
                self._fail(f"not armed: waited {t:.0f} s (arming_timeout_s) for {waiting_for}", Order.STOP)
        elif self.devices.enabled:
            return Order.ARM
        elif cause := spinning(self.readings, self._actuators):
            self._fail(f"not armed: {cause}", Order.STOP)
        elif not self._release or self._release.warned(t):
            return Order.PREPARE
        return Order.NONE

    def finish(self) -> None:
        """After the last tick."""
        self._thinking_since = None
        spin = self.readings.spin
        known = all(spin.valid[unit] for unit in range(self._scenario.units))
        orderly = self.stop != Order.HALT and not (self.run.flight.fault or self.devices.fault)
        self.devices.finish(release_gimbals=orderly and known and not spinning(self.readings, self._actuators))
        for full in self.devices.faults:
            if full not in self._faults:  # with the device's own account, or new
                self.run.fail(full)
                if self._faults and full.startswith(self._faults[0]):
                    self.run.extra["fault"] = full
        self._warn_of_motion()

    def _warn_of_motion(self) -> None:
        """A stop hands the actuators' momentum to the bed, which can carry it to its tilt stop in seconds."""
        rate = math.hypot(*self.run.flight.frames.estimate.w)
        turning = f"the bed is turning at {math.degrees(rate):.0f}°/s" if rate > _DRIFTING else None
        unseen = not self._actuators.tachometer and (self._release or self.stop == Order.HALT)
        coasting = (
            unseen or spinning(self.readings, self._actuators)
        ) and "what still spins is coasting, and will turn the bed"
        if self.devices.enabled and (cause := coasting or turning):
            self.run.report(Event(self._t, "catch", f"{cause}; nothing controls it now, so catch it"))
