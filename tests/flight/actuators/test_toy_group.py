"""A kind of actuator that the package does not know is checked, flown, logged, replayed and reported."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from gyrostat.flight.actuators.base import Command
from gyrostat.flight.actuators.torquer import Torquer, TorquerDrive
from gyrostat.hal.signals import Signal
from gyrostat.tools import load_log, load_scenario
from gyrostat.tools.analysis.check.checks import check_scenario
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.report.run_report import write_report
from gyrostat.tools.run.assembly.actuator_models import MODELS
from gyrostat.tools.run.assembly.actuators import DRIVES
from gyrostat.tools.run.replay import replay_log
from gyrostat.tools.run.simulation import simulated_run

NM_PER_RAD = 0.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Vanes(Torquer):
    """One for each axis, in a wind. Each gives a torque in proportion to its angle."""

    noun, section, counted_as, keyword, torque_key = "vane", "vanes", "vanes", "vanes", "vanes.area_m2"
    signals = (Signal("vane_cmd", "commands.thruster", "vanes", "rad", "Angle of each vane to the wind"),)
    units, command, unit_torque = 3, Command("angle", "rad", 1.0), NM_PER_RAD
    command_range, marks = (-np.ones(3), np.ones(3)), (np.eye(3), np.eye(3))

    def controls_all_axes(self, lost=()):
        return not lost

    def torques_in(self, field):
        return NM_PER_RAD * np.eye(3)

    def torque_reach(self, direction):
        return NM_PER_RAD / np.abs(direction).max()


class VaneDrive(TorquerDrive):
    def __init__(self, vanes, parts):
        super().__init__(vanes, parts.vehicle.frames)
        self._expected = parts.vehicle.outside.add()

    def command(self, t, commands):
        self.commands[0:3] = angles = np.clip(commands, -1, 1).tolist()
        self._expected[0:3] = torque = [NM_PER_RAD * angle for angle in angles]
        return torque

    def give(self, t, torque):
        return self.command(t, np.divide(torque, NM_PER_RAD))

    def brake(self, t, rate):
        self.give(t, np.negative(rate))
        return 0.0

    unload = brake


class Wind:
    def __init__(self, belief, truth, powered):
        self._torque = None

    def fit(self, plant):
        plant.add_source(self)
        return np.zeros((3, 3))

    def command(self, commands, now_ns):
        self._torque = NM_PER_RAD * np.array(list(commands.thruster[0:3]))

    def steady_until(self, now_ns):
        return math.inf

    def mean_torque(self, from_ns, until_ns):
        return self._torque


def test_a_toy_actuator_needs_no_change_to_the_package(tmp_path, monkeypatch):
    monkeypatch.setattr(Scenario, "torquers", (Vanes(),))
    monkeypatch.setitem(DRIVES, "vanes", VaneDrive)
    monkeypatch.setitem(MODELS, "vanes", Wind)
    scenario = load_scenario(
        {
            "duration_s": 30,
            "rate_hz": 20,
            "vehicle": {"inertia_kgm2": [2, 2.5, 3]},
            "disturbance": {"torque_nm": [0, 1e-3, 0]},
            "guidance": {"slews": [{"at_s": 1, "to_rpy_deg": [0, 0, 20]}]},
        }
    )
    findings = check_scenario(scenario)
    assert not findings.warnings and findings.fields["stable"]
    assert simulated_run(scenario).fly(tmp_path)["status"] == "pass"
    log = load_log(tmp_path)
    assert np.linalg.norm(log.vector("vane_cmd")[-1]) == pytest.approx(1e-3 / NM_PER_RAD, rel=0.01)
    assert log.vector("q")[-1, 3] == pytest.approx(np.sin(np.radians(10)), rel=1e-3)
    assert not replay_log(log).differences
    write_report([log], tmp_path / "report.html")
    assert "Commands to the vanes" in (tmp_path / "report.html").read_text(encoding="utf-8")
