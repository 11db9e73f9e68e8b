"""A cluster of CMGs on a one-axis table is steered by its law, and keeps its momentum on the table's axis."""

import numpy as np
import pytest

from gyrostat.tools import load_scenario, simulate
from support.emulator import QUICK_ARMING
from support.virtual_bed import VirtualBed

PYRAMID = ["cmg.layout=pyramid", "rate_hz=50", "duration_s=7", "guidance.slews=[{at_s=0.5, to_rpy_deg=[0,0,90]}]"]
ON_ITS_SIDE = [
    "air_bearing.axis=[1,0,0]",
    "vehicle.initial_rpy_deg=[0,-90,0]",
    "vehicle.inertia_kgm2=[0.2,0.12,0.12]",
    "guidance.slews=[{at_s=0.5, by_deg=90, about=[1,0,0]}]",
]


@pytest.mark.parametrize(
    "changes", [[], ["cmg.layout=roof", "steering.law=gsr"], ["guidance.profile=fastest"], ON_ITS_SIDE]
)
def test_it_flies_with_no_load_across_the_axis(changes):
    result = simulate(scenario := load_scenario("scissored-pair", [*PYRAMID, *changes]))
    momentum = result.log.vector("h")
    assert result.summary["status"] == "pass"
    assert np.abs(momentum @ scenario.hinge).max() == pytest.approx(0.2 * np.radians(45), rel=0.1)
    assert np.abs(np.cross(momentum, scenario.hinge)).max() < 0.003


def test_it_flies_on_with_three():
    lost = 'fault=[{at_s=1, kind="rotor_lost", unit=1}]'
    summary = simulate(load_scenario("scissored-pair", [*PYRAMID, lost])).summary
    assert summary["status"] == "pass" and "rotor_lost" in [event["kind"] for event in summary["events"]]


def test_it_is_verified_and_flies_on_the_emulator(tmp_path, monkeypatch):
    changes = [*PYRAMID, *QUICK_ARMING, "cmg.rotor_spinup_s=1"]
    assert VirtualBed(tmp_path, monkeypatch, "scissored-pair", changes).verify() == []
    bed = VirtualBed(tmp_path, monkeypatch, "scissored-pair", changes, scramble=True)
    assert bed.fly()["status"] == "pass" and bed.turned_deg() == pytest.approx(90, abs=0.5)
