"""Rods, thrusters and piezos on a bed, against the emulator."""

import numpy as np
import pytest

from gyrostat.tools.bed import wiring
from gyrostat.tools.bed.nudges import Abandoned
from support.output_beds import FANS, PIEZO, RODS, VALVES, output_bed, vibration_left


def verified(bed):
    problems = bed.verify()
    bed.sleep(0.05)
    assert not any(output.share or output.enabled for output in bed.plant.outputs)
    return problems


@pytest.mark.parametrize("table", [RODS, FANS, VALVES, PIEZO], ids=["rods", "fans", "valves", "piezo"])
def test_a_sound_rig_passes_verify(tmp_path, monkeypatch, table):
    bed = output_bed(tmp_path, monkeypatch, table, scramble=True)
    assert verified(bed) == [] and len(bed.nudger.answers) == len(bed.plant.outputs)
    assert [each.gain for each in bed.nudger.answers] == pytest.approx([1] * len(bed.plant.outputs), abs=0.25)
    assert np.degrees(np.linalg.norm(list(bed.simulation.truth.w))) < 1


def test_a_reversed_rod_and_a_reversed_piezo_are_named(tmp_path, monkeypatch):
    for table, kind, index in ((RODS, "rod", 1), (PIEZO, "piezo", 0)):
        bed = output_bed(tmp_path, monkeypatch, table)
        getattr(bed.settings, kind)[index].sign = -1
        assert verified(bed) == [f"{kind} {index + 1} has the wrong sign: write sign = 1 in its [[{kind}]]"]


def test_rods_that_lie_nearly_along_a_tables_axis_cannot_pass(tmp_path, monkeypatch):
    table = RODS | {"magnetorquers": {"axes": [[0.1, 0, 1]], "max_dipole_am2": 2}}
    with pytest.raises(Abandoned, match="no rod can be tested"):
        output_bed(tmp_path, monkeypatch, table).verify()


def test_swapped_rods_are_found_at_a_heading_where_they_look_alike(tmp_path, monkeypatch):
    bed = output_bed(tmp_path, monkeypatch, RODS | {"vehicle.initial_rpy_deg": [0, 0, -45]})
    bed.settings.rod[0].id, bed.settings.rod[1].id = 2, 1
    assert verified(bed) == [
        f"rod {one} acts as rod {two} should: give rod {two} the line id = {two}" for one, two in ((1, 2), (2, 1))
    ]


def test_swapped_reversed_and_dead_thrusters_are_named(tmp_path, monkeypatch):
    bed = output_bed(tmp_path, monkeypatch, VALVES)
    bed.settings.thruster[0].id, bed.settings.thruster[1].id = 2, 1
    assert "thruster 1 acts as thruster 2 should: give thruster 2 the line id = 2" in verified(bed)[0]
    bed = output_bed(tmp_path, monkeypatch, FANS | {"fault": [{"kind": "thruster_off", "unit": 2, "at_s": 0}]})
    bed.scenario.thrusters.directions = ((0, -1, 0), *bed.scenario.thrusters.directions[1:])
    reversed_, dead = verified(bed)
    assert "thruster 1 pushes the other way" in reversed_ and "[0.0, 1.0, 0.0]" in reversed_
    assert dead.startswith("thruster 2 hardly moved")


@pytest.mark.parametrize("table", [RODS, FANS, VALVES], ids=["rods", "fans", "valves"])
def test_a_table_points_on_them_alone(tmp_path, monkeypatch, table):
    bed = output_bed(tmp_path, monkeypatch, table)
    assert bed.fly()["status"] == "pass" and bed.turned_deg() == pytest.approx(20, abs=1.5)


def test_a_silent_board_ends_the_run_and_shuts_its_outputs(tmp_path, monkeypatch):
    """The IMU is on another port, so no reading goes stale."""
    bed = output_bed(tmp_path, monkeypatch, FANS, imu="vn100", faults=["board:silent@1.5"])
    shares, record = [], bed.plant.on_step
    bed.plant.on_step = lambda now_ns: (record(now_ns), shares.append(max(each.share for each in bed.plant.outputs)))
    summary = bed.fly()
    assert summary["status"] == "fault" and "silent for" in summary["fault"] and "halted" in bed.events
    assert 1.5 < bed.t[np.flatnonzero(shares)[-1]] - bed.plant.enabled_ns / 1e9 < 1.5 + 0.25


def test_a_slew_with_a_piezo_leaves_what_it_does_in_simulation(tmp_path, monkeypatch):
    """The structure is softer than the design allows for, so more is left than the gyro's noise would stir up."""
    in_simulation, on_the_bed = vibration_left(tmp_path, monkeypatch, {"truth.flexible.frequency_scale": 0.8})
    assert on_the_bed == pytest.approx(in_simulation, rel=0.3)


def test_a_users_driver_is_given_each_outputs_share_and_the_stop(tmp_path, monkeypatch):
    class OwnFans:
        driving = True

        def __init__(self, wiring):
            self.fans = list(zip(wiring.outputs, bed.plant.outputs, strict=True))

        def write(self, commands, now_ns):
            for channel, fan in self.fans:
                fan.enabled, fan.share = True, channel.share(commands)

        def stop(self):
            for _, fan in self.fans:
                fan.enabled, fan.share = False, 0.0

        open = arm = enable = poll = read = close = lambda self, *arguments: ""

    bed = output_bed(tmp_path, monkeypatch, FANS, imu="vn100")
    bed.emulated["board"].step = lambda now_ns: None
    monkeypatch.setattr(wiring, "load_plugin", lambda name, where: OwnFans)
    for fan in bed.settings.thruster:
        fan.driver, fan.port, fan.id = "own.py:OwnFans", "", None
    assert verified(bed) == [] and len(bed.nudger.answers) == 3
