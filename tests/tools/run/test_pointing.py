"""`[[require.pointing]]`."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from gyrostat.native import rotation
from gyrostat.tools import Simulator, load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario
from support.indices import brute_force, judged

IMAGER = {
    "duration_s": 60,
    "rate_hz": 10,
    "vehicle": {"inertia_kgm2": [2.0, 2.5, 3.0]},
    "wheels": {"max_momentum_nms": 0.4, "max_torque_nm": 0.05, "max_speed_rpm": 6000},
    "sensors": {"model": "star-tracker"},
    "disturbance": {"amplitude_nm": [2e-4, 1e-4, 0], "period_s": 7},
    "guidance": {"max_rate_deg_s": 3, "slews": [{"at_s": at, "by_deg": 11, "about": [1, 0, 1]} for at in (2, 30)]},
}


def requiring(*pointing, **changes):
    return IMAGER | changes | {"require": {"pointing": [{"limit_deg": 1} | each for each in pointing]}}


def random_keys(random, index, rate_hz):
    keys = {"index": index, "confidence": random.choice([1.0, random.uniform(0.05, 1)])}
    keys |= [{}, {"axis": tuple(random.normal(size=3))}, {"boresight": tuple(random.normal(size=3))}][
        random.integers(3)
    ]
    keys |= {"window_s": random.integers(1, 90) / rate_hz} if index != "APE" else {}
    return keys | ({"gap_s": random.integers(1, 60) / rate_hz} if index == "PDE" else {})


@pytest.mark.parametrize("index", ["APE", "MPE", "RPE", "PDE"])
def test_each_index_matches_brute_force_on_random_errors(index):
    for seed in range(40):
        random = np.random.default_rng(seed)
        noise, walk = random.normal(size=(2, 600, 3))
        errors = 10 ** random.uniform(-6, -1.5) * (noise + random.uniform(0, 1) * np.cumsum(walk, axis=0))
        edges = np.sort(random.choice(600, 6, replace=False)).reshape(3, 2)
        keys, held = random_keys(random, index, 20), np.zeros(600, int)
        for first, last in edges:
            held[first : last + 1] = 1 + np.arange(last + 1 - first)
        expected = brute_force([errors[first : last + 1] for first, last in edges], 20, **keys)
        expected = expected and pytest.approx(expected, rel=1e-3 if index == "RPE" else 1e-9)
        assert judged(errors, 20, held, **keys) == expected
        assert judged(errors, 20, during=(edges[::-1] / 20).tolist(), **keys) == expected


def test_closed_forms_of_a_sinusoid():
    """A window of T scales a sinusoid by sinc(T / period)."""
    amplitude, period_s, window_s, gap_s = 1e-4, 4.0, 1.0, 0.7
    errors = np.outer(amplitude * np.sin(math.tau * np.arange(20_000) / 1000 / period_s), [0.6, 0, 0.8])
    mean = amplitude * np.sinc(window_s / period_s)
    for expected, keys in [
        (amplitude, {}),
        (amplitude * math.sin(0.9 * math.pi / 2), {"confidence": 0.9}),
        (0.6 * amplitude, {"boresight": (0, 0, 1)}),
        (0.8 * mean, {"index": "MPE", "window_s": window_s, "axis": (0, 0, 1)}),
        (amplitude, {"index": "RPE", "window_s": period_s}),
        (2 * mean * math.sin(math.pi * gap_s / period_s), {"index": "PDE", "window_s": window_s, "gap_s": gap_s}),
    ]:
        assert judged(errors, 1000, **keys) == pytest.approx(expected, rel=1e-3), keys


def test_closed_forms_of_a_ramp():
    slope, end_s, window_s, gap_s = 1e-5, 100.0, 8.0, 30.0
    errors = np.outer(slope * np.linspace(0, end_s, 1001), [0, -1, 0])
    for seconds, keys in [
        (end_s, {}),
        (0.3 * end_s, {"confidence": 0.3}),
        (end_s - window_s / 2, {"index": "MPE", "window_s": window_s}),
        (window_s / 2, {"index": "RPE", "window_s": window_s}),
        (gap_s, {"index": "PDE", "window_s": window_s, "gap_s": gap_s}),
    ]:
        assert judged(errors, 10, **keys) == pytest.approx(slope * seconds), keys


def test_a_run_is_judged_as_its_log_shows():
    required = [
        {"boresight": [0, 0, 1], "confidence": 0.95},
        {"index": "MPE", "window_s": 2, "axis": [1, 0, 0], "during": "all"},
        {"index": "RPE", "window_s": 1},
        {"index": "PDE", "window_s": 1, "gap_s": 3, "during": [[15, 25], [40, 58.5]]},
        {"index": "AKE", "confidence": 0.683},
    ]
    scenario = requiring(*required)
    scenario["require"] |= {"stability_window_s": 1}
    result = simulate(scenario)
    summary, t, log = result.summary, result["t"], result.log
    after_s, (first, second) = summary["hold_after_s"], summary["slews"]
    holds = [(first["arrive_s"] + after_s, 29.95), (second["arrive_s"] + after_s, 60)]
    for keys, found in zip(required, summary["pointing"], strict=True):
        errors = rotation.rotation_between(log.vector("qest" if found["index"] == "AKE" else "qref"), log.vector("q"))
        spans = [(0, 60)] if keys.get("during") == "all" else keys.get("during", holds)
        observations = [errors[(start - 1e-6 < t) & (t < end + 1e-6)] for start, end in spans]
        assert found["value_deg"] == pytest.approx(math.degrees(brute_force(observations, 10, **keys)), rel=1e-3)
        assert found["met"] and found["margin_deg"] == 1 - found["value_deg"]
    assert summary["pointing"][2]["value_deg"] == pytest.approx(summary["stability_deg"], rel=2e-3)


def test_asking_for_the_verdict_early_changes_nothing():
    scenario = requiring({"index": "RPE", "window_s": 3, "confidence": 0.5})
    with Simulator(scenario) as simulator:
        while not simulator.done:
            simulator.step()
            simulator._run._score.pointing()
    assert simulator.result().summary["pointing"] == simulate(scenario).summary["pointing"]


@pytest.mark.parametrize(
    "keys",
    [
        {"index": "RPE", "window_s": 25},
        {"index": "PDE", "window_s": 10, "gap_s": 15},
        {"index": "MPE", "window_s": 1e12, "during": "all"},
        {"during": [[70, 80]]},
        {"index": "MPE", "window_s": 5, "during": [[10, 14], [14, 18]]},
    ],
)
def test_a_requirement_with_no_time_to_judge_is_missed_as_check_foretold(keys):
    summary = simulate(requiring(keys)).summary
    assert summary["status"] == "fail" and "no time to judge" in summary["reasons"][0]
    assert summary["pointing"][0]["value_deg"] is None and summary["pointing"][0]["met"] is False
    assert any("require.pointing[1]" in warning for warning in check_scenario(load_scenario(requiring(keys))).warnings)


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"index": "RPE"}, r"pointing\[1\].window_s: is required"),
        ({"window_s": 1}, "does not apply to APE"),
        ({"index": "PDE", "window_s": 1}, "gap_s: is required"),
        ({"axis": [1, 0, 0], "boresight": [0, 0, 1]}, "not both"),
        ({"boresight": [0, 0, 0]}, "no direction"),
        ({"confidence": 99.7}, "write 0.997"),
        ({"during": [[5, 3]]}, "must end after"),
        ({"during": [[1, 5], [3, 8]]}, "overlap"),
        ({"during": "slews"}, "holds"),
    ],
)
def test_a_bad_requirement_is_refused_by_its_key(keys, error):
    with pytest.raises(ValueError, match=error):
        load_scenario(requiring(keys))


def test_the_table_is_on_the_screen_and_in_the_report(cli):
    Path("a.toml").write_text(tomli_w.dumps(requiring({}, {"index": "ake", "limit_deg": 1e-6})))
    outcome = cli("run", "a.toml", "--out", "a")
    assert outcome.status == 1 and "pointing requirement 2 (AKE in the holds) is" in outcome.out
    for text in (outcome.out, Path("a/report.html").read_text()):
        assert "Margin (°)" in text and "1. APE in the holds" in text


def test_a_campaign_gives_the_share_of_runs_that_meet_each(cli):
    vary = [{"key": "disturbance.amplitude_nm", "sweep": [[torque, 0, 0] for torque in (0, 1e-4, 1e-2, 2e-3)]}]
    vary += [{"key": "require.pointing[2].limit_deg", "sweep": [1e-9, 1]}]
    scenario = requiring({"limit_deg": 0.03}, {"index": "AKE"}, campaign={"vary": vary})
    Path("a.toml").write_text(tomli_w.dumps(scenario))
    summary = cli("campaign", "a.toml", "--runs", 8, "--workers", 1, "--out", "a", "--json").json
    values = [float(row["pointing1_deg"]) for row in csv.DictReader(Path("a/runs.csv").read_text().splitlines())]
    assert [each["share_met"] for each in summary["pointing"]] == [0.5, 0.5]
    assert summary["pointing"][0]["median"] == pytest.approx(np.median(values))
    assert [run["run"] for run in summary["worst"]][4:6] == [7, 8]  # after the four that miss the second by far
    assert "Runs that meet it" in Path("a/report.html").read_text()
