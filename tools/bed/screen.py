"""The live panel, as lines of text."""

import math

from gyrostat.flight.frames import Frames
from gyrostat.hal.drivers import SerialDriver
from gyrostat.hal.drivers.devices import Connection, Devices
from gyrostat.native import rotation
from gyrostat.tools.scenario.root import Scenario
from gyrostat.tools.scenario.values import RAD_S_PER_RPM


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


def _unit(scenario: Scenario, frames: Frames, index: int) -> str:
    spin, gimbal, command = frames.readings.spin, frames.readings.gimbal, frames.commands.unit[index]
    speed = f"{spin.speed[index] / RAD_S_PER_RPM:8.0f} rpm" if spin.valid[index] else f"{'stale':>12}"
    if scenario.wheels:
        by_speed = scenario.wheels.command == "speed"
        asked = f"{command / RAD_S_PER_RPM:8.0f} rpm" if by_speed else f"{command:8.4f} N m"
        return f"wheel {index + 1:<4}{speed}   command {asked}"
    angle = f"{math.degrees(gimbal.angle[index]):8.1f} deg" if gimbal.valid[index] else f"{'stale':>12}"
    return f"gimbal {index + 1:<3}{angle}   command {math.degrees(command):7.1f} deg/s   rotor {speed}"


def _link(connection: Connection) -> str:
    health = "FAULT" if connection.fault else "ok" if connection.age_s < 0.05 else "late"
    line = f"link {connection.wiring.name[:18]:<19}{health:<6}age {1000 * connection.age_s:4.0f} ms"
    if isinstance(driver := connection.driver, SerialDriver):
        line += f"   bad frames {driver.bad_frames}" + (f"   {driver.supply_v:.1f} V" if driver.supply_v else "")
    return line


def panel(scenario: Scenario, devices: Devices, frames: Frames, armed: bool, status: str, timing: str) -> list[str]:
    return [
        "",
        status,
        *_attitude(frames, armed),
        timing,
        *(_unit(scenario, frames, index) for index in range(scenario.units)),
        *map(_link, devices.connections),
    ]
