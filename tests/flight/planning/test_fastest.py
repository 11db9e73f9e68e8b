import numpy as np
import pytest

from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate
from support.fastest import (
    ACTUATORS,
    ALLOWED,
    LEAST_S,
    PITCH,
    ROLL,
    after_a_stuck_gimbal,
    agile_vehicle,
    eigenaxis_bound_s,
    one_slew,
    paced,
    random_vehicle,
    slewing_error_deg,
    time_and_peak,
)
from support.flying import error_deg, fly, kinds
from support.gimballed import agile_with_a_stuck_gimbal, fastest_with_a_stuck_gimbal, flown


@pytest.mark.parametrize("kind", ACTUATORS)
@pytest.mark.parametrize(("axis", "degrees", "least_s"), [*LEAST_S, (PITCH, -30, LEAST_S[1][2])])
def test_it_is_nearly_as_quick_as_any_path(kind, axis, degrees, least_s):
    time_s, peak_deg = time_and_peak(one_slew(kind, axis, degrees, 9 + 1.2 * least_s[kind]))
    assert 0.98 < time_s / least_s[kind] < ALLOWED[kind]
    assert peak_deg < 0.02


@pytest.mark.parametrize("kind", ACTUATORS)
@pytest.mark.parametrize("axis", [[1, 1, 0], [1, 1, 1], [0.4, -1, 0.3]])
def test_so_it_is_about_other_axes(kind, axis):
    vehicle = one_slew(kind, axis, 30, 35 if kind == "wheels" else 20)
    time_s, peak_deg = time_and_peak(vehicle)
    assert 1 < time_s / eigenaxis_bound_s(vehicle) < ALLOWED[kind]
    assert peak_deg < 0.02


@pytest.mark.parametrize("kind", ACTUATORS)
@pytest.mark.parametrize(("seed", "stored"), [(0, 0), (1, 0), (2, 0.6), (3, 0.6), (6, 0.6)])
def test_other_vehicles_keep_up_with_it(kind, seed, stored):
    result = simulate(load_scenario(random_vehicle(seed, kind, stored)))
    assert result.summary["slews"][0]["arrive_s"]
    assert slewing_error_deg(result) < 0.1


@pytest.mark.parametrize("margin", [0.05, 0.4])
def test_the_margin_is_left_of_both_torque_and_momentum(margin):
    result = flown(one_slew("wheels", ROLL, 60, 75), guidance__margin=margin, rate_hz=20)
    assert np.abs(result.log.vector("motor_torque")).max() / 0.2 == pytest.approx(1 - margin, abs=0.01)
    assert np.abs(result.log.vector("wheel")).max() / (200 * np.pi) == pytest.approx(1 - margin, abs=0.01)


def test_stored_momentum_helps_one_way_and_hinders_the_other():
    def rate(degrees):
        vehicle = one_slew("wheels", ROLL, degrees)
        vehicle["wheels"] |= {"layout": "orthogonal", "initial_rpm": [3000, 0, 0]}
        return paced(vehicle)[0].slew.max_rate

    assert [rate(120), rate(-120)] == pytest.approx([(1.9 + 1) / 100, (1.9 - 1) / 100], rel=0.01)


def test_limits_that_are_given_still_hold():
    vehicle = one_slew("cmg", ROLL, 10, 20)
    vehicle["guidance"] |= {"max_rate_deg_s": 1.5, "max_accel_deg_s2": 0.8, "max_jerk_deg_s3": 0.5}
    result = flown(vehicle)
    rate, accel = np.degrees(result["wref_x"]), np.degrees(result["aref_x"])
    assert [rate.max(), accel.max(), 100 * np.diff(accel).max()] == pytest.approx([1.5, 0.8, 0.5], rel=1e-3)


def test_it_goes_from_one_moving_target_to_the_next():
    limits = {"guidance__max_rate_deg_s": None, "guidance__max_accel_deg_s2": None}
    result = fly("imaging-pass", guidance__profile="fastest", sensors={"model": "ideal"}, duration_s=70, **limits)
    assert [slew["arrive_s"] - slew["start_s"] < 8 for slew in result.summary["slews"][:2]] == [True, True]
    assert slewing_error_deg(result) < 0.005


