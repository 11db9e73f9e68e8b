"""What the flight code is told of a rig."""

import math
from collections.abc import Iterable

from gyrostat.hal.drivers.devices import Connection, Devices
from gyrostat.tools.config.rig import RigSection
from gyrostat.tools.config.site import Site

_REGEN_SHARE = 0.8  # of a drive's limit; the rest is for errors in the inertia and overshoot of its speed loop
_LEAST_POWER_W = 1e-3  # stands for a limit of zero


def braking_power(connections: Iterable[Connection]) -> float | None:
    """The power with which each wheel or rotor may be braked, if any open device has a limit."""
    limit_w = min((each.max_regen_w for each in connections if each.wiring.motors), default=math.inf)
    return max(_REGEN_SHARE * limit_w, _LEAST_POWER_W) if math.isfinite(limit_w) else None


def bed_site(rig: RigSection, devices: Devices) -> Site:
    return Site(
        bed=True,
        heading=rig.heading,
        imu=True,
        magnetometer=rig.imu.magnetometer,
        attitude=bool(rig.imu.onboard_attitude or rig.attitude),
        attitude_rate_hz=rig.attitude.rate_hz if rig.attitude else None,
        attitude_delay_s=rig.attitude.delay_s if rig.attitude else 0.0,
        braking_power_w=braking_power(devices.connections),
        imu_mounting_rpy_deg=rig.imu.mounting_rpy_deg,
        magnetometer_offset_ut=rig.imu.magnetometer_offset_ut,
        magnetometer_matrix=rig.imu.magnetometer_matrix,
    )
