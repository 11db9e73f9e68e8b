"""The reasons not to arm."""

import math

import numpy as np

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.hal.drivers import SerialDriver
from gyrostat.hal.drivers.devices import Devices
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Readings
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.scenario.cmg import CmgSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM

STILL_FRACTION = 0.03  # of full speed
_BUSIER_WAY = 0.55  # of the bytes on a link that carries both ways at once
_LIMIT_SLACK = math.radians(2)


def all_report(readings: Readings, actuators: ActuatorSet, rig: RigSection) -> bool:
    """Whether the gyro, any attitude sensor and every actuator have a valid reading."""
    if rig.attitude and not readings.attitude.valid:
        return False
    spins = readings.spin.valid[0 : actuators.units] if actuators.tachometer else []
    return all([readings.gyro.valid, *readings.gimbal.valid[0 : actuators.gimbals], *spins])


def spinning(readings: Readings, actuators: ActuatorSet) -> str | None:
    """Names a wheel or rotor that is neither still nor at the speed at which the scenario starts it."""
    tolerances = STILL_FRACTION * actuators.unit_momenta / actuators.rotor_inertias
    for index, (expected, tolerance) in enumerate(zip(actuators.unarmed_speeds, tolerances, strict=True)):
        speed = readings.spin.speed[index]
        if not min(abs(speed), abs(speed - expected)) <= tolerance:
            return f"{actuators.rotor_noun} {index + 1} is spinning unexpectedly, at {speed / RAD_S_PER_RPM:.0f} rpm"
    return None


def _misplaced_gimbals(readings: Readings, cmg: CmgSection) -> str | None:
    angles = np.array([readings.gimbal.angle[index] for index in range(cmg.units)])
    where = f"the gimbals are at {', '.join(f'{angle:.0f}' for angle in np.degrees(angles))} deg"
    limits = cmg.angle_limits
    if limits is not None and np.any((angles < limits[:, 0] - _LIMIT_SLACK) | (angles > limits[:, 1] + _LIMIT_SLACK)):
        return f"{where}, outside the scenario's limits"
    if np.linalg.norm(cmg.momenta @ (cmg.spin_axes_at(angles) - cmg.spin_axes_at(cmg.initial))) > cmg.momenta.max():
        return f"{where}, where spinning up the rotors would throw the bed"
    return None


def refuse_spinning(readings: Readings, scenario: Scenario) -> None:
    """Raises `DeviceError` if the actuators are in no state to be switched on."""
    if cause := spinning(readings, scenario.actuators):
        raise DeviceError(f"not arming: {cause}; hold the bed and wait until it has run down")
    if scenario.cmg and (cause := _misplaced_gimbals(readings, scenario.cmg)):
        raise DeviceError(f"not arming: {cause}; turn them to cmg.initial_deg, or correct zero_deg in the rig file")


def refuse_slow_links(devices: Devices) -> None:
    for connection in devices.connections:
        if isinstance(connection.driver, SerialDriver) and connection.wiring.baud:
            _refuse_slow_link(connection.driver)


def _refuse_slow_link(driver: SerialDriver) -> None:
    """Commands would queue up on a link that cannot carry them, and so would the stop."""
    wiring = driver.wiring
    tick_s = 10 * driver.cycle_bytes * (1 if driver.half_duplex else _BUSIER_WAY) / wiring.baud + driver.cycle_delay_s
    if tick_s * wiring.rate_hz > 1:
        raise DeviceError(
            f"not arming: {wiring.name} on {wiring.port}: {wiring.baud} baud carries at most {1 / tick_s:.0f} ticks a "
            f"second, not {wiring.rate_hz:g}; raise the baud or lower rate_hz (see `gyrostat bed probe`)"
        )
