import numpy as np
import pytest

from gyrostat.hal.worker import InlineWorker
from gyrostat.native import rotation
from gyrostat.tools import Simulator, load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario
from support.cones import least_margin_deg, margins_deg, one_cone, two_moving_cones, without_cones
from support.orbits import satellite, turn
from support.virtual_bed import LINK, VirtualBed

CONE = {"boresight": [0, 0, 1], "avoid": [0, 0.17365, 0.98481], "half_angle_deg": 30}
ACROSS = {"at_s": 1, "to_rpy_deg": [0, 60, 0]}  # from a pitch of −60°, its boresight comes within 10° of the axis


def table(slews=(ACROSS,), cones=(CONE,), **guidance):
    return {
        "duration_s": 60,
        "rate_hz": 10,
        "vehicle": {"inertia_kgm2": [10, 12, 8], "initial_rpy_deg": [0, -60, 0]},
        "wheels": {"max_torque_nm": 0.4, "max_momentum_nms": 4, "max_speed_rpm": 6000},
        "guidance": {"max_rate_deg_s": 5, "max_accel_deg_s2": 0.5, "slews": slews, "keep_out": cones} | guidance,
    }


def flown_clear(scenario):
    result = simulate(load_scenario(scenario))
    margin = least_margin_deg(result, scenario["guidance"]["keep_out"])
    assert margin > 0
    assert result.summary["keep_out_margin_deg"] == pytest.approx(margin, abs=2e-3)
    assert result.summary["status"] == "pass" and not result.summary["unfinished_slews"]
    return result


@pytest.mark.parametrize("seed", range(6))
def test_a_blocked_slew_goes_round_its_cone_and_arrives(seed):
    scenario = one_cone(seed, cmg=seed == 5)
    direct, routed = simulate(load_scenario(without_cones(scenario))), flown_clear(scenario)
    assert least_margin_deg(direct, scenario["guidance"]["keep_out"]) < 0
    assert 1 < routed.summary["slews"][0]["arrive_s"] / direct.summary["slews"][0]["arrive_s"] < 1.3


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_slew_goes_round_two_cones_that_move(seed):
    flown_clear(two_moving_cones(seed))


def test_the_route_does_not_stop_at_its_corner():
    result = flown_clear(table())
    coasting = (result["t"] > 12) & (result["t"] < result.summary["slews"][0]["arrive_s"] - 11)
    assert np.degrees(np.linalg.norm(result.log.vector("w")[coasting], axis=1)).min() > 4.5


def test_a_slew_that_is_clear_is_flown_as_it_would_be_without_cones():
    scenario = table([{"at_s": 1, "to_rpy_deg": [70, 0, 0]}])
    direct = simulate(load_scenario(without_cones(scenario)))
    np.testing.assert_array_equal(flown_clear(scenario).log.vector("q"), direct.log.vector("q"))


def test_a_slew_that_cuts_into_another_is_routed_from_the_move():
    slews = [{"at_s": 0, "to_rpy_deg": [0, -100, 40]}, ACROSS | {"at_s": 6}]
    result = simulate(load_scenario(table(slews, profile="smooth")))
    assert least_margin_deg(result, [CONE]) > 0.9 and result.summary["settled_error_deg"] is not None


def test_a_slew_by_an_angle_keeps_its_whole_turn():
    result = flown_clear(table([{"at_s": 0, "by_deg": 360, "about": [0, 1, 0]}]) | {"duration_s": 110})
    assert np.degrees(result["w_y"].sum() / 10) > 270


def test_a_route_on_a_bearing_stays_within_its_tilt_limit():
    cone = {"boresight": [1, 0, 0], "avoid": [1, 0, 0], "half_angle_deg": 10}
    scenario = table([{"at_s": 0, "by_deg": 80, "about": [0, 0, 1]}], [cone]) | {"air_bearing": {"tilt_limit_deg": 30}}
    scenario["air_bearing"]["mass_kg"], scenario["vehicle"]["initial_rpy_deg"] = 20, [0, 0, -40]
    up = turn(flown_clear(scenario).log.vector("q")).apply([0, 0, 1])
    assert 10 < np.degrees(np.arccos(up[:, 2].min())) < 24
    cone["half_angle_deg"] = 30
    with pytest.raises(ValueError, match=r"slews\[1\].*keep_out\[1\].*from the tilt limit"):
        simulate(load_scenario(scenario))


