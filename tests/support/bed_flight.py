"""Flies a scenario on an emulated bed, through two processes, and scores it on the plant's truth."""

import json
import subprocess
import sys

import numpy as np

from gyrostat.native import rotation
from gyrostat.tools.logs.reader import load_log
from support.emulator import PATIENCE_S, emulate


def _clock_offset_s(run, plant):
    """The two logs have their own clocks. The measured and the true body rate are slid until they fit."""
    t, measured, true_t, true = run["t"], run.vector("west"), plant["t"], plant.vector("w")

    def misfit(offset_s):
        return sum(np.sum((np.interp(t + offset_s, true_t, true[:, k]) - measured[:, k]) ** 2) for k in range(3))

    return min(np.arange(0, true_t[-1] - t[-1] + 0.1, 0.02), key=misfit)


def settled_errors_deg(run, plant):
    """Just before each next slew and at the end, with yaw counted from the true heading at arming."""
    armed_s = next(event.t for event in run.events if event.kind == "armed") + _clock_offset_s(run, plant)
    slews, attitudes = run.scenario.guidance.slews, plant.vector("q")
    ends_s = np.array([*(slew.at_s for slew in slews[1:]), run.scenario.duration_s])
    at_arming, *settled = attitudes[np.searchsorted(plant["t"], [armed_s, *(armed_s + ends_s - 0.03)])]
    heading = rotation.from_rpy([0, 0, rotation.to_rpy(at_arming)[2]])
    targets = rotation.multiply(heading, rotation.from_rpy(np.radians([slew.to_rpy_deg for slew in slews])))
    return np.degrees(rotation.angle_between(targets, settled))


def fly(tmp_path, scenario, options, overrides=(), duration_s=60):
    """Gives the run's summary, the settled errors and the plant's log."""
    sets = [word for override in overrides for word in ("--set", override)]
    with emulate(tmp_path, scenario, *options, *sets) as bed:
        command = [sys.executable, "-m", "gyrostat", "bed", "run", scenario, "--rig", bed.rig, "--arm", *sets]
        command += ["--out", tmp_path / "run", "--no-report", "--json"]
        run = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=duration_s + 2 * PATIENCE_S
        )
        assert run.returncode == 0, run.stderr + run.stdout
        plant = bed.stop()
    summary = json.loads(run.stdout)
    return summary, settled_errors_deg(load_log(summary["log"]), plant), plant
