import csv
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gyrostat.tools import load_scenario
from gyrostat.tools.analysis.campaign.draws import Design
from gyrostat.tools.analysis.campaign.lock import Lock
from gyrostat.tools.analysis.campaign.statistics import explained_share, wilson_interval
from gyrostat.tools.config.scenario.overrides import toml_value
from support.browser import open_page

SHORT = ("agile-dispersed", "--set", "duration_s=19.9", "--set", "rate_hz=20")


def rows(folder):
    with open(Path(folder, "runs.csv"), encoding="utf-8") as file:
        return list(csv.DictReader(file))


def varying(*entries):
    return "--set", f"campaign.vary={toml_value(entries)}"


def test_draws_follow_their_distributions_and_sweeps_are_crossed():
    vary = [
        {"key": "Truth.Vehicle.inertia_kgm2", "sigma": 0.01},
        {"key": "truth.air_bearing.cm_offset_m[3]", "sigma_percent": 10},
        {"key": "fault[1].at_s", "uniform": [5, 50]},
        {"key": "fault[1].unit", "choice": [1, 2, 3, 4]},
        {"key": "control.bandwidth_rad_s", "log_uniform": [1, 4]},
        {"key": "control.law", "sweep": ["pd", "feedforward"]},
        {"key": "wheels.azimuth_deg", "sweep": [0, 20, 45]},
    ]
    changes = {
        "vehicle.inertia_kgm2": np.diag([0.35, 0.4, 0.55]),
        "fault": [{"at_s": 1, "kind": "wheel_off", "unit": 1}],
    }
    design = Design(load_scenario("air-bearing", changes | {"campaign.vary": vary}))
    draws = [design.draw(index).overrides for index in range(600)]
    seeds, inertias, heights, times, units, bandwidths, laws, azimuths = zip(*map(dict.values, draws), strict=True)
    assert len(set(seeds)) == 600 and set(units) == {1, 2, 3, 4}
    assert np.array_equal(inertias, np.transpose(inertias, (0, 2, 1)))
    for sample, law in (
        (np.array(inertias)[:, 0, 1], stats.norm(0, 0.01)),
        (np.array(inertias)[:, 2, 2], stats.norm(0.55, 0.01)),
        (heights, stats.norm(-20e-6, 2e-6)),
        (times, stats.uniform(5, 45)),
        (bandwidths, stats.loguniform(1, 4)),
    ):
        assert stats.kstest(sample, law.cdf).pvalue > 0.005
    assert len(set(zip(laws[:6], azimuths[:6], strict=True))) == 6
    assert design.table["truth"]["air_bearing"]["cm_offset_m"] == [2e-6, -1e-6, -20e-6]


@pytest.mark.parametrize(
    ("passed", "runs", "expected"), [(0, 10, (0, 0.2775)), (7, 10, (0.3968, 0.8922)), (200, 200, (0.9812, 1))]
)
def test_the_confidence_interval_is_wilsons(passed, runs, expected):
    assert wilson_interval(passed, runs) == pytest.approx(expected, abs=1e-4)


def test_an_input_that_hurts_either_way_is_found_and_an_idle_one_is_not():
    matters, idle = np.random.default_rng(0).normal(size=(2, 300))
    assert explained_share(matters, matters**2, categorical=False) > 0.85
    assert explained_share(idle, matters**2, categorical=False) < 0.03


def test_the_report_is_drawn_and_its_command_repeats_the_worst_run(cli):
    outcome = cli("campaign", *SHORT, "--runs", 12, "--out", "all", "--json", "--set", "name=<b>x</b>")
    summary, table = outcome.json, rows("all")
    assert (outcome.status, summary["counts"]["pass"], len(table)) == (0, 12, 12)
    assert [row["steering.law"] for row in table[:4]] == ["dde", "gsr", "dsea", "dde"]
    worst = summary["worst"][0]
    assert worst["settled_error_deg"] == max(float(row["settled_error_deg"]) for row in table)  # it is required
    assert (
        cli(*shlex.split(worst["command"])[1:], "--json", "--no-report").json["peak_error_deg"]
        == worst["peak_error_deg"]
    )
    seen = open_page(Path(summary["report"]))
    assert seen.plots >= 5 and not seen.blank and not seen.errors
    assert "12 of 12 passed" in seen.text and "<b>x</b>" in seen.text and worst["command"] in seen.text


