"""References from a function, from a table, and from many short slews."""

import re

import numpy as np
import pytest
import tomli_w
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from gyrostat.flight.guidance.paths import TablePath
from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate
from support.flying import error_deg, rate_deg_s
from support.scans import SCANNER, off_scan_deg, scan, scan_as_slews, scan_deg

TIMES = np.arange(0, 40.1, 0.5)
QUATERNIONS = "t,qw,qx,qy,qz"
CMGS = {key: SCANNER[key] for key in SCANNER if key != "wheels"} | {"cmg": {"momentum_nms": 0.1, "max_rate_rad_s": 2}}


def text_of(header, values, times=TIMES):
    return "\n".join([header, *(",".join(f"{x:.9g}" for x in row) for row in np.column_stack([times, values]))]) + "\n"


def with_table(folder, text, vehicle=SCANNER):
    (folder / "path.csv").write_text(text, encoding="utf-8")
    (path := folder / "scan.toml").write_text(
        tomli_w.dumps(vehicle | {"guidance": {"trajectory": {"file": "path.csv"}}})
    )
    return path


@pytest.mark.parametrize(
    "vehicle", [SCANNER, CMGS, CMGS | {"steering": {"law": "planned"}}], ids=["wheels", "dde", "planned"]
)
def test_a_function_and_a_table_are_followed(vehicle, tmp_path):
    vehicle = vehicle | {"duration_s": 15}
    assert off_scan_deg(simulate(load_scenario(vehicle), guidance=scan)).max() < 0.005
    path = with_table(tmp_path, text_of(QUATERNIONS, scan(TIMES)), vehicle)
    assert off_scan_deg(simulate(load_scenario(path))).max() < 0.005


def test_so_they_are_by_slow_wheels_in_a_slow_loop(tmp_path):
    vehicle = SCANNER | {"rate_hz": 10, "wheels": SCANNER["wheels"] | {"lag_s": 0.2}}
    path = with_table(tmp_path, text_of(QUATERNIONS, scan(TIMES)), vehicle)
    for result in simulate(load_scenario(vehicle), guidance=scan), simulate(load_scenario(path)):
        assert off_scan_deg(result).max() < 0.025


def test_a_function_may_give_its_own_rate_and_acceleration():
    def spin_up(t):
        return rotation.from_rpy([0, 0, 0.005 * t**2]), [0, 0, 0.01 * t], [0, 0, 0.01]

    result = simulate(load_scenario(SCANNER | {"duration_s": 10}), guidance=spin_up)
    np.testing.assert_array_equal(result["aref_z"], 0.01)
    assert error_deg(result).max() < 0.002


def test_a_step_in_a_function_is_not_fed_forward():
    result = simulate(
        load_scenario(SCANNER | {"duration_s": 15}), guidance=lambda t: rotation.from_rpy([0.1 * (t > 1), 0, 0])
    )
    assert not result.log.vector("wref").any()
    assert error_deg(result)[-1] < 0.0001


@pytest.mark.parametrize(
    ("value", "said"),
    [([1, 0, 0], "it must return a quaternion"), ([2, 0, 0, 0], "of length 2"), (None, "returned None")],
)
def test_a_function_that_returns_no_attitude_is_told_when(value, said):
    summary = simulate(load_scenario(SCANNER), guidance=lambda t: value if t > 1 else [1, 0, 0, 0]).summary
    assert summary["status"] != "pass"
    assert re.search(f"at t = 1.* s .*{said}", str(summary["events"]))


