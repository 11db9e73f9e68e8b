"""Which scenarios a generated controller can fly, and which ones it takes for the same."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

from gyrostat.flight.actuators import CmgSet
from gyrostat.flight.control.laws import BUILTIN_LAWS
from gyrostat.flight.steering.parameters import LAWS
from gyrostat.hal.errors import InputError
from gyrostat.native import ffi
from gyrostat.tools.config.scenario.rewrite import without_defaults
from gyrostat.tools.config.scenario.root import Scenario

_LINK_VERSION = 1  # of the frames in `folder/loop/serve.c`
_SENT = ("gs_readings", "gs_estimate", "gs_reference", "gs_demand", "gs_commands")

# The controller never reads these, so one controller flies them all.
_NOT_ITS_CONCERN = {"format", "name", "duration_s", "seed", "disturbance", "truth", "fault", "require", "campaign"}

# A table that is named here may have only these keys, so a new one is refused until the controller has it.
_LIMITS = "max_rate_deg_s max_accel_deg_s2 max_jerk_deg_s3"
_COVERED = {
    "": "rate_hz vehicle cmg wheels air_bearing flexible sensors estimator guidance control steering protection",
    "air_bearing": "mass_kg cm_offset_m tilt_limit_deg drag_nm_s axis",
    "flexible": "beam mode measured_with damping frequency_scale plant_modes max_voltage_v",
    "sensors": "model gyro tracker accelerometer magnetometer",
    "sensors.tracker": "cross_noise_arcsec roll_noise_arcsec boresight rate_hz delay_s misalignment_deg",
    "estimator": "kind kalman mems",
    "guidance": f"slews profile {_LIMITS}",
    "guidance.slews": f"at_s to_rpy_deg to_quat by_deg about notice_s {_LIMITS}",
    "control": "law bandwidth_rad_s damping integral_rad_s observer_rad_s filter gravity_feedforward",
    "steering": f"law {' '.join(LAWS)}",
    "protection": "max_rate_deg_s max_tilt_deg max_error_deg damp_above_deg_s gyro_jump_deg_s gyro_timeout_s "
    "attitude_timeout_s feedback_timeout_s response_fraction stop_timeout_s",
}
_CHOICES = {
    "estimator.kind": ("auto", "direct", "kalman", "mems"),
    "guidance.profile": ("trapezoid", "smooth"),
    "control.law": BUILTIN_LAWS,
    "steering.law": tuple(LAWS),
}


def _own_keys(scenario: Scenario) -> dict[str, Any]:
    return {key: value for key, value in without_defaults(scenario).items() if key not in _NOT_ITS_CONCERN}


def _uncovered(table: Mapping[str, Any], kind: str = "", place: str = "") -> Iterator[str]:
    """`place` is `kind` with the numbers of its lists."""
    for key, value in table.items():
        path, named = f"{kind}.{key}".lstrip("."), f"{place}.{key}".lstrip(".")
        if key not in _COVERED[kind].split():
            yield named
        elif path in _CHOICES and value not in _CHOICES[path]:
            yield f"{named} = {json.dumps(value)}"
        elif path in _COVERED and isinstance(value, Mapping):
            yield from _uncovered(value, path, named)
        elif path in _COVERED:
            for number, each in enumerate(value, 1):
                yield from _uncovered(each, path, f"{named}[{number}]")


def check_scope(scenario: Scenario) -> None:
    keys = list(_uncovered(_own_keys(scenario)))
    if isinstance(scenario.actuators, CmgSet) and scenario.actuators.is_pair:
        keys.append('cmg.layout = "scissored"')
    if keys:
        only_python = f"only the Python loop can fly {'this' if len(keys) == 1 else 'these'}"
        raise InputError(f"{scenario.source}: {', '.join(keys)}: {only_python}, not a generated controller")


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def fingerprint(scenario: Scenario) -> str:
    """Of the link's records, and then of the scenario. It is the same for two that need the same controller."""
    layout = [[(name, field.offset) for name, field in ffi.typeof(record).fields] for record in _SENT]
    return f"gyrostat-{_digest([_LINK_VERSION, layout])}-{_digest(_own_keys(scenario))}"