def test_results_do_not_depend_on_the_workers(cli):
    from distributed import LocalCluster

    fly = ("campaign", *SHORT, "--runs", 7, "--no-report", "--out")
    cli(*fly, "one", "--workers", 1)
    cli(*fly, "three", "--workers", 3)
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert cli(*fly, "dask", "--scheduler", cluster.scheduler_address).status == 0
    assert len(rows("one")) == 7
    assert (
        Path("one/runs.csv").read_bytes() == Path("three/runs.csv").read_bytes() == Path("dask/runs.csv").read_bytes()
    )


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_campaign_resumes(cli, tmp_path, stop):
    command = [sys.executable, "-m", "gyrostat", "campaign", *SHORT, "--runs", "5000", "--out", "cut"]
    table = tmp_path / "cut/runs.csv"
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while not (table.exists() and table.read_text().count("\n") > 3):
            assert process.poll() is None
            time.sleep(0.02)
        os.killpg(process.pid, stop) if stop == signal.SIGINT else process.kill()
        assert "Traceback" not in process.stderr.read()  # which ends only when the workers have gone too
    runs = len(rows("cut")) + 3
    with table.open("a") as file:
        file.write(f"{runs - 2},12")
    fly = ("campaign", *SHORT, "--runs", runs, "--no-report", "--out")
    assert f"resuming after run {runs - 3}" in cli(*fly, "cut").err
    cli(*fly, "whole")
    assert table.read_bytes() == Path("whole/runs.csv").read_bytes()
    assert "another campaign's scenario" in cli(*fly, "cut", "--set", "seed=2").err
    assert table.read_bytes() == Path("whole/runs.csv").read_bytes()


def test_a_crash_or_an_impossible_draw_costs_only_its_run(cli, tmp_path):
    (tmp_path / "law.py").write_text(
        "import os\nclass Law:\n    def __init__(self, does): self.does = does\n    def reset(self): pass\n"
        "    def torque(self, state):\n        if self.does == 'die': os._exit(1)\n"
        "        if self.does == '=raise': raise ValueError('a,\\n\"b')\n        return [0, 0, 0]\n"
    )
    own = ("--set", "control.law=law.py:Law", "--set", "duration_s=1")
    does = {"key": "control.parameters.does", "sweep": ["idle", "die", "=raise"]}
    outcome = cli("campaign", *SHORT, *own, *varying(does), "--runs", 6, "--out", "crash")
    assert outcome.status == 1
    assert [row["status"] for row in rows("crash")] == ["pass", "error", "fault"] * 2
    assert rows("crash")[2]["control.parameters.does"] == "'=raise"
    cli("campaign", *SHORT, *varying({"key": "control.damping", "sigma": 2}), "--runs", 8, "--out", "wide")
    assert {row["status"] == "error" for row in rows("wide")} == {True, False}
    assert all((row["status"] == "error") == (float(row["control.damping"]) <= 0) for row in rows("wide"))


@pytest.mark.parametrize(
    ("name", "entry", "centre"),
    [
        ("air-bearing", {"key": "truth.vehicle.initial_rpy_deg", "uniform": [-1, 1]}, [0, 0, 0]),
        ("air-bearing", {"key": "wheels.initial_rpm", "sigma": 0.2}, [0, 0, 0, 0]),
        ("agile-roof", {"key": "cmg.initial_deg", "sigma": 0.2}, [60, -120, -60, 120]),
        ("agile-roof", {"key": "disturbance.torque_nm", "sigma": 0.2}, [0, 0, 0]),
        ("agile-roof", {"key": "disturbance.torque_nm[3]", "uniform": [-1, 1]}, [0]),
    ],
)
def test_a_list_that_the_scenario_leaves_unset_can_be_varied(name, entry, centre):
    drawn = Design(load_scenario(name, {"campaign.vary": [entry]})).draw(0).cells[1:]
    assert drawn == pytest.approx(centre, abs=1) and not np.any(np.equal(drawn, centre))


