"""`gyrostat identify` on a table that turns about one axis."""

import tomllib

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gyrostat.tools import load_scenario, simulate


def assert_found(result, inertia, drag, torsion, within=0.01):
    for name, unit, true in (("inertia", "kgm2", inertia), ("drag", "nm_s", drag), ("torsion", "nm_rad", torsion)):
        assert abs(result[f"{name}_{unit}"] - true) < 4.5 * result[f"{name}_sigma_{unit}"], name
        assert not true or result[f"{name}_{unit}"] == pytest.approx(true, rel=within if name == "inertia" else 0.1)


def flown(builtin, moment, drag, torsion, *overrides):
    truth = (f"vehicle.inertia_kgm2=[{moment},{moment},{moment}]", f"air_bearing.drag_nm_s={drag}")
    keys = [f"truth.{key}" for key in (*truth, f"air_bearing.torsion_nm_rad={torsion}")]
    return simulate(load_scenario(builtin, [*keys, *overrides]), out="run")


@pytest.mark.parametrize(
    ("builtin", "true"),
    [
        ("one-axis-table", (0.036, 4e-4, 0)),
        ("one-axis-table", (0.025, 2e-4, 3e-4)),
        ("scissored-pair", (0.23, 2e-3, 2e-3)),
    ],
)
def test_from_a_log(cli, builtin, true):
    flown(builtin, *true)
    assert_found(cli("identify", "run", "--json").json, *true)
    shown = cli("identify", "run").out
    table = tomllib.loads(shown[shown.index("[vehicle]") :])
    scenario = load_scenario(builtin, {f"{name}.{key}": keys[key] for name, keys in table.items() for key in keys})
    assert scenario.vehicle.inertia[2, 2] == pytest.approx(true[0], rel=0.01)
    assert scenario.air_bearing.torsion_nm_rad == pytest.approx(true[2], rel=0.1)
    assert cli("identify", "run", "--mass", "0.1").status == 2


def test_an_offset_on_a_leaning_axis_is_not_taken_for_inertia(cli):
    leaning = "vehicle.initial_rpy_deg=[30,0,0]", "truth.air_bearing.cm_offset_m=[1e-4,0,0]"
    slews = "guidance.slews=[{at_s=2, by_deg=200, about=[0,0,1]}, {at_s=18, by_deg=-360, about=[0,0,1]}]"
    flown("one-axis-table", 0.033, 3e-4, 0, *leaning, slews)
    assert_found(cli("identify", "run", "--json").json, 0.033, 3e-4, 0)


def test_a_table_at_rest_says_so(cli):
    flown("one-axis-table", 0.03, 0, 0, "guidance.slews=[]", "duration_s=15")
    assert "does not determine inertia" in cli("identify", "run").out


@pytest.mark.parametrize("sign", [1, -1])
def test_from_a_students_table_with_one_rate_and_one_wheel(cli, sign):
    inertia, drag, torsion, rng = 0.041, 5e-4, 2e-3, np.random.default_rng(0)
    t = np.cumsum(rng.uniform(0.15, 0.25, 400))
    t = t[(t < 30) | (t > 36)]

    def slope(now, state):
        return state[1], (-1e-4 * 200 * 0.9 * np.cos(0.9 * now) - drag * state[1] - torsion * state[0]) / inertia

    rate = solve_ivp(slope, (0, t[-1]), (0, 0), t_eval=t, rtol=1e-9, atol=1e-12).y[1]
    rate_deg_s = np.degrees(rate) + rng.normal(0.4, 0.1, len(t))
    columns = np.rint(1e3 * t), rate_deg_s, np.rint(sign * 200 * np.sin(0.9 * t) * 30 / np.pi)
    np.savetxt("table.csv", np.column_stack(columns), "%.6g", ",", header="millis,gz_dps,wheel_rpm", comments="")
    result = cli("identify", "table.csv", "--scenario", "one-axis-table", "--json").json
    assert_found(result, inertia, drag, torsion)
    assert result["reversed"] == ["wheel_1"] * (sign < 0)


@pytest.mark.parametrize("torsion", [0.0, 1e-4])
def test_at_one_frequency_the_torsion_of_the_scenario_is_taken_as_known(tmp_path, cli, torsion):
    t, frequency = np.arange(0, 300, 2), 1 / 12
    rpm = 1500 * np.sin(frequency * t)
    rate_deg_s = -1e-4 * rpm * 6 / (0.04 - torsion / frequency**2)
    rows = np.column_stack([t, rate_deg_s, rpm])
    np.savetxt(tmp_path / "sine.csv", rows, "%.3g", ",", header="t,gz (deg/s),wheel (rpm)")
    scenario = "--scenario", "one-axis-table", "--set", f"air_bearing.torsion_nm_rad={torsion}"
    result = cli("identify", tmp_path / "sine.csv", *scenario, "--json").json
    assert result["inertia_kgm2"] == pytest.approx(0.04, rel=0.003)
    assert result["undetermined"] == ["torsion"] and "taken as known" in result["notes"][-1]