FORMS = {
    "either sign": lambda: text_of(
        QUATERNIONS, scan(TIMES) * np.random.default_rng(0).choice([-1, 1], (len(TIMES), 1))
    ),
    "angles": lambda: text_of("t,roll_deg,pitch_deg,yaw_deg", scan_deg(TIMES)),
    "scalar last": lambda: text_of("Time,QX,QY,QZ,QW", np.roll(scan(TIMES), -1, axis=1)),
    "milliseconds": lambda: text_of("t (ms),qw,qx,qy,qz", scan(TIMES), 1000 * TIMES),
    "spreadsheet": lambda: (
        "\ufeffA scan\r\n" + FORMS["angles"]().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    ),
    "units in brackets": lambda: text_of("Time (s),Roll (deg),Pitch (deg),Yaw (deg)", scan_deg(TIMES)),
    "short names": lambda: text_of("time,w,x,y,z", scan(TIMES)),
    "radians": lambda: text_of("t,roll_rad,pitch_rad,yaw_rad", np.radians(scan_deg(TIMES))),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_is_read_as_people_save_it(form, tmp_path):
    result = simulate(load_scenario(with_table(tmp_path, FORMS[form](), SCANNER | {"duration_s": 10})))
    assert off_scan_deg(result, "qref").max() < 0.00012


def test_a_table_may_turn_past_half_a_turn_and_its_end_rows_are_held(tmp_path):
    times = np.arange(2, 32.1, 0.5)
    yaw = 135 * (1 - np.cos(np.pi * (times - 2) / 30))
    text = text_of("t,roll_deg,pitch_deg,yaw_deg", np.outer((yaw + 180) % 360 - 180, [0, 0, 1]), times)
    result = simulate(load_scenario(with_table(tmp_path, text)))
    assert np.degrees(np.trapezoid(result["w_z"], result["t"])) == pytest.approx(270, abs=0.01)
    assert not result.log.vector("wref")[(result["t"] < 2) | (result["t"] > 32.01)].any()
    assert error_deg(result).max() < 0.0005


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("0,1,0,0,0\n2,1,0,0,0\n1,1,0,0,0\n", "row 4: time is out of order"),
        ("0,1,0,0,0\n1,1,0,0,0\n1,1,0,0,0\n", "row 4: time is out of order"),
        ("0,1,0,0,0\n\n1,0.5,0,0,0\n2,1,0,0,0\n", "row 4: the quaternion's length is 0.5"),
        ("0,1,0,0,0\n1,nan,0,0,0\n2,1,0,0,0\n", "row 3: qw is empty"),
        ("0,1,0,0,0\n1,1,oops,0,0\n2,1,0,0,0\n", "row 3"),
        ("0,1,0,0,0\n1,1,0,0,0\n2,1,0\n", "row 4"),
        ("0,1,0,0,0\n", "too few rows: row 2 is the only one"),
        ("", "rows"),
        ("50,1,0,0,0\n51,1,0,0,0\n", "t counts from arming"),
    ],
)
@pytest.mark.parametrize("command", ["check", "run"])
def test_a_bad_table_is_refused_by_its_row(cli, tmp_path, command, rows, said):
    outcome = cli(command, with_table(tmp_path, f"{QUATERNIONS}\n{rows}"))
    assert outcome.status == 2
    assert said in outcome.err


@pytest.mark.parametrize(
    ("header", "said"), [("t,roll,pitch,yaw,x", "name it roll_rad or roll_deg"), ("t,q0,q1,q2,q3", "needs the columns")]
)
def test_a_table_that_could_mean_two_things_is_refused(cli, tmp_path, header, said):
    outcome = cli("check", with_table(tmp_path, text_of(header, scan(TIMES))))
    assert outcome.status == 2
    assert said in outcome.err


def test_check_says_when_a_table_asks_too_much(cli, tmp_path):
    times = np.arange(0, 40.1, 0.25)
    roll = 40 * np.exp(-((times - 20) ** 2) / 2)
    outcome = cli(
        "check", with_table(tmp_path, text_of("t,roll_deg,pitch_deg,yaw_deg", np.outer(roll, [1, 0, 0]), times))
    )
    said = outcome.out + outcome.err
    share, at_s = re.search(
        r"guidance.trajectory needs (\d+)% of the torque that there is at ([\d.]+) s", said
    ).groups()
    assert float(share) == pytest.approx(100 * np.radians(40) / (0.1 * 2 * np.sqrt(2 / 3)), rel=0.03)
    assert float(at_s) == pytest.approx(20, abs=0.1)


