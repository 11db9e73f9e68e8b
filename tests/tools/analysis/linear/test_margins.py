"""The margins, against python-control and against the nonlinear loop."""

import numpy as np
import pytest

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.analysis.linear.loop import Loop
from gyrostat.tools.analysis.linear.margins import find_margins
from gyrostat.tools.analysis.linear.noise import noise_share
from support import vehicles
from support.gain_trials import small_motion_grows
from support.python_control import margins_by_python_control
from support.small_cases import CUBESAT

NO_FRICTION = ("wheels.coulomb_friction_nm=0", "wheels.viscous_friction_nm_s=0")
SHAPED = (
    "control.observer_rad_s=1.5",
    "control.integral_rad_s=0.2",
    'control.filter=[{kind="notch", frequency_hz=6, depth_db=15}, {kind="low-pass", frequency_hz=12, damping=0.5}]',
)
# The scenario, and its gyro's delay in ticks. Each axis of these is a loop by itself.
UNCOUPLED = {
    "wheels": (("air-bearing", *NO_FRICTION, "rate_hz=20", "wheels.lag_s=0.05"), 0),
    "a late gyro and an integral": (("air-bearing", *NO_FRICTION, "rate_hz=20", "control.integral_rad_s=0.4"), 2),
    "filters and an observer": (("air-bearing", *NO_FRICTION, "rate_hz=50", *SHAPED), 1),
    "speed commands": (("air-bearing", *NO_FRICTION, "rate_hz=20", "wheels.command=speed"), 1),
    "CMGs": (("agile-pyramid", "rate_hz=25"), 0),
    "a flexible vehicle": (("flexible-slew", *NO_FRICTION, "flexible.plant_modes=2"), 1),
    "a hanging table": (("one-axis-table", *NO_FRICTION, "air_bearing.torsion_nm_rad=0.002"), 0),
    "a scissored pair": (("scissored-pair", "rate_hz=25"), 1),
}


@pytest.mark.parametrize("case", UNCOUPLED)
def test_they_agree_with_python_control_on_the_exported_model(cli, case):
    (name, *overrides), late = UNCOUPLED[case]
    overrides.append(f"sensors.gyro.delay_s={late / load_scenario(name, overrides).rate_hz}")
    options = [word for override in overrides for word in ("--set", override)]
    model, found = cli("linearize", name, *options, "--json").json, cli("check", name, *options, "--json").json
    gain_db, phase_deg, delay_s = margins_by_python_control(model, load_scenario(name, overrides), late)
    assert found["gain_margin_db"] == pytest.approx(gain_db, abs=0.05)
    assert found["phase_margin_deg"] == pytest.approx(phase_deg, abs=0.1)
    assert found["delay_margin_s"] == pytest.approx(delay_s, rel=5e-3)


@pytest.mark.parametrize("actuators", vehicles.ACTUATORS)
@pytest.mark.parametrize("seed", [0, 3])
def test_the_simulated_loop_turns_unstable_at_the_gain_margin(seed, actuators):
    vehicle = vehicles.healthy(seed, actuators, troubles=[])
    assert not small_motion_grows(vehicle, 0.96) and small_motion_grows(vehicle, 1.04)


@pytest.mark.parametrize("actuators", vehicles.ACTUATORS)
def test_so_it_does_with_an_observer_and_a_filter(actuators):
    vehicle = vehicles.healthy(3, actuators, troubles=[])
    vehicle["control"]["observer_rad_s"] = vehicle["control"]["bandwidth_rad_s"] / 2
    vehicle["control"]["filter"] = [{"kind": "notch", "frequency_hz": 0.3 * vehicle["rate_hz"]}]
    assert not small_motion_grows(vehicle, 0.96) and small_motion_grows(vehicle, 1.04)


def test_stored_momentum_couples_the_axes_and_the_gain_margin_is_still_exact():
    loop = Loop(load_scenario(CUBESAT, {"wheels.initial_rpm": [4000, -3000, 2000]}))
    margins, factor = find_margins(loop), 10 ** (find_margins(loop).gain_db / 20)
    assert margins.phase_deg < find_margins(Loop(load_scenario(CUBESAT))).phase_deg - 5
    assert loop.is_stable(0.99 * factor) and not loop.is_stable(1.01 * factor)


@pytest.mark.parametrize("name", ["air-bearing", "agile-roof", "one-axis-table"])
def test_the_noise_in_the_commands_is_as_predicted(name):
    scenario = load_scenario(name, {"guidance.slews": [], "duration_s": 60})
    result = simulate(scenario)
    measured = result.log.vector("cmd")[result["t"] > 30].std(axis=0).max() / scenario.actuators.command.limit
    assert noise_share(Loop(scenario), scenario) == pytest.approx(measured, rel=0.25)


def test_the_page_has_the_margins_and_both_plots(cli, tmp_path):
    assert cli("linearize", "flexible-slew", "--out", tmp_path / "loop.html").status == 0
    gain_db = cli("check", "flexible-slew", "--json").json["gain_margin_db"]
    page = (tmp_path / "loop.html").read_text(encoding="utf-8")
    assert all(words in page for words in (">Bode<", ">Nichols<", f"{gain_db:.1f} dB"))
    refused = cli("linearize", "air-bearing", "--set", "control.law=off", "--out", tmp_path / "none.html")
    assert refused.status == 2 and "no loop to plot" in refused.err


def test_a_top_heavy_bed_needs_the_gain_that_outweighs_gravity():
    scenario = load_scenario("air-bearing", ["air_bearing.cm_offset_m=[0,0,0.02]", "control.gravity_feedforward=false"])
    toppling, stiffness = 18 * 9.80665 * 0.02, 0.35 * 2**2
    assert find_margins(Loop(scenario)).gain_db == pytest.approx(20 * np.log10(stiffness / toppling), abs=0.01)


@pytest.mark.parametrize("name", ["agile-roof", "flexible-slew"])
def test_rounding_does_not_make_a_slow_loop_at_a_high_rate_unstable(name):
    scenario = load_scenario(name, {"rate_hz": 1000, "control.bandwidth_rad_s": 1e-3})
    assert find_margins(Loop(scenario)).phase_deg > 60
