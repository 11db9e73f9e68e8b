"""Bridges, ESCs and steppers on the emulated board: arming, `bed verify` and the stops."""

import numpy as np
import pytest

from support.student_table import DRIVES
from support.virtual_bed import LINK, VirtualBed

SHORT = {"duration_s": 6, "guidance.slews": [{"at_s": 0.5, "to_rpy_deg": [0, 0, 20]}]}
WRONG_MOTOR = {"truth.wheels.max_torque_nm": 0.0255, "truth.wheels.max_speed_rpm": 4250}


@pytest.fixture
def table(tmp_path, monkeypatch):
    def make(drive, changes=(), **options):
        (tmp_path / "run.mcap").unlink(missing_ok=True)
        (tmp_path / "summary.json").unlink(missing_ok=True)
        return VirtualBed(
            tmp_path, monkeypatch, "student-table", SHORT | DRIVES[drive] | dict(changes), **LINK | options
        )

    return make


@pytest.mark.parametrize("drive", DRIVES)
def test_verify_passes_a_motor_that_is_off_its_data_and_finds_a_reversed_one(table, drive):
    assert table(drive, WRONG_MOTOR | ({} if drive == "stepper" else {"truth.wheels.dead_band": 0.07})).verify() == []
    bed = table(drive)
    bed.scenario.wheels.axes = ((0, 0, -1),)
    [problem] = bed.verify()
    assert ("swap two of its motor's leads" if "ESC" in drive else "write sign = -1") in problem


@pytest.mark.parametrize("drive", ["ESC", "ESC with no tachometer"])
def test_the_loop_closes_only_after_the_hand_has_let_go(table, drive):
    bed = table(drive, imu="mpu6050")
    assert bed.fly()["status"] == "pass" and bed.turned_deg() == pytest.approx(20, abs=1)
    assert list(bed.events)[:2] == ["hold_still", "let_go"] and "coasting" in bed.events["catch"]
    assert 1 < bed.armed_s - bed.plant.hand.released_ns / 1e9 < 3.1


def test_a_table_that_is_never_let_go_or_never_held_is_not_armed(table):
    bed = table("ESC with no tachometer")
    bed.settings.arming_timeout_s, bed.plant.hand.follow = 14, lambda now_ns: None
    assert "for the bed to be let go" in bed.fly()["fault"]
    bed = table("ESC with no tachometer")
    bed.simulation.plant.held = False
    assert "hold it until you are told" in bed.fly()["fault"]
    assert np.degrees(abs(bed.simulation.truth.w[2])) < 45
