"""Hard and soft iron, from the log of an emulated bed that a hand turns."""

import json
import tomllib

import numpy as np
import pytest

from gyrostat.native import rotation
from gyrostat.tools.bed.operator import Operator
from gyrostat.tools.bed.signals import StopSignals
from support.virtual_bed import VirtualBed

GYRO = {"sensors.gyro.bias_deg_s": [1.5, -1, 2]}


def listen(folder, monkeypatch, name, hand, written=(None, None), seconds=24, seed=1):
    """The emulator has iron, and a skewed IMU. `written` is what the rig file says of the iron. Gives the true iron."""
    changes = {"duration_s": seconds, "rate_hz": 25, "seed": seed, "sensors.magnetometer": {}} | GYRO
    bed = VirtualBed(folder, monkeypatch, name, changes, imu="icm20948", drives="link", scramble=True)
    imu, truth, measure = bed.settings.imu, bed.simulation.truth, bed.simulation._sense
    true = np.array(imu.magnetometer_offset_ut), np.array(imu.magnetometer_matrix)
    imu.magnetometer_offset_ut, imu.magnetometer_matrix = written

    def moved(now_ns):
        before, now, after = (rotation.from_rpy(np.radians(hand(now_ns / 1e9 + dt))) for dt in (-1e-3, 0, 1e-3))
        truth.q, truth.w = now.tolist(), (rotation.rotation_between(before, after) / 2e-3).tolist()
        measure(now_ns)

    bed.simulation._sense = moved
    with StopSignals() as signals, bed.devices() as devices:
        operator = Operator(bed.scenario, bed.settings, devices, signals, None, bed)
        devices.listen()
        operator.run.fly(folder, operator.finish)
    return (*true, rotation.from_rpy(np.radians(imu.mounting_rpy_deg)))


def turned_and_tilted(t):
    return 25 * np.sin(1.1 * t), 25 * np.sin(0.7 * t), 200 * np.sin(0.3 * t)


@pytest.mark.parametrize("written", [(None, None), ((30, 0, -20), ((0.9, 0, 0), (0, 1, 0), (0, 0, 1.1)))])
def test_both_are_found_in_the_sensors_axes_whatever_the_rig_file_said(cli, tmp_path, monkeypatch, written):
    offset, matrix, _ = listen(tmp_path, monkeypatch, "air-bearing", turned_and_tilted, written)
    found = tomllib.loads(cli("identify", ".").out)
    assert found["magnetometer_offset_ut"] == pytest.approx(offset, abs=1)
    scaled = np.array(found["magnetometer_matrix"]) * np.trace(matrix) / np.trace(found["magnetometer_matrix"])
    assert scaled == pytest.approx(matrix, abs=0.02)


def test_on_a_table_the_heading_comes_right_and_the_rest_is_named(cli, tmp_path, monkeypatch):
    offset, matrix, mounting = listen(tmp_path, monkeypatch, "one-axis-table", lambda t: (0, 0, 200 * np.sin(0.3 * t)))
    found, headings = json.loads(cli("identify", ".", "--json").out), np.arange(-3, 3, 0.3)
    true = np.column_stack([25 * np.cos(headings), 25 * np.sin(headings), np.full(len(headings), -43.3)])
    raw = np.linalg.solve(matrix, rotation.unrotate(mounting, true).T).T + offset
    field = rotation.rotate(
        mounting, (raw - found["magnetometer_offset_ut"]) @ np.transpose(found["magnetometer_matrix"])
    )
    assert np.degrees(np.arctan2(field[:, 1], field[:, 0]) - headings) == pytest.approx(0, abs=0.7)
    assert "only about [0.0, 0.0, 1.0]" in found["notes"][0]


def test_half_a_turn_is_too_little(cli, tmp_path, monkeypatch):
    listen(tmp_path, monkeypatch, "one-axis-table", lambda t: (0, 0, 90 * np.sin(t)), seconds=6)
    refused = cli("identify", ".")
    assert refused.status == 2 and "through a whole turn" in refused.err