def test_a_target_that_a_cone_sweeps_over_is_refused_with_the_time():
    cone = {"boresight": [1, 0, 0], "avoid": "earth", "half_angle_deg": 5}
    scenario = satellite(duration_s=6000, rate_hz=1, control={"bandwidth_rad_s": 0.1}, guidance={})
    scenario["vehicle"] |= {"initial_rpy_deg": [0, 0, 30]}
    free = simulate(load_scenario(scenario))
    inside = margins_deg(cone, free["t"], turn(free.log.vector("qref")), free.log.vector("r")) < 0
    with pytest.raises(ValueError, match=r"inside the cone round the Earth \(guidance.keep_out\[1\]\)") as refusal:
        simulate(load_scenario(scenario | {"guidance": {"keep_out": [cone]}}))
    assert float(str(refusal.value).split(" at ")[1].split()[0]) == pytest.approx(free["t"][inside][0], abs=1.1)


WALLS = [CONE | {"avoid": [0, side, 0], "half_angle_deg": 62} for side in (1, -1)]
WALLS += [CONE | {"avoid": [0, 0, side], "half_angle_deg": 40} for side in (1, -1)]


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (
            table([{"at_s": 1, "to_rpy_deg": [0, 0, 0]}]),
            r"slews\[1\]: its target is inside .*keep_out\[1\]\) at 23.0 s",
        ),
        (table(cones=[CONE | {"half_angle_deg": 70}]), r"vehicle: its starting attitude is inside"),
        (table(cones=WALLS), r"slews\[1\]: .*keep_out\[3\]\) is in its way at 18.0 s, and no route"),
        (table([{"at_s": 0, "by_deg": 3600, "about": [0, 1, 0]}]), "at most 4 whole turns"),
        (table(cones=[CONE | {"avoid": "moon"}]), r"keep_out\[1\].avoid: needs \[orbit\]"),
        (table(cones=[CONE | {"avoid": [0, 0, 0]}]), r"keep_out\[1\].avoid: has no direction"),
        (table(cones=[CONE | {"half_angle_deg": 0}]), r"half_angle_deg: must be more than 0"),
    ],
)
def test_what_cannot_be_flown_is_refused_by_name(scenario, words):
    with pytest.raises(ValueError, match=words):
        simulate(load_scenario(scenario))


@pytest.mark.parametrize(("name", "words"), [("flexible-slew", "a shaped slew"), ("one-axis-table", "leave its axis")])
def test_slews_that_must_keep_to_their_axis_are_refused(name, words):
    cone = {"boresight": [1, 0, 0], "avoid": [1, 0.2, 0], "half_angle_deg": 3}
    with pytest.raises(ValueError, match=words):
        simulate(load_scenario(name, {"guidance.keep_out": [cone]}))


def test_a_table_or_a_function_that_enters_a_cone_fails():
    def pitching(t):
        return [np.cos(np.radians(t - 30)), 0, np.sin(np.radians(t - 30)), 0]

    scenario = table([])
    scenario["vehicle"]["initial_rate_deg_s"] = [0, 2, 0]
    by_function = simulate(load_scenario(scenario), guidance=pitching)
    scenario["guidance"]["trajectory"] = {"rows": [[t, *pitching(t)] for t in range(0, 62, 2)]}
    for result in (by_function, simulate(load_scenario(scenario))):
        assert result.summary["status"] == "fail"
        assert result.summary["keep_out_margin_deg"] == pytest.approx(-20, abs=0.01)
        assert "(guidance.keep_out[1]) at 15.8 s, by as much as 20°" in result.summary["reasons"][0]
    assert any("keep_out[1]) at 15.8 s" in each for each in check_scenario(load_scenario(scenario)).warnings)


def test_the_verdict_judges_the_truth_and_not_the_reference():
    push = {"kind": "disturbance", "at_s": 5, "duration_s": 4, "torque_nm": [0, 0.6, 0]}
    scenario = table([], [CONE | {"half_angle_deg": 59.5}]) | {"fault": [push]}
    assert check_scenario(load_scenario(scenario)).fields["keep_out_margin_deg"] == pytest.approx(1, abs=0.01)
    summary = simulate(load_scenario(scenario)).summary
    assert summary["status"] == "fail" and summary["keep_out_margin_deg"] < 0


