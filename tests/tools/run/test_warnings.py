"""`check` and `run` give the same warnings."""

from pathlib import Path

import pytest
import tomli_w

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.run.warnings.unused import unused_settings

SATELLITE = {
    "duration_s": 150,
    "rate_hz": 10,
    "vehicle": {"inertia_kgm2": [2.0, 2.5, 3.0]},
    "wheels": {"max_momentum_nms": 1.0, "max_torque_nm": 0.1, "max_speed_rpm": 6000},
    "orbit": {"altitude_km": 600, "inclination_deg": 98},
    "guidance": {"frame": "orbit", "max_rate_deg_s": 2, "max_accel_deg_s2": 0.5},
}


def with_slews(*slews):
    return SATELLITE | {"guidance": SATELLITE["guidance"] | {"slews": list(slews)}}


@pytest.mark.parametrize("notice", [{}, {"notice_s": 1}])
def test_a_target_behind_the_earth_is_named_everywhere(cli, notice):
    Path("far.toml").write_text(tomli_w.dumps(with_slews({"at_s": 5, "to_ground_deg": [-20, -140]} | notice)))
    flown = cli("run", "far.toml", "--json")
    (warning,) = flown.json["warnings"]
    assert flown.status == 0 and "below the horizon throughout" in warning and f"warning: {warning}" in flown.err
    assert warning in cli("check", "far.toml", "--json").json["warnings"]
    banner = Path(flown.json["report"]).read_text().partition('<p class="verdict')[2].partition("</p>")[0]
    assert warning in banner


def test_simulate_warns_of_what_is_never_flown():
    turn = {"by_deg": 60, "about": [1, 0, 0]}
    assert simulate(with_slews({"at_s": 5} | turn)).summary["warnings"] == []
    late, cut = simulate(with_slews({"at_s": 140} | turn, {"at_s": 200} | turn)).summary["warnings"]
    assert "slew 2 (at 200 s) comes after the run" in late and "slew 1 (at 140 s) needs until 174.0 s" in cut


def test_a_campaign_warns_too(cli):
    Path("far.toml").write_text(tomli_w.dumps(with_slews({"at_s": 5, "to_ground_deg": [-20, -140]})))
    flown = cli("campaign", "far.toml", "--runs", 1, "--workers", 1, "--json")
    (warning,) = flown.json["warnings"]
    assert "below the horizon" in warning and warning in flown.err and warning in Path(flown.json["report"]).read_text()


def test_the_rooms_field_counts_for_rods_on_a_table_and_not_in_orbit():
    rods = {"sensors": {"model": "star-tracker", "magnetometer": {"field_ut": 40}}, "magnetorquers.max_dipole_am2": 2}
    assert not any("field_ut" in each for each in unused_settings(load_scenario("one-axis-table", rods)))
    [warning] = unused_settings(load_scenario(SATELLITE, rods))
    assert "field_ut has no effect with [orbit]" in warning
