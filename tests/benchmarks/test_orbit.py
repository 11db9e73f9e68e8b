"""Accuracy, endurance, speed and memory in orbit."""

import math
import subprocess
import sys
import time

import numpy as np
import pytest

from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.run.simulation import simulated_run
from support import basilisk_orbit, vehicles
from support.flying import error_deg, event, kinds
from support.orbits import INERTIA, MU, RADIUS, cubesat_release, fly, libration_errors, overhead_pass, satellite, turn
from support.sizes import TIMED, TINY, sized, some

DAY_S, ORBIT_S = sized(86400, 20_000, 2000), 5677
TOP_SPEED = 6000 * math.pi / 30
SUN_MAGNETOMETER = {"sensors.model": "sun-magnetometer", "require.hold_error_deg": 5}

# A child's peak memory starts from its parent's, so a small process in between does the measuring.
PEAK_KB = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@pytest.mark.parametrize("eccentricity", some([0.1, 0.0]))
def test_free_libration_agrees_with_scipy_and_basilisk(eccentricity):
    semi_major = (RADIUS + 500e3) / (1 - eccentricity)
    duration_s = round(sized(2, 2, 0.1) * math.tau * math.sqrt(semi_major**3 / MU))
    result = fly(
        duration_s=duration_s,
        orbit={
            "semi_major_km": semi_major / 1e3,
            "eccentricity": eccentricity,
            "inclination_deg": 97,
            "model": "kepler",
        },
        vehicle={"inertia_kgm2": INERTIA, "initial_rpy_deg": [5, 10, -8]},
        wheels={"inertia_kgm2": 1e-12, "max_torque_nm": 1, "max_speed_rpm": 1}
        | {"coulomb_friction_nm": 0, "viscous_friction_nm_s": 0},
        control={"law": "off"},
    )
    r, v, q, w = (result.log.vector(name) for name in "rvqw")
    positions, attitudes = basilisk_orbit.libration(duration_s, r[0], v[0], q[0], w[0])
    angle_deg = np.degrees((attitudes[: len(q)].inv() * turn(q)).magnitude().max())
    errors = {"SciPy": libration_errors(result, 100)}
    errors["Basilisk"] = angle_deg, np.linalg.norm(positions[: len(r)] - r, axis=1).max()
    for peer, (angle_deg, distance_m) in errors.items():
        print(f"\ne = {eccentricity}: {angle_deg:.1e}° and {distance_m:.1e} m from {peer}", end="")
        assert angle_deg < 4e-7 and distance_m < 0.003


def test_an_overhead_pass():
    errors_deg, _ = overhead_pass(satellite()["orbit"])
    print(f"\noverhead pass at 0.5 rad/s: {errors_deg.max():.1e}°")
    assert errors_deg.max() < 1.5e-5


def test_the_cubesat_holds_for_a_day():
    result = simulate(load_scenario("cubesat-nadir", {"duration_s": DAY_S}))
    pointing_s, share = event(result, "pointing")["t"], np.abs(result.log.vector("wheel")).max() / TOP_SPEED
    print(f"\ndetumbled in {pointing_s:.0f} s; held to {result.summary['hold_error_deg']:.3f}°; wheels to {share:.0%}")
    assert result.summary["status"] == "pass" and pointing_s < 1000 and share < 0.28
    assert result.summary["hold_error_deg"] < 0.075


def test_releases_raise_no_alarm():
    times_s, holds_deg = [], []
    for seed in range(sized(100)):
        summary = simulated_run(cubesat_release(seed)).fly(None)
        events = {each["kind"]: each["t"] for each in summary["events"]}
        assert summary["status"] == "pass" and not vehicles.ALARMS & set(events), seed
        times_s.append(events.get("pointing", 0.0))
        holds_deg.append(summary["hold_error_deg"])
    print(
        f"\ndetumbling: median {np.median(times_s):.0f} s, worst {max(times_s):.0f} s; worst hold {max(holds_deg):.3f}°"
    )
    assert max(times_s) < 2500


def test_sun_sensors_and_a_magnetometer_hold_nadir_through_eclipse():
    worst, squares = {"sunlight": 0.0, "eclipse": 0.0}, []
    for seed in range(sized(8, 3)):
        result = simulate(cubesat_release(seed, **SUN_MAGNETOMETER, **{"orbit.anomaly_deg": 45 * seed}))
        assert result.summary["status"] == "pass" and not vehicles.ALARMS & set(kinds(result))
        held, dark = result["t"] > result.summary["slews"][0]["arrive_s"] + 20, result["eclipse"] > 0
        for name, rows in (("sunlight", held & ~dark), ("eclipse", held & dark)):
            worst[name] = max(worst[name], error_deg(result)[rows].max())
        error = rotation.rotation_between(result.log.vector("q"), result.log.vector("qest"))
        squares.append(np.mean((error[held] / result.log.vector("sigma")[held]) ** 2))
    ratio = math.sqrt(np.mean(squares))
    print(f"\n{worst['sunlight']:.2f}° in sunlight, {worst['eclipse']:.2f}° in eclipse; error over σ {ratio:.2f}")
    assert worst["sunlight"] < 2 and worst["eclipse"] < 5 and 0.5 < ratio < 1.5


@pytest.mark.timed
def test_a_nadir_tick_with_unloading_is_three_times_as_fast_as_basilisks():
    wheels = satellite()["wheels"] | {"initial_rpm": [2900, 1900, -950, 1400]}
    sections = {"wheels": wheels, "magnetorquers": {"max_dipole_am2": 0.2}, "control": {"bandwidth_rad_s": 0.2}}
    described, first = load_scenario(satellite(**sections)).actuators, fly(duration_s=1, **sections).log
    start, duration_s = [first.vector(name)[0] for name in "rvqw"], sized(ORBIT_S, ORBIT_S, 100)

    def timed(run):
        started = time.process_time()
        outcome = run()
        return (time.process_time() - started) / (10 * duration_s), outcome

    ours_s = basilisk_s = math.inf
    for _ in range(sized(5, 3)):
        tick_s, result = timed(lambda: fly(duration_s=duration_s, **sections))
        step_s, speeds = timed(lambda: basilisk_orbit.nadir_hold(duration_s, described, 0.2, 0.2, *start))
        ours_s, basilisk_s = min(ours_s, tick_s), min(basilisk_s, step_s)
    for logged in (result.log.vector("wheel"), speeds):
        first, last = np.linalg.norm(logged[[0, -1]] @ described.spin_axes, axis=1)
        assert last < first / 5 or TINY
    print(f"\nnadir: Basilisk {basilisk_s * 1e6:.1f} µs, Gyrostat {ours_s * 1e6:.1f} µs ({basilisk_s / ours_s:.2f}×)")
    assert basilisk_s / ours_s >= 3 or not TIMED


def test_a_week_needs_no_more_memory_than_a_day(tmp_path):
    def peak_mb(days):
        run = ["run", "cubesat-nadir", "--no-report", "--set", f"duration_s={days * DAY_S}", "--out", tmp_path / "run"]
        peak_kb = subprocess.check_output([sys.executable, "-c", PEAK_KB, sys.executable, "-m", "gyrostat", *run])
        for file in (tmp_path / "run").iterdir():
            file.unlink()  # a week's log takes nearly 2 GB
        return int(peak_kb) / 1024

    day, week = peak_mb(1), peak_mb(7)
    print(f"\npeak memory: {day:.1f} MB for a day, {week:.1f} MB for a week ({week / day:.3f}×)")
    assert week <= 1.03 * day or TINY
