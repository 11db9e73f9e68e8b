import dataclasses
import tomllib

import numpy as np
import pytest

from gyrostat.hal.errors import InputError
from gyrostat.native import rotation
from gyrostat.tools.analysis.identification.findings import INERTIA_TRUSTED, identify
from gyrostat.tools.analysis.identification.fit import LAG, fit_motion, symmetric
from gyrostat.tools.analysis.identification.motion import read_motion
from gyrostat.tools.config.scenario.load import load_scenario
from support.identification import INERTIA, OFFSET, fly, fly_and_identify


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return fly(tmp_path_factory.mktemp("identify"))


def assert_found(findings, inertia=INERTIA, offset=OFFSET):
    assert findings.undetermined == []
    assert findings.inertia == pytest.approx(inertia, rel=0.02)
    assert findings.offset == pytest.approx(offset, abs=2e-6)
    assert np.all(np.abs(findings.inertia - inertia) < 4 * findings.inertia_sigma)
    assert np.all(np.abs(findings.offset - offset) < 4 * findings.offset_sigma)


def test_the_mission_is_gentle_on_a_vehicle_it_does_not_know(log):
    assert log.summary["status"] == "pass"
    assert np.degrees(rotation.tilt(log.vector("q")).max()) < 20
    assert np.abs(log.vector("wheel")).max() < 0.6 * log.scenario.wheels.max_speed


def test_it_recovers_a_full_inertia_and_the_offset(log):
    findings = identify(log, log.scenario)
    assert_found(findings)
    assert findings.inertia_sigma.max() < 1e-3 and findings.offset_sigma.max() < 1e-6
    assert findings.notes == []


def test_it_reads_no_truth_and_needs_no_good_guess(log, monkeypatch):
    expected, blocks = identify(log, log.scenario), list(log.blocks())
    hidden = {name for signal in ("q", "w", "h", "bias", "wheel", "motor_torque") for name in log.parts(signal)}
    monkeypatch.setattr(log, "blocks", lambda: [block[[n for n in log.columns if n not in hidden]] for block in blocks])
    stranger = load_scenario("air-bearing", ["vehicle.inertia_kgm2=[3,3,3]", "air_bearing.cm_offset_m=[0,0,1e-3]"])
    findings = identify(log, stranger)
    assert findings.inertia == pytest.approx(expected.inertia, abs=1e-5)
    assert findings.offset == pytest.approx(expected.offset, abs=1e-8)


def test_a_cmg_bed_with_heavy_gimbals(tmp_path):
    offset, heavy = OFFSET / 10, "cmg.unit_inertia_kgm2=[0.004,0.006,0.003]"
    assert_found(fly_and_identify(tmp_path, heavy, builtin="air-bearing-cmg", offset=offset), offset=offset)


def test_drag_a_large_gyro_bias_and_noisy_tachometers(tmp_path):
    worse = "air_bearing.drag_nm_s=3e-3", "sensors.gyro.bias_deg_s=[0.5,-0.4,0.6]", "wheels.tachometer_noise_rpm=3"
    assert_found(fly_and_identify(tmp_path, *(f"truth.{key}" for key in worse), "sensors.magnetometer=false"))


def test_a_lag_that_the_stamps_omit_is_found(log):
    motion = read_motion(log, log.scenario)
    late = dataclasses.replace(motion, momentum=np.r_[motion.momentum[:4], motion.momentum[:-4]])
    fit = fit_motion(late, log.scenario.vehicle.inertia, on_bearing=True)
    assert fit.values[LAG] == pytest.approx(0.04, abs=0.002)
    assert symmetric(fit.values[:6]) == pytest.approx(INERTIA, abs=5e-4)


def test_a_touch_and_bad_samples_are_left_out(tmp_path):
    touch = '{at_s=31, kind="disturbance", torque_nm=[0.02,0,0.03], duration_s=1}'
    bad = '{at_s=52, kind="sensor_nan", sensor="gyro", duration_s=0.2}'
    findings = fly_and_identify(tmp_path, f"fault=[{touch}, {bad}]")
    assert_found(findings)
    assert "touch" in findings.notes[-1]


