"""The records that one step of the tick leaves for the next. `native/frames.h` describes each field."""

from dataclasses import dataclass, field
from enum import IntEnum

from gyrostat.hal.ports import Commands, Readings, new_commands, new_readings
from gyrostat.hal.signals import FLAG, WXYZ, XYZ, Signal, Telemetry
from gyrostat.native import ffi, structs


class Mode(IntEnum):
    IDLE = 0
    RATE_DAMPING = 1
    POINTING = 2
    SAFE = 3
    STOPPING = 4
    STOPPED = 5

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


Estimate = structs.gs_estimate
Reference = structs.gs_reference
Demand = structs.gs_demand


@dataclass(frozen=True)
class Frames:
    readings: Readings = field(default_factory=new_readings)  # after screening
    estimate: Estimate = field(default_factory=lambda: ffi.new("gs_estimate *", {"q": [1, 0, 0, 0]}))
    reference: Reference = field(default_factory=lambda: ffi.new("gs_reference *", {"q": [1, 0, 0, 0]}))
    demand: Demand = field(default_factory=lambda: ffi.new("gs_demand *"))
    commands: Commands = field(default_factory=new_commands)
    telemetry: Telemetry = field(default_factory=Telemetry)  # whatever else a part wants logged

    def rate(self) -> list[float]:
        """The estimated body rate, or the gyro's own until there is an estimate."""
        return list(self.estimate.w if self.estimate.valid or self.demand.derived_rate else self.readings.gyro.value)


FLIGHT_SIGNALS = (
    Signal("mode", "demand.mode", "", "", "Flight mode", "", FLAG),
    Signal("given", "demand.given", "", "", "1: the torque is from a user's code; 2: the commands are", "", FLAG),
    Signal("qest", "estimate.q", WXYZ, "", "Estimated attitude"),
    Signal("west", "estimate.w", XYZ, "rad/s", "Estimated body rate"),
    Signal("bias_est", "estimate.bias", XYZ, "rad/s", "Estimated gyro bias"),
    Signal("sigma", "estimate.sigma", XYZ, "rad", "The estimator's own 1-sigma attitude error"),
    Signal("est_valid", "estimate.valid", "", "", "1 when there is an attitude to control on", "", FLAG),
    Signal("est_settled", "estimate.settled", "", "", "1 when it is good enough to arm on", "", FLAG),
    Signal("qref", "reference.q", WXYZ, "", "Reference attitude"),
    Signal("wref", "reference.w", XYZ, "rad/s", "Reference rate, in the reference's own axes"),
    Signal("aref", "reference.a", XYZ, "rad/s^2", "Reference acceleration, likewise"),
    Signal("torque_ref", "reference.torque", XYZ, "N m", "Feed-forward for the flexible motion", "flexible"),
    Signal("rate_only", "reference.rate_only", "", "", "1 when only the reference rate is followed", "", FLAG),
    Signal("open_loop", "reference.open_loop", "", "", "1 when there is no feedback", "flexible", FLAG),
    Signal("hdot", "demand.hdot", XYZ, "N m", "Wanted rate of change of actuator momentum"),
    Signal("delivered", "demand.delivered", XYZ, "N m", "What the commands give of it"),
    Signal("hest", "demand.momentum", XYZ, "N m s", "Actuator momentum, from feedback"),
    Signal("planned", "demand.planned", "gimbals", "rad", "Gimbal angle of the look-ahead plan", "planned"),
    Signal("outside", "demand.outside_torque", XYZ, "N m", "The outside torque that is expected", "outside"),
)
