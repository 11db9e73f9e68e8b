"""A kind of sensor that the package does not know is flown, screened, logged, replayed and reported."""

from dataclasses import replace

import numpy as np
import pytest

from gyrostat.hal.clocks import VirtualClock
from gyrostat.hal.sensors import KINDS, SensorKind
from gyrostat.native import rotation
from gyrostat.sim.faults import Fault
from gyrostat.sim.simulation import Simulation
from gyrostat.tools import load_log, load_scenario
from gyrostat.tools.report.run_report import write_report
from gyrostat.tools.run.assembly.plant import build_simulation
from gyrostat.tools.run.assembly.sensors import simulated_site
from gyrostat.tools.run.replay import replay_log
from gyrostat.tools.run.runner import Run

BEACON = SensorKind("beacon", "beacon", "beacon finder", "lamp", "", "Direction to a lamp on the wall", 1.0)
ESTIMATOR = """
import math

class FromTheLamp:
    yaw = 0.0

    def update(self, readings):
        lamp = readings.further["beacon"]
        self.yaw = self.yaw + readings.gyro[2] * readings.dt if lamp is None else -math.atan2(lamp[1], lamp[0])
        return [math.cos(self.yaw / 2), 0, 0, math.sin(self.yaw / 2)], readings.gyro
"""


def test_a_toy_sensor_needs_no_change_to_the_package(tmp_path, monkeypatch):
    monkeypatch.setitem(KINDS, "beacon", BEACON)
    (tmp_path / "lamp.py").write_text(ESTIMATOR)
    scenario = load_scenario(
        {
            "duration_s": 30,
            "rate_hz": 20,
            "vehicle": {"inertia_kgm2": [2, 2.5, 3]},
            "wheels": {"max_momentum_nms": 0.4, "max_torque_nm": 0.05, "max_speed_rpm": 6000},
            "guidance": {"slews": [{"at_s": 1, "to_rpy_deg": [0, 0, 10]}]},
            "estimator": {"kind": f"{tmp_path}/lamp.py:FromTheLamp"},
            "require": {"settled_error_deg": 0.01},
        }
    )
    site, plain = replace(simulated_site(scenario), further=("beacon",)), build_simulation(scenario)
    (beacon,) = site.sensors_of("beacon")
    sample = beacon.sample(plain.readings)

    def sense(now_ns):
        plain.read(now_ns)
        sample.stamp_ns, sample.valid = now_ns, 1
        sample.value = rotation.unrotate(list(plain.truth.q), [1, 0, 0]).tolist()

    ports = Simulation(plain.plant, sense, plain.readings, [Fault("sensor_nan", 3 * 10**9, 4 * 10**9, reading=beacon)])
    summary = Run(scenario, site, ports, ports, VirtualClock(), ports.truth).fly(tmp_path)
    log = load_log(tmp_path)
    assert summary["status"] == "pass"
    assert [(event.kind, "beacon finder" in event.message) for event in log.events[1:3]] == [
        ("sensor_nan", True),
        ("recovered", True),
    ]
    assert log["lamp_y"][-1] == pytest.approx(-np.sin(np.radians(10)), rel=1e-3) and log["beacon_valid"].all()
    assert not replay_log(log, allow_plugins=True).differences
    write_report([log], tmp_path / "report.html")
    assert "Direction to a lamp on the wall" in (tmp_path / "report.html").read_text(encoding="utf-8")
