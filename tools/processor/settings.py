"""The numbers that the Python loop keeps outside its kernels, for the C that takes its place."""

from collections.abc import Iterator

from gyrostat.flight import modes
from gyrostat.flight.actuators import cmg_drive, wheel_drive, wheels
from gyrostat.flight.guidance import eigenaxis, motion, smooth, timeline
from gyrostat.flight.protection import responses, signs
from gyrostat.native import rotation
from gyrostat.tools.processor.parts import Parts
from gyrostat.tools.processor.scope import fingerprint
from gyrostat.tools.run.assembly.mission import smooth_slews
from gyrostat.tools.run.run_down import longest_run_down_s

_RUN_DOWN_MARGIN = 1.1

Setting = tuple[str, object, str]  # its name, value and unit


def _modes(parts: Parts) -> Iterator[Setting]:
    scenario, given = parts.scenario, parts.flight.modes.settings
    yield "TICK_S", 1 / scenario.rate_hz, "s"
    yield "SENSORS", len(parts.site.sensors), ""
    yield "LATEST_S", parts.latest_s, "s"
    yield "ON_A_BEARING", scenario.air_bearing is not None, ""
    yield "LEVELS", given.levels, ""
    yield "MAX_TILT", given.max_tilt, "rad"
    yield "UNIT_TOLERANCE", rotation.UNIT_TOLERANCE, ""
    yield "AWAY_FROM_HOME", modes._AWAY_FROM_HOME, "rad"
    yield "DAMP_ABOVE", given.damp_above, "rad/s"
    yield "DAMPED", modes._DAMPED, ""
    yield "DAMPING_PROGRESS", modes._DAMPING_PROGRESS, ""
    yield "RATE_NOISE", given.rate_noise, "rad/s"
    yield "REST_RATE", given.rest_rate, "rad/s"
    yield "LEVELLING_RATE", modes._LEVELLING_RATE, ""
    yield "LEVEL_ERROR", modes._LEVEL_ERROR, "rad"
    yield "LEVEL_RATE", modes._LEVEL_RATE, "rad/s"
    yield "SETTLING_S", given.settling_s, "s"
    yield "STOP_TIMEOUT_S", given.stop_timeout_s, "s"
    yield "RUN_DOWN_TIMEOUT_S", given.stop_timeout_s + _RUN_DOWN_MARGIN * longest_run_down_s(scenario, None), "s"


def _guidance(parts: Parts) -> Iterator[Setting]:
    scenario, mission, maker = parts.scenario, parts.flight.modes.guidance.mission, smooth_slews(parts.scenario)
    tick_s, lead_s, slope = 1 / scenario.rate_hz, maker.lead_s if maker else 0.0, scenario.actuators.torque_slope
    yield "SLEWS", len(mission.slews), ""
    yield "MAX_RATE", mission.max_rate, "rad/s"
    yield "MAX_ACCEL", mission.max_accel, "rad/s^2"
    yield "MAX_JERK", mission.max_jerk, "rad/s^3"
    yield "AT_REST", motion.AT_REST, "rad/s, or rad/s^2"
    yield "NO_TURN", eigenaxis._NO_TURN, "rad"
    yield "LEAD_S", lead_s, "s"
    yield "OVERLAP_S", lead_s + (1 - timeline._ROUNDING) * tick_s, "s"
    yield "SMOOTH", maker is not None, ""
    yield "SMOOTH_INERTIA", (maker.inertia if maker else scenario.vehicle.inertia).ravel().tolist(), "kg m^2"
    yield "SHORTEST_RISE_S", smooth.shortest_rise_s(scenario.actuators, tick_s), "s"
    yield "EASY_RISES", smooth.EASY_RISES, ""
    yield "EASY_SLOPE", smooth.EASY_SLOPE * slope, "N m/s"
    yield "STEEP_SLOPE", smooth.STEEP_SLOPE * slope, "N m/s"
    yield "LONGER", smooth.LONGER, ""
    yield "JERK_HALVINGS", smooth._HALVINGS, ""


