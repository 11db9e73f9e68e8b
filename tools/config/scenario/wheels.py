"""`[wheels]`: a set of reaction wheels."""

import math
from typing import Annotated, Literal

import numpy as np

from gyrostat.flight.actuators import WheelSet
from gyrostat.flight.actuators.duty import DutyMotor
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey, NonNegative, Positive, Section, Vector, doc
from gyrostat.tools.config.scenario.values import (
    RAD_S_PER_RPM,
    TYPED_DIGITS,
    check_axes,
    check_per_unit,
    controlled_axes,
    given,
    per_unit,
)
from gyrostat.tools.config.site import Site

_BED_TACHOMETER_NOISE = 2 * RAD_S_PER_RPM  # typical of a hobby drive's speed estimate
_DEFAULT_TILT_DEG = 54.74  # gives a pyramid the same torque about each body axis
_DEFAULT_COULOMB, _DEFAULT_VISCOUS = 0.002, 0.01  # of the torque limit; the second is at full speed
_DEFAULT_SPEED_BANDWIDTH_HZ, _DEFAULT_TACHOMETER_NOISE_RPM = 10.0, 0.2
_LEAST_STICKING_SPEED, _STICKING_S = 0.2, 0.05  # rad/s, and the least time constant of a wheel that sticks
_STEPPER_TORQUE = 0.7  # of its limit. A stepper that is asked for too much gives nothing, and no sensor says so


