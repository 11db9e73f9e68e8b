"""`[cmg]`: a cluster of single-gimbal control moment gyros."""

import math
from typing import Annotated, Literal

import numpy as np

from gyrostat.flight.actuators import CmgSet
from gyrostat.flight.cmg_layouts import pyramid_axes, roof_axes
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey, NonNegative, Positive, Section, Vector, doc
from gyrostat.tools.config.scenario.values import (
    RAD_S_PER_RPM,
    check_axes,
    check_per_unit,
    controlled_axes,
    given,
    per_unit,
)
from gyrostat.tools.config.site import Site

_DEFAULT_SKEW_DEG = 54.74
_DEFAULT_ROTOR_RPM = 6000.0
_ROOF_START_DEG = (60.0, -120.0, -60.0, 120.0)


class CmgSection(Section, dict=True):
    """A cluster of single-gimbal control moment gyros. It cannot go with `[wheels]`."""

    layout: Annotated[
        Literal["pyramid", "roof", "scissored", "custom"],
        doc("The arrangement of the gimbal axes. A scissored pair needs a one-axis table."),
    ] = "pyramid"
    skew_deg: Annotated[float | None, doc("Pyramid: each gimbal axis from body z; 54.74 if not given.")] = None
    gimbal_axes: Annotated[tuple[Vector, ...] | None, doc("Custom: the gimbal axis of each of 3 to 16 units.")] = None
    spin_axes: Annotated[tuple[Vector, ...] | None, doc("Custom: each spin axis at a gimbal angle of zero.")] = None
    momentum_nms: Annotated[Positive | tuple[Positive, ...] | None, doc("Rotor momentum, for all or for each.")] = None
    rotor_inertia_kgm2: Annotated[
        Positive | tuple[Positive, ...] | None, doc("With `rotor_rpm`, in place of `momentum_nms`.")
    ] = None
    rotor_rpm: Annotated[Positive | None, doc("Rotor speed; 6000 if only `momentum_nms` is given.")] = None
    rotor_spinup_s: Annotated[float, doc("Time to bring the rotors up to speed, or down from it.", gt=0)] = 4.0
    rotor_coast_s: Annotated[float, doc("Time constant with which an unpowered rotor slows.", gt=0)] = 20.0
    initial_deg: Annotated[
        tuple[float, ...] | None, doc("Gimbal angles at the start; by default the layout's zero-momentum ones.")
    ] = None
    min_deg: Annotated[float | tuple[float, ...] | None, doc("Lowest gimbal angle, without slip rings.")] = None
    max_deg: Annotated[float | tuple[float, ...] | None, doc("Highest gimbal angle, without slip rings.")] = None
    max_rate_rad_s: Annotated[float, doc("Gimbal rate limit.", gt=0)] = 1.0
    max_accel_rad_s2: Annotated[Positive | None, doc("Gimbal acceleration limit; none if not given.")] = None
    servo_bandwidth_hz: Annotated[Positive | None, doc("Of the first-order rate servo; no lag if not given.")] = None
    rate_step_rad_s: Annotated[float, doc("The servo rounds its command to a multiple of this.", ge=0)] = 0.0
    unit_inertia_kgm2: Annotated[
        tuple[NonNegative, NonNegative, NonNegative],
        doc("One gimbal with its rotor, about its gimbal, spin and torque axes; added to the vehicle's."),
    ] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        self._check_layout()
        check_per_unit(self, ("momentum_nms", "rotor_inertia_kgm2", "initial_deg", "min_deg", "max_deg"), self.units)
        if self.momentum_nms is None and self.rotor_inertia_kgm2 is None:
            raise BadKey("momentum_nms", "is required, unless rotor_inertia_kgm2 and rotor_rpm are given")
        if self.momentum_nms is not None and self.rotor_inertia_kgm2 is not None:
            raise BadKey("momentum_nms", "give this or rotor_inertia_kgm2, not both")
        if self.rotor_inertia_kgm2 is not None and self.rotor_rpm is None:
            raise BadKey("rotor_rpm", "is required with rotor_inertia_kgm2")
        if self.rate_step_rad_s > self.max_rate_rad_s:
            raise BadKey("rate_step_rad_s", "is more than max_rate_rad_s, so no gimbal could move")
        self._check_angle_limits()
        if self.layout == "scissored":
            self._check_pair()

    def _check_pair(self) -> None:
        """Only equal rotors at opposite angles cancel each other's momentum across the table's axis."""
        if self.momenta[0] != self.momenta[1]:
            raise BadKey(
                given(self, "momentum_nms", "rotor_inertia_kgm2")[0], "must be the same for both of a scissored pair"
            )
        if self.initial[0] != -self.initial[1] or abs(self.initial[0]) > math.pi / 2:
            raise BadKey("initial_deg", "must be opposite and within 90° for a scissored pair, such as [20, -20]")

    def _check_layout(self) -> None:
        if self.skew_deg is not None and not 0 < self.skew_deg <= 90:
            raise BadKey("skew_deg", "must be above 0 and at most 90")
        if self.layout != "custom":
            for key in given(self, "gimbal_axes", "spin_axes"):
                raise BadKey(key, 'needs layout = "custom"')
            return
        check_axes("gimbal_axes", self.gimbal_axes)
        if self.units < 3:
            raise BadKey(
                "gimbal_axes", f'gives {self.units} units; it takes 3, or layout = "scissored" on a one-axis table'
            )
        check_axes("spin_axes", self.spin_axes)
        check_per_unit(self, ("spin_axes",), self.units)
        cosines = np.sum(self.gimbal_axes_array * rotation.unit(self.spin_axes or ()), axis=1)
        for index in np.flatnonzero(np.abs(cosines) > 2e-3):
            angle = math.degrees(math.acos(np.clip(cosines[index], -1, 1)))
            raise BadKey(f"spin_axes[{index + 1}]", f"must be square to its gimbal axis, but is at {angle:.2f}°")

    def _check_angle_limits(self) -> None:
        if len(keys := given(self, "min_deg", "max_deg")) == 1:
            raise BadKey(keys[0], "give both min_deg and max_deg, or neither")
        if (limits := self.angle_limits) is None:
            return
        if np.any(limits[:, 0] >= limits[:, 1]):
            raise BadKey("min_deg", "must be below max_deg")
        if np.any((self.initial < limits[:, 0]) | (self.initial > limits[:, 1])):
            raise BadKey("initial_deg", "must lie between min_deg and max_deg")

    def fit(self, vehicle_inertia: Array, hinge: Array | None) -> None:
        """Checks the cluster against the body that it turns. Keys are named from the top of the scenario."""
        if self.layout == "scissored" and hinge is None:
            raise BadKey("cmg.layout", "a scissored pair turns about one axis, so it needs air_bearing.axis")
        vars(self)["hinge"] = hinge

    def describe(self, hinge: Array | None, site: Site, ideal: bool) -> CmgSet:
        return CmgSet(
            spin_axes=self.spin_axes_array,
            rotor_inertias=self.momenta / self.rotor_speed,
            lag=self.servo_lag,
            controlled_axes=controlled_axes(hinge),
            axes=self.gimbal_axes_array,
            angles=self.initial,
            unit_inertia=np.array(self.unit_inertia_kgm2),
            max_rate=self.max_rate_rad_s,
            max_accel=self.max_accel_rad_s2 or math.inf,
            rate_step=self.rate_step_rad_s,
            angle_limits=self.angle_limits,
            rotor_speed=self.rotor_speed,
            spinup_s=self.rotor_spinup_s,
            braking_power=site.braking_power_w or math.inf,
        )

    def _pair_axes(self) -> tuple[Array, Array]:
        """The gimbal axis of both, nearest to the body axis that is most square to the table's; and unit 1's spin."""
        hinge = vars(self)["hinge"]
        spin = rotation.unit(np.cross(hinge, np.eye(3)[np.abs(hinge).argmin()]))
        return np.cross(spin, hinge), spin

    def _four_unit_axes(self) -> tuple[Array, Array]:
        return roof_axes() if self.layout == "roof" else pyramid_axes(math.radians(self.skew_deg or _DEFAULT_SKEW_DEG))

    def unused(self) -> dict[str, str]:
        return dict.fromkeys(given(self, "skew_deg") if self.layout != "pyramid" else (), f"the {self.layout} layout")

    @property
    def units(self) -> int:
        return len(self.gimbal_axes) if self.gimbal_axes else 2 if self.layout == "scissored" else 4

    @property
    def gimbal_axes_array(self) -> Array:
        if self.gimbal_axes:
            return rotation.unit(self.gimbal_axes)
        if self.layout == "scissored":
            return np.array([self._pair_axes()[0]] * 2)
        return self._four_unit_axes()[0]

    @property
    def spin_axes_array(self) -> Array:
        if self.spin_axes:
            # Axes typed to a few digits are squared up exactly.
            gimbal = self.gimbal_axes_array
            return rotation.unit(np.cross(np.cross(gimbal, self.spin_axes), gimbal))
        if self.layout == "scissored":
            return np.outer([1.0, -1.0], self._pair_axes()[1])
        return self._four_unit_axes()[1]

    def spin_axes_at(self, angles: Array) -> Array:
        """A row for each unit, at one configuration or at each of a stack of them."""
        start, turned = self.spin_axes_array, angles[..., None]
        axes: Array = np.cos(turned) * start + np.sin(turned) * np.cross(self.gimbal_axes_array, start)
        return axes

    @property
    def rotor_speed(self) -> float:
        return (self.rotor_rpm or _DEFAULT_ROTOR_RPM) * RAD_S_PER_RPM

    @property
    def momenta(self) -> Array:
        if self.momentum_nms is not None:
            return per_unit(self.momentum_nms, self.units)
        return per_unit(self.rotor_inertia_kgm2 or 0.0, self.units) * self.rotor_speed

    @property
    def initial(self) -> Array:
        default = _ROOF_START_DEG if self.layout == "roof" else 0.0
        return np.radians(per_unit(self.initial_deg or default, self.units))

    @property
    def angle_limits(self) -> Array | None:
        if self.min_deg is None or self.max_deg is None:
            return None
        return np.radians(np.column_stack([per_unit(self.min_deg, self.units), per_unit(self.max_deg, self.units)]))

    @property
    def servo_lag(self) -> float:
        """The servo's time constant in seconds."""
        return 1 / (2 * math.pi * self.servo_bandwidth_hz) if self.servo_bandwidth_hz else 0.0
