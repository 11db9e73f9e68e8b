"""The scenario as a whole, and the checks between its sections."""

from typing import Annotated, Any

import msgspec
import numpy as np

from gyrostat.flight.actuators import ActuatorSet
from gyrostat.flight.actuators.allocator import pointing_group
from gyrostat.flight.actuators.base import ActuatorGroup
from gyrostat.flight.actuators.no_store import NoStore
from gyrostat.flight.actuators.rods import RodSet
from gyrostat.flight.actuators.thrusters import ThrusterSet
from gyrostat.flight.actuators.torquer import Torquer
from gyrostat.flight.control import BUILTIN_LAWS
from gyrostat.flight.control.magnetic_lqr import BANDWIDTH
from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey, Section, doc
from gyrostat.tools.config.scenario.campaign import CampaignSection
from gyrostat.tools.config.scenario.cmg import CmgSection
from gyrostat.tools.config.scenario.control import ControlSection
from gyrostat.tools.config.scenario.environment import EnvironmentSection
from gyrostat.tools.config.scenario.estimator import EstimatorSection
from gyrostat.tools.config.scenario.excitation import ExcitationSection
from gyrostat.tools.config.scenario.faults import FaultSection
from gyrostat.tools.config.scenario.flexible import FlexibleSection
from gyrostat.tools.config.scenario.guidance import GuidanceSection
from gyrostat.tools.config.scenario.magnetorquers import MagnetorquersSection, check_magnetic_mission
from gyrostat.tools.config.scenario.orbit import OrbitSection
from gyrostat.tools.config.scenario.protection import ProtectionSection
from gyrostat.tools.config.scenario.require import RequireSection
from gyrostat.tools.config.scenario.sensors import MagnetometerSection, SensorsSection
from gyrostat.tools.config.scenario.steering import SteeringSection
from gyrostat.tools.config.scenario.thrusters import ThrustersSection
from gyrostat.tools.config.scenario.values import TYPED_DIGITS, controlled_axes, given
from gyrostat.tools.config.scenario.vehicle import AirBearingSection, DisturbanceSection, VehicleSection
from gyrostat.tools.config.scenario.wheels import WheelsSection
from gyrostat.tools.config.site import Site

FORMAT = 1
MAX_RATE_HZ = 10_000
MAX_TICKS = 100_000_000
MAX_FAULTS = 1_000


