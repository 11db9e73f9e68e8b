"""Two-axis targets: `align`, yaw steering and strips."""

import math

import erfa
import numpy as np
import pytest

from gyrostat.flight.orbit.aiming import Aim
from gyrostat.flight.orbit.navigation import Navigation
from gyrostat.hal.space.ground import Place, Strip
from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.config.scenario.orbit import OrbitSection
from support.orbits import (
    EPOCH,
    EPOCH_UTC,
    degrees_between,
    fly,
    ground_in_gcrf,
    place_under,
    satellite,
    to_earth_fixed,
    turn,
)
from support.strips import geodesic, steered_yaw_deg, strip_errors_deg

X, Z = [1, 0, 0], [0, 0, 1]


def sun_from(t, position):
    return -erfa.DAU * erfa.epv00(EPOCH_UTC[0], (t + 69.184) / 86400)[0]["p"] - position


def test_yaw_steering_follows_the_closed_form():
    yaw_deg, u = steered_yaw_deg()
    spin, n, i = 7.292115e-5, math.sqrt(3.986004418e14 / 6878137**3), math.radians(97.4)
    assert np.abs(yaw_deg).max() == pytest.approx(3.707, abs=0.005)
    expected = np.degrees(np.arctan(-spin * math.sin(i) * np.cos(u) / (n - spin * math.cos(i))))
    assert yaw_deg == pytest.approx(expected, abs=0.012)  # the Earth's axis is 0.15° from the z of GCRF


@pytest.mark.parametrize("seed", range(4))
def test_the_line_of_sight_follows_a_strip_and_its_direction(seed):
    sight_deg, axis_deg = strip_errors_deg(seed)
    assert sight_deg < 0.00015 and axis_deg < 0.00025


@pytest.mark.parametrize(("place", "azimuth"), [((45, 10), 0), ((40, 179), 50), ((87, 0), 2), ((-3, -60), 90)])
def test_a_long_strip_is_the_geodesic(place, azimuth):
    times = np.linspace(0, 100, 21)
    expected, _ = geodesic(place, azimuth, 1e4, 100)(times)
    longitude, latitude, _ = erfa.gc2gd(1, expected[-1])
    strip = Strip(Place(*np.radians(place)), Place(latitude, longitude), 0, 100)
    assert np.linalg.norm(strip.at(times)[0] - expected, axis=1).max() < 0.6
    assert strip.speed == pytest.approx(1e4, rel=1e-4)


def test_a_strip_climbs_from_one_height_to_the_other_and_then_levels_out():
    points, _ = Strip(Place(0.5, 0.1, 100), Place(0.51, 0.1, 2100), 0, 10).at(np.array([0, 5, 10, 500.0]))
    assert erfa.gc2gd(1, points)[2] == pytest.approx([100, 1100, 2100, 5100], abs=0.1)


@pytest.mark.parametrize(
    ("to", "toward"),
    [
        ("nadir", "sun"),
        ("nadir", "north"),
        ("velocity", "nadir"),
        ("sun", "orbit-normal"),
        ("ground", "velocity"),
        ("ground", "north"),
        ("velocity", None),
        ("nadir", None),
    ],
)
def test_the_boresight_is_exact_and_the_second_axis_as_near_as_it_can_be(to, toward):
    boresight, axis, place = rotation.unit([1, 2, -2]), np.array([0.0, 1, 0]), [9.0, 35.0]
    slew = {"at_s": 0, "boresight": boresight} | ({"to_ground_deg": place} if to == "ground" else {"to": to})
    slew |= {"align": {"axis": axis, "to": toward}} if toward else {}
    log = fly(guidance={"max_rate_deg_s": 4, "slews": [slew]}).log
    t, r, v, body = log["t"][-1], log.vector("r")[-1], log.vector("v")[-1], turn(log.vector("q")[-1])
    directions = {"nadir": -r, "velocity": v, "sun": sun_from(t, r), "orbit-normal": np.cross(r, v)}
    directions |= {"ground": ground_in_gcrf(t, *place) - r, "north": to_earth_fixed(t)[2]}
    if to == "ground":
        directions["north"] = ground_in_gcrf(t, place[0] + 1e-5, place[1]) - ground_in_gcrf(t, *place)
    assert degrees_between(body.apply(boresight), directions[to]) < 2e-5
    if toward:
        square = np.cross(directions[to], directions[toward])
        assert degrees_between(body.apply(np.cross(boresight, axis)), square) < 2e-5