@pytest.mark.parametrize("actuators", ["wheels", "cmg"])
def test_the_fastest_slew_round_a_cone_takes_little_longer(actuators):
    scenario = table(profile="fastest", max_rate_deg_s=None, max_accel_deg_s2=None, slews=[ACROSS | {"at_s": 10}])
    if actuators == "cmg":
        scenario |= {"wheels": None, "cmg": {"momentum_nms": 1, "max_rate_rad_s": 1}}
    direct, routed = simulate(load_scenario(without_cones(scenario))), flown_clear(scenario)
    durations = [each.summary["slews"][0]["arrive_s"] - 10 for each in (direct, routed)]
    assert durations[1] < 1.2 * durations[0] and routed.summary["peak_error_deg"] < 0.1


@pytest.mark.parametrize("profile", ["trapezoid", "fastest"])
@pytest.mark.parametrize("slews", [[ACROSS], []], ids=["overdue", "home"])
def test_a_mission_that_is_taken_up_from_elsewhere_is_routed_from_there(slews, profile):
    """It must first damp a spin, so the route that was found before arming no longer fits."""
    scenario = table(slews, profile=profile) | {"duration_s": 90, "protection": {"damp_above_deg_s": 3}}
    scenario["vehicle"]["initial_rpy_deg"] = [0, 60, 0] if not slews else [70, 0, 0]
    scenario["truth"] = {"vehicle": {"initial_rpy_deg": [0, -60, 0], "initial_rate_deg_s": [0, 0, 8]}}
    assert least_margin_deg(simulate(load_scenario(without_cones(scenario))), [CONE]) < -10
    result = flown_clear(scenario)
    assert [event["kind"] for event in result.summary["events"]][:3] == ["armed", "rate_damping", "pointing"]
    assert result.summary["settled_error_deg"] < 0.01


@pytest.mark.parametrize("lost_s", [3, 9])
def test_the_rest_of_a_slew_is_routed_again_after_a_lost_wheel(lost_s):
    fault = {"kind": "wheel_off", "unit": 2, "at_s": lost_s}
    flown_clear(table(profile="fastest", max_accel_deg_s2=None) | {"fault": [fault], "duration_s": 80})


@pytest.mark.parametrize(("slower", "flown"), [(3, True), (100, False)])
def test_a_commanded_slew_waits_for_a_route_that_is_late_and_never_starts_without_one(slower, flown, monkeypatch):
    submit = InlineWorker.submit
    monkeypatch.setattr(InlineWorker, "submit", lambda *given: submit(*given[:3], given[3] + 0.4 * (slower - 1)))
    with Simulator(load_scenario(table([]))) as sim:
        sim.slew(to_rpy_deg=ACROSS["to_rpy_deg"])
        sim.wait(50)
    result = sim.result()
    assert least_margin_deg(result, [CONE]) > 1 and bool(result.log.vector("wref").any()) == flown
    assert ("slew_dropped" in [event["kind"] for event in result.summary["events"]]) != flown


def test_check_names_the_slews_that_are_routed():
    fields = check_scenario(load_scenario(table([ACROSS, {"at_s": 45, "by_deg": 5, "about": [0, 1, 0]}]))).fields
    assert fields["routed_slews"] == [1] and 1 < fields["keep_out_margin_deg"] < 5


def test_a_bed_routes_its_slew_from_where_it_was_armed(tmp_path, monkeypatch):
    cone = {"boresight": [1, 0, 0], "avoid": [1, 0.58, 0], "half_angle_deg": 8}
    changes = {"guidance.keep_out": [cone], "guidance.slews": [{"at_s": 1, "to_rpy_deg": [0, 0, 60]}], "duration_s": 13}
    bed = VirtualBed(tmp_path, monkeypatch, "air-bearing", changes | {"require": {}}, **LINK)
    summary = bed.fly()
    assert summary["status"] == "pass" and summary["keep_out_margin_deg"] > 0.5
    assert bed.errors_deg([0, 0, 60], 12, 13).max() < 2 and np.degrees(rotation.tilt(bed.attitudes)).max() > 8
