import gc
import shutil

import numpy as np
import pytest

from gyrostat.flight.frames import Frames
from gyrostat.flight.steering import Steering
from gyrostat.flight.steering.indices import index_code
from gyrostat.flight.steering.parameters import LAWS
from gyrostat.hal.errors import InputError
from gyrostat.native import fill, lib, view
from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.config.scenario.steering import SteeringSection
from gyrostat.tools.run.assembly.steering import build_cluster, build_gimbal_law, law_parameters
from support import REPOSITORY

EXAMPLE = REPOSITORY / "examples" / "own_steering_law.py"
ANGLES, HDOT = np.radians([-80, 5, 85, 0]), np.array([4.0, 1, -1])
SCENARIO = """
duration_s = 12
vehicle.inertia_kgm2 = [100, 100, 80]
cmg = { layout = "pyramid", momentum_nms = 2.05, max_rate_rad_s = 2.43 }
guidance = { max_rate_deg_s = 1, max_accel_deg_s2 = 1, slews = [{ at_s = 4, to_rpy_deg = [2, 0, 0] }] }
[steering]
law = "own_steering_law.py:PreferredAngles"
parameters = { preferred_deg = [20, -20, 20, -20], gain = 2 }
"""


def in_loop(*overrides):
    scenario, frames = load_scenario("agile-pyramid", overrides), Frames()
    fill(frames.readings.gimbal.angle, ANGLES)
    fill(frames.demand.hdot, HDOT)
    cluster = build_cluster(scenario)
    return cluster, frames, build_gimbal_law(scenario, cluster, frames)


@pytest.mark.parametrize("law", LAWS)
def test_a_scenario_has_every_parameter_with_the_cores_default(law):
    core, given = lib.gs_steering_defaults(), law_parameters(SteeringSection(), law)
    assert set(given) == set(LAWS[law]) - {"weights", "d0"}
    for name, value in given.items():
        assert getattr(core, name) == (index_code(value) if name == "index" else value)


@pytest.mark.parametrize(
    ("law", "key", "parameters"),
    [
        ("gsr", "omega_rad_s=5", {"omega": 5}),
        ("dsea", "d0_rad_s=1", {"d0": 1}),
        ("odsr", "weights=[1,2,3,4]", {"weights": [1, 2, 3, 4]}),
        ("index", "index=Log-Sigma", {"index": "log_sigma"}),
    ],
)
def test_the_loop_steers_with_the_scenarios_parameters(law, key, parameters):
    cluster, frames, bound = in_loop(f"steering.law={law}", f"steering.{law}.{key}")
    steer, expected = bound.steer, Steering(cluster, law, **parameters)
    del bound
    gc.collect()
    steer(1.0)
    assert list(frames.commands.unit)[:4] == expected.step(ANGLES, HDOT, 1.0).tolist()
    assert list(frames.commands.unit)[:4] != Steering(cluster, law).step(ANGLES, HDOT, 1.0).tolist()
    assert list(frames.demand.delivered) == expected.delivered.tolist()


def test_a_demand_that_is_not_finite_stops_the_gimbals():
    _, frames, law = in_loop()
    law.steer(0.0)
    frames.demand.hdot[1] = np.nan
    assert law.steer(0.01) == lib.GS_STEERING_NOT_FINITE
    assert not view(frames.commands.unit).any() and not view(frames.demand.delivered).any()


def plug_in(tmp_path, returns):
    (tmp_path / "law.py").write_text(
        f"class Law:\n    def __init__(self, cluster): ...\n    def step(self, angles, hdot, t): return {returns}\n"
    )
    return in_loop(f"steering.law={tmp_path}/law.py:Law")


def test_a_users_law_is_held_to_the_limit_and_to_the_working_units(tmp_path):
    cluster, frames, law = plug_in(tmp_path, "[100, 50, 20, -10]")
    law.set_units([2.05, 0, 1, 2.05], [True, False, False, False])
    law.reset()
    law.steer(0.0)
    assert view(frames.commands.unit)[:4] == pytest.approx([0, 0, 2.43, -1.215])
    assert view(frames.demand.delivered) == pytest.approx(cluster.jacobian(ANGLES) @ [0, 0, 2.43 / 2.05, -1.215])


@pytest.mark.parametrize("returns", ["None", "[1, 2, 3]", "[0, 0, 0, float('nan')]"])
def test_bad_rates_from_a_users_law_never_reach_the_gimbals(tmp_path, returns):
    _, frames, law = plug_in(tmp_path, returns)
    with pytest.raises(ValueError, match=r"the rates from Law\.step"):
        law.steer(0.0)
    assert not view(frames.commands.unit).any()


def test_the_example_law_flies_from_beside_its_scenario(tmp_path):
    shutil.copy(EXAMPLE, tmp_path)
    (tmp_path / "own.toml").write_text(SCENARIO)
    result = simulate(load_scenario(tmp_path / "own.toml"))
    assert result.summary["status"] == "pass" and result.summary["settled_error_deg"] < 0.02
    assert np.degrees([result["gimbal_1"][-1], result["gimbal_2"][-1]]) == pytest.approx([20, -20], abs=1)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["steering.parameters.gain=1"], "only for a law of your own"),
        ([f"steering.law={EXAMPLE}:PreferredAngles", "steering.parameters.gian=1"], "cannot build.*gian"),
        (["steering.law=builtins:str"], "has no method step"),
        (["steering.gsr.epsilon0=0.7"], r"steering\.gsr\.epsilon0"),
    ],
)
def test_bad_settings_are_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        in_loop(*overrides)


def test_a_changed_table_of_another_law_is_pointed_out():
    changes = ["steering.dde.a1=1", "steering.sr.mu=1"]
    assert list(load_scenario("agile-pyramid", changes).steering.unused()) == ["sr"]
    assert list(load_scenario("agile-pyramid", [*changes, "steering.law=sr"]).steering.unused()) == ["dde"]


@pytest.mark.parametrize(("gimbal_rate", "bandwidth"), [(0.1, 0.5), (1.0, 0.03)])
def test_dsea_suits_slow_gimbals_and_slow_loops(gimbal_rate, bandwidth):
    slew = {"at_s": 0, "by_deg": 50, "about": [1, 1, 0], "max_rate_deg_s": 4 * bandwidth}
    vehicle = {
        "duration_s": 100 / bandwidth,
        "rate_hz": 30 * bandwidth,
        "vehicle": {"inertia_kgm2": [50, 60, 70]},
        "cmg": {"momentum_nms": 25 * bandwidth, "max_rate_rad_s": gimbal_rate, "servo_bandwidth_hz": 1.5 * bandwidth},
        "control": {"bandwidth_rad_s": bandwidth},
        "guidance": {"max_accel_deg_s2": 0.6 * bandwidth**2, "slews": [slew]},
    }
    derived, published = (
        simulate(vehicle | {"steering": {"law": "dsea", "dsea": given}}).summary for given in ({}, {"d0_rad_s": 3})
    )
    assert derived["status"] == "pass" and derived["peak_error_deg"] < min(0.05, published["peak_error_deg"] / 10)