def test_a_search_takes_at_most_ten_plans():
    axes = np.random.default_rng(0).normal(size=(6, 3)).tolist()
    slews = [{"at_s": 5 + 20 * at, "by_deg": 5 + 6 * at, "about": axis} for at, axis in enumerate(axes)]
    assert all(2 <= each.paths_tried <= 10 for each in paced(agile_vehicle("cmg", slews, 130)))


def test_a_slew_that_comes_again_needs_no_search():
    slews = [{"at_s": 5 + 15 * at, "by_deg": 10 * (-1) ** at, "about": ROLL} for at in range(6)]
    found = paced(agile_vehicle("cmg", slews, 100))
    assert all(each.duration_s < 1.2 * 3.72 for each in found)
    assert sum(each.paths_tried == 2 for each in found[2:]) >= 2  # the gimbals may start too differently


@pytest.mark.parametrize("at_s", [2, 10])
def test_the_slews_are_slowed_when_a_wheel_is_lost(at_s):
    slews = [{"at_s": 6, "to_rpy_deg": [30, 0, 0]}, {"at_s": 60, "to_rpy_deg": [20, 5, 10]}]
    result = flown(
        agile_vehicle("wheels", slews, 100), rate_hz=20, fault=[{"kind": "wheel_off", "unit": 1, "at_s": at_s}]
    )
    assert {"wheel_lost", "slew_slowed"} <= set(kinds(result))
    assert error_deg(result).max() < 0.1
    assert (
        np.degrees(rotation.angle_between(result.log.vector("q")[-1], rotation.from_rpy(np.radians([20, 5, 10]))))
        < 0.01
    )


def test_momentum_that_nobody_foresaw_is_measured_before_the_slew():
    vehicle = one_slew("wheels", ROLL, -60, 110) | {"rate_hz": 20}
    vehicle["guidance"]["slews"][0]["at_s"] = 30
    push = {"kind": "disturbance", "at_s": 1, "duration_s": 20, "torque_nm": [0.07, 0, 0]}
    result = flown(vehicle, fault=[push])
    assert "slew_slowed" in kinds(result)
    assert slewing_error_deg(result) < 0.01


@pytest.mark.parametrize("seed", [4, 17])
def test_with_a_stuck_gimbal_every_target_is_still_reached(seed):
    vehicle = agile_with_a_stuck_gimbal(seed) | {"rate_hz": 25}
    misses_deg, peak_deg = after_a_stuck_gimbal(vehicle)
    assert max(misses_deg) < 0.02
    assert peak_deg < min(0.5, after_a_stuck_gimbal(vehicle, "dde")[1] + 0.1)


def test_three_units_that_rest_within_the_margin_still_reach_every_target():
    """This roof's other units need 96 % of their envelope to cancel the stuck one."""
    misses_deg, peak_deg = after_a_stuck_gimbal(fastest_with_a_stuck_gimbal(1))
    assert max(misses_deg) < 0.02 and peak_deg < 0.1


def test_a_gimbal_at_its_acceleration_limit_does_not_overshoot():
    """The slew is so short that one gimbal is near that limit from start to end."""
    assert slewing_error_deg(simulate(load_scenario(random_vehicle(22, "cmg")))) < 0.06


def test_the_built_in_passes_in_two_thirds_of_the_time():
    summary = fly("agile-fastest").summary
    assert summary["status"] == "pass"
    assert sum(slew["arrive_s"] - slew["start_s"] for slew in summary["slews"]) < 56 * 2 / 3


def test_cmgs_are_planned_for_unless_a_law_is_named():
    vehicle = {key: value for key, value in one_slew("cmg", ROLL, 10).items() if key != "steering"}
    assert load_scenario(vehicle).steering.law == "planned"
    assert load_scenario(vehicle, {"guidance.profile": "smooth"}).steering.law == "dde"
    named = load_scenario(vehicle, {"steering.law": "dde", "duration_s": 1})
    assert simulate(named).log.scenario.steering.law == "dde"


def test_a_law_that_does_not_plan_is_warned_of(cli):
    outcome = cli("check", "agile-fastest", "--set", "steering.law=dde", "--set", "duration_s=19")
    assert 'set steering.law = "planned"' in outcome.out
