"""`[excitation]`, and what `identify` makes of its log."""

import math
import tomllib

import numpy as np
import pytest

from gyrostat.tools import load_log, load_scenario, simulate
from gyrostat.tools.analysis.identification.chirp.findings import identify_loop
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.analysis.linear.margins import find_margins
from gyrostat.tools.config.scenario.load import truth_of
from support import excited_beds, vehicles
from support.browser import open_page
from support.flying import kinds
from support.student_table import DRIVES, TABLE
from support.virtual_bed import VirtualBed

LATE = {"excitation": {}, "truth.sensors.gyro.delay_s": 0.03, "truth.wheels.lag_s": 0.02}


def true_margins(scenario):
    return find_margins(Loop(scenario, truth_of(scenario)))


@pytest.mark.parametrize("seed", [0, 4, 5, 9])  # duty, CMG, speed and torque
def test_a_random_bed_is_measured_and_the_written_scenario_predicts_another_slew(seed, tmp_path):
    errors = excited_beds.errors_of_identifying(seed, tmp_path)
    assert abs(errors["gain_db"]) < 1 and abs(errors["phase_deg"]) < 3
    assert abs(errors["lag_and_delay"]) < 0.15 and abs(errors["prediction"]) < 0.2 and not errors["alarms"]


@pytest.mark.parametrize("drive", DRIVES)
def test_a_cheap_drive_is_measured_with_or_without_a_tachometer(cli, tmp_path, drive):
    dead_band = {} if drive == "stepper" else {"truth.wheels.dead_band": 0.07}
    scenario = load_scenario(TABLE, DRIVES[drive] | LATE | dead_band)
    found, true = cli("identify", simulate(scenario, out="run").log.path, "--json").json, true_margins(scenario)
    assert found["gain_margin_db"] == pytest.approx(true.gain_db, abs=1)
    assert found["phase_margin_deg"] == pytest.approx(true.phase_deg, abs=3)
    assert found["lag_s"] + found["delay_s"] == pytest.approx(0.05, rel=0.15)
    if "bridge" in drive:
        assert found["dead_band"] == pytest.approx(0.07, abs=0.005)


@pytest.mark.parametrize("delay_s", [0.02, 0.04])
def test_a_late_gyro_neither_adds_inertia_nor_invents_a_wire(cli, delay_s):
    changes = {"excitation": {}, "guidance.slews": [], "truth.sensors.gyro.delay_s": delay_s}
    found = cli("identify", simulate(load_scenario("one-axis-table", changes), out="run").log.path, "--json").json
    assert found["delay_s"] == pytest.approx(delay_s, abs=1e-3)
    assert abs(found["inertia_kgm2"] - 0.03) < 3 * found["inertia_sigma_kgm2"] < 0.001
    assert not tomllib.loads(found["scenario_lines"])["air_bearing"].get("torsion_nm_rad")


def test_friction_is_found_through_the_noise_of_a_tachometer():
    changes = {"guidance.slews": [], "wheels.tachometer_noise_rpm": 8, "truth.wheels.coulomb_friction_nm": 1e-3}
    scenario = load_scenario("one-axis-table", LATE | changes | {"wheels.inertia_kgm2": 1e-3})
    found = identify_loop(simulate(scenario).log, scenario, {})
    assert found.fit.values["coulomb_friction_nm"] == pytest.approx(1e-3, rel=0.1)


def test_a_mode_that_the_scenario_lacks_is_reported_and_counts_in_the_margins():
    mode = {"frequency_hz": 4, "coupling_sqrt_kgm2": [0, 0, 0.06]}
    flexible = {"measured_with": "clamped-hub", "damping": 0.04, "mode": [mode]}
    scenario = load_scenario("one-axis-table", LATE | {"guidance.slews": [], "truth.flexible": flexible})
    found, true = identify_loop(simulate(scenario).log, scenario, {}), true_margins(scenario)
    assert any(note.startswith("Near 4.") for note in found.notes)
    assert found.margins.gain_db == pytest.approx(true.gain_db, abs=1)


def test_the_page_has_the_measured_plot_and_the_log_replays(cli, tmp_path):
    result = simulate(load_scenario("one-axis-table", LATE | {"name": "<b>table</b>"}), out=tmp_path / "run")
    found = cli("identify", tmp_path / "run", "--json").json
    seen = open_page(found["plot"])
    assert (seen.plots, seen.blank, seen.errors) == (3, 0, [])
    assert all(words in seen.text for words in ("<b>table</b>", "Coherence", f"{found['gain_margin_db']:.1f} dB"))
    assert result.summary["status"] == "pass" and cli("replay", tmp_path / "run").status == 0


def test_on_the_emulator_the_links_delay_is_found(tmp_path, monkeypatch):
    bed = VirtualBed(tmp_path, monkeypatch, "one-axis-table", ["excitation={}", "guidance.slews=[]", "duration_s=20"])
    assert bed.fly()["status"] == "pass"
    log = load_log(tmp_path / "run.mcap")
    found = identify_loop(log, log.scenario, {})
    assert 0.005 < found.fit.values["delay_s"] < 0.06 and found.margins.phase_deg < found.model_margins.phase_deg - 1
    assert found.fit.values["moment"] == pytest.approx(0.03, rel=0.02)


def test_a_large_chirp_keeps_inside_the_limits_of_a_bed_that_is_near_them():
    changes = {"excitation.torque_nm": 0.15, "vehicle.initial_rpy_deg": [30, 0, 0], "guidance.slews": []}
    result = simulate(load_scenario("air-bearing", changes | {"protection.max_rate_deg_s": 5, "duration_s": 30}))
    assert kinds(result) == ["armed"] and np.abs(result["roll"]).max() < math.radians(0.95 * 35)
    assert np.abs(result.log.vector("excitation")).max(axis=0) == pytest.approx(0.15, rel=0.02)


@pytest.mark.parametrize("seed", [1, 3, 7])
def test_it_neither_alarms_nor_upsets_a_random_vehicle(seed):
    summary = vehicles.summary_of(vehicles.healthy(seed) | {"excitation": {}})
    assert summary["status"] == "pass" and not vehicles.alarms(summary)


def test_it_does_not_hide_an_unstable_loop():
    result = simulate(load_scenario("one-axis-table", LATE | {"control.bandwidth_rad_s": 14}))
    assert "unstable" in kinds(result) and not np.any(result["excitation_z"][result["mode"] != 2])


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"excitation.to_hz": 30}, "excitation.to_hz: must be at most 25"),
        ({"excitation": {"from_hz": 9, "to_hz": 3}}, "excitation.from_hz: must be below"),
        ({"excitation.torque_nm": 1}, "excitation.torque_nm: is more than"),
        ({"excitation": {}, "control.law": "off"}, "excitation: needs one of the built-in"),
    ],
)
def test_a_chirp_that_cannot_be_is_refused_by_name(changes, complaint):
    with pytest.raises(ValueError, match=complaint):
        simulate(load_scenario("one-axis-table", changes))


def test_with_no_chirp_the_written_scenario_has_the_inertia_and_none_of_the_truth(cli, tmp_path):
    result = simulate(load_scenario("one-axis-table", {"truth.vehicle.inertia_kgm2": [0.02, 0.02, 0.036]}))
    assert cli("identify", result.log.path, "--write", tmp_path / "found.toml").status == 0
    written = load_scenario(tmp_path / "found.toml")
    assert written.vehicle.inertia[2, 2] == pytest.approx(0.036, rel=0.01) and not written.truth
    assert cli("identify", result.log.path, "--write", tmp_path / "found.toml").status == 2
