import numpy as np
import pytest

from support.agile import INERTIA, agile, peak_deg, slews_about, stuck
from support.flying import error_deg, event, fly, kinds

TWO_SLEWS = {"duration_s": 35}


def test_the_built_in_keeps_its_target_on_its_plan():
    result = fly("agile-planned")
    assert result.summary["status"] == "pass"
    assert result.summary["peak_error_deg"] < 0.01
    assert kinds(result) == ["armed"]
    planned, flown = result.log.vector("planned"), result.log.vector("gimbal")
    assert np.isnan(planned[0]).all()
    assert np.abs(planned - flown)[result["t"] > 1].max() < 0.1


@pytest.mark.parametrize(("axis", "scale"), [((1, 0, 0), 1.03), ((0, 1, 0), 0.97), ((3, 1, 2), 1.03)])
def test_an_inertia_three_per_cent_off(axis, scale):
    truth = (scale * INERTIA).tolist()
    assert peak_deg(guidance__slews=slews_about(axis), truth__vehicle__inertia_kgm2=truth, duration_s=65) < 0.05


def test_repositioning_does_not_disturb_the_pointing():
    result = agile(sensors__model="ideal", duration_s=10.01)
    assert np.abs(result.log.vector("gimbal")[-1]).max() > 0.5
    assert error_deg(result)[result["t"] <= 10].max() < 0.005


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"cmg__initial_deg": [-20, 0, 20, 0]}, []),
        ({"disturbance__torque_nm": [0.02, 0.01, -0.01]}, ["replanned"]),
        ({"guidance__slews": slews_about((1, 0, 0), notice_s=0)}, ["replanned", "plan_imperfect"]),
        ({"fault": stuck(1, 5)}, ["gimbal_stuck", "replanned"]),
    ],
    ids=["bias", "disturbance", "no warning", "stuck gimbal"],
)
def test_it_does_no_worse_than_dde(changes, expected):
    result = agile(**changes, **TWO_SLEWS)
    assert result.summary["peak_error_deg"] < peak_deg("dde", **changes, **TWO_SLEWS)
    assert set(expected) <= set(kinds(result))


def test_constant_replanning_does_not_shorten_the_look_ahead():
    slews = [{"at_s": 9, "to_rpy_deg": [10, 0, 0]}]
    shaken = {"disturbance__amplitude_nm": [0, 0, 0.6], "disturbance__period_s": 2}
    result = agile(guidance__slews=slews, steering__planned__horizon_s=8, duration_s=12, **shaken)
    assert "replanned" in kinds(result)
    repositioning = result.log.vector("gimbal") @ [1, -1, 1, -1] / 4  # a torque about z turns all four alike
    assert np.abs(repositioning[result["t"] < 7]).max() > 0.05


def test_a_new_plan_in_mid_slew_does_not_jolt_the_body():
    slews = slews_about((0, 0, 1), (2,), notice_s=0)
    result = agile(guidance__slews=slews, sensors__model="ideal", duration_s=4)
    assert "replanned" in kinds(result) and error_deg(result).max() < 0.001


def test_a_second_of_notice_is_enough():
    assert peak_deg(guidance__slews=slews_about((1, 0, 0), notice_s=1), **TWO_SLEWS) < 0.01


def test_without_a_plan_it_is_dde_and_says_so():
    slews = [{"at_s": 2, "to_rpy_deg": [20, 0, 0], "max_rate_deg_s": 5}, {"at_s": 20, "to_rpy_deg": [0, 0, 0]}]
    result = agile(guidance__slews=slews, duration_s=33)
    fallback = event(result, "plan_fallback")
    assert "dde" in fallback["message"] and "envelope" in fallback["message"]
    assert np.isnan(result["planned_1"][np.searchsorted(result["t"], fallback["t"] + 0.02)])
    assert fallback["t"] < event(result, "plan_resumed")["t"] < 20
    assert error_deg(result)[result["t"] > 20].max() < 0.01


def test_angle_limits_are_planned_for():
    slews = [{"at_s": 5, "to_rpy_deg": [20, 0, 0], "max_rate_deg_s": 2.9}]
    free = agile(guidance__slews=slews, duration_s=15)
    limited = agile(guidance__slews=slews, duration_s=15, cmg__min_deg=-130, cmg__max_deg=130)
    assert np.abs(limited.log.vector("gimbal")).max() < np.radians(130) < np.abs(free.log.vector("gimbal")).max()
    assert limited.summary["peak_error_deg"] < 0.01


def test_planning_waits_until_a_tumble_is_damped():
    result = agile(vehicle__initial_rate_deg_s=[0, 0, 1.5], protection__damp_above_deg_s=1, duration_s=18)
    planned, damped_s = result["planned_1"], event(result, "pointing")["t"]
    assert np.isnan(planned[result["t"] < damped_s]).all()
    assert np.isfinite(planned[result["t"] > damped_s + 1]).all()
    assert error_deg(result)[result["t"] > 10].max() < 0.02


def test_a_sinusoidal_reference_is_planned_piece_by_piece():
    result = fly("inertia-schedule", steering__law="planned")
    assert np.isfinite(result["planned_1"][result["t"] > 1]).all()
    assert result.summary["peak_error_deg"] < 0.03


def test_a_run_with_replanning_replays_exactly(cli):
    changes = ["--set", "duration_s=14", "--set", "disturbance.torque_nm=[0.05,0,0]"]
    summary = cli("run", "agile-planned", "--no-report", "--json", *changes).json
    assert "replanned" in [each["kind"] for each in summary["events"]]
    assert cli("replay", summary["log"]).status == 0