def test_a_key_that_is_set_is_held_or_is_the_mean(cli):
    settings = ("--set", "Steering.Law=sr", "--set", "truth.cmg.momentum_nms=3")
    assert "steering.law is held" in cli("campaign", *SHORT, *settings, "--runs", 1, "--out", "held", "--no-report").err
    (row,) = rows("held")
    assert "steering.law" not in row and load_scenario("held/scenario.toml").steering.law == "sr"
    assert 0 < abs(float(row["truth.cmg.momentum_nms"]) - 3) < 0.15
    part = ("--set", "disturbance.torque_nm=[0,0,0]", "--set", "disturbance.torque_nm[1]=1")
    assert "would have no effect" in cli("campaign", *SHORT, *part, "--runs", 1).err


def test_a_finished_campaign_names_a_report_of_all_its_runs(cli):
    fly = ("campaign", *SHORT, "--set", "duration_s=1", "--out", "more", "--json", "--runs")
    first = cli(*fly, 1).json["report"]
    cli(*fly, 2, "--no-report")
    second = cli(*fly, 2).json["report"]
    assert second != first and "2 of 2 passed" in Path(second).read_text(encoding="utf-8")
    assert cli(*fly, 2).json["report"] == second


def test_a_long_value_is_read_back_and_an_edited_row_is_refused(cli):
    slews = [{"at_s": 2 + at, "to_rpy_deg": [1 / 3] * 3} for at in range(1600)]
    fly = ("campaign", *SHORT, *varying({"key": "guidance.slews", "sweep": [slews]}), "--set", "duration_s=1")
    fly += ("--no-report", "--out", "long", "--runs", 1)
    assert cli(*fly).status == 0
    table = Path("long/runs.csv")
    whole = table.read_bytes()
    assert len(whole) > 2**17
    for new in (b",ok,", b",pass,x", b",", b",pass,\xe9"):
        table.write_bytes(edited := whole.replace(b",pass,", new))
        outcome = cli(*fly)
        assert outcome.status == 2 and "line 2 has been changed" in outcome.err and table.read_bytes() == edited


def test_a_file_named_in_a_windows_code_page_is_flown(cli):
    cli("init", "air-bearing", "--out", "plain.toml")
    name = Path("plain.toml").rename(os.fsdecode(b"caf\xe9.toml"))
    settings = ("--set", "name=", "--set", "duration_s=0.1")
    assert cli("campaign", name, *settings, "--runs", 1, "--no-report", "--json").json["runs"] == 1


def test_an_empty_scheduler_address_is_refused(cli):
    assert "the address is empty" in cli("campaign", *SHORT, "--runs", 1, "--scheduler", "").err


@pytest.mark.parametrize("command", [("check",), ("campaign", "--runs", 3)])
@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"key": "control.dampin", "sigma": 1}, "control.dampin: unknown key; did you mean damping?"),
        ({"key": "control.law", "sigma": 1}, "control.law is not a number"),
        ({"key": "steering.law", "sweep": ["dde", "ddd"]}, "steering.law: 'ddd' is not known"),
        ({"key": "cmg.max_accel_rad_s2", "sigma": 1}, "vary[1].mean: is required"),
        ({"key": "vehicle.initial_rate_deg_s", "sigma_percent": 1}, "is zero, so it would not vary"),
        ({"key": "control.damping", "uniform": [2, 1]}, "vary[1].uniform: must give the lower end first"),
        ({"key": "control.damping"}, "vary[1]: give exactly one of"),
    ],
)
def test_a_bad_campaign_is_refused_before_any_run(cli, tmp_path, command, entry, message):
    outcome = cli(*command, *SHORT, *varying(entry))
    assert outcome.status == 2 and message in outcome.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("runs", [0, 10**12])
