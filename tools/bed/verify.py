"""`bed verify`: nudges one actuator at a time, with the loop open, and compares the gyro's answer with the rig file."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gyrostat.hal.clocks import WallClock
from gyrostat.hal.drivers.devices import Devices
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import NS_PER_S, Clock, Commands, Event, Order, Reporter, new_commands
from gyrostat.tools.bed.arming import all_report, refuse_slow_links, refuse_spinning
from gyrostat.tools.bed.attitude_check import AttitudeResult, check_attitude
from gyrostat.tools.bed.board import cautions
from gyrostat.tools.bed.nudges import (
    Abandoned,
    Nudge,
    Recording,
    measure_response,
    plan_nudge,
    refuse_few,
    refuse_racing,
    shortest_ramp_s,
    wheel_command,
)
from gyrostat.tools.bed.priority import real_time_priority
from gyrostat.tools.bed.push_verdict import Answer, answers_to, push_problem
from gyrostat.tools.bed.pusher import Pusher
from gyrostat.tools.bed.pushes import piezo_pushes, thruster_pushes
from gyrostat.tools.bed.release import Release
from gyrostat.tools.bed.signals import StopSignals
from gyrostat.tools.bed.table_verdict import TableVerdict
from gyrostat.tools.bed.verdict import MISMOUNTED, Verdict
from gyrostat.tools.bed.verified import forget_pass, record_pass, record_path, rig_digest
from gyrostat.tools.bed.wiring import build_devices
from gyrostat.tools.config.board import Stage
from gyrostat.tools.config.rig import RigSection, load_rig
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.wheels import WheelsSection

MAX_START_RATE = math.radians(10)
RUN_DOWN_S = 3.0

_ENABLE_S = 5.0
_ESC_START_S = 3.0  # of resting pulses, before an ESC obeys. Opening the port has restarted the board
_RUN_DOWN_LAG_S = 0.1
_IDLE_RAMP_S, _IDLE_LAGS = 2.0, 4  # a one-way wheel's duty rises for that long, and then its speed follows


class Nudger:
    """Runs the nudges on armed devices. `order` gives the operator's stop, if there is one."""

    def __init__(
        self,
        scenario: Scenario,
        rig: RigSection,
        devices: Devices,
        clock: Clock,
        order: Callable[[], Order],
        report: Reporter = lambda event: None,
    ) -> None:
        self._scenario, self._rig, self._devices, self._clock, self._order = scenario, rig, devices, clock, order
        self._readings, self._commands = devices.readings, new_commands()
        self._period_ns = round(NS_PER_S / scenario.rate_hz)
        self._base_speeds = [0.0] * scenario.units
        self._report = report
        self._rocked: Commands | None = None  # sent in place of the commands, while the bed may be held
        self.answers: list[Answer] = []  # of rods, thrusters and piezos
        self._ramp_s = shortest_ramp_s(scenario, rig)
        self.attitude: AttitudeResult | None = None  # once the actuators and the IMU have passed
        self._now_ns = 0

    def _ticks(self, duration_s: float, stop: Order = Order.STOP) -> Iterator[float]:
        """Reads, gives the time since the first of these ticks, and then writes the commands."""
        start_ns = None
        while start_ns is None or self._now_ns - start_ns < duration_s * NS_PER_S:
            self._clock.sleep_until((self._clock.now_ns() // self._period_ns + 1) * self._period_ns)
            self._now_ns = self._clock.now_ns()
            start_ns = self._now_ns if start_ns is None else start_ns
            self._devices.read(self._now_ns)
            if self._devices.fault:
                raise Abandoned(self._devices.fault)
            if self._order() >= stop:
                raise Abandoned("interrupted")
            yield (self._now_ns - start_ns) / NS_PER_S
            self._devices.write(self._rocked or self._commands, self._now_ns)

    def _rest(self) -> None:
        commands, wheels = self._commands, self._scenario.wheels
        for index, speed in enumerate(self._base_speeds):
            commands.unit[index], commands.rotor[index] = wheel_command(wheels, speed) if wheels else 0.0, 0.0
        for outputs in (commands.dipole, commands.thruster, commands.piezo):
            outputs[0 : len(outputs)] = [0.0] * len(outputs)

    def _come_to_idle(self, wheels: WheelsSection, release: Release) -> None:
        settled_s = _IDLE_RAMP_S + _IDLE_LAGS / self._scenario.actuators.back_emf_rate
        for t in self._ticks(self._rig.arming_timeout_s):
            if cause := release.not_held():
                raise Abandoned(cause)
            self._base_speeds = [min(1.0, t / _IDLE_RAMP_S) * wheels.max_speed / 2] * wheels.units
            self._rest()
            self._rocked = release.rock(self._commands, t, t > settled_s)
            if release.free:
                self._rocked = None
                return
        raise Abandoned("the bed was not let go, or its wheel does not turn it; check the ESC's supply and pulse_us")

    def _await(self, done: Callable[[], bool], failure: str) -> None:
        if not any(done() for _ in self._ticks(_ENABLE_S)):
            raise Abandoned(failure)

    def _nudge(self, nudge: Nudge) -> Recording:
        readings, index, recording = self._readings, nudge.index, Recording()
        for t in self._ticks(nudge.duration_s):
            refuse_racing(readings)
            recording.add(readings, index, start_ns=self._now_ns - round(t * NS_PER_S))
            nudge.command(self._commands, t, self._period_ns / NS_PER_S, self._base_speeds[index])
        self._rest()
        refuse_few(recording.count(nudge))
        return recording

    def _run_down(self, still: float) -> None:
        """Takes back the momentum of a nudge that was cut short, with the gimbals held."""
        self._rest()
        wheels, speeds = self._scenario.wheels, self._readings.spin.speed
        least = math.inf
        for _ in self._ticks(RUN_DOWN_S, stop=Order.HALT):
            excess = [speeds[index] - base for index, base in enumerate(self._base_speeds)]
            worst = max(map(abs, excess))
            least = min(least, worst)
            if not still < worst < least + 5 * still:  # done, or an encoder is reversed and braking makes it worse
                return
            if wheels and wheels.command == "torque":
                most = wheels.max_torque_nm / 2
                torques = np.clip(-wheels.inertia / _RUN_DOWN_LAG_S * np.array(excess), -most, most)
                self._commands.unit[0 : len(excess)] = torques.tolist()

    def run(self, on_unit: Callable[[int], None]) -> Verdict:
        """However it ends, the drives are stopped. Planning and fitting are kept out of the time they are on."""
        scenario, actuators, readings = self._scenario, self._scenario.actuators, self._readings
        self._clock.start()
        silence = "a device sends no readings; check it with `gyrostat bed probe`"
        self._await(lambda: all_report(readings, actuators, self._rig), silence)
        up, attitude = np.array(list(readings.accel.value)), np.array(list(readings.attitude.value))
        if not actuators.gimbals:
            self._base_speeds = list(readings.spin.speed[0 : scenario.units])
        nudges = [
            plan_nudge(scenario, self._rig, i, readings.gimbal.angle[i], self._ramp_s) for i in range(scenario.units)
        ]
        recordings, wheels = [], scenario.wheels
        pusher = Pusher(
            scenario, readings, self._commands, lambda time_s: ((t, self._now_ns) for t in self._ticks(time_s))
        )
        piezos, thrusters = piezo_pushes(scenario, len(self._rig.piezo)), thruster_pushes(scenario)
        if release := Release(scenario, readings, self._report) if wheels and not wheels.reversible else None:
            self._await(lambda: release.warned(self._now_ns / NS_PER_S), "")
        elif any(device.stage == Stage.ESC for _, device in self._rig.board_drives()):
            self._await(lambda: self._now_ns > _ESC_START_S * NS_PER_S, "")
        try:
            self._rest()
            self._commands.enabled = 1
            self._await(lambda: self._devices.driving, "the drives did not switch on")
            if wheels and release:
                self._come_to_idle(wheels, release)
            for push in piezos:  # first, while the structure is still
                pusher.push(push)
            for nudge in nudges:
                on_unit(nudge.index)
                recordings.append(self._nudge(nudge))
            if scenario.magnetorquers:
                on_unit(len(nudges))
                pusher.push_rods()
            for push in thrusters:
                on_unit(len(nudges) + len(pusher.traces))
                pusher.push(push)
        finally:
            try:
                with suppress(Abandoned):
                    if self._devices.driving and nudges and nudges[0].measured and not release:
                        self._run_down(still=float(nudges[0].spin.values.max()) / 10)
            finally:
                self._devices.stop()
                if release:
                    self._report(Event(self._now_ns / NS_PER_S, "catch", "the wheels are coasting: catch the bed"))
        responses = [measure_response(*pair, scenario) for pair in zip(nudges, recordings, strict=True)]
        verdict = (Verdict if scenario.hinge is None else TableVerdict)(scenario, self._rig, responses, up)
        self.answers = list(answers_to(scenario, pusher.traces))
        if not any(problem.startswith(MISMOUNTED) for problem in verdict.problems):
            verdict.problems += filter(
                None, (push_problem(each, self.answers, scenario, self._rig) for each in self.answers)
            )
        if self._rig.attitude and not verdict.problems:
            moving: list[Recording] = recordings or [trace for own in pusher.traces.values() for trace in own]
            self.attitude = check_attitude(self._rig.attitude, moving, attitude, up, scenario.hinge)
            verdict.problems += filter(None, [self.attitude.problem])
        return verdict


def _unit_results(verdict: Verdict) -> list[dict[str, Any]]:
    return [
        {
            "unit": index + 1,
            "spin_axis": response.axes[0] / max(float(np.linalg.norm(response.axes[0])), 1e-12),
            "error_deg": math.degrees(verdict.axis_error(index)),
            "body_gain": verdict.body_gain(index),
            "drive_gain": response.spin_gain,
        }
        for index, response in enumerate(verdict.responses)
    ]


def verify(scenario: Scenario, rig_path: Path, on_unit: Callable[[int], None], report: Reporter) -> dict[str, Any]:
    """The result's `status` is "pass", "fail", or "fault" if the nudges were cut short."""
    sha256, rig = rig_digest(rig_path), load_rig(rig_path)
    with StopSignals() as signals, build_devices(rig, scenario) as devices, real_time_priority():
        readings = devices.listen()
        refuse_slow_links(devices)
        refuse_spinning(readings, scenario)
        if not (rate := math.hypot(*readings.gyro.value)) <= MAX_START_RATE:
            raise DeviceError(f"not arming: the bed is turning at {math.degrees(rate):.0f}°/s; steady it and let go")
        for caution in cautions(rig.settings) if rig.settings.board else ():
            report(Event(0.0, "advice", caution))
        devices.arm()
        nudger = Nudger(scenario, rig.settings, devices, WallClock(), lambda: signals.order, report)
        try:
            verdict = nudger.run(on_unit)
        except Abandoned as cause:
            devices.finish()
            return {"status": "fault", "units": [], "problems": [devices.fault or str(cause)], "record": None}
        devices.finish(release_gimbals=True)
    if verdict.problems:
        forget_pass(rig_path)
    else:
        record_pass(rig_path, sha256, scenario.name)
    result: dict[str, Any] = {
        "status": "fail" if verdict.problems else "pass",
        "units": _unit_results(verdict),
        "problems": verdict.problems,
        "record": None if verdict.problems else str(record_path(rig_path)),
    }
    if nudger.answers:
        result["outputs"] = [
            {"name": each.name, "error_deg": math.degrees(each.error), "body_gain": each.gain}
            for each in nudger.answers
        ]
    if (sensor := nudger.attitude) and math.isfinite(sensor.error):
        result["attitude"] = {"error_deg": math.degrees(sensor.error), "delay_s": sensor.delay_s}
    return result