class Scenario(Section, kw_only=True, dict=True):
    """What to fly. Get one from `load_scenario`."""

    format: Annotated[int, doc("The version of this file format.")] = FORMAT
    name: Annotated[str, doc("Shown in results; the file's name if not given.", max_length=1000)] = ""
    duration_s: Annotated[float, doc("Length of the mission, counted from arming.", gt=0)]
    rate_hz: Annotated[float, doc("Rate of the control loop.", ge=0.1, le=MAX_RATE_HZ)] = 100.0
    seed: Annotated[int, doc("Of all simulated noise. The same seed gives the same run.", ge=0)] = 0
    vehicle: VehicleSection
    cmg: CmgSection | None = None
    wheels: WheelsSection | None = None
    magnetorquers: MagnetorquersSection | None = None
    thrusters: ThrustersSection | None = None
    air_bearing: AirBearingSection | None = None
    orbit: OrbitSection | None = None
    environment: EnvironmentSection | None = None
    flexible: Annotated[FlexibleSection | None, doc("Flexible appendages, and the shaping of slews.")] = None
    disturbance: DisturbanceSection | None = None
    sensors: Annotated[SensorsSection, doc("What the simulated vehicle measures its attitude with.")] = msgspec.field(
        default_factory=SensorsSection
    )
    estimator: Annotated[EstimatorSection, doc("How the flight code turns readings into attitude and rate.")] = (
        msgspec.field(default_factory=EstimatorSection)
    )
    guidance: GuidanceSection = msgspec.field(default_factory=GuidanceSection)
    control: ControlSection = msgspec.field(default_factory=ControlSection)
    excitation: ExcitationSection | None = None
    steering: SteeringSection = msgspec.field(default_factory=SteeringSection)
    protection: ProtectionSection = msgspec.field(default_factory=ProtectionSection)
    truth: Annotated[
        dict[str, Any], doc("Mirrors the sections that describe the plant, and overrides them for the plant alone.")
    ] = msgspec.field(default_factory=dict)
    fault: Annotated[tuple[FaultSection, ...], doc("Faults to inject.", max_length=MAX_FAULTS)] = ()
    require: RequireSection = msgspec.field(default_factory=RequireSection)
    campaign: CampaignSection | None = None

    def __post_init__(self) -> None:
        if self.cmg and self.wheels:
            raise BadKey("cmg", "a scenario needs either [cmg] or [wheels], and not both")
        if not (given(self, "cmg", "wheels", "magnetorquers", "thrusters") or self.torquers):
            raise BadKey("cmg", "a scenario needs actuators: [cmg], [wheels], [magnetorquers] or [thrusters]")
        if not 1 <= self.ticks <= MAX_TICKS:
            raise BadKey(
                "duration_s", f"gives {self.ticks:,} ticks at this rate_hz; the limits are 1 and {MAX_TICKS:,}"
            )
        self.control.fit(self.rate_hz)
        if self.excitation:
            self.excitation.fit(self.rate_hz)
        self._check_orbit()
        self._check_actuators()
        if not self.cmg:
            self._check_wheels()
        elif not self.is_steered:
            self.steering.refuse_for_pair()
        if self.hinge is not None:
            self._check_one_axis(self.hinge)
        self.require.fit(self.rate_hz, self.duration_s, self.guidance.rate_only)
        if self.flexible is None and self.require.residual_energy_j is not None:
            raise BadKey("require.residual_energy_j", "applies only with [flexible]")
        if self.air_bearing is None and self.protection.max_tilt_deg is not None:
            raise BadKey("protection.max_tilt_deg", "applies only with [air_bearing]")
        if (
            self.air_bearing
            and self.hinge is None
            and np.degrees(rotation.tilt(self.vehicle.attitude)) > self.air_bearing.tilt_limit_deg + 1e-9
        ):
            key = "initial_quat" if self.vehicle.initial_quat else "initial_rpy_deg"
            raise BadKey(f"vehicle.{key}", "tilts the body past air_bearing.tilt_limit_deg")
        for number, fault in enumerate(self.fault, 1):
            if fault.needs and getattr(self, fault.needs) is None:
                raise BadKey(f"fault[{number}].kind", f"{fault.kind} needs [{fault.needs}], which this scenario lacks")
            units = getattr(self, fault.needs).units if fault.needs else self.units
            units = len(self.sensors.trackers) or 1 if fault.sensor == "attitude" else units
            if fault.unit is not None and not 1 <= fault.unit <= units:
                raise BadKey(f"fault[{number}].unit", f"must be from 1 to {units}")

    def _check_orbit(self) -> None:
        if self.orbit is None:
            if self.environment:
                raise BadKey("environment", "needs [orbit]")
            if self.magnetorquers and not self.air_bearing:
                raise BadKey("magnetorquers", "needs [orbit] or [air_bearing], for a field to push on")
            if self.protection.safe_mode == "sun":
                raise BadKey("protection.safe_mode", '"sun" needs [orbit]')
            if key := self.guidance.orbit_key or "":
                raise BadKey(f"guidance.{key}", "needs [orbit]")
        elif self.air_bearing:
            raise BadKey("orbit", "a vehicle is in orbit or on an air bearing; give [orbit] or [air_bearing], not both")
        else:
            self.orbit.check_span(self.duration_s)
        self.sensors.fit(self.orbit is not None, self.magnetorquers is not None)

    @property
    def magnetometer(self) -> MagnetometerSection | None:
        """The simulated one, with a value for every key."""
        return self.sensors.fitted_magnetometer or (self.sensors.orbit_magnetometer if self.magnetorquers else None)

    def _check_actuators(self) -> None:
        inertia, hinge = self.vehicle.inertia, self.hinge
        if self.cmg:
            self.cmg.fit(inertia, hinge)
        if self.wheels:
            self.wheels.fit(inertia, hinge, self.magnetorquers is not None)
        if self.magnetorquers and self.magnetometer:
            self.magnetorquers.fit(hinge, 1 / self.rate_hz, self.magnetometer, self.orbit is None)
        if self.thrusters:
            self.thrusters.fit(inertia, hinge)
        if not (self.magnetorquers or self.thrusters) or isinstance(self.primary, ActuatorSet):
            return
        cause = f"needs wheels or CMGs on every axis, and here the {self.primary.section} point"
        if self.guidance.profile == "fastest":
            raise BadKey("guidance.profile", f'"fastest" {cause}')
        if self.flexible and self.flexible.shaping:
            raise BadKey("flexible.shaping", cause)
        if self.points_magnetically and self.control.law in BUILTIN_LAWS:
            check_magnetic_mission(self.guidance)

    def _check_one_axis(self, hinge: Array) -> None:
        if self.protection.max_tilt_deg is not None:
            raise BadKey("protection.max_tilt_deg", "does not apply to a one-axis table")
        rate = self.vehicle.rate
        if np.linalg.norm(np.cross(hinge, rate)) > TYPED_DIGITS * np.linalg.norm(rate):
            raise BadKey(
                "vehicle.initial_rate_deg_s", "must be about air_bearing.axis, the only way that the table turns"
            )

    def _check_wheels(self) -> None:
        for number, fault in enumerate(self.fault, 1):
            if fault.sensor == "tachometer" and not (self.wheels and self.wheels.tachometer):
                raise BadKey(f"fault[{number}].sensor", "this vehicle has no tachometer")
        if self.guidance.slow_slews != "off":
            raise BadKey("guidance.slow_slews", "applies only with [cmg]")
        if self.steering.changed_keys:
            raise BadKey("steering", "applies only with [cmg]; other actuators need no steering law")

    @property
    def source(self) -> str:
        """The file or built-in that it came from, for messages."""
        return str(vars(self).get("origin", self.name))

    @property
    def ticks(self) -> int:
        return round(self.duration_s * self.rate_hz)

    @property
    def units(self) -> int:
        """Wheels or CMGs."""
        section = self.cmg or self.wheels
        return section.units if section else 0

    @property
    def is_steered(self) -> bool:
        """Whether it has CMGs that a steering law turns."""
        return self.cmg is not None and self.cmg.layout != "scissored"

    @property
    def paces_by_plan(self) -> bool:
        """Whether its quickest slews rest on planned gimbal paths, which only the `planned` law takes."""
        return self.is_steered and self.guidance.slow_slews != "singularity-free"

    @property
    def hinge(self) -> Array | None:
        """The body axis of a one-axis table."""
        return self.air_bearing.hinge if self.air_bearing else None

    @property
    def actuators(self) -> ActuatorSet:
        """Built anew each time, since a script may change a section."""
        return self.actuators_at(Site())

    def actuators_at(self, site: Site) -> ActuatorSet:
        if section := self.cmg or self.wheels:
            return section.describe(self.hinge, site, self.sensors.model == "ideal")
        return NoStore(controlled_axes=controlled_axes(self.hinge))

    @property
    def rods(self) -> RodSet | None:
        if not (self.magnetorquers and self.magnetometer):
            return None
        path, bandwidth = self.orbit.path if self.orbit else None, self.control.bandwidth_rad_s
        return self.magnetorquers.describe(self.hinge, 1 / self.rate_hz, self.magnetometer, path, bandwidth)

    @property
    def jets(self) -> ThrusterSet | None:
        inertia, bandwidth = self.vehicle.inertia, self.control.bandwidth_rad_s
        return self.thrusters.describe(inertia, self.hinge, bandwidth) if self.thrusters else None

    @property
    def torquers(self) -> tuple[Torquer, ...]:
        return tuple(group for group in (self.rods, self.jets) if group)

    @property
    def groups(self) -> tuple[ActuatorGroup, ...]:
        """Every group that has units, with the store first."""
        return tuple(group for group in (self.actuators, *self.torquers) if group.units)

    @property
    def primary(self) -> ActuatorGroup:
        """The group that points the vehicle, until a unit is lost."""
        store = self.actuators
        return pointing_group(store, (), self.torquers) or store

    @property
    def points_magnetically(self) -> bool:
        return bool(self.orbit and self.magnetorquers) and self.primary.section == RodSet.section

    @property
    def torquer_law(self) -> str | None:
        """The law that takes the place of `[control]`'s built-in one, if any does."""
        if self.control.law not in BUILTIN_LAWS:
            return None
        if self.points_magnetically:
            return "magnetic pointing"
        jets = self.primary if self.thrusters else None
        return "dead-band control" if isinstance(jets, ThrusterSet) and jets.dead_band else None

    @property
    def loop_rad_s(self) -> float:
        """How quickly the closed loop answers, which the time-outs follow."""
        return (
            BANDWIDTH * self.orbit.path.mean_motion
            if self.orbit and self.points_magnetically
            else self.control.bandwidth_rad_s
        )
