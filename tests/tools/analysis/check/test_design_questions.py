"""What `check` foresees is what a run shows, and each value that it advises works."""

import re

import numpy as np
import pytest

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario
from gyrostat.tools.config.scenario.builtins import builtin_paths
from support import vehicles
from support.flying import error_deg
from support.small_cases import CUBESAT, HUGE_TORQUE, TELESCOPE


def checked(source, *overrides):
    return check_scenario(load_scenario(source, overrides))


def warning(findings, words):
    [found] = [each for each in findings.warnings if words in each]
    return found


def advised(text):
    """The settings after the last semicolon or colon, as overrides."""
    return [f"{key}={value}" for key, value in re.findall(r"([\w.]+) = (\[.*?]|\S+)", re.split("[;:] ", text)[-1])]


@pytest.mark.parametrize("name", builtin_paths())
def test_no_built_in_has_a_poor_loop_or_too_little_momentum(name):
    findings = checked(name)
    assert load_scenario(name).torquer_law or findings.fields["gain_margin_db"] > 6
    assert [each for each in findings.warnings if "would" in each] == []


@pytest.mark.parametrize("seed", range(12))
def test_a_healthy_vehicle_has_no_warning_about_its_loop_or_its_defaults(seed):
    findings = check_scenario(vehicles.scenario_of(vehicles.healthy(seed, sensors="ideal", troubles=["tumble"])))
    assert [each for each in findings.warnings if "loop" in each or "fills" in each or "friction" in each] == []


@pytest.mark.parametrize(
    "overrides",
    [
        ("rate_hz=1", "control.bandwidth_rad_s=1.2"),
        ("rate_hz=5", "sensors.gyro.delay_s=0.8"),
        ("control.integral_rad_s=3",),
    ],
)
def test_an_unstable_loop_has_a_negative_margin_and_the_advised_gains_fly(overrides):
    findings = checked(CUBESAT, "duration_s=500", *overrides)
    assert findings.fields["gain_margin_db"] < 0 and findings.fields["stable"] is False
    mended = ("duration_s=500", *overrides, *advised(warning(findings, "the loop is unstable")))
    assert checked(CUBESAT, *mended).fields["gain_margin_db"] >= 6
    assert simulate(load_scenario(CUBESAT, mended)).summary["hold_error_deg"] < 3


def test_a_wheel_or_a_gyro_axis_that_is_reversed_in_the_truth_is_unstable():
    vehicle = vehicles.healthy(1, "torque", "star-tracker", troubles=[])
    vehicle["wheels"]["layout"] = "orthogonal"
    for broken in (vehicles.with_a_reversed_unit(vehicle), vehicles.with_a_reversed_gyro_axis(vehicle)):
        findings = check_scenario(vehicles.scenario_of(broken))
        assert findings.fields["stable"] and "check the signs" in warning(findings, "unstable with [truth]")


def test_noise_that_saturates_is_named_with_a_bandwidth_that_stops_it():
    def saturated(*overrides):
        result = simulate(load_scenario(TELESCOPE, ("duration_s=60", *overrides)))
        return np.mean(np.abs(result.log.vector("cmd")).max(axis=1) > 0.79)

    assert saturated() > 0.5
    assert saturated(*advised(warning(checked(TELESCOPE), "noise saturates the wheels"))) < 0.01


def test_the_fill_time_is_when_the_wheels_fill():
    pushed = ("disturbance.torque_nm=[1e-5,0,0]", "vehicle.initial_rate_deg_s=[3,0,0]", "duration_s=1000")
    findings, result = checked(CUBESAT, *pushed), simulate(load_scenario(CUBESAT, pushed))
    lost_s = result["t"][(error_deg(result) > 0.3) & (result["t"] > 400)][0]
    assert findings.fields["fill_time_s"] == pytest.approx(lost_s, rel=0.02)
    larger = advised(warning(findings, "fills the wheels at"))
    assert simulate(load_scenario(CUBESAT, [*pushed, *larger])).summary["status"] == "pass"
    shorter = checked(CUBESAT, *pushed, "duration_s=500")
    assert shorter.fields["fill_time_s"] == pytest.approx(lost_s, rel=0.05) and not any(
        "fill" in each for each in shorter.warnings
    )


