"""Release 2's commands on short runs of every built-in, and files that it wrote. Never record them again."""

import json
import zipfile

import numpy as np
import pytest

from gyrostat.tools import load_log, load_scenario, simulate
from support import REPOSITORY

FOLDER = REPOSITORY / "tests" / "fixtures" / "release-2"
CASES = json.loads((FOLDER / "scenarios.json").read_text(encoding="utf-8"))

# As a share of each column's largest command. It allows for another system's sine and cosine.
ROUNDING = 1e-6


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case["plans"]])
def test_what_plans_points_as_well_as_in_release_2(name):
    """The planner may pick another of the gimbal paths that give a torque."""
    case = CASES[name]
    summary = simulate(case["scenario"]).summary
    assert summary["status"] == case["status"] and summary["peak_error_deg"] <= 1.05 * case["peak_error_deg"]


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if not case["plans"]])
def test_the_commands_are_those_of_release_2(name):
    case, recorded = CASES[name], np.load(FOLDER / "commands.npz")[name]
    result = simulate(case["scenario"])
    commands = np.column_stack([result[column] for column in case["columns"]])[:: case["every"]]
    assert np.all(np.abs(commands - recorded) <= ROUNDING * np.abs(recorded).max(axis=0))
    assert result.summary["status"] == case["status"]


@pytest.mark.parametrize("name", ["rods", "imaging", "fastest", "table"])
def test_the_files_of_release_2_are_read_reported_and_replayed(name, cli, tmp_path):
    with zipfile.ZipFile(FOLDER / "files.zip") as archive:
        archive.extractall(tmp_path)
    log = load_log(name)
    assert len(log) == load_scenario(f"{name}.toml").ticks == log.scenario.ticks and not log.flaws
    assert cli("report", name, "--out", "page.html").status == 0
    assert cli("replay", name, "--json").json["ticks"] == len(log)
