"""Short ways to fly a changed built-in and look at the result."""

import numpy as np

from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate


def fly(name, **changes):
    """`control__law="pd"` stands for `--set control.law=pd`."""
    return simulate(load_scenario(name, {key.replace("__", "."): value for key, value in changes.items()}))


def kinds(result):
    return [event["kind"] for event in result.summary["events"]]


def event(result, kind):
    (found,) = (event for event in result.summary["events"] if event["kind"] == kind)
    return found


def error_deg(result):
    return np.degrees(rotation.angle_between(result.log.vector("qref"), result.log.vector("q")))


def rate_deg_s(result):
    return np.degrees(np.linalg.norm(result.log.vector("w"), axis=1))
