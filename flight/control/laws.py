"""The built-in laws: their gains, and the C kernel that flies them. The package's first page has the equations."""

from dataclasses import dataclass
from functools import partial

from gyrostat.flight.control.filters import Filter
from gyrostat.flight.observer import observer_gain
from gyrostat.flight.vehicle import Vehicle
from gyrostat.native import ffi, fill, lib

BUILTIN_LAWS = ("pd", "feedforward", "scheduled")
MAX_FILTERS = lib.GS_MAX_FILTERS


@dataclass(frozen=True)
class Gains:
    law: str  # one of BUILTIN_LAWS
    bandwidth: float
    damping: float
    integral_frequency: float = 0.0
    cancel_gravity: bool = True
    observer_bandwidth: float = 0.0
    filters: tuple[Filter, ...] = ()


class Controller:
    """A built-in law. `step(t)` writes `demand.hdot`."""

    def __init__(self, vehicle: Vehicle, gains: Gains, tick_s: float) -> None:
        self.vehicle, frames = vehicle, vehicle.frames
        self.core = ffi.new(
            "gs_control *",
            {
                "tick_s": tick_s,
                "vehicle": vehicle.core,
                "estimate": frames.estimate,
                "reference": frames.reference,
                "demand": frames.demand,
                "commands": frames.commands,
            },
        )
        fill(self.core.inertia, vehicle.starting_inertia)
        fill(self.core.free_inertia, vehicle.actuators.free_inertia)
        self.retune(gains)
        self.step = partial(lib.gs_control_step, self.core)
        self.reset()

    def reset(self) -> None:
        lib.gs_control_reset(self.core)

    def retune(self, gains: Gains) -> None:
        """Takes new numbers in flight. The integral, the observer and the filters keep the torques that they hold.

        A `ValueError` leaves all as it was.
        """
        core = self.core
        matrices = [each.matrix(core.tick_s) for each in gains.filters]
        self.gains = gains
        core.kp, core.kd = 2 * gains.bandwidth**2, 2 * gains.damping * gains.bandwidth
        core.integral_frequency = gains.integral_frequency
        core.observer_gain = observer_gain(gains.observer_bandwidth, core.tick_s)
        core.fading = observer_gain(gains.bandwidth, core.tick_s)
        core.feedforward, core.scheduled = gains.law != "pd", gains.law == "scheduled"
        core.cancel_gravity, core.filters = gains.cancel_gravity, len(matrices)
        for index, matrix in enumerate(matrices):
            fill(core.filter[index].matrix, matrix)
