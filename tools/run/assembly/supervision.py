"""Builds the modes and the fault protection, and works out each `[protection]` default from the vehicle."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gyrostat.flight.actuators.allocator import Allocator
from gyrostat.flight.control import Controller
from gyrostat.flight.estimation.heading import arming_yaw
from gyrostat.flight.guidance.timeline import Guidance
from gyrostat.flight.modes import Modes, ModeSettings
from gyrostat.flight.parts import Estimator
from gyrostat.flight.protection.detectors import Detectors
from gyrostat.flight.protection.limits import FEEDBACK, Limits, SensorLimits, stretch, torque_scale
from gyrostat.flight.protection.responses import Protection
from gyrostat.flight.vehicle import Vehicle
from gyrostat.hal.ports import Readings, Reporter
from gyrostat.tools.config.scenario.protection import USUAL
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.estimator import attitude_sources
from gyrostat.tools.run.assembly.kalman import gyro_model
from gyrostat.tools.run.assembly.orbit import starting_state
from gyrostat.tools.run.assembly.sensors import sensor_suite
from gyrostat.tools.run.run_down import longest_run_down_s

# How old a reading gets in good health on a bed, where the scenario's sensor models do not apply.
_BED_AGES_S = {"mag": 0.2, "attitude": 0.3}
_BED_AGE_S = 0.03
_NETWORK_AGE_S = 0.15  # on top of the rate and the delay of a rig's own attitude sensor
_BED_GYRO_NOISE = math.radians(0.05)  # 1σ of a MEMS gyro's samples

# The steps that are not jumps. A bed's rotors shake its sensors. In simulation the noise is known, and is added.
_BED_JUMPS = {"gyro": math.radians(10), "accel": 7.0, "attitude": math.radians(2)}
_SIMULATED_JUMPS = {"gyro": math.radians(1), "accel": 1.0, "attitude": math.radians(0.3), "sun": math.radians(1)}
_BEARING_GYRO_JUMP = math.radians(3)  # a seized wheel or the tilt stop jolts so light a body
_JUMP_SIGMAS = 10
_BIAS_SIGMAS = 5  # of one axis, for the length of all three

_REST_RATE = math.radians(0.03)  # for a loop of 1 rad/s or more; a slower one has less, and longer time-outs

_LEAST_RATE_LIMIT, _RATE_LIMIT_MARGIN = math.radians(30), 3  # the second is over the fastest reference
_TILT_SHARE = 0.95  # of the bearing's stop
_USUAL_DAMP_ABOVE = math.radians(5)
_STARTING_ERROR_SHARE = 1 / 3  # of `max_error_deg`, that a starting rate may cause without being damped first
_RATE_SIGMAS = 4  # the length of three axes' noise passes this once in a thousand samples
_STOP_LOOPS = 10  # in 1/ωₙ, for the loop to settle
_RECOVER_AFTER_S = 60.0  # as long as a lost tracker is ridden out
_STOP_MARGIN = 2.2  # a bed has half of the time for its run-down, and a tenth more to spare


def max_tilt(scenario: Scenario) -> float:
    if scenario.air_bearing is None or scenario.hinge is not None:
        return math.inf
    return math.radians(scenario.protection.max_tilt_deg or _TILT_SHARE * scenario.air_bearing.tilt_limit_deg)


def _stretch(scenario: Scenario) -> float:
    return stretch(scenario.loop_rad_s, 1 / scenario.rate_hz)


def _ages_s(scenario: Scenario, site: Site) -> dict[str, float]:
    readings = [*(sensor.reading for sensor in site.sensors), FEEDBACK]
    if not site.bed:
        ages_s = scenario.sensors.oldest_sample_s(scenario.rate_hz)
        return {reading: ages_s.get(reading, 1 / scenario.rate_hz) for reading in readings}
    ages_s = {reading: _BED_AGES_S.get(reading, _BED_AGE_S) for reading in readings}
    if site.attitude_rate_hz:
        ages_s["attitude"] = site.attitude_delay_s + 1 / site.attitude_rate_hz + _NETWORK_AGE_S
    return ages_s


def _noises(scenario: Scenario, site: Site) -> dict[str, float]:
    if site.bed:
        return {sensor.reading: _BED_GYRO_NOISE for sensor in site.sensors}  # only the gyro's size is used
    if scenario.sensors.model == "ideal":
        return {}
    return {reading: float(np.linalg.norm(each.noise, 2)) for reading, each in sensor_suite(scenario).channels.items()}


def _jumps(scenario: Scenario, site: Site, noises: dict[str, float]) -> dict[str, float]:
    jumps = dict(_BED_JUMPS)
    if not site.bed:
        jumps = _SIMULATED_JUMPS | ({"gyro": _BEARING_GYRO_JUMP} if scenario.air_bearing else {})
        jumps["gyro"] /= _stretch(scenario)
        jumps |= {
            sensor.reading: jumps.get(sensor.kind.reading, math.inf)
            for sensor in site.sensors
            if sensor.slot is not None
        }
        jumps |= {reading: jumps.get(reading, 0.0) + _JUMP_SIGMAS * noise for reading, noise in noises.items()}
    if scenario.protection.gyro_jump_deg_s:
        jumps["gyro"] = math.radians(scenario.protection.gyro_jump_deg_s)
    return jumps


def _sensor_limits(scenario: Scenario, site: Site) -> dict[str, SensorLimits]:
    protection, slower = scenario.protection, _stretch(scenario)
    loop_s = 0.0 if scenario.guidance.rate_only else 1 / scenario.loop_rad_s
    alone_s = protection.given_attitude_timeout_s or USUAL["attitude_timeout_s"] * max(1.0, loop_s)
    timeouts_s = {
        "gyro": protection.given_gyro_timeout_s or USUAL["gyro_timeout_s"] * slower,
        FEEDBACK: protection.given_feedback_timeout_s or USUAL["feedback_timeout_s"] * slower,
        "accel": alone_s,
        **{sensor.reading: alone_s for sensor in attitude_sources(scenario, site)},
    }
    noises = _noises(scenario, site)
    jumps = _jumps(scenario, site, noises)
    limits = {
        name: SensorLimits(age_s, noises.get(name, 0.0), jumps.get(name, 0.0), timeouts_s.get(name, math.inf))
        for name, age_s in _ages_s(scenario, site).items()
    }
    if (rods := scenario.rods) and rods.rest and (mag := limits.get("mag")):
        limits["mag"] = replace(mag, age_s=mag.age_s + rods.rest.cycle_s, quiet=rods.rest)
    return limits


def _limits(scenario: Scenario, site: Site, vehicle: Vehicle, fastest: float) -> Limits:
    protection, bandwidth = scenario.protection, scenario.loop_rad_s
    # A critically damped loop meets a torque T at a rate of T / (e J ωₙ) at most.
    pushed = torque_scale(vehicle, bandwidth) / (math.e * float(vehicle.starting_inertia.diagonal().min()) * bandwidth)
    usual_max_rate = max(_LEAST_RATE_LIMIT, _RATE_LIMIT_MARGIN * fastest, fastest + pushed)
    return Limits(
        tick_s=1 / scenario.rate_hz,
        bandwidth=bandwidth,
        on_bed=site.bed,
        gyro_bias=0.0
        if site.bed or scenario.sensors.model == "ideal"
        else _BIAS_SIGMAS * gyro_model(scenario, site).bias_sigma,
        fitted=site.sensors,
        attitude_sources=attitude_sources(scenario, site),
        sensors=_sensor_limits(scenario, site),
        max_rate=math.radians(protection.max_rate_deg_s) if protection.max_rate_deg_s else usual_max_rate,
        max_tilt=max_tilt(scenario),
        max_error=math.radians(protection.max_error_deg),
        max_error_is_set=protection.given_max_error_deg is not None,
        response_fraction=protection.given_response_fraction,
    )


def _damp_above(scenario: Scenario, vehicle: Vehicle, fastest: float) -> float:
    """A rate that the loop, or the actuators at full torque, could not stop within a small angle is damped first."""
    if scenario.protection.damp_above_deg_s:
        return math.radians(scenario.protection.damp_above_deg_s)
    angle = _STARTING_ERROR_SHARE * math.radians(scenario.protection.max_error_deg)
    accel = vehicle.unit_torque / float(np.linalg.norm(vehicle.actuators.controlled_axes @ vehicle.starting_inertia, 2))
    # A critically damped loop that starts at the rate ω goes as far as ω / (e ωₙ).
    stoppable = min(math.sqrt(2 * accel * angle), math.e * scenario.loop_rad_s * angle)
    # Slews with limits of their own leave torque to spare at their top rate. The fastest ones take long to stop.
    return max(0.0 if scenario.guidance.profile == "fastest" else fastest, min(_USUAL_DAMP_ABOVE, stoppable))


def _filling_s(vehicle: Vehicle) -> float:
    """How long a unit takes to fill. A torquer has no such limit, so it is given the time to stop the usual rate."""
    if vehicle.primary is vehicle.actuators:
        return vehicle.actuators.largest_momentum / vehicle.unit_torque
    return float(np.linalg.norm(vehicle.starting_inertia, 2)) * _USUAL_DAMP_ABOVE / vehicle.unit_torque


def _stop_timeout_s(scenario: Scenario, site: Site, vehicle: Vehicle) -> float:
    filling_s = _filling_s(vehicle)
    braking_s = 2 * filling_s + _STOP_LOOPS / scenario.loop_rad_s
    stopping_s = _STOP_MARGIN * longest_run_down_s(scenario, site.braking_power_w) if site.bed else 0.0
    usual_s = USUAL["stop_timeout_s"] * _stretch(scenario)
    return scenario.protection.given_stop_timeout_s or max(usual_s, braking_s, stopping_s)


def _recover_after_s(scenario: Scenario) -> float:
    given_s = scenario.protection.recover_after_s
    return _RECOVER_AFTER_S * max(1.0, 1 / scenario.loop_rad_s) if given_s is None else given_s


def build_supervision(
    scenario: Scenario,
    site: Site,
    readings: Readings,
    vehicle: Vehicle,
    estimator: Estimator,
    guidance: Guidance,
    controller: Controller,
    allocator: Allocator,
    report: Reporter,
) -> tuple[Detectors, Protection, Modes]:
    fastest = guidance.mission.fastest_rate
    limits = _limits(scenario, site, vehicle, fastest)
    detectors = Detectors(vehicle, readings, limits, allocator.drive)
    yaw = partial(arming_yaw, hinge=scenario.hinge, start=scenario.vehicle.attitude)
    settings = ModeSettings(
        home=None if site.bed else starting_state(scenario)[0],
        arming_yaw=yaw if site.heading == "arming" else None,
        levels=scenario.hinge is None and (site.bed or scenario.air_bearing is not None),
        free=scenario.control.law == "off",
        duration_s=scenario.duration_s,
        damp_above=_damp_above(scenario, vehicle, fastest),
        rest_rate=_REST_RATE / limits.stretch,
        rate_noise=0.0 if site.bed else _RATE_SIGMAS * limits.sensors["gyro"].noise,
        max_tilt=limits.max_tilt,
        settling_s=_STOP_LOOPS * limits.loop_s,
        recover_after_s=_recover_after_s(scenario),
        stop_timeout_s=_stop_timeout_s(scenario, site, vehicle),
    )
    modes = Modes(vehicle.frames, settings, estimator, guidance, controller, allocator, detectors.core, report)
    stepped = "control" in site.live and not site.bed
    return detectors, Protection(vehicle, detectors, modes, report, stepped), modes