def test_a_twisted_wire_fills_the_wheel_of_a_hanging_table():
    hanging = (
        "air_bearing.torsion_nm_rad=3e-4",
        "guidance.slews=[{at_s=1, by_deg=90, about=[0,0,1]}]",
        "duration_s=200",
    )
    scenario = load_scenario("one-axis-table", hanging)
    result = simulate(scenario)
    full_s = result["t"][np.abs(result["wheel_1"]) > 0.975 * scenario.wheels.max_speed][0]
    assert check_scenario(scenario).fields["fill_time_s"] == pytest.approx(full_s, rel=0.02)


def test_default_friction_is_named_where_it_matters():
    findings = checked(HUGE_TORQUE)
    harmless = [
        "{}={}".format(key, re.search(r"\((\S+) or less", warning(findings, key))[1])
        for key in ("wheels.coulomb_friction_nm", "wheels.viscous_friction_nm_s")
    ]
    assert simulate(load_scenario(HUGE_TORQUE, harmless)).summary["hold_error_deg"] < 0.5


@pytest.mark.parametrize("weak", ["wheels.max_torque_nm=0.01", "wheels.max_speed_rpm=150"])
def test_either_cure_for_a_slew_that_needs_too_much_works(weak):
    start = (weak, "guidance.slews=[{at_s=1, to_rpy_deg=[0,0,90]}]")
    for cure in advised(warning(checked("air-bearing", *start), "slew 1")):
        assert [each for each in checked("air-bearing", *start, cure).warnings if "there is" in each] == []


@pytest.mark.parametrize("max_rate_rad_s", [0.01, 0.04])
def test_either_cure_for_slow_gimbals_flies_from_their_real_angles(max_rate_rad_s):
    start = (f"cmg.max_rate_rad_s={max_rate_rad_s}", "guidance.slews=[{at_s=1, to_rpy_deg=[8,0,0]}]", "duration_s=60")
    start += ("guidance.max_rate_deg_s=0.5", "guidance.max_accel_deg_s2=0.07", "sensors.model=ideal")
    cures = advised(warning(checked("agile-pyramid", *start), "of the torque"))
    assert [cure.partition("=")[0] for cure in cures] == ["guidance.max_accel_deg_s2", "cmg.max_rate_rad_s"]
    for cure in cures:
        assert simulate(load_scenario("agile-pyramid", [*start, cure])).summary["peak_error_deg"] < 0.01


def test_a_slew_s_own_limit_is_the_one_to_change():
    own = "guidance.slews=[{at_s=1, to_rpy_deg=[0,0,90], max_accel_deg_s2=50}]"
    limit, _ = advised(warning(checked("air-bearing", own), "of the torque"))
    assert limit.startswith("guidance.slews.1.max_accel_deg_s2=") and not checked("air-bearing", own, limit).warnings


def test_no_slew_limit_is_offered_where_following_the_target_needs_too_much():
    passing = ("guidance.slews=[{at_s=5, to_ground_deg=[45.44,12.34]}]", "guidance.max_rate_deg_s=0.5")
    small = (*passing, "guidance.profile=trapezoid", "steering.law=dde", "cmg.momentum_nms=1.2", "duration_s=300")
    text = warning(checked("imaging-pass", *small), "of the momentum that")
    assert text.startswith("the hold after slew 1") and [each[:4] for each in advised(text)] == ["cmg."]


def test_a_table_s_worst_moment_is_named(tmp_path):
    times = np.arange(0, 40.1, 0.5)
    rows = np.column_stack([times, 0 * times, 0 * times, 15 * np.exp(-((times - 21) ** 2))])
    np.savetxt(tmp_path / "path.csv", rows, delimiter=",", header="t,roll_deg,pitch_deg,yaw_deg", comments="")
    table = {"guidance": {"trajectory": {"file": str(tmp_path / "path.csv")}}}
    assert re.search(
        r"guidance.trajectory needs \d+% .* at 21 s",
        warning(check_scenario(load_scenario("air-bearing", table)), "torque"),
    )


def test_a_requirement_with_no_hold_to_judge_is_foreseen():
    longer, sooner = advised(warning(checked("air-bearing", "duration_s=14"), "no hold"))
    for cure in (longer, sooner):
        assert simulate(load_scenario("air-bearing", ["duration_s=14", cure])).summary["hold_error_deg"] is not None


def test_there_are_no_margins_without_a_built_in_law(cli):
    found = cli("check", "air-bearing", "--set", "control.law=off", "--json").json
    assert found["gain_margin_db"] is None and "closes no loop" in found["notes"][0]


def test_a_noisy_telescope_flies_on_while_its_error_is_small():
    summary = simulate(load_scenario(TELESCOPE, ["duration_s=120"])).summary
    assert summary["status"] == "pass" and summary["peak_error_deg"] < 0.01
