import numpy as np
import pytest
from scipy.optimize import linprog

from gyrostat.flight.actuators.wheel_drive import WheelDrive
from gyrostat.flight.frames import Frames
from gyrostat.native import fill, view
from gyrostat.tools import load_scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.vehicle import build_vehicle
from support.flying import fly, kinds

RPM = np.pi / 30


def allocator(**changes):
    settings = {"coulomb_friction_nm": 0, "viscous_friction_nm_s": 0} | changes
    scenario, frames = load_scenario("air-bearing", {f"wheels.{key}": settings[key] for key in settings}), Frames()
    vehicle = build_vehicle(scenario, Site(), frames)
    drive, units = WheelDrive(vehicle.actuators, vehicle.frames, vehicle.core, 0.01), scenario.units

    def allocate(hdot, speeds=0.0):
        fill(frames.demand.hdot, hdot)
        fill(frames.readings.spin.speed, np.broadcast_to(speeds, units))
        drive.steer(0.0)
        torques = view(frames.commands.unit)[:units].copy()
        np.testing.assert_allclose(view(frames.demand.delivered), torques @ vehicle.spin_axes, atol=1e-12)
        return torques

    return allocate, drive, vehicle.spin_axes


@pytest.mark.parametrize("seed", range(20))
def test_at_the_torque_limit_the_direction_is_kept_and_nothing_is_wasted(seed):
    allocate, _, axes = allocator(azimuth_deg=17.0 * seed)
    demand = np.random.default_rng(seed).normal(size=3) * 10
    torques = allocate(demand)
    best = linprog([0, 0, 0, 0, -1], A_eq=np.c_[axes.T, -demand], b_eq=np.zeros(3), bounds=[(-0.1, 0.1)] * 4 + [(0, 1)])
    np.testing.assert_allclose(torques @ axes, best.x[-1] * demand, atol=1e-9)
    assert np.abs(torques).max() <= 0.1


@pytest.mark.parametrize("seed", range(20))
def test_any_layout_at_any_speeds_keeps_the_direction_and_the_limits(seed):
    random = np.random.default_rng(seed)
    allocate, _, axes = allocator(layout="custom", axes=random.normal(size=(random.integers(3, 17), 3)).tolist())
    speeds, demand = random.choice([-4000, -3000, 0, 3900, 4000], len(axes)) * RPM, random.normal(size=3)
    torques = allocate(demand, speeds)
    assert np.abs(np.cross(torques @ axes, demand)).max() < 1e-9 and torques @ axes @ demand >= -1e-12
    assert np.abs(torques).max() <= 0.1
    assert np.all((torques * speeds)[np.abs(speeds) >= 3999 * RPM] <= 1e-12)


def test_null_motion_relieves_the_fastest_wheel_without_torque():
    allocate, _, axes = allocator()
    torques = allocate([0, 0, 0], np.array([3500, 1000, 1000, 1000]) * RPM)
    assert torques[0] < -0.005
    np.testing.assert_allclose(torques @ axes, 0, atol=1e-15)


def test_the_spare_idles_until_a_wheel_is_lost():
    allocate, drive, axes = allocator(layout="orthogonal-spare")
    demand = [0.01, 0.02, -0.01]
    np.testing.assert_allclose(allocate(demand), [*demand, 0], atol=1e-15)
    drive.isolate(1)
    assert allocate(demand)[1] == 0
    np.testing.assert_allclose(allocate(demand) @ axes, demand)
    wheels = load_scenario("air-bearing", {"wheels.layout": "orthogonal-spare"}).actuators
    assert wheels.controls_all_axes([1]) and not wheels.controls_all_axes([1, 3])


def test_a_bias_keeps_every_wheel_off_zero_speed():
    result = fly("air-bearing", wheels__bias_rpm=800)
    assert result.summary["status"] == "pass" and kinds(result) == ["armed"]
    assert np.abs(result.log.vector("wheel")[result["t"] > 10]).min() > 300 * RPM


def test_wheels_that_take_speed_commands_fly_the_mission():
    result = fly("air-bearing", wheels__command="speed")
    assert result.summary["status"] == "pass" and kinds(result) == ["armed"]
    np.testing.assert_allclose(result["cmd_1"], result["wheel_1"], atol=1)
    assert np.abs(result["cmd_1"]).max() > 15


def test_gimbals_without_slip_rings_stop_short_of_their_limits():
    free, limited = (fly("air-bearing-cmg", **changes) for changes in ({}, {"cmg__min_deg": -15, "cmg__max_deg": 15}))
    assert np.degrees(np.abs(free.log.vector("gimbal")).max()) > 16
    assert 14 < np.degrees(np.abs(limited.log.vector("gimbal")).max()) <= 15
    assert "gimbal_stuck" not in kinds(limited)


@pytest.mark.parametrize("rpm", [0, -900])
def test_a_spare_that_takes_speeds_keeps_its_own(rpm):
    spare = {"layout": "orthogonal-spare", "tilt_deg": None, "command": "speed", "initial_rpm": [0, 0, 0, rpm]}
    result = fly("air-bearing", duration_s=8, **{f"wheels__{key}": value for key, value in spare.items()})
    assert kinds(result) == ["armed"]
    assert result["wheel_4"] / RPM == pytest.approx(rpm, abs=15) and (rpm or not result["cmd_4"].any())
