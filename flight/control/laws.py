"""The built-in laws: their gains, and the C kernel that flies them. The package's first page has the equations."""

from dataclasses import dataclass
from functools import partial

from gyrostat.flight.vehicle import Vehicle
from gyrostat.native import ffi, fill, lib

BUILTIN_LAWS = ("pd", "feedforward", "scheduled")


@dataclass(frozen=True)
class Gains:
    law: str  # one of BUILTIN_LAWS
    bandwidth: float
    damping: float
    integral_frequency: float = 0.0
    cancel_gravity: bool = True


class Controller:
    """A built-in law. `step(t)` writes `demand.hdot`."""

    def __init__(self, vehicle: Vehicle, gains: Gains, tick_s: float) -> None:
        self.vehicle, frames = vehicle, vehicle.frames
        self.core = ffi.new(
            "gs_control *",
            {
                "kp": 2 * gains.bandwidth**2,
                "kd": 2 * gains.damping * gains.bandwidth,
                "integral_frequency": gains.integral_frequency,
                "tick_s": tick_s,
                "feedforward": gains.law != "pd",
                "scheduled": gains.law == "scheduled",
                "cancel_gravity": gains.cancel_gravity,
                "vehicle": vehicle.core,
                "estimate": frames.estimate,
                "reference": frames.reference,
                "demand": frames.demand,
                "commands": frames.commands,
            },
        )
        fill(self.core.inertia, vehicle.starting_inertia)
        fill(self.core.free_inertia, vehicle.actuators.free_inertia)
        self.step = partial(lib.gs_control_step, self.core)

    def reset(self) -> None:
        self.core.integral = [0.0, 0.0, 0.0]
