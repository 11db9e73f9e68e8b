"""Who commands the actuators while the vehicle points, when that is not simply the built-in law."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gyrostat.flight.actuators.allocator import Allocator
from gyrostat.flight.actuators.torquer import TorquerDrive
from gyrostat.flight.control import Controller
from gyrostat.flight.control.own import ControlInput, new_row
from gyrostat.hal.signals import FLAG, Telemetry
from gyrostat.native import ffi, lib, view

State = TypeVar("State", bound=ControlInput)


class Given(IntEnum):
    """The log's `given` column. With it and the logged torque or commands, a replay needs none of the user's code."""

    NOTHING = 0
    TORQUE = 1
    COMMANDS = 2
    FAILURE = 3


def finite_vector(name: str, values: ArrayLike, size: int) -> list[float]:
    """`values` as a list, or a `ValueError` that says what `name` must be."""
    try:
        numbers: list[float] = np.asarray(values, dtype=float).tolist()
        if len(numbers) == size and 0.0 * sum(numbers) == 0.0:
            return numbers
    except (TypeError, ValueError):
        pass
    shown = values.tolist() if isinstance(values, np.ndarray) else values
    raise ValueError(f"{name} must be {'three' if size == 3 else size} finite numbers, not {str(shown)[:200]}")


class GivenCommands:
    """A script's commands for one torquer, which take the place of the flight code's for a tick."""

    def __init__(self, drive: TorquerDrive, telemetry: Telemetry) -> None:
        self.drive, self.flag = drive, f"{drive.group.keyword}_given"
        self._logged = telemetry.declare(self.flag, "", "", "1 when these commands are from a user's code", FLAG)
        self.given = ffi.new("int64_t *")  # for the coming tick
        self.values = ffi.new("double[]", drive.group.units)

    def give(self, values: ArrayLike) -> None:
        group = self.drive.group
        self.values[0 : group.units] = finite_vector(f"the {group.keyword}", values, group.units)
        self.given[0] = True

    def take(self) -> bool:
        self._logged[0], self.given[0] = self.given[0], False
        return bool(self._logged[0])

    def drop(self) -> None:
        self._logged[0] = self.given[0] = False


class CommandSource:
    """On each tick: what was given from outside if anything was, else the user's `law`, else the built-in one.

    With `idle` there is no law at all, and the actuators are left as they were when pointing began.
    """

    def __init__(
        self, builtin: Controller, allocator: Allocator, law: Any = None, idle: bool = False, stepped: bool = False
    ) -> None:
        self._builtin, self._drive, self._law, self._idle = builtin, allocator.drive, law, idle
        self._allocator = allocator
        self._frames, self._units = builtin.vehicle.frames, builtin.vehicle.units
        self._torque_of: Callable[[ControlInput], ArrayLike] | None = getattr(law, "torque", law)
        self._row = new_row()
        self._row_pointer = ffi.from_buffer("gs_control_input *", self._row)
        self._tick_s, self._engaged, self._driven = builtin.core.tick_s, False, False
        self.given = ffi.new("int64_t *")  # for the coming tick, with one of the next two
        self.hdot = ffi.new("double[]", 3)  # the negative of a given torque
        self.commands = ffi.new("double[]", self._units)
        self.torquers = {
            each.group.keyword: GivenCommands(each, self._frames.telemetry) for each in allocator.torquers if stepped
        }

    def give_torque(self, torque: ArrayLike, name: str = "the torque") -> None:
        x, y, z = finite_vector(name, torque, 3)
        self.hdot[0:3] = -x, -y, -z
        lib.gs_vehicle_constrain(self._builtin.vehicle.core, self.hdot)
        self.given[0] = Given.TORQUE

    def give_commands(self, commands: ArrayLike) -> None:
        self.commands[0 : self._units] = finite_vector("the commands", commands, self._units)
        self.given[0] = Given.COMMANDS

    def control_input(self, t: float, kind: type[State], **more: object) -> State:
        rate_only = lib.gs_control_input_fill(self._builtin.core, self._row_pointer) != 0
        state = object.__new__(kind)
        vars(state).update(more, t=t, dt=self._tick_s, rate_only=rate_only, _row=self._row.copy(), _units=self._units)
        return state

    @property
    def listens(self) -> bool:
        """Whether a torque from a law is used on this tick. Without a rate, or in open loop, only feed-forward is."""
        return bool(lib.gs_control_has_feedback(self._builtin.core))

    def step(self, t: float, control: Callable[[float], object], steer: Callable[[float], object]) -> None:
        for each in self.torquers.values():
            if each.take():
                self._allocator.note_given(each.drive, each.drive.command(t, list(each.values)))
        demand = self._frames.demand
        given, self.given[0] = self.given[0], Given.NOTHING
        if not self._engaged:
            self._engaged = True
            getattr(self._law, "reset", lambda: None)()
        if given in (Given.NOTHING, Given.TORQUE) and not self.listens:
            given = Given.NOTHING
        elif self._torque_of and not given:
            demand.given = Given.FAILURE  # unless it returns
            self.give_torque(self._torque_of(self.control_input(t, ControlInput)), "the control law's torque")
            given, self.given[0] = Given.TORQUE, Given.NOTHING
        demand.given = given
        if self._allocator.lead:
            self._allocator.set_user_demand(given == Given.TORQUE)
        if given == Given.FAILURE:
            raise RuntimeError("the user's control law failed on this tick")
        if given == Given.COMMANDS:
            self._drive.command(view(self.commands))
            self._driven = True
            return
        if given:
            lib.gs_control_apply(self._builtin.core, self.hdot)
            steer = self._allocator.steer
        elif self._idle:
            self._rest()
            return
        else:
            control(t)
        self._driven = True
        steer(t)

    def stand_by(self) -> None:
        """For a tick on which the vehicle is not pointing."""
        self._frames.demand.given = self.given[0] = Given.NOTHING
        self._allocator.set_user_demand(False)
        for each in self.torquers.values():
            each.drop()

    def _rest(self) -> None:
        if self._driven:
            self._driven = False
            self._frames.demand.hdot = self._frames.demand.delivered = [0.0, 0.0, 0.0]
            self._drive.engage()
