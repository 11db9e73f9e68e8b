"""Shares the work among the actuator groups.

One group points the vehicle. That is the store of momentum, the wheels or CMGs, for as long as it can turn every
axis. The torquers then detumble the vehicle and unload the store. Otherwise a torquer *leads*: it takes the demand.
"""

import math
from collections.abc import Callable, Collection, Sequence
from enum import Enum, auto

import numpy as np

from gyrostat.flight.actuators.base import ActuatorGroup, ActuatorSet
from gyrostat.flight.actuators.drive import Drive
from gyrostat.flight.actuators.torquer import NO_TORQUE, Torquer, TorquerDrive
from gyrostat.flight.floats import Floats, added, cross, dot, scaled, times, unrotate
from gyrostat.flight.frames import Frames
from gyrostat.native import Array, lib, structs, view

# Shares of the momentum that the store can hold in every direction. The rest is for the slew that follows.
_DETUMBLE_ABOVE, DETUMBLE_TO = 0.6, 0.4
_TUMBLING, _STILL = 0.2, 0.1  # of the body's own momentum: braking cannot touch what the store already holds


def must_detumble(total: float, own: float, capacity: float, under_way: bool) -> bool:
    """From the size of the whole momentum, of the body's own, and of what the store can hold."""
    most, still = (DETUMBLE_TO, _STILL) if under_way else (_DETUMBLE_ABOVE, _TUMBLING)
    return total > most * capacity and own > still * capacity


def pointing_group(store: ActuatorSet, lost: Collection[int], able: Sequence[Torquer]) -> ActuatorGroup | None:
    """Among the store, less those units, and the torquers that can turn every axis."""
    if store.controls_all_axes(lost):
        return store
    # Rods that have wheels to work with use no propellant. Rods alone are the slowest of all.
    helped = bool(store.working(lost)) and not store.gimbals
    return min(able, key=lambda group: group.underactuated != helped, default=None)


class Work(Enum):
    """What the torquers do, apart from leading."""

    REST = auto()
    BRAKE = auto()
    UNLOAD = auto()