def test_turning_about_z_shows_only_what_it_can(tmp_path):
    slews = "guidance.slews=[{at_s=2, to_rpy_deg=[0,0,90]}, {at_s=15, to_rpy_deg=[0,0,0]}]"
    findings = fly_and_identify(tmp_path, slews, "duration_s=30", inertia=np.diag(np.diag(INERTIA)), offset=OFFSET / 10)
    assert findings.undetermined == ["inertia_xx", "inertia_yy", "inertia_xy", "cm_offset_z"]
    assert findings.inertia[2, 2] == pytest.approx(INERTIA[2, 2], rel=0.01)
    assert findings.offset[:2] == pytest.approx(OFFSET[:2] / 10, abs=5e-7)


def test_a_bed_at_rest_says_so(tmp_path, cli):
    path = fly(tmp_path / "rest", "guidance.slews=[]", "duration_s=30", offset=OFFSET / 10).path
    result = cli("identify", path, "--json", "--mass", "0.1").json
    assert result["inertia_kgm2"] == [[None] * 3] * 3
    assert [move["move_m"] is None for move in result["balance_moves"]] == [False, False, True]
    assert tomllib.loads(result["scenario_lines"])["vehicle"]["inertia_kgm2"][0] == [0.35, 0, 0]
    assert "does not determine inertia_xx" in cli("identify", path).out


def test_the_advice_balances_the_bed(log, cli):
    masses = "--mass", "0.1:x", "--mass", "0.2:0,1,1", "--mass", "0.3:Z", "--mass", "0.1:-1,1,0"
    result = cli("identify", log.path, "--json", "--below-um", 10, *masses).json
    shift = sum(move["mass_kg"] * move["move_m"] * np.array(move["axis"]) for move in result["balance_moves"])
    assert OFFSET + shift / 18 == pytest.approx([0, 0, -10e-6], abs=1e-6)
    assert shift == pytest.approx(result["balance_moment_kg_m"])


def test_too_few_masses_leave_an_offset(log, cli):
    result = cli("identify", log.path, "--json", "--mass", "0.1:y").json
    assert result["cm_offset_after_m"] == pytest.approx(OFFSET * [1, 0, 1], abs=1e-6)


def test_the_printed_lines_make_a_scenario(log, cli):
    shown = cli("identify", log.path).out
    table = tomllib.loads(shown[shown.index("[vehicle]") :])
    scenario = load_scenario(
        "air-bearing", {f"{name}.{key}": keys[key] for name, keys in table.items() for key in keys}
    )
    assert scenario.vehicle.inertia == pytest.approx(INERTIA, rel=0.02)
    assert scenario.air_bearing.cm_offset_m == pytest.approx(OFFSET, abs=2e-6)


def test_wheels_that_are_wired_backwards_are_named(log, cli):
    result = cli(
        "identify", log.path, "--json", "--set", "wheels.tilt_deg=125.26", "--set", "wheels.azimuth_deg=180"
    ).json
    assert len(result["undetermined"]) == 9
    assert "signs" in result["notes"][-1]


@pytest.mark.parametrize("mass", ["0", "nan", "inf", "heavy", "0.1:w", "0.1:0,0,0", "0.1:1,2", "0.1:nan,1,1", "200"])
def test_a_bad_mass_is_refused(log, cli, mass):
    outcome = cli("identify", log.path, "--mass", mass)
    assert outcome.status == 2 and "--mass" in outcome.err


@pytest.mark.parametrize("duration", [0.01, 10])
def test_a_short_log_is_refused(tmp_path, cli, duration):
    outcome = cli("identify", fly(tmp_path / "short", f"duration_s={duration}").path)
    assert outcome.status == 2 and "13.5 s" in outcome.err


