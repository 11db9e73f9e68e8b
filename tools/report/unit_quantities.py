"""What the report plots of the wheels or CMGs, worked out from a block of ticks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.actuators import ActuatorSet, CmgSet, Envelope, WheelSet
from gyrostat.flight.frames import Mode
from gyrostat.flight.steering import Cluster
from gyrostat.flight.steering.indices import index_values
from gyrostat.native import Array
from gyrostat.tools.config.scenario.values import RAD_S_PER_RPM
from gyrostat.tools.logs.layout import Table
from gyrostat.tools.logs.reader import Log, stack

Mask = NDArray[np.bool_]
Named = Iterator[tuple[str, Array]]

LOSSES = ("wheel_lost", "rotor_lost", "gimbal_stuck")  # events after which a unit no longer steers
MAX_CONDITION = 1e9
INERTIA_TERMS = ("xx", "yy", "zz", "xy", "xz", "yz")


def only_where(kept: Array | Mask, values: Array) -> Array:
    """The other rows are NaN, which a plot shows as a gap."""
    return np.where(kept.reshape(-1, *[1] * (values.ndim - 1)), values, np.nan)


class Stage:
    """A part of the run in which the same units work."""

    def __init__(self, actuators: ActuatorSet, start_s: float, lost: list[int]) -> None:
        self.start_s, self.lost = start_s, lost
        self.working = np.isin(np.arange(actuators.units), actuators.working(lost))
        envelope = actuators.momentum_envelope(lost) if self.working.any() else None
        self.envelope: Envelope | None = envelope if envelope and envelope.solid else None


class UnitQuantities(ABC):
    """Takes the truth where the log has it, and otherwise the feedback. Blocks must come in order."""

    gimbal_axes: Array | None = None
    angle_limits: Array | None = None

    def __init__(self, log: Log, actuators: ActuatorSet) -> None:
        self._log, self._true = log, "q_w" in log
        self.full_rpm = float(np.max(actuators.unit_momenta / actuators.rotor_inertias, initial=0.0)) / RAD_S_PER_RPM
        self.stages = [Stage(actuators, 0.0, [])]
        for event in log.events:
            lost = self.stages[-1].lost
            if event.kind in LOSSES and event.unit and event.unit - 1 not in lost:
                self.stages.append(Stage(actuators, event.t, [*lost, event.unit - 1]))

    @abstractmethod
    def of(self, block: Table) -> Named: ...

    def _feedback(self, block: Table, name: str, flag: str) -> Array:
        if self._true:
            return stack(block, name)
        return np.where(stack(block, f"{flag}_valid") > 0, stack(block, f"{name}_meas"), np.nan)

    def _rows_by_stage(self, block: Table) -> Iterator[tuple[Mask, Stage]]:
        places = np.searchsorted([stage.start_s for stage in self.stages[1:]], block["t"], side="right")
        return ((places == place, self.stages[place]) for place in np.unique(places))

    def _against_envelope(self, block: Table, momenta: Array) -> Named:
        """`momenta` is ticks by units by 3."""
        held, share = np.zeros((len(block), 3)), np.full(len(block), np.nan)
        for rows, stage in self._rows_by_stage(block):
            held[rows] = momenta[rows][:, stage.working].sum(axis=1)
            if stage.envelope:
                share[rows] = stage.envelope.share(held[rows].astype(np.float32))
        yield "working_momentum", held
        yield "share", 100 * share


class _Wheels(UnitQuantities):
    def __init__(self, log: Log, wheels: WheelSet) -> None:
        super().__init__(log, wheels)
        self._wheels = wheels

    def of(self, block: Table) -> Named:
        wheels = self._wheels
        if not wheels.units:
            return
        speeds = self._feedback(block, "wheel", "wheel")
        if not (wheels.tachometer or self._true):  # all that is known is what they were told
            speeds = stack(block, "cmd") * (wheels.max_speed if wheels.duty else 1.0)
        yield "wheel", speeds / RAD_S_PER_RPM
        if wheels.speed_commands:
            yield "wheel_cmd", stack(block, "cmd") / RAD_S_PER_RPM
        elif wheels.duty:
            yield "wheel_duty", 100 * stack(block, "cmd")
        else:
            yield "wheel_torque_cmd", stack(block, "cmd")
        if self._true:
            yield "wheel_torque", stack(block, "motor_torque")
        yield from self._against_envelope(block, (wheels.rotor_inertias * speeds)[..., None] * wheels.spin_axes)


class _Cmgs(UnitQuantities):
    def __init__(self, log: Log, cmgs: CmgSet) -> None:
        super().__init__(log, cmgs)
        self._cmgs, self.gimbal_axes, self.angle_limits = cmgs, cmgs.axes, cmgs.angle_limits
        self._first_inertia: Array | None = None

    def of(self, block: Table) -> Named:
        cmgs = self._cmgs
        angles = self._feedback(block, "gimbal", "gimbal")
        rotors = self._feedback(block, "rotor", "rotor")
        yield "gimbal", np.degrees(angles)
        yield "gimbal_rate", self._feedback(block, "gimbal_rate", "gimbal")
        yield "gimbal_rate_cmd", stack(block, "cmd")
        yield "rotor", rotors / RAD_S_PER_RPM
        if "planned_1" in self._log:
            planned = only_where(block["mode"] == Mode.POINTING, stack(block, "planned"))
            yield "planned", np.degrees(planned)
            yield "off_plan", np.degrees(angles - planned)
        spins = cmgs.spin_axes_at(angles)
        held = np.where(np.isnan(rotors), cmgs.rotor_speed, rotors) * cmgs.rotor_inertias
        yield from self._against_envelope(block, held[..., None] * spins)
        if cmgs.hinge is None or not cmgs.is_pair:
            yield from self._singularity(block, cmgs, angles)
        else:
            yield "authority", 100 * np.abs(np.cross(cmgs.axes, spins) @ cmgs.hinge).mean(axis=1)
        if unequal := cmgs.unit_inertia[1] - cmgs.unit_inertia[2]:
            yield from self._inertia_change(unequal * (spins.transpose(0, 2, 1) @ spins))

    def _singularity(self, block: Table, cmgs: CmgSet, angles: Array) -> Named:
        measures = np.full((len(block), 3), np.nan)
        for rows, stage in self._rows_by_stage(block):
            if stage.working.any():
                rows &= np.isfinite(angles).all(axis=1)
                cluster = Cluster(cmgs.axes, cmgs.spin_axes, cmgs.unit_momenta * stage.working)
                indices = [index_values(cluster, angles[rows], name) for name in ("sigma", "det", "condition")]
                measures[rows] = np.transpose(indices)
        # The indices are costs to be lowered: −σ₃, −det(FFᵀ)/2 and σ₁/σ₃.
        yield "sigma3", -measures[:, 0]
        yield "measure", np.sqrt(np.abs(2 * measures[:, 1]))
        yield "condition", np.minimum(measures[:, 2], MAX_CONDITION)

    def _inertia_change(self, varying: Array) -> Named:
        terms = varying[:, (0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)]
        if self._first_inertia is None:
            self._first_inertia = next((row for row in terms if np.isfinite(row).all()), None)
        if self._first_inertia is not None:
            yield "inertia", terms - self._first_inertia


# By `ActuatorSet.section`. The rest of the report shows whichever quantities it finds.
UNIT_QUANTITIES: dict[str, Callable[[Log, Any], UnitQuantities]] = {WheelSet.section: _Wheels, CmgSet.section: _Cmgs}