def test_the_number_of_runs_has_limits(cli, runs):
    outcome = cli("campaign", "agile-dispersed", "--runs", runs)
    assert outcome.status == 2 and "--runs" in outcome.err


def test_holds_are_in_the_rows_and_scatter_plots_are_coloured_by_the_swept_value(cli):
    entries = {"key": "control.law", "sweep": ["pd", "feedforward"]}, {"key": "control.damping", "uniform": [0.5, 1]}
    settings = ("--set", "duration_s=19", "--set", "require.hold_error_deg=1e-4", *varying(*entries))
    summary = cli("campaign", "air-bearing", *settings, "--runs", 6, "--workers", 1, "--json").json
    assert 0 < summary["figures"]["hold_error_deg"]["worst"] < 1 and "settling_s" in summary["figures"]
    assert summary["worst"][0]["message"] == "hold_error_deg is over 0.0001"
    page = Path(summary["report"]).read_text(encoding="utf-8")
    figures = json.loads(re.search('<script id="figures" type="application/json">(.*?)</script>', page)[1])
    scatters = [each["data"] for each in figures if each["data"][0].get("mode") == "markers"]
    assert scatters and all([trace["name"] for trace in data] == ["pd", "feedforward"] for data in scatters)
    assert all(data[0]["marker"]["color"] != data[1]["marker"]["color"] for data in scatters)


def test_a_folder_takes_one_campaign_at_a_time(cli):
    fly = ("campaign", *SHORT, "--no-report", "--out", "folder", "--runs")
    cli(*fly, 1)
    lock = Lock(Path("folder/runs.csv"))
    assert "another campaign is writing to it" in cli(*fly, 2).err
    lock.release()
    assert cli(*fly, 2, "--json").json["runs"] == 2
    assert sorted(path.name for path in Path("folder").iterdir()) == ["runs.csv", "scenario.toml"]


def test_a_campaign_without_hold_columns_is_resumed_with_its_own_columns(cli):
    fly = ("campaign", *SHORT, "--out", "folder", "--runs")
    cli(*fly, 1)
    table = Path("folder/runs.csv")
    rows = [line.split(",") for line in table.read_text().splitlines()]
    assert rows[0][-4:-2] == ["hold_error_deg", "settling_s"]
    table.write_text(earlier := "".join(",".join(row[:-4] + row[-2:]) + "\n" for row in rows))
    assert cli(*fly, 2, "--json").json["runs"] == 2 and table.read_text().startswith(earlier)


@pytest.mark.parametrize(
    ("key", "mean"),
    [
        ("sensors.gyro.noise_deg_rth", 0.01),
        ("truth.sensors.gyro.drift_deg_h", 0.1),
        ("truth.sensors.tracker.roll_noise_arcsec", 30),
        ("truth.wheels.coulomb_friction_nm", 0.002 * 0.05),
        ("truth.wheels.tilt_deg", 54.74),
        ("require.hold_after_s", 6 / 0.1),
        ("protection.attitude_timeout_s", 60 / 0.1),
    ],
)
def test_a_key_that_is_left_out_varies_about_the_value_that_the_run_would_use(key, mean):
    table = {
        "duration_s": 10,
        "vehicle": {"inertia_kgm2": [2, 3, 4]},
        "wheels": {"max_momentum_nms": 0.4, "max_torque_nm": 0.05, "max_speed_rpm": 6000},
        "sensors": {"model": "star-tracker"},
        "control": {"bandwidth_rad_s": 0.1},
        "campaign": {"vary": [{"key": key, "sigma_percent": 1}]},
    }
    design = Design(load_scenario(table))
    assert np.mean([design.draw(index).overrides[key] for index in range(100)]) == pytest.approx(mean, rel=0.004)