def test_in_orbit_there_is_only_the_inertia(cli):
    cli(
        "run",
        "agile-roof",
        "--no-report",
        "--out",
        "orbit",
        "--set",
        "duration_s=40",
        "--set",
        "truth.vehicle.inertia_kgm2=[108,97,82]",
    )
    result = cli("identify", "orbit", "--json").json
    assert result["inertia_kgm2"][0] == pytest.approx([108, 0, 0], abs=0.1)
    assert result["cm_offset_m"] is None and "inertia_yy" in result["undetermined"]
    assert cli("identify", "orbit", "--mass", "1").status == 2


@pytest.mark.parametrize("setting", ["control.damping=0.3", "rate_hz=50"])
def test_a_setting_that_the_fit_does_not_read_is_refused(log, cli, setting):
    outcome = cli("identify", log.path, "--set", setting)
    assert outcome.status == 2 and "has no bearing on the fit" in outcome.err


def test_a_damaged_log_can_be_salvaged_with_a_warning(log, tmp_path, cli):
    data = bytearray(log.path.read_bytes())
    at = len(data) * 9 // 10
    data[at : at + 10_000] = b"x" * 10_000
    (tmp_path / "damaged.mcap").write_bytes(data)
    assert "--salvage" in cli("identify", "damaged.mcap").err
    outcome = cli("identify", "damaged.mcap", "--salvage")
    assert outcome.status == 0 and "the log is damaged" in outcome.err


SWING = "control.law=off", "vehicle.initial_rpy_deg=[8,5,0]", "duration_s=40"
PENDULOUS, BELIEVED = np.array([30e-6, -20e-6, -500e-6]), np.diag([0.35, 0.40, 0.55])


@pytest.mark.parametrize(
    "wheels",
    [[], ["wheels.coulomb_friction_nm=0", "wheels.viscous_friction_nm_s=0", "wheels.tachometer_noise_rpm=0"]],
    ids=["stuck", "free"],
)
def test_a_free_swing_gives_the_offset_from_the_inertia_of_the_scenario(tmp_path, wheels):
    findings = fly_and_identify(tmp_path, *SWING, *wheels, inertia=BELIEVED, offset=PENDULOUS)
    assert findings.offset == pytest.approx(PENDULOUS, abs=1.5e-6)
    assert np.isnan(findings.inertia).all()
    assert findings.notes == [INERTIA_TRUSTED]


def test_a_run_that_only_listened_must_show_a_swing(tmp_path, monkeypatch):
    def never_armed(log):
        blocks = [block.copy() for block in log.blocks()]
        for block in blocks:
            block["mode"] = 0
        monkeypatch.setattr(log, "blocks", lambda: blocks)
        return identify(log, log.scenario)

    swing = fly(tmp_path / "swing", *SWING, inertia=BELIEVED, offset=PENDULOUS)
    assert never_armed(swing).offset == pytest.approx(PENDULOUS, abs=1.5e-6)
    with pytest.raises(InputError, match="neither an armed run nor a free swing"):
        never_armed(fly(tmp_path / "held", "control.law=off", "duration_s=20", offset=np.zeros(3)))


def test_a_free_swing_in_a_table(tmp_path, cli):
    log = fly(tmp_path / "swing", *SWING, inertia=BELIEVED, offset=PENDULOUS)
    columns = np.column_stack([log["t"], log.vector("gyro"), log.vector("accel"), log.vector("wheel_meas")])
    titles = ["t", *(f"g{axis} (rad/s)" for axis in "xyz"), *(f"a{axis} (m/s^2)" for axis in "xyz")]
    titles += [f"wheel_{unit} (rad/s)" for unit in range(1, 5)]
    np.savetxt(tmp_path / "swing.csv", columns, "%.6g", ",", header=",".join(titles), comments="")
    result = cli("identify", tmp_path / "swing.csv", "--scenario", "air-bearing-identify", "--json").json
    assert result["cm_offset_m"] == pytest.approx(PENDULOUS, abs=5e-6)
    assert result["notes"] == [INERTIA_TRUSTED] and result["reversed"] == []