class Allocator:
    """A tick calls `manage` when it is due, before the control law, and `steer` after it."""

    def __init__(
        self,
        frames: Frames,
        model: structs.gs_vehicle,
        store: ActuatorSet,
        drive: Drive,
        torquers: Sequence[TorquerDrive] = (),
        longest_wait_s: float = math.inf,
        in_orbit_frame: bool = False,
        slow_mission: bool = True,
    ) -> None:
        """With `in_orbit_frame`, the momentum that the body needs to turn with that frame is not unloaded.

        Only for a `slow_mission` may an underactuated group lead.
        """
        self.store, self.drive, self.torquers = store, drive, torquers
        self._frames, self._model, self._in_orbit_frame = frames, model, in_orbit_frame
        self._inertia, self._longest_wait_s = view(model.inertia).reshape(3, 3).tolist(), longest_wait_s
        self._target, self._onto_axes = store.target_momentum.tolist(), store.controlled_axes.T @ store.controlled_axes
        self.lost: set[int] = set()  # of the store's units
        self.work = Work.REST
        self.wake: Callable[[], object] = lambda: None  # asks for `manage` on the coming tick
        self.watchers: list[Callable[[float], float]] = []  # each looks at the last commands, and says when next
        self._leaders = {each.group: each for each in torquers if slow_mission or not each.group.underactuated}
        self._given: dict[TorquerDrive, Floats] = {}  # the torque of those that a caller has commanded on this tick
        self._due_s = dict.fromkeys(torquers, 0.0)
        self.lead: TorquerDrive | None = None
        # A slow law commands the lead from `manage`, like any other work, unless a user's code is flying.
        self.slow_law: Callable[[float], float] | None = None
        self._user_demand, self._capacity = False, 0.0
        self.choose_lead()

    def choose_lead(self) -> bool:
        """Returns whether any group can point the vehicle. If none can, the last one does what it can."""
        store, working = self.store, self.store.working(self.lost)
        able = [group for group, drive in self._leaders.items() if group.controls_all_axes(drive.lost)]
        if chosen := pointing_group(store, self.lost, able):
            self.lead = next((drive for drive in self.torquers if drive.group is chosen), None)
        if chosen is store and self.torquers:
            self._capacity = store.momentum_envelope(self.lost).least_reach
        shared = self.lead is not None and self.lead.group.underactuated and bool(working) and not store.gimbals
        axes = store.spin_axes[working if shared else []] @ self._onto_axes
        self.wheel_span: Array = np.linalg.pinv(axes) @ axes  # projects on the axes of wheels that work with the lead
        self._span, self._shared = self.wheel_span.tolist(), shared
        sharing = self.lead or any(not each.group.underactuated for each in self.torquers)  # rods defer no torque
        self.steer: Callable[[float], object] = self._share if sharing else self.drive.steer
        self.wake()
        return chosen is not None

    def isolate(self, unit: int, spinning: bool = False) -> None:
        """Gives up a unit of the store."""
        self.drive.isolate(unit, spinning)
        self.lost.add(unit)

    def _momentum(self, rate: Floats) -> Floats:
        return added(added(times(self._inertia, rate), 1.0, self._frames.demand.momentum), -1.0, self._target)

    @property
    def brakes(self) -> list[TorquerDrive]:
        return [each for each in self.torquers if len(each.lost) < each.group.units]

    def must_detumble(self) -> bool:
        """Whether the body has more momentum than the store could take up, and a torquer could shed it."""
        if self.lead or not self.brakes:
            return False
        rate = self._frames.rate()
        total, own = (self._onto_axes @ each for each in (self._momentum(rate), times(self._inertia, rate)))
        return must_detumble(math.hypot(*total), math.hypot(*own), self._capacity, self.work is Work.BRAKE)

    def manage(self, t: float) -> float:
        """Commands the torquers that do not lead, so that the law can expect their torque. Returns when next."""
        for torquer in self.torquers:
            torquer.sense(t)
        due_s = min([math.inf, *(watch(t) for watch in self.watchers)])
        for torquer in self.torquers:
            if t >= self._due_s[torquer] or due_s <= t or torquer is self.lead or torquer in self._given:
                wait_s = self._put_to_work(t, torquer)
                self._due_s[torquer] = t + (wait_s if torquer is self.lead else min(wait_s, self._longest_wait_s))
        self._given.clear()
        lib.gs_vehicle_update(self._model)
        return min(due_s, *self._due_s.values())

    def _put_to_work(self, t: float, torquer: TorquerDrive) -> float:
        if self.work is Work.BRAKE and torquer is not self.lead:
            return torquer.brake(t, self._frames.rate())
        if self.work is Work.UNLOAD and not self.lead:
            return torquer.unload(t, self._unwanted_momentum())
        if torquer is self.lead and self.slow_law and not self._user_demand:
            return self.slow_law(t)
        wait_s = torquer.rest(t)
        return 0.0 if torquer is self.lead else wait_s

    def _unwanted_momentum(self) -> Floats:
        frames = self._frames
        rate: Floats = frames.rate()
        if self._in_orbit_frame and frames.estimate.valid:
            position = frames.readings.position.value
            normal = unrotate(list(frames.estimate.q), cross(position, frames.readings.velocity.value))
            rate = added(rate, -1 / dot(position, position), normal)
        momentum = self._momentum(rate)
        return (self._onto_axes @ momentum).tolist() if self._model.hinged else momentum

    def is_given(self, torquer: TorquerDrive) -> bool:
        return torquer in self._given

    def set_user_demand(self, user_demand: bool) -> None:
        """Whether the demand comes from a user's code."""
        if user_demand != self._user_demand:
            self._user_demand = user_demand
            self.wake()

    def note_given(self, torquer: TorquerDrive, torque: Floats) -> None:
        """A caller has commanded this torquer for the tick, with that torque."""
        self._given[torquer] = torque
        if torquer is not self.lead or (self.slow_law and not self._user_demand):
            torquer.deferred = NO_TORQUE
            lib.gs_vehicle_update(self._model)
            self.wake()

    def _share(self, t: float) -> None:
        """The store is asked for what the torquers do not give."""
        demand, lead = self._frames.demand, self.lead
        torque = self._lead_torque(t, lead) if lead else NO_TORQUE
        for torquer in self.torquers:
            if torquer.deferred is not NO_TORQUE:
                torque = added(torque, -1.0, torquer.deferred)
        if torque is NO_TORQUE and not lead:
            self.drive.steer(t)
            return
        wanted = list(demand.hdot)
        left = added(wanted, 1.0, torque)
        demand.hdot = times(self._span, left) if lead else left
        self.drive.steer(t)
        demand.hdot, demand.delivered = wanted, added(demand.delivered, -1.0, torque)

    def _lead_torque(self, t: float, lead: TorquerDrive) -> Floats:
        if lead in self._given:
            return self._given[lead]
        demand = self._frames.demand
        if not math.isfinite(sum(demand.hdot)):
            raise ArithmeticError("the torque demand is not finite")
        torque = scaled(-1.0, demand.hdot)
        if self._shared:  # about the wheels' axes it only unloads them
            stored = added(demand.momentum, -1.0, self._target)
            torque = added(torque, -1.0, times(self._span, added(torque, lead.group.unloading_gain, stored)))
        return lead.give(t, torque)