def _drive(parts: Parts) -> Iterator[Setting]:
    group = parts.flight.vehicle.actuators
    if parts.has_gimbals:
        yield "SPIN_UP_S", float(group.spinup_s), "s"
        yield "SPEED_TOLERANCE", cmg_drive._SPEED_TOLERANCE, ""
        yield "STILL_SHARE", cmg_drive._STILL, ""
    else:
        noise = 3 * group.tachometer_noise
        yield "ONE_WAY", group.one_way, ""
        yield "IDLE_SPEED", float(group.idle_speed), "rad/s"
        yield "NEAR_IDLE", wheel_drive._NEAR_IDLE * group.max_speed + noise, "rad/s"
        yield "STILL_SPEED", wheels.STILL_FRACTION * group.max_speed + noise, "rad/s"


def _protection(parts: Parts) -> Iterator[Setting]:
    prober, lost = parts.detectors._probers[0], parts.detectors.control_lost
    yield "REPORTED_TIMES", responses._REPORTED_TIMES, ""
    yield "PROBE_CEILING", prober._ceiling, "rad/s" if parts.has_gimbals else "N m"
    yield "PROBE_PATIENCE", prober._PATIENCE, ""
    yield "PROBE_DEADBAND_MARGIN", prober._DEADBAND_MARGIN, ""
    yield "PROBE_BACK_OFF", prober._BACK_OFF, ""
    yield "MAX_ERROR_IS_SET", parts.detectors.limits.max_error_is_set, ""
    yield "LOST_FAR", lost._FAR, ""
    yield "LOST_PROGRESS", lost._PROGRESS, ""
    yield "LOST_PERSISTENCE_S", lost._persistence_s, "s"
    yield "LOST_LOOK_S", lost._persistence_s / lost._LOOKS, "s"


def _signs(parts: Parts) -> Iterator[Setting]:
    runaway, reversal = parts.detectors.wrong_way, parts.detectors.reversal
    yield "MOST_RATIO", signs._MOST_RATIO, ""
    yield "DIP", signs._DIP, ""
    yield "RUNAWAY_GROWTH", runaway._GROWTH, ""
    yield "RUNAWAY_TORQUE_GROWTH", runaway._TORQUE_GROWTH, ""
    yield "RUNAWAY_LAST_GROWTH", runaway._LAST_GROWTH, ""
    yield "RUNAWAY_DURATION_S", runaway._duration_s, "s"
    yield "RUNAWAY_HOLD_S", runaway._hold_s, "s"
    yield "RUNAWAY_LOOK_S", runaway._duration_s / runaway._LOOKS, "s"
    yield "REVERSAL_GROWTH", reversal._GROWTH, ""
    yield "REVERSAL_SIGMAS", reversal._NOISE_SIGMAS, ""
    yield "REVERSAL_MOST_MISFIT", reversal._MOST_MISFIT, ""
    yield "REVERSAL_FAR", reversal._far, "N m s"
    yield "REVERSAL_PERSISTENCE_S", reversal._PERSISTENCE * reversal._loop_s, "s"
    yield "REVERSAL_LOOK_S", reversal._LOOK * reversal._loop_s, "s"


def settings_of(parts: Parts) -> dict[str, list[Setting]]:
    """By the C file that reads them."""
    found = {
        "gs_flight.c": _modes(parts),
        "gs_guidance.c": _guidance(parts),
        "gs_cmgs.c" if parts.has_gimbals else "gs_wheels.c": _drive(parts),
        "gs_protection.c": _protection(parts),
        "gs_signs.c": _signs(parts),
    }
    listed = {file: list(each) for file, each in found.items()}
    return listed | {"loop/serve.c": [("FINGERPRINT", fingerprint(parts.scenario), "of the scenario")]}
