"""Orbits from the command line: refusals, `check`, the report and replay."""

import socket
import subprocess
import sys

import numpy as np
import pytest
import tomli_w

from gyrostat.tools import load_scenario, simulate
from support.browser import open_page
from support.orbits import satellite, tle

GROUND = {"slews": [{"at_s": 0, "to_ground_deg": [0, 30]}]}
MISTYPED = [tle()[0], tle()[1].replace("51.6416", "51.6417")]
FALLING = tle(drag=" 50000-1", turns_a_day="16.20000000")


@pytest.fixture
def scenario(tmp_path):
    def write(**sections):
        table = {name: section for name, section in satellite(**sections).items() if section is not None}
        (tmp_path / "sat.toml").write_text(tomli_w.dumps(table))
        return "sat.toml"

    return write


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"orbit": {"tle": MISTYPED}}, "orbit.tle[2]: has the checksum"),
        ({"orbit": {"tle": [tle()[0], tle()[1][:-1]]}}, "orbit.tle[2]: must be 69 plain characters"),
        ({"orbit": {"tle": tle(inclination="x51.6416")}}, "not a valid two-line element set"),
        ({"orbit": {"tle": tle(turns_a_day="00.00000000")}}, "its mean motion is 00.00000000"),
        ({"orbit": {"tle": tle(eccentricity="2000000")}}, "decayed"),
        ({"orbit": {"tle": FALLING}, "duration_s": 4e5}, "orbit.tle: the orbit has decayed"),
        ({"orbit": {"tle": FALLING, "epoch": "2029-01-01"}}, "orbit.tle: the orbit has decayed"),
        ({"orbit": {"tle": tle(), "node_deg": 0}}, "orbit.node_deg: give the elements or tle"),
        ({"orbit": {"altitude_km": -50}}, "orbit.altitude_km: puts the orbit's perigee 50 km underground"),
        ({"orbit": {"semi_major_km": 500}}, "underground"),
        ({"orbit": {"altitude_km": 60}}, "decayed"),
        ({"orbit": {"altitude_km": 500, "eccentricity": 0.2}}, "orbit.eccentricity: puts the orbit's perigee"),
        ({"orbit": {"altitude_km": 500_000}}, "apogee"),
        ({"orbit": {}}, "orbit.altitude_km: is required"),
        ({"orbit": {"altitude_km": 500, "epoch": "2031-01-01T00:00:00Z"}}, "outside the magnetic field model"),
        ({"orbit": {"altitude_km": 500, "epoch": "2029-12-31T23:59:00Z"}}, "the run ends outside the magnetic field"),
        ({"orbit": {"altitude_km": 500, "epoch": "20 March 2026"}}, "orbit.epoch: must be a date and time"),
        ({"orbit": None, "guidance": {}, "magnetorquers": {"max_dipole_am2": 1}}, "magnetorquers: needs [orbit]"),
        ({"orbit": None, "guidance": {}, "environment": {}}, "environment: needs [orbit]"),
        ({"orbit": None, "guidance": GROUND}, "guidance.slews[1].to_ground_deg: needs [orbit]"),
        ({"orbit": None}, "guidance.frame: needs [orbit]"),
        ({"orbit": None, "guidance": {}, "sensors": {"model": "sun-magnetometer"}}, "needs [orbit]"),
        ({"air_bearing": {"mass_kg": 4}}, "give [orbit] or [air_bearing], not both"),
        ({"sensors": {"model": "imu"}}, "feels no gravity"),
        ({"sensors": {"model": "ideal", "magnetometer": {}}}, "sensors.magnetometer: "),
        ({"magnetorquers": {"max_dipole_am2": 1, "axes": [[1, 0, 0], [0, 1, 0]]}}, "at least three rods"),
        ({"truth": {"magnetorquers": {"max_dipole_am2": 1}}}, "has no [magnetorquers] to override"),
    ],
)
def test_a_bad_orbit_exits_2_with_the_cause(cli, scenario, sections, message):
    outcome = cli("run", scenario(**sections))
    assert outcome.status == 2 and "sat.toml" in outcome.err and message in " ".join(outcome.err.split())


