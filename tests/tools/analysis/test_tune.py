"""`gyrostat tune`, and the file that it writes."""

import tomllib
import warnings

import control
import numpy as np
import pytest
import tomli_w

from gyrostat.tools import load_scenario
from gyrostat.tools.analysis.tuning.tune import tune
from gyrostat.tools.config.scenario.rewrite import write_changed
from gyrostat.tools.run.simulation import simulated_run
from support import tuning, vehicles
from support.python_control import sampled_filter
from support.small_cases import TELESCOPE


def hub_by_python_control(law, mode_hz):
    """Stability and the least margins of J θ / τ = 1 / s² + 0.25 / (s² + 2ζΩs + Ω²), held and a tick late."""
    mode, damping = 2 * np.pi * mode_hz, 0.005 * np.sqrt(1.25)  # the plant gives 0.005 to the clamped mode
    a = [[0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1], [0, 0, -(mode**2), -2 * damping * mode]]
    gains = [law.bandwidth_rad_s**2, 2 * law.damping * law.bandwidth_rad_s + 0.1 * law.bandwidth_rad_s**2]
    loop = control.c2d(control.ss(a, [[0], [1], [0], [0.25]], [gains * 2], 0), 0.1) * control.tf(1, [1, 0], 0.1)
    for each in law.filter:
        loop = loop * sampled_filter(each, 0.1)
    frequencies = np.union1d(np.geomspace(0.1, 31.4, 300), mode * np.linspace(0.95, 1.05, 300))
    with warnings.catch_warnings(action="ignore"):
        gain, phase, *_ = control.stability_margins(control.frd(loop, frequencies, smooth=True), returnall=True)
    return np.abs(control.feedback(loop).poles()).max() < 1, np.abs(20 * np.log10(gain)).min(), np.abs(phase).min()


def test_a_notch_makes_the_hub_four_times_as_quick_within_the_margins(cli, tmp_path):
    (given := tmp_path / "hub.toml").write_text("# my hub\n" + tomli_w.dumps(tuning.HUB))
    found = cli("tune", given, "--out", tmp_path / "tuned.toml", "--json").json
    law = load_scenario(tmp_path / "tuned.toml").control
    assert (tmp_path / "tuned.toml").read_text().startswith("# my hub\n") and not found["before"]["stable"]
    assert found["unfiltered_rad_s"] == pytest.approx(0.39, abs=0.01) and law.bandwidth_rad_s > 1.6
    stable, gain_db, phase_deg = zip(*(hub_by_python_control(law, hz) for hz in np.linspace(1.8, 2.2, 9)), strict=True)
    assert all(stable) and min(gain_db) > 5.95 and min(phase_deg) > 29.8
    down, up = found["stable_shifts"]
    for shift, beyond in ((-down, -0.025), (up, 0.025)):
        assert hub_by_python_control(law, 2 * (1 + shift))[0]
        assert not hub_by_python_control(law, 2 * (1 + shift + beyond))[0]
    for scale in (0.9, 1.1):
        summary = simulated_run(load_scenario(tmp_path / "tuned.toml", {"truth.flexible.frequency_scale": scale})).fly(
            None
        )
        assert summary["status"] == "pass" and not vehicles.alarms(summary)


def test_a_random_flexible_vehicle_flies_once_tuned():
    vehicle = tuning.flexible(8)
    found = tune(vehicles.scenario_of(vehicle), tuning.USUAL)
    assert not tuning.some_faster_loop_needs_no_filter(vehicles.scenario_of(vehicle), found.after["bandwidth_rad_s"])
    assert not any(vehicles.alarms(vehicles.summary_of(tuning.tuned(vehicle, found, scale))) for scale in (0.9, 1.1))


def test_noise_limits_a_vehicle_whose_wheels_are_weak():
    found = tune(load_scenario(TELESCOPE, {"duration_s": 60}), tuning.USUAL)
    assert found.before["noise_share"] > 1 / 3 >= found.after["noise_share"] > 0.3 and "noise" in found.limited_by


def test_a_loop_that_the_gimbals_cannot_follow_is_slowed_until_it_flies(cli, tmp_path):
    assert "limited by the simulated run" in cli("tune", "agile-pyramid", "--out", tmp_path / "tuned.toml").out
    assert simulated_run(load_scenario(tmp_path / "tuned.toml")).fly(None)["status"] == "pass"


def test_too_little_damping_is_raised():
    found = tune(load_scenario("one-axis-table", {"control.damping": 0.1, "duration_s": 1}), tuning.USUAL)
    assert found.after["damping"] == 0.9 and found.after["phase_margin_deg"] >= 30


@pytest.mark.parametrize(
    ("options", "complaint"),
    [(["--set", "control.law=off"], "nothing to tune"), (["--tolerance", "10"], "--tolerance: must be from 0 to 0.5")],
)
def test_what_cannot_be_tuned_is_refused(cli, options, complaint):
    refused = cli("tune", "air-bearing", *options)
    assert refused.status == 2 and complaint in refused.err


VEHICLE = "duration_s = 9 # short\nvehicle.inertia_kgm2 = [1, 1, 1]\n"
WHEELS = "[wheels] # mine\ninertia_kgm2 = 0.01\nmax_torque_nm = 1\nmax_speed_rpm = 900\n"
OLD_FILTER = '[[control.filter]]\nkind = "low-pass" # soft\nfrequency_hz = 9\n'


@pytest.mark.parametrize(
    "text",
    [
        VEHICLE + WHEELS,
        VEHICLE + "control.bandwidth_rad_s = 2 # quick\ncontrol.damping = 1\n" + WHEELS,
        VEHICLE + "[Control]\nBandwidth_rad_s = 2 # quick\n" + WHEELS + OLD_FILTER.replace("control", "Control"),
        VEHICLE + "[control]\ngravity_feedforward = TRUE # as Excel has it\n" + OLD_FILTER + WHEELS,
    ],
)
def test_the_written_file_keeps_every_comment_and_every_other_key(tmp_path, text):
    changes = {"control.bandwidth_rad_s": 3.5, "control.filter": [{"kind": "notch", "frequency_hz": 4.0}]}
    (given := tmp_path / "given.toml").write_text(text)
    write_changed(str(given), changes, tmp_path / "new.toml")
    assert load_scenario(tmp_path / "new.toml", {"name": "x"}) == load_scenario(given, changes | {"name": "x"})
    written = (tmp_path / "new.toml").read_text()
    assert all(line.partition("#")[2] in written for line in text.splitlines())
    assert "TRUE" in text or "duration_s = 9 # short\n" in written


def test_a_file_that_the_scenario_names_is_still_found_from_another_folder(tmp_path):
    (tmp_path / "path.py").write_text("def path(t): ...\n")
    (given := tmp_path / "given.toml").write_text(VEHICLE + 'guidance.reference = "path.py:path"\n' + WHEELS)
    write_changed(str(given), {}, tmp_path / "tuned" / "new.toml")
    assert tomllib.loads((tmp_path / "tuned" / "new.toml").read_text())["guidance"]["reference"] == "../path.py:path"
