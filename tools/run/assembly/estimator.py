"""Chooses and builds the estimator, from `[estimator]` and the sensors that the site has."""

from typing import TYPE_CHECKING, Any, get_args

from gyrostat.flight.estimation.direct import DirectEstimator
from gyrostat.flight.estimation.in_orbit import OrbitEstimator
from gyrostat.flight.estimation.kalman import KalmanEstimator
from gyrostat.flight.estimation.mems import MemsEstimator
from gyrostat.flight.estimation.own import OwnEstimator
from gyrostat.flight.frames import Frames
from gyrostat.flight.parts import Estimator
from gyrostat.hal.sensors import Sensor
from gyrostat.native import rotation
from gyrostat.tools.config.plugins import is_plugin
from gyrostat.tools.config.scenario.estimator import Measurement
from gyrostat.tools.config.scenario.mems import MemsSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.scenario.values import given
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.kalman import fused_measurements, gyro_model, kalman_settings, require_sensors

if TYPE_CHECKING:
    from gyrostat.flight.orbit.navigation import Navigation


def estimator_kind(scenario: Scenario, site: Site) -> str:
    """The built-in estimator that flies, or that stands by behind the user's."""
    if scenario.estimator.kind != "auto" and not is_plugin(scenario.estimator.kind):
        return scenario.estimator.kind
    if not (site.attitude or site.sun):
        return "mems"
    return "direct" if scenario.sensors.model == "ideal" and not site.bed else "kalman"


def attitude_sources(scenario: Scenario, site: Site) -> list[Sensor]:
    """The sensors, any one of which keeps the attitude known. Sun sensors alone leave the turn about the Sun free."""
    backup = estimator_kind(scenario, site) == "kalman" and "field" in fused_measurements(scenario, site) and site.orbit
    return (
        (site.sensors_of("attitude") + site.sensors_of("mag") * backup) if site.attitude else site.sensors_of("accel")
    )


def unused_estimator_keys(scenario: Scenario, site: Site) -> dict[str, str]:
    """The keys of `[estimator]` that have no effect at this site, each with the reason."""
    section, kind = scenario.estimator, estimator_kind(scenario, site)
    unused = {name: f"the {kind} estimator" for name in given(section, "kalman", "mems") if name != kind}
    if kind == "kalman" and section.kalman is not None:
        for name in get_args(Measurement):
            if name not in fused_measurements(scenario, site) and given(section.kalman, f"{name}_noise_deg"):
                unused[f"kalman.{name}_noise_deg"] = f"no {name} measurement in use"
    return unused


def build_estimator(
    scenario: Scenario, site: Site, frames: Frames, own: Any = None, navigation: "Navigation | None" = None
) -> Estimator:
    if own is not None:
        standby = Frames(readings=frames.readings, demand=frames.demand)
        builtin = build_estimator(scenario, site, standby, None, navigation)
        return OwnEstimator(frames, site.sensors, own, builtin, standby, 1 / scenario.rate_hz)
    kind = estimator_kind(scenario, site)
    estimator: Estimator
    if kind == "direct":
        require_sensors(scenario, site, "kind", kind, ["attitude"])
        return DirectEstimator(frames, site.sensors_of("attitude"), gyro_model(scenario, site).timeout_s)
    if kind == "mems":
        require_sensors(scenario, site, "kind", kind, ["gravity"])
        mems = scenario.estimator.mems or MemsSection()
        estimator, finds_heading = MemsEstimator(frames, mems.settings()), site.magnetometer and mems.use_magnetometer
    else:
        settings = kalman_settings(scenario, site)
        if navigation and (settings.sun_sigma is not None or settings.orbit_field_sigma is not None):
            return OrbitEstimator(frames, settings, navigation.at)
        estimator = KalmanEstimator(frames, settings)
        finds_heading = bool(settings.attitude_covariances) or settings.field_sigma is not None
    if not finds_heading and not site.bed:
        estimator.set_heading(float(rotation.to_rpy(scenario.vehicle.attitude)[2]))
    return estimator