def test_check_gives_each_torque_and_the_momentum_budget(cli, scenario):
    # On the equator at nadir, drag gives a steady torque about the orbit's normal, which is where the field lies.
    environment = {"drag": {"area_m2": 1, "centre_m": [0, 0, 0.1], "density_kg_m3": 1e-12}}
    sections = {"environment": environment, "orbit": {"altitude_km": 500, "model": "kepler"}, "duration_s": 20000}
    torque = 0.5 * 1e-12 * 2.2 * 7111.0**2 * 0.1
    bare = cli("check", scenario(**sections), "--json").json
    assert bare["peak_torques_nm"]["drag"] == pytest.approx(torque, rel=1e-3)
    assert bare["momentum_per_orbit_nms"] == pytest.approx(torque * 5677, rel=1e-3)
    assert any("add [magnetorquers]" in warning for warning in bare["warnings"])
    weak = cli("check", scenario(**sections, magnetorquers={"max_dipole_am2": 0.2}), "--json").json
    assert any("cannot keep up" in warning for warning in weak["warnings"])
    magnetic = cli("check", "cubesat-nadir", "--set", "environment.residual_dipole_am2=[0.4, 0, 0]")  # fills the wheels
    assert "cannot keep up with the orbit's torques; magnetorquers.max_dipole_am2 = " in " ".join(magnetic.out.split())
    cubesat = cli("check", "cubesat-nadir", "--json").json
    assert cubesat["momentum_shed_per_orbit_nms"] > 10 * cubesat["momentum_per_orbit_nms"]
    assert 500 < cubesat["detumbling_s"] < 1500 and not any("orbit" in warning for warning in cubesat["warnings"])


def test_check_foretells_the_momentum_that_a_run_stores(cli):
    changes = ["vehicle.initial_rpy_deg=[0, 0, 0]", "vehicle.initial_rate_deg_s=[0, 0, 0]", "duration_s=6000"]
    changes += ["environment.residual_dipole_am2=[0.05, 0, 0.1]", "sensors={}", "rate_hz=2"]
    foretold = cli("check", "cubesat-nadir", "--json", *(f"--set={each}" for each in changes)).json["momentum_peak_nms"]
    stored = simulate(load_scenario("cubesat-nadir", changes)).log.vector("h")
    assert foretold == pytest.approx(np.linalg.norm(stored, axis=1).max(), rel=0.1)


def test_one_override_takes_the_star_tracker_away(cli):
    outcome = cli("check", "cubesat-nadir", "--set", "sensors.model=sun-magnetometer")
    assert outcome.status == 0 and "sensors.tracker has no effect" in outcome.out


def test_check_says_what_cannot_be_seen(cli, scenario):
    slews = [
        {"at_s": 0, "to_ground_deg": [3, 32]},
        {"at_s": 200, "to_ground_deg": [15, 29]},
        {"at_s": 1000, "to_ground_deg": [-60, 30]},
        {"at_s": 2500, "to": "sun"},
    ]
    found = cli("check", scenario(duration_s=3000, guidance={"frame": "orbit", "slews": slews}), "--json").json
    warnings = "\n".join(found["warnings"])
    assert found["ground_targets"][0]["lowest_elevation_deg"] > 10 and "slew 1 (at 0 s) points" not in warnings
    assert "slew 2 (at 200 s) points at a target that is below the horizon for part of its hold" in warnings
    assert "slew 3 (at 1000 s) points at a target that is below the horizon throughout; it is next in view" in warnings
    assert "slew 4 (at 2500 s) points at the Sun, which the Earth hides for 100%" in warnings


def test_a_run_in_orbit_needs_no_network_and_its_log_reports_and_replays(cli, scenario, monkeypatch, tmp_path):
    sections = {"orbit": {"tle": tle()}, "guidance": GROUND, "sensors": {"model": "star-tracker"}, "duration_s": 200}
    sections |= {"magnetorquers": {"max_dipole_am2": 0.2}, "truth": {"orbit": {"tle": tle(inclination=" 51.7000")}}}
    with monkeypatch.context() as offline:
        offline.setattr(socket, "socket", None)
        assert cli("run", scenario(**sections), "--out", "here").status == 0
        assert cli("replay", "here/run.mcap").status == 0
    seen = open_page(tmp_path / "here/report.html")
    assert not seen.errors and not seen.blank
    assert all(title in seen.text for title in ("Ground track", "Pointing error in the orbit frame", "Outside torques"))


def test_a_run_without_an_orbit_loads_no_orbit_library():
    script = (
        "import sys; from gyrostat.tools import load_scenario, simulate; "
        "simulate(load_scenario('agile-pyramid', ['duration_s=0.1'])); "
        "sys.exit(len({'erfa', 'sgp4'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