@pytest.mark.parametrize("miss_deg", [0, 1, 3, 10])
@pytest.mark.parametrize("limits_deg", [(1, 1, math.inf), (0.3, 1, math.inf), (5, 0.002, math.inf), (2, 0.1, 1e-4)])
def test_the_roll_keeps_its_limits_where_the_sun_passes_the_line_of_sight(miss_deg, limits_deg):
    path = OrbitSection(epoch=EPOCH, altitude_km=500.0, inclination_deg=90.0, node_deg=miss_deg - 0.44).path
    aim, times = Aim("nadir", "sun", tuple(np.radians(limits_deg))), np.arange(0, 6000, 0.5)
    attitude, rate, accel = Navigation(path).moving(aim, aim.step_s(path)).sample(times)
    assert np.degrees(np.abs(rate[:, 2]).max()) < limits_deg[0] and np.degrees(np.abs(accel).max()) < limits_deg[1]
    assert rotation.rotation_between(attitude[:-1], attitude[1:]) == pytest.approx((rate[1:] + rate[:-1]) / 4, abs=1e-5)
    position = path.states(times)[0]
    assert degrees_between(turn(attitude).apply(Z), -position).max() < 1e-5
    sun = path.earth.sun(times) - position
    apart = np.abs(90 - degrees_between(sun, position)) < 90 - (13 if limits_deg[:2] == (1, 1) else 40)  # of flips
    assert degrees_between(turn(attitude).apply([0, 1, 0]), np.cross(sun, position))[apart].max() < 1e-5


@pytest.mark.parametrize("profile", ["trapezoid", "fastest"])
def test_a_vehicle_flies_a_flip_over_its_ground_target(profile):
    position, _ = load_scenario(satellite()).orbit.path.states(np.array([250.0]))
    slew = {"at_s": 0, "to_ground_deg": place_under(250.0, position[0]), "align": {"axis": X, "to": "nadir"}}
    result = fly(duration_s=450, guidance={"frame": "orbit", "profile": profile, "max_rate_deg_s": 2, "slews": [slew]})
    assert result.summary["hold_error_deg"] < 0.0008 and not result.summary["warnings"]
    assert 1.5 < np.degrees(np.abs(result["w_z"][result["t"] > 150]).max()) < 2


STRIP = {"at_s": 0, "to_strip_deg": [[0, 32], [2, 32]], "strip_s": [20, 50]}


def test_a_strip_that_is_reached_late_or_left_early_and_a_roll_over_its_limit_get_warnings():
    warnings = fly(guidance={"slews": [STRIP, {"at_s": 45, "to": "nadir"}]}).summary["warnings"]
    assert sum("its strip begins at 20 s" in each or "its strip ends at 50 s" in each for each in warnings) == 2
    slew = {"at_s": 0, "to": "nadir", "align": {"axis": X, "to": "north"}, "max_rate_deg_s": 0.05}
    slow = {"rate_hz": 1, "control": {"bandwidth_rad_s": 0.1}, "guidance": {"frame": "orbit", "slews": [slew]}}
    assert any("over its max_rate_deg_s" in each for each in fly(duration_s=2000, **slow).summary["warnings"])


@pytest.mark.parametrize(
    ("slew", "words"),
    [
        ({"to_rpy_deg": [0, 0, 0], "align": {"axis": X, "to": "sun"}}, "align: applies only with"),
        ({"to": "nadir", "align": {"axis": [0, 0, -2], "to": "sun"}}, "align.axis: lies along the boresight"),
        ({"to": "sun", "align": {"axis": X, "to": "sun"}}, "align.to: is where the boresight points"),
        ({"to_ground_deg": [0, 0], "align": {"axis": X, "to": "ground-motion"}}, "align.to: ground-motion needs"),
        ({"to_strip_deg": [[0, 0], [1, 0]]}, "strip_s: is required"),
        ({"to": "nadir", "strip_s": [1, 2]}, "strip_s: applies only"),
        (STRIP | {"strip_s": [50, 20]}, "strip_s: must end after"),
        (STRIP | {"strip_s": [20, 20.1]}, "strip_s: gives 2,21. km/s"),
        (STRIP | {"to_strip_deg": [[1, 2], [1, 2]]}, "use to_ground_deg"),
        (STRIP | {"to_strip_deg": [[1, 2], [120, 2]]}, r"to_strip_deg\[2\]: the latitude comes first"),
    ],
)
def test_a_target_that_means_nothing_is_refused_by_name(slew, words):
    with pytest.raises(ValueError, match=words):
        simulate(load_scenario(satellite(guidance={"slews": [{"at_s": 0} | slew]})))
