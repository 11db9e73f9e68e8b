"""Strips under a satellite, and their moving point from the geodesic's own differential equation."""

import math

import erfa
import numpy as np
from scipy.integrate import solve_ivp

from gyrostat.tools import load_scenario, simulate
from support.orbits import RADIUS, degrees_between, place_under, satellite, to_earth_fixed, turn

_SQUASH = np.array([1, 1, (1 - 1 / 298.257223563) ** -2]) / RADIUS**2  # the ellipsoid is x · (this * x) = 1


def geodesic(place_deg, azimuth_deg, speed, span_s):
    """The Earth-fixed position and velocity, as a function of the time since `place_deg`."""
    latitude, longitude, azimuth = np.radians([*place_deg, azimuth_deg])
    start, east = erfa.gd2gc(1, longitude, latitude, 0.0), np.array([-math.sin(longitude), math.cos(longitude), 0])
    north = np.cross(_SQUASH * start / np.linalg.norm(_SQUASH * start), east)

    def slope(t, state):
        normal, velocity = _SQUASH * state[:3], state[3:]
        return [*velocity, *(-normal * (velocity @ (_SQUASH * velocity)) / (normal @ normal))]

    state = [*start, *speed * (math.cos(azimuth) * north + math.sin(azimuth) * east)]
    solution = solve_ivp(slope, (0, span_s), state, "DOP853", dense_output=True, rtol=1e-12, atol=1e-6).sol
    return lambda t: np.split(solution(t).T, 2, axis=-1)


def strip_errors_deg(seed):
    """The worst of the boresight from the moving point, and of the aligned axis from its motion, in a random strip."""
    random = np.random.default_rng(seed)
    orbit = satellite()["orbit"] | {"altitude_km": random.uniform(450, 800), "anomaly_deg": random.uniform(0, 360)}
    start_s, span_s = 100.0, random.uniform(10, 50)
    position, _ = load_scenario(satellite(orbit=orbit)).orbit.path.states(np.array([start_s + span_s / 2]))
    first = np.add(place_under(start_s + span_s / 2, position[0]), random.uniform(-1, 1, 2)).tolist()
    point = geodesic(first, random.uniform(0, 360), random.uniform(1e3, 7e3), span_s)
    longitude, latitude, _ = erfa.gc2gd(1, point(span_s)[0])
    boresight, axis = turn(random.normal(size=4)).apply([[0, 0, 1], [1, 0, 0]])
    slew = {"at_s": 0, "to_strip_deg": [first, np.degrees([latitude, longitude])], "boresight": boresight}
    slew |= {"strip_s": [start_s, start_s + span_s], "align": {"axis": axis + 0.3 * boresight, "to": "ground-motion"}}
    guidance = {"frame": "orbit", "max_rate_deg_s": 4, "max_accel_deg_s2": 0.5, "slews": [slew]}
    scenario = satellite(duration_s=start_s + span_s + 0.1, orbit=orbit, guidance=guidance)
    result = simulate(load_scenario(scenario | {"control": {"bandwidth_rad_s": 1}}))
    assert result.summary["status"] == "pass" and not result.summary["warnings"]
    rows = np.flatnonzero(result["t"] >= start_s)[::5]
    t, body = result["t"][rows], turn(result.log.vector("q")[rows])
    ground, motion = (np.einsum("ti,tij->tj", each, to_earth_fixed(t)) for each in point(t - start_s))
    sight = ground - result.log.vector("r")[rows]
    across = np.cross(sight, np.cross(motion, sight))
    return degrees_between(body.apply(boresight), sight).max(), degrees_between(body.apply(axis), across).max()


def steered_yaw_deg(**orbit):
    """Through one orbit at nadir, from the logged truth, with the argument of latitude at each time."""
    slew = {"at_s": 0, "to": "nadir", "align": {"axis": [1, 0, 0], "to": "ground-motion"}}
    scenario = satellite(duration_s=5900, rate_hz=2, guidance={"frame": "orbit", "slews": [slew]})
    scenario["orbit"] |= {"model": "kepler"} | orbit
    log = simulate(load_scenario(scenario | {"control": {"bandwidth_rad_s": 0.2}})).log
    r, v, q = (log.vector(name)[log["t"] > 100] for name in "rvq")
    x, right = turn(q).apply([1, 0, 0]), np.cross(v, r) / np.linalg.norm(np.cross(v, r), axis=1, keepdims=True)
    swept = log["t"][log["t"] > 100] * np.linalg.norm(v, axis=1) / np.linalg.norm(r, axis=1)
    return np.degrees(np.arcsin(np.sum(x * right, axis=1))), swept
