"""The live panel."""

import math

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.flight.frames import Frames, Mode
from gyrostat.hal.drivers import SerialDriver
from gyrostat.hal.drivers.devices import Connection
from gyrostat.hal.ports import NS_PER_S, Sample
from gyrostat.native import rotation
from gyrostat.tools.bed.console import Console
from gyrostat.tools.bed.operator import Operator
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM

_PANELS_PER_S = 8
_LATE_S = 0.075  # half of the age at which a reading is stale


def _degrees(label: str, angles: list[float], unit: str) -> str:
    return f"{label:<10}" + "".join(f"{math.degrees(angle):9.2f}" for angle in angles) + f"  {unit}"


def _attitude(frames: Frames, armed: bool) -> list[str]:
    estimate, target = frames.estimate, list(frames.reference.q)
    if not estimate.valid:
        return ["attitude   none: the IMU's readings are stale"]
    q = list(estimate.q)
    lines = [
        f"{'':10}{'roll':>9}{'pitch':>9}{'yaw':>9}",
        _degrees("attitude", rotation.to_rpy(q).tolist(), "deg"),
        _degrees("rate", list(estimate.w), "deg/s"),
    ]
    if armed:
        error = math.degrees(rotation.angle_between(q, target))
        lines.append(_degrees("reference", rotation.to_rpy(target).tolist(), f"deg   error {error:.2f} deg"))
    return lines


def _unit(actuators: ActuatorSet, frames: Frames, index: int) -> str:
    spin, gimbal, command = frames.readings.spin, frames.readings.gimbal, frames.commands.unit[index]
    speed = f"{spin.speed[index] / RAD_S_PER_RPM:8.0f} rpm" if spin.valid[index] else f"{'stale':>12}"
    if not actuators.gimbals:
        unit = actuators.command.unit
        asked = f"{command / RAD_S_PER_RPM:8.0f} rpm" if unit == "rad/s" else f"{command:8.4f} {unit or 'duty'}"
        return f"wheel {index + 1:<4}{speed}   command {asked}"
    angle = f"{math.degrees(gimbal.angle[index]):8.1f} deg" if gimbal.valid[index] else f"{'stale':>12}"
    return f"gimbal {index + 1:<3}{angle}   command {math.degrees(command):7.1f} deg/s   rotor {speed}"


def _link(connection: Connection, attitude: Sample, now_ns: int) -> str:
    age_s, late_s = connection.age_s, _LATE_S
    if sensor := connection.wiring.attitude:
        age_s, late_s = max(age_s, (now_ns - attitude.stamp_ns) / NS_PER_S), sensor.max_age_s
    health = "FAULT" if connection.fault else "ok" if age_s < late_s else "late"
    first, *others = connection.wiring.name.split(", ")
    name = f"{first} + {len(others)} more" if others else first
    line = f"link {name:<19}{health:<6}age {1000 * age_s:4.0f} ms"
    if isinstance(driver := connection.driver, SerialDriver):
        line += f"   bad frames {driver.bad_frames}" + (f"   {driver.supply_v:.1f} V" if driver.supply_v else "")
    return line


class Screen:
    """Its tasks run on the loop's thread after the commands have gone, so a panel shows one tick."""

    def __init__(self, operator: Operator, console: Console) -> None:
        self._operator, self._console, self._run = operator, console, operator.run
        self._run.scheduler.add(self._listen)
        self._run.scheduler.add(self.draw, every=max(2, round(self._run.scenario.rate_hz / _PANELS_PER_S)))

    def _listen(self, now_ns: int) -> None:
        if self._run.flight.finished:
            self.draw(now_ns)
        elif keys := self._console.keys():
            self._operator.keys.press(keys, armed=self._run.flight.armed_s is not None)

    def _status(self, t: float) -> str:
        flight = self._run.flight
        mode = Mode(flight.frames.demand.mode)
        if mode in (Mode.RATE_DAMPING, Mode.POINTING):
            return f"ARMED, {mode.label}: {t - (flight.armed_s or 0):.1f} s"
        if mode != Mode.IDLE:
            return "STOPPED" if flight.finished else "STOPPING"
        if self._operator.devices.armed:
            return f"ARMING: waiting for {self._operator.waiting_for or 'the next tick'}"
        return f"LISTENING, nothing is driven: {t:.1f} s"

    def draw(self, now_ns: int) -> None:
        run, timing, worst_ns = self._run, self._run.timing, self._run.timekeeper.worst_lateness_ns
        scenario, frames = run.scenario, run.flight.frames
        keys = self._operator.keys.prompt if self._console.has_keys else "Ctrl-C stops; twice stops at once"
        self._console.show(
            [
                "",
                f"{scenario.name[:30]} ({scenario.duration_s:g} s)   {self._status(now_ns / NS_PER_S)}",
                *_attitude(frames, run.flight.armed_s is not None and not run.flight.finished),
                f"timing    late {timing.lateness_ns / 1e6:.2f} ms (worst {worst_ns / 1e6:.2f})   "
                f"busy {timing.busy_ns / 1e6:.2f} ms   missed {run.scheduler.missed}",
                *(_unit(run.flight.vehicle.actuators, frames, index) for index in range(scenario.units)),
                *(_link(each, frames.readings.attitude, now_ns) for each in self._operator.devices.connections),
                "" if run.flight.finished else keys,
            ]
        )
