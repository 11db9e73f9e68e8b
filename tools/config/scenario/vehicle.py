"""The body and its surroundings: `[vehicle]`, `[air_bearing]` and `[disturbance]`."""

import math
from typing import Annotated, Literal

import numpy as np

from gyrostat.hal.ports import GRAVITY, MAX_UNITS
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import DECIMAL_COMMA, BadKey, Positive, Quaternion, Section, Vector, doc
from gyrostat.tools.config.scenario.values import attitude_from, check_attitude

_TILT_LIMIT_DEG = 35.0  # typical of a table-top bearing


def _why_impossible(inertia: Array) -> str | None:
    least, middle, most = np.linalg.eigvalsh(inertia)
    moments = f"its principal moments are {least:.6g}, {middle:.6g} and {most:.6g}"
    if least <= max(1e-12, 1e-9 * most):
        return f"{moments}, and all must be positive"
    if most > (least + middle) * (1 + 1e-6):
        return f"{moments}, and none may exceed the sum of the other two"
    return None


class VehicleSection(Section):
    """The body."""

    inertia_kgm2: Annotated[
        tuple[float | Vector, ...],
        doc("Three principal moments or a 3×3 matrix, wheels and appendages included; on a bed, about the pivot."),
    ]
    initial_rpy_deg: Annotated[Vector | None, doc("Roll, pitch and yaw at the start of a simulation.")] = None
    initial_quat: Annotated[Quaternion | None, doc("The same as a quaternion, scalar first.")] = None
    initial_rate_deg_s: Annotated[Vector, doc("Body rate at the start of a simulation.")] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        check_attitude("initial_rpy_deg", self.initial_rpy_deg, "initial_quat", self.initial_quat)
        rows = self.inertia_kgm2
        if len(rows) != 3 or len({isinstance(row, tuple) for row in rows}) != 1:
            hint = DECIMAL_COMMA * (3 < len(rows) <= 6)
            raise BadKey("inertia_kgm2", f"must be three principal moments or a 3×3 matrix{hint}")
        matrix = np.array(rows, dtype=float)
        if not np.allclose(matrix, matrix.T, rtol=0, atol=1e-9 * np.abs(matrix).max()):
            raise BadKey("inertia_kgm2", "must be symmetric")
        if cause := _why_impossible(self.inertia):
            negated = 2 * np.diag(self.inertia.diagonal()) - self.inertia
            hint = "; it is valid with the products of inertia negated, as some CAD programs give them"
            raise BadKey("inertia_kgm2", f"is impossible: {cause}" + hint * (not _why_impossible(negated)))

    @property
    def inertia(self) -> Array:
        values = np.array(self.inertia_kgm2, dtype=float)
        return np.diag(values) if values.ndim == 1 else (values + values.T) / 2

    @property
    def attitude(self) -> Array:
        return attitude_from(self.initial_rpy_deg, self.initial_quat)

    @property
    def rate(self) -> Array:
        return np.array([math.radians(rate) for rate in self.initial_rate_deg_s])


class BalanceMassSection(Section):
    """A motorised balance mass, which `bed balance` moves. The emulator starts it in the middle of its travel."""

    kg: Annotated[float, doc("What moves.", ge=1e-6)]
    axis: Annotated[Vector, doc("The direction in which it slides, in body axes.")]
    travel_m: Annotated[float, doc("How far it can go, either way from the middle.", gt=0, le=10)]
    speed_m_s: Annotated[float, doc("The fastest that it may be driven.", ge=1e-5, le=10)] = 0.005

    def __post_init__(self) -> None:
        if math.hypot(*self.axis) < 1e-9:
            raise BadKey("axis", "has no direction: its length is zero")


class AirBearingSection(Section):
    """Puts the vehicle on a spherical air bearing, or on a one-axis table. The reference frame's z axis is up."""

    mass_kg: Annotated[float, doc("All that floats.", gt=0)]
    cm_offset_m: Annotated[Vector, doc("Centre of mass from the pivot, in body axes.")] = (0.0, 0.0, 0.0)
    tilt_limit_deg: Annotated[float, doc("Tilt at which the body meets its stop.", gt=0, le=180)] = _TILT_LIMIT_DEG
    drag_nm_s: Annotated[float, doc("Viscous drag torque for each rad/s of body rate.", ge=0)] = 2e-5
    axis: Annotated[
        Vector | None, doc("The body turns about this body axis alone, and tilt limits and levelling do not apply.")
    ] = None
    torsion_nm_rad: Annotated[
        float, doc("With `axis`: the stiffness of the wire from which the table hangs, at rest at the start.", ge=0)
    ] = 0.0
    mass: Annotated[tuple[BalanceMassSection, ...], doc("Motorised balance masses.", max_length=MAX_UNITS)] = ()

    def __post_init__(self) -> None:
        if (moving_kg := sum(each.kg for each in self.mass)) >= self.mass_kg:
            raise BadKey("mass", f"{moving_kg:g} kg in all is more than mass_kg; give masses in kilograms")
        if self.mass and self.axis is not None:
            raise BadKey("mass", "applies only to a spherical bearing; remove it or axis")
        if self.axis is not None and math.hypot(*self.axis) < 1e-9:
            raise BadKey("axis", "has no direction: its length is zero")
        if self.axis is None and self.torsion_nm_rad:
            raise BadKey("torsion_nm_rad", "applies only with axis")

    def unused(self) -> dict[str, str]:
        return {"tilt_limit_deg": "a one-axis table"} if self.axis and self.tilt_limit_deg != _TILT_LIMIT_DEG else {}

    @property
    def hinge(self) -> Array | None:
        return None if self.axis is None else rotation.unit(self.axis)

    @property
    def weight_moment(self) -> Array:
        """Weight times offset, in N m."""
        return np.array([self.mass_kg * GRAVITY * offset for offset in self.cm_offset_m])


class DisturbanceSection(Section):
    """An outside torque on the plant, unknown to the flight code: a constant plus a sinusoid."""

    torque_nm: Annotated[Vector, doc("The constant part.")] = (0.0, 0.0, 0.0)
    amplitude_nm: Annotated[Vector | None, doc("Amplitude of the sinusoid.")] = None
    period_s: Annotated[Positive | None, doc("Period of the sinusoid.")] = None
    frame: Annotated[Literal["body", "reference"], doc("The axes in which the torque is fixed.")] = "body"

    def __post_init__(self) -> None:
        if self.amplitude_nm is not None and self.period_s is None:
            raise BadKey("period_s", "is required with amplitude_nm")
        if self.period_s is not None and self.amplitude_nm is None:
            raise BadKey("amplitude_nm", "is required with period_s")
