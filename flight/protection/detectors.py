"""Builds every detector, and runs those that need Python whenever the monitor asks."""

import math
from functools import partial

from gyrostat.flight.actuators.drive import Drive
from gyrostat.flight.protection.control_lost import ControlLost
from gyrostat.flight.protection.likelihood import ReversedParts
from gyrostat.flight.protection.limits import Limits, Watches, switch_off, torque_scale
from gyrostat.flight.protection.oscillation import Oscillation
from gyrostat.flight.protection.screening import Screen
from gyrostat.flight.protection.signs import Reversal, WrongWay
from gyrostat.flight.protection.trackers import Blindness
from gyrostat.flight.protection.units import Prober, UnitWatches, set_response
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.ports import Readings
from gyrostat.native import ffi, lib

_LIMIT_PERSISTENCE_S, _LIMIT_TICKS = 0.1, 3  # longer than a jolt, or than a wild sample
_SATURATION_PERSISTENCE_S = 2.0  # stretched; a step in the reference saturates for less
# A smaller shortfall, as a share of the demand plus one of the torque scale, is a steering law's damping.
_RELATIVE_SHORTFALL, _LEAST_SHORTFALL = 0.1, 0.01


class Detectors:
    """`screen(now_ns)` copies the sound readings into the frames. `monitor(now_ns)` says whether to `review`."""

    def __init__(self, vehicle: Vehicle, raw: Readings, limits: Limits, drive: Drive) -> None:
        frames, self.limits = vehicle.frames, limits
        self.model = model = vehicle.actuators.unit_model(limits.bandwidth, limits.on_bed)
        self.core = core = ffi.new(
            "gs_monitor *",
            {
                "tick_s": limits.tick_s,
                "rotor_speed": model.rotor_speed,
                "relative_shortfall": _RELATIVE_SHORTFALL,
                "least_shortfall": _LEAST_SHORTFALL * torque_scale(vehicle, limits.bandwidth),
                "has_tilt_limit": math.isfinite(limits.max_tilt),
                "vehicle": vehicle.core,
                "commands": frames.commands,
                "response": {"commands": frames.commands},
                "body": {"reference": frames.reference},
                "review_s": math.inf,
            },
        )
        drive.tell_monitor(core.response)
        watches = Watches(core, limits)
        self.screening = Screen(core.screen, vehicle, raw, limits, model.feedbacks, watches)
        self.blindness = Blindness(frames, self.screening, limits, watches)
        if vehicle.units:
            set_response(core.response, model, limits)
        for channel in self.screening.channels:
            if channel.unit is not None and channel.reading == model.feedbacks[0].reading:
                core.response.unit[channel.unit].feedback = ffi.addressof(channel.core)
        self.units = [UnitWatches(core, unit, model, limits, watches) for unit in range(vehicle.units)]
        self._probers = [
            Prober(core.response, index, unit.doubt, model.max_command, drive) for index, unit in enumerate(self.units)
        ]
        persistence_s = max(_LIMIT_PERSISTENCE_S, _LIMIT_TICKS * limits.tick_s)
        self.tilt = watches.add((core, "tilt"), limits.max_tilt, persistence_s)
        self.rate = watches.add((core, "rate"), limits.max_rate, persistence_s)
        self.saturated = watches.add((core, "saturated"), 0, _SATURATION_PERSISTENCE_S * limits.stretch)
        self.wrong_way = WrongWay(core, vehicle, limits, watches)
        self.reversal = Reversal(core.body, vehicle, limits, watches, self.wrong_way)
        torque_step = max(model.torque_step, vehicle.primary.least_impulse / limits.tick_s)
        self.oscillation = Oscillation(core.body, vehicle, limits, torque_step)
        self.reversed = ReversedParts(core, vehicle, self.screening, limits, watches, model.noise)
        self.control_lost = ControlLost(core, self.saturated, limits, watches)
        self.screen = partial(lib.gs_monitor_screen, core)
        self.monitor = partial(lib.gs_monitor_step, core)

    def review(self, t: float) -> bool:
        """Returns whether any finding may have changed."""
        core = self.core
        changed, core.changed = core.changed, False
        for prober in self._probers:
            if changed or prober.probing:
                prober.review(t)
        next_s = min(self.wrong_way.review(t), self.reversal.review(t), self.control_lost.review(t))
        core.review_s = t if any(prober.probing for prober in self._probers) else next_s
        swinging = self.oscillation.review()
        findings = self.wrong_way, self.reversal, self.reversal.lasting, self.control_lost
        return bool(changed or swinging or any(finding.raised for finding in findings))

    def stop_probing(self, unit: int) -> None:
        self._probers[unit].switch_off()

    def ignore_commands(self) -> None:
        """Switches off all that compares a measurement with a command."""
        switch_off(self.wrong_way.watch)
        switch_off(self.reversal.watch)
        for index, unit in enumerate(self.units):
            self.stop_probing(index)
            switch_off(unit.unresponsive)
