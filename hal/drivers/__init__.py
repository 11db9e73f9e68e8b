"""Device drivers, and what a user's own driver builds on."""

from gyrostat.hal.drivers.channels import (
    AttitudeChannel,
    GimbalChannel,
    ImuChannel,
    MassChannel,
    MotorChannel,
    OutputChannel,
)
from gyrostat.hal.drivers.driver import Driver, SerialDriver, Wiring
from gyrostat.hal.drivers.port import Port
from gyrostat.hal.errors import DeviceError
from gyrostat.hal.ports import Commands, Readings

__all__ = [
    "AttitudeChannel",
    "Commands",
    "DeviceError",
    "Driver",
    "GimbalChannel",
    "ImuChannel",
    "MassChannel",
    "MotorChannel",
    "OutputChannel",
    "Port",
    "Readings",
    "SerialDriver",
    "Wiring",
]