def test_the_log_carries_the_table(cli, tmp_path):
    path = with_table(tmp_path, FORMS["angles"](), SCANNER | {"duration_s": 3})
    assert cli("run", path, "--out", "out", "--no-report").status == 0
    (tmp_path / "path.csv").unlink()
    assert cli("replay", "out/run.mcap").status == 0


@pytest.mark.parametrize("profile", ["trapezoid", "smooth"])
@pytest.mark.parametrize("per_s", [2, 7])
def test_dense_slews_stay_near_their_targets(profile, per_s):
    result = simulate(load_scenario(scan_as_slews(per_s, profile=profile)))
    # Each must be able to stop on its target, which at the scan's 4.4 °/s takes 1.9°.
    assert off_scan_deg(result, "qref").max() < 2.5
    assert error_deg(result).max() < 0.01


@pytest.mark.parametrize("profile", ["trapezoid", "smooth", "fastest"])
@pytest.mark.parametrize("second_s", [8, 35])
def test_slews_by_an_angle_go_the_long_way_and_add_up(profile, second_s):
    axis = rotation.unit([1, -2, 2])
    slews = [{"at_s": at_s, "by_deg": angle, "about": [1, -2, 2]} for at_s, angle in ((1, 400), (second_s, -130))]
    guidance = {"profile": profile, "max_rate_deg_s": 15, "max_accel_deg_s2": 4, "slews": slews}
    result = simulate(load_scenario(SCANNER | {"guidance": guidance, "duration_s": 55, "rate_hz": 25}))
    turned = np.trapezoid(result.log.vector("w"), result["t"], axis=0)
    np.testing.assert_allclose(np.degrees(turned), 270 * axis, atol=0.05)
    wanted = Rotation.from_rotvec(270 * axis, degrees=True).as_quat(scalar_first=True)
    assert np.degrees(rotation.angle_between(result.log.vector("q")[-1], wanted)) < 0.0001
    assert rate_deg_s(result).max() < 15.2


@pytest.mark.parametrize("seed", range(20))
def test_a_table_of_holds_and_moves_stays_between_its_rows(seed):
    random = np.random.default_rng(seed)
    times, poses = np.cumsum([0, *10 ** random.uniform(0.5, 2.3, 9)]), np.cumsum(random.uniform(-40, 40, 10))
    yaw = poses[np.cumsum(random.random(10) < 0.6).clip(0, 9)]
    start, axis = Rotation.random(rng=random), rotation.unit(random.normal(size=3))
    rows = (start * Rotation.from_rotvec(np.outer(yaw, axis), degrees=True)).as_quat(scalar_first=True)
    path = TablePath(times, rows, np.zeros(3), times[-1], 0.1, 0.0)
    for row in range(9):
        between = path.sample(np.linspace(times[row], times[row + 1], 30)).attitude
        there_and_on = rotation.angle_between(rows[row], between) + rotation.angle_between(between, rows[row + 1])
        assert np.degrees(there_and_on).max() < abs(yaw[row + 1] - yaw[row]) + 0.01


@pytest.mark.parametrize("step_s", [0.1, 0.5, 1.0])
def test_a_smooth_table_is_followed_as_closely_as_by_a_plain_spline(step_s):
    times, dense = np.arange(-3, 43.01, step_s), np.linspace(0, 40, 2000)
    spline = rotation.unit(CubicSpline(times, scan(times))(dense))
    path = TablePath(times, scan(times), np.zeros(3), 40.0, 0.1, 0.0)
    errors = [rotation.angle_between(each, scan(dense)).max() for each in (path.sample(dense).attitude, spline)]
    assert errors[0] < 1.01 * errors[1]
