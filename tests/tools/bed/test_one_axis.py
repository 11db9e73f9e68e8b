"""One-axis tables against the emulator, on the virtual clock."""

import re

import numpy as np
import pytest

from gyrostat.native import rotation
from gyrostat.tools.bed.keys import Keys
from support.tables import table
from support.virtual_bed import LINK, VirtualBed

TABLE, PAIR = "one-axis-table", "scissored-pair"
NO_SLEWS = "guidance.slews=[]"
LEVEL_AXIS = ["air_bearing.axis=[1,0,0]", "wheels.axes=[[1,0,0]]", NO_SLEWS]


@pytest.fixture
def bed(tmp_path, monkeypatch):
    return lambda *arguments, **families: VirtualBed(tmp_path, monkeypatch, *arguments, **families)


@pytest.fixture
def linked(bed):
    def make(name, *changes, scramble=True):
        gimbals = "link" if name == PAIR else None
        return bed(name, ["rate_hz=40", *changes], scramble=scramble, gimbals=gimbals, **LINK)

    return make


@pytest.mark.parametrize(
    ("name", "changes", "holds"),
    [
        (TABLE, [], [([0, 0, 90], 10, 15), ([0, 0, 90], 32, 40)]),
        (PAIR, ["rate_hz=50"], [([0, 0, 90], 9, 12), ([0, 0, -45], 19, 21), ([0, 0, 0], 27, 30)]),
    ],
)
def test_the_built_ins_meet_their_requirement_on_the_truth(bed, name, changes, holds):
    bed = bed(name, changes, scramble=True)
    assert bed.fly()["status"] == "pass" and "stopped" in bed.events, bed.events
    assert max(bed.errors_deg(*hold).max() for hold in holds) < bed.scenario.require.hold_error_deg


@pytest.mark.parametrize(
    ("axis", "start", "target", "torsion", "turn_deg"),
    [
        ([1, 0, 0], [0, 0, 170], [60, 0, 170], 0, 60),  # a level axis that does not point along yaw 0
        ([0, 1, 0], [0, 120, 0], [0, 60, 0], 0, -60),  # past a pitch of 90°, where the yaw flips
        ([1, 0, 0], [0, -90, 0], [0, -90, 60], 0, 60),  # x is up, so the yaw is noise
        ([0, 0, 1], [0, 0, 120], [0, 0, 40], 0.002, 40),  # taking yaw 0 at arming does not twist the wire
    ],
)
def test_a_table_turns_as_asked_whichever_way_it_faces(bed, axis, start, target, torsion, turn_deg):
    changes = {"air_bearing.axis": axis, "wheels.axes": [axis], "air_bearing.torsion_nm_rad": torsion}
    changes |= {"vehicle.initial_rpy_deg": start, "guidance.slews": [{"at_s": 0, "to_rpy_deg": target}]}
    bed = bed(TABLE, changes | {"duration_s": 7.5}, transport="udp", **LINK)
    assert bed.fly()["status"] == "pass" and bed.turned_deg() == pytest.approx(turn_deg, abs=0.3)


@pytest.mark.parametrize("seed", [2, 6, 18, 36])
def test_a_random_table_passes_verify_and_flies(bed, seed):
    scenario = table(seed)
    assert bed(scenario, scramble=True).verify() == []
    flown = bed(scenario, scramble=True)
    assert flown.fly()["status"] == "pass" and "stopped" in flown.events, flown.events
    assert flown.turned_deg() == pytest.approx(scenario["guidance"]["slews"][0]["by_deg"], abs=0.3)


def test_a_flexible_hub_on_a_table_flies_its_shaped_slew(bed):
    changes = ["air_bearing={axis=[0,0,1], mass_kg=5}", "wheels.layout=custom", "wheels.axes=[[0,0,1]]"]
    bed = bed("flexible-slew", [*changes, "sensors.model=imu", "require.settled_error_deg=0.5", "rate_hz=50"])
    assert bed.fly()["hold_error_deg"] < 0.1 and bed.turned_deg() == pytest.approx(60, abs=0.3)


def test_losing_the_only_wheel_is_the_immediate_stop_with_its_cause(bed):
    bed = bed(TABLE, [], ["wheel1:trip@3"])
    assert "over-voltage" in bed.fly()["fault"]
    assert re.match("immediate stop: wheel 1 .* tripped", bed.events["halted"])


@pytest.mark.parametrize(
    "variant",
    [
        (TABLE,),
        (TABLE, *LEVEL_AXIS),
        (TABLE, "air_bearing.torsion_nm_rad=0.3"),  # it swings in 2 s, about as long as a nudge
        (TABLE, "wheels.axes=[[0,0.8,0.6],[1,0,0],[0,0,-1]]"),
        (PAIR,),
        (PAIR, "cmg.initial_deg=[30,-30]"),
    ],
    ids=lambda variant: " ".join(variant)[:60],
)
def test_a_right_table_passes(linked, variant):
    assert linked(*variant).verify() == []


@pytest.mark.parametrize("changes", [[], LEVEL_AXIS])
def test_a_reversed_wheel_is_caught(linked, changes):
    bed = linked(TABLE, *changes)
    bed.settings.wheel[0].sign *= -1
    assert bed.verify() == ["wheel 1 has the wrong sign: write sign = -1 in its [[wheel]]"]


@pytest.mark.parametrize("written", [(180, 0, 0), (90, 0, 0)])
def test_a_wrong_mounting_is_not_taken_for_a_reversed_wheel(linked, written):
    bed = linked(TABLE, scramble=False)
    bed.settings.imu.mounting_rpy_deg = written
    assert bed.verify() == ["the IMU is not mounted as the rig file says; write imu.mounting_rpy_deg = [0, 0, 0]"]


@pytest.mark.parametrize(("part", "start"), [("rotor", 0), ("gimbal", 30)])
def test_a_reversed_part_of_a_pair_is_named_as_far_as_one_axis_can_tell(linked, part, start):
    bed = linked(PAIR, f"cmg.initial_deg=[{start},{-start}]")
    getattr(bed.settings, part)[1].sign *= -1
    [problem] = bed.verify()
    assert problem.startswith("rotor 2 or gimbal 2 has the wrong sign")


def test_a_wrong_zero_in_a_pair_is_put_right(linked):
    bed = linked(PAIR)
    bed.settings.gimbal[0].zero_deg += 50
    [problem] = bed.verify()
    assert problem.startswith("gimbal 1") and float(problem.split()[-1]) == pytest.approx(170, abs=3)


def test_a_target_from_the_keys_is_one_angle_about_the_axis():
    keys = Keys(np.array([1.0, 0, 0]), rotation.from_rpy([0, 0, 1]))
    keys.press("g1 2 3\rg30\r", armed=True)
    [(_, target)] = keys.requests
    assert rotation.to_rpy(target["to_quat"]) == pytest.approx([np.radians(30), 0, 1])