class WheelsSection(Section, kw_only=True):
    """Identical reaction wheels. They cannot go with `[cmg]`."""

    layout: Annotated[
        Literal["pyramid", "orthogonal", "orthogonal-spare", "custom"],
        doc("The spin axes. The spare lies along (1, 1, 1) and idles until a wheel is lost."),
    ] = "pyramid"
    tilt_deg: Annotated[float | None, doc("Pyramid: each spin axis from body z; 54.74 if not given.")] = None
    azimuth_deg: Annotated[float | None, doc("Pyramid: the first wheel from body x, about z; 0 if not given.")] = None
    axes: Annotated[
        tuple[Vector, ...] | None,
        doc("Custom: the spin axis of each of up to 16 wheels; one is enough on a one-axis table."),
    ] = None
    inertia_kgm2: Annotated[Positive | None, doc("Of one wheel about its spin axis. Give this or the next.")] = None
    max_momentum_nms: Annotated[Positive | None, doc("Of one wheel at `max_speed_rpm`, as data sheets give it.")] = None
    max_torque_nm: Annotated[float, doc("Motor torque limit, either way; with duties, the torque at stall.", gt=0)]
    max_speed_rpm: Annotated[float, doc("Speed limit, either way; with duties, the speed with no load.", gt=0)]
    initial_rpm: Annotated[
        tuple[float, ...] | None, doc("Speeds at the start; if not given, zero, or half speed if not `reversible`.")
    ] = None
    bias_rpm: Annotated[
        float,
        doc("Null motion keeps every wheel about this far from zero speed; needs one wheel more than axes.", ge=0),
    ] = 0.0
    target_momentum_nms: Annotated[
        Vector | None, doc("The stored momentum, in body axes, that unloading aims for: a momentum bias.")
    ] = None
    command: Annotated[
        Literal["torque", "speed", "duty"], doc("What the drives are given. A motor bridge or an ESC takes a duty.")
    ] = "torque"
    dead_band: Annotated[float, doc("The duty below which nothing happens.", ge=0, le=0.5)] = 0.0
    reversible: Annotated[bool, doc("False for a one-way ESC, which idles at half speed.")] = True
    tachometer: Annotated[
        bool, doc('False where nothing measures the speed. With `command = "speed"`, that is a stepper.')
    ] = True
    lag_s: Annotated[float, doc("Time constant of the motor torque.", ge=0)] = 0.005
    speed_bandwidth_hz: Annotated[Positive | None, doc("Of the drive's speed loop; 10 if not given.")] = None
    coulomb_friction_nm: Annotated[
        NonNegative | None, doc("Bearing friction at any speed; 0.2 % of the torque limit if not given.")
    ] = None
    stiction_nm: Annotated[
        NonNegative | None, doc("Breakaway friction: a wheel at rest sticks until its motor gives this much.")
    ] = None
    viscous_friction_nm_s: Annotated[
        NonNegative | None, doc("Friction for each rad/s; 1 % of the torque limit at full speed if not given.")
    ] = None
    tachometer_noise_rpm: Annotated[
        NonNegative | None, doc("1σ of each speed reading; if not given, 0.2, or 0 with ideal sensors.")
    ] = None

    def __post_init__(self) -> None:
        if len(sizes := given(self, "inertia_kgm2", "max_momentum_nms")) != 1:
            cause = (
                "give this or max_momentum_nms, not both" if sizes else "is required, unless max_momentum_nms is given"
            )
            raise BadKey("inertia_kgm2", cause)
        if self.layout == "custom":
            check_axes("axes", self.axes)
        elif self.axes is not None:
            raise BadKey("axes", 'needs layout = "custom"')
        if self.tilt_deg is not None and not (1 <= self.tilt_deg <= 179 and abs(self.tilt_deg - 90) >= 1):
            raise BadKey("tilt_deg", "must be between 1 and 179 and not within 1 of 90, or an axis has no control")
        check_per_unit(self, ("initial_rpm",), self.units)
        if max(map(abs, self.initial_rpm or (0.0,))) > self.max_speed_rpm:
            raise BadKey("initial_rpm", "is over max_speed_rpm")
        if self.bias_rpm >= self.max_speed_rpm:
            raise BadKey("bias_rpm", "must be below max_speed_rpm")
        if self.coulomb_friction >= self.max_torque_nm:
            raise BadKey("coulomb_friction_nm", "must be below max_torque_nm")
        if self.stiction_nm and not self.coulomb_friction <= self.stiction_nm < self.max_torque_nm:
            cause = f"must be at least coulomb_friction_nm, {self.coulomb_friction:.3g}, and below max_torque_nm"
            raise BadKey("stiction_nm", cause)
        self._check_drive()

    def _check_drive(self) -> None:
        if self.command != "duty" and (self.dead_band or not self.reversible):
            raise BadKey("dead_band" if self.dead_band else "reversible", 'applies only with command = "duty"')
        if self.command == "torque" and not self.tachometer:
            raise BadKey("tachometer", 'cannot be false with command = "torque": the speed would run away unseen')
        if not self.reversible and self.bias_rpm:
            raise BadKey("bias_rpm", "does not apply to one-way wheels, which idle at half speed")
        if not self.reversible and min(self.initial) < 0:
            raise BadKey("initial_rpm", "cannot be negative for a one-way wheel")

    def fit(self, vehicle_inertia: Array, hinge: Array | None, has_rods: bool) -> None:
        """Checks the wheels against the body that they turn. Keys are named from the top of the scenario."""
        wheels = self.describe(hinge, Site(), ideal=True)
        self._check_target(wheels)
        if not wheels.controls_all_axes() and (hinge is not None or not has_rods):
            if hinge is not None:
                raise BadKey("wheels.axes", "are all square to air_bearing.axis, so they cannot turn the table")
            if self.units < 3:
                raise BadKey(
                    "wheels.axes",
                    f"gives {self.units} units; it takes 3, or air_bearing.axis for a one-axis table, or rods",
                )
            raise BadKey("wheels.axes", "all lie in one plane, so one axis could not be controlled")
        if self.bias_rpm and len(wheels.working()) <= len(wheels.controlled_axes):
            needed = "four" if hinge is None else "two"
            raise BadKey(
                "wheels.bias_rpm", f"needs {needed} working wheels, which the {self.layout} layout does not have"
            )
        if np.linalg.eigvalsh(vehicle_inertia - self.inertia * wheels.spin_axes.T @ wheels.spin_axes)[0] <= 0:
            key = "inertia_kgm2" if self.inertia_kgm2 else "max_momentum_nms"
            raise BadKey(
                f"wheels.{key}", "is impossible: the wheels' inertia exceeds vehicle.inertia_kgm2, which includes it"
            )

    def _check_target(self, wheels: WheelSet) -> None:
        if self.target_momentum_nms is None:
            return
        axes, target = wheels.spin_axes[wheels.working()], wheels.target_momentum
        momenta = np.linalg.pinv(axes.T) @ target
        if np.linalg.norm(momenta @ axes - target) > TYPED_DIGITS * np.linalg.norm(target):
            raise BadKey("wheels.target_momentum_nms", "must lie along the wheels' axes")
        if np.abs(momenta).max() >= wheels.largest_momentum:
            raise BadKey("wheels.target_momentum_nms", f"is more than a wheel holds, {wheels.largest_momentum:.3g}")

    def describe(self, hinge: Array | None, site: Site, ideal: bool) -> WheelSet:
        unknown_noise = site.bed and self.tachometer and self.tachometer_noise_rpm is None
        return WheelSet(
            spin_axes=self.axes_array,
            rotor_inertias=np.full(self.units, self.inertia),
            lag=self.lag_s + self.speed_lag,
            spares=self.spares,
            bias_momentum=np.array(self.target_momentum_nms) if self.target_momentum_nms else None,
            controlled_axes=controlled_axes(hinge),
            braking_power=site.braking_power_w or math.inf,
            speeds=self.initial,
            max_torque=self.max_torque_nm * (_STEPPER_TORQUE if self.stepper else 1.0),
            max_speed=self.max_speed,
            speed_commands=self.command == "speed",
            speed_lag=self.speed_lag,
            duty=self._duty_motor,
            tachometer=self.tachometer,
            at_rest=site.bed,
            bias_speed=self.bias_rpm * RAD_S_PER_RPM,
            coulomb=self.coulomb_friction,
            viscous=self.viscous_friction,
            sticking_speed=self.sticking_speed,
            tachometer_noise=_BED_TACHOMETER_NOISE if unknown_noise else self.tachometer_noise(ideal),
        )

    @property
    def _duty_motor(self) -> DutyMotor | None:
        if self.command != "duty":
            return None
        return DutyMotor(self.max_torque_nm, self.max_speed, self.inertia, self.lag_s, self.dead_band, self.reversible)

    @property
    def stepper(self) -> bool:
        return self.command == "speed" and not self.tachometer

    def slip_speed(self, tick_s: float) -> float:
        """How far a stepper may fall behind its command: as far as it does on a ramp that takes all of its torque."""
        behind_s = tick_s + max(self.speed_lag, 2 * self.lag_s)
        return self.max_torque_nm / self.inertia * behind_s if self.stepper else math.inf

    @property
    def inertia(self) -> float:
        return self.inertia_kgm2 or (self.max_momentum_nms or 0.0) / self.max_speed

    def unused(self) -> dict[str, str]:
        shape = given(self, "tilt_deg", "azimuth_deg") if self.layout != "pyramid" else []
        loop = given(self, "speed_bandwidth_hz") if self.command != "speed" else []
        noise = given(self, "tachometer_noise_rpm") if not self.tachometer else []
        unused = dict.fromkeys(shape, f"the {self.layout} layout") | dict.fromkeys(loop, f"{self.command} commands")
        return unused | dict.fromkeys(noise, "no tachometer")

    @property
    def units(self) -> int:
        return len(self.axes) if self.axes else 3 if self.layout == "orthogonal" else 4

    @property
    def spares(self) -> tuple[int, ...]:
        return (3,) if self.layout == "orthogonal-spare" else ()

    @property
    def axes_array(self) -> Array:
        if self.axes:
            return rotation.unit(self.axes)
        if self.layout != "pyramid":
            return rotation.unit([*np.eye(3), *[np.ones(3)] * len(self.spares)])
        tilt = math.radians(self.tilt_deg or _DEFAULT_TILT_DEG)
        around = np.radians((self.azimuth_deg or 0.0) + 90.0 * np.arange(4))
        return np.column_stack([math.sin(tilt) * np.cos(around), math.sin(tilt) * np.sin(around), [math.cos(tilt)] * 4])

    @property
    def max_speed(self) -> float:
        return self.max_speed_rpm * RAD_S_PER_RPM

    @property
    def initial(self) -> Array:
        return (
            per_unit(self.initial_rpm or (0.0 if self.reversible else self.max_speed_rpm / 2), self.units)
            * RAD_S_PER_RPM
        )

    @property
    def coulomb_friction(self) -> float:
        return _DEFAULT_COULOMB * self.max_torque_nm if self.coulomb_friction_nm is None else self.coulomb_friction_nm

    @property
    def viscous_friction(self) -> float:
        default = _DEFAULT_VISCOUS * self.max_torque_nm / self.max_speed
        return default if self.viscous_friction_nm_s is None else self.viscous_friction_nm_s

    @property
    def sticking_speed(self) -> float:
        """Coulomb friction fades to zero below about this speed, so that a wheel can come to rest."""
        return max(_LEAST_STICKING_SPEED, _STICKING_S * self.coulomb_friction / self.inertia)

    @property
    def speed_lag(self) -> float:
        """The time constant of the drive's speed loop; zero with torque commands."""
        bandwidth_hz = self.speed_bandwidth_hz or _DEFAULT_SPEED_BANDWIDTH_HZ
        return 1 / (2 * math.pi * bandwidth_hz) if self.command == "speed" else 0.0

    def tachometer_noise(self, ideal: bool) -> float:
        default = 0.0 if ideal else _DEFAULT_TACHOMETER_NOISE_RPM
        noise_rpm = default if self.tachometer_noise_rpm is None else self.tachometer_noise_rpm
        return RAD_S_PER_RPM * noise_rpm * self.tachometer
