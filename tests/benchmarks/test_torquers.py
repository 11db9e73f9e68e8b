"""Rods, thrusters and Sun-safe mode, on many seeds."""

import time

import numpy as np
import pytest

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.run.simulation import simulated_run
from support import magnetic, sun_safe, thrusters
from support.sizes import TIMED, sized
from support.thrusters import CANTED, COUPLES, named

DAY_S = 86400
IDEAL_COUPLES_N_S_H = 6.36  # Σ 2 r I² / (4 J δ) over the axes, where a pulse of two jets has I = 0.02 N s each


@pytest.mark.parametrize(("wheel", "limit_deg"), [(False, 0.08), (True, 0.25)], ids=["rods", "one wheel"])
def test_from_any_attitude_it_holds_nadir_in_the_fourth_orbit(wheel, limit_deg):
    errors = [magnetic.last_orbit_deg(magnetic.fly(seed, "3U", wheel)) for seed in range(sized(100, 5))]
    print(f"\n{len(errors)} starts: median {np.median(errors):.2f}°, worst {max(errors):.2f}°")
    assert max(errors) < limit_deg


@pytest.mark.parametrize("size", ["1U", "12U", "50 kg"][: sized(3, 3)])
def test_other_sizes_need_no_tuning(size):
    for seed in range(sized(10, 2)):
        wheel = bool(seed % 2)
        scenario = magnetic.satellite(seed, size, wheel, np.random.default_rng(seed).uniform(50, 98))
        error_deg = magnetic.last_orbit_deg(simulate(scenario))
        print(f"\n{size}, seed {seed}: {error_deg:.2f}°", end="")
        assert error_deg < 0.25


@pytest.mark.parametrize("unit", range(1, 1 + sized(3)))
def test_the_cubesat_holds_with_any_wheel_dead(unit):
    result = simulate(load_scenario("cubesat-nadir", {"fault": [{"at_s": 4000, "kind": "wheel_off", "unit": unit}]}))
    print(f"\nwheel {unit}: {magnetic.last_orbit_deg(result):.2f}° in the last orbit")
    assert magnetic.last_orbit_deg(result) < 1.2


@pytest.mark.parametrize(("layout", "most"), [(CANTED, 4.5), (COUPLES, 1.15 * IDEAL_COUPLES_N_S_H)], ids=["8", "12"])
def test_thrusters_use_little_propellant(layout, most):
    slew, hold = np.max([thrusters.slew_and_hold(layout, seed, 1800) for seed in range(sized(40))], axis=0)
    print(f"\nworst: a slew takes {slew:.2f} times the least, and a hold {hold:.1f} N s an hour")
    assert slew < 1.15 and hold < most


@pytest.mark.parametrize("kind", [thrusters, magnetic], ids=["thrusters", "rods"])
def test_no_healthy_unit_is_blamed(kind):
    seeds = range(1000, 1000 + sized(250, 10))
    events = {seed: simulated_run(load_scenario(kind.random_vehicle(seed))).fly(None)["events"] for seed in seeds}
    assert not {seed: each for seed in seeds for each in events[seed] if each["kind"] in ("rod_lost", "thruster_lost")}


def test_a_failed_thruster_is_named():
    missed, blamed, trials = [], [], 0
    for seed in range(sized(60, 4)):
        scenario = thrusters.random_vehicle(seed)
        healthy = simulate(scenario)
        ticks_open = thrusters.columns(healthy, "thruster_cmd")[healthy["t"] > 2].sum(axis=0)
        unit = int(ticks_open.argmax()) + 1
        for kind in ("thruster_off", "thruster_on") * bool(ticks_open.max() > 3):
            found, trials = named(simulate(scenario | {"fault": [{"at_s": 2, "kind": kind, "unit": unit}]})), trials + 1
            missed += [(seed, kind)] * (unit not in found)
            blamed += [(seed, kind, unit, found)] * bool({*found} - {unit})
    print(f"\nof {trials} failures, these are not named: {missed}; another is blamed in: {blamed}")
    assert len(missed) <= 2 and not blamed


def test_sun_safe_mode_finds_the_sun_and_the_mission_resumes():
    worst_deg = 0.0
    for seed in range(sized(200, 6)):
        result = simulate(sun_safe.lost_tracker(seed))
        worst_deg = max(worst_deg, sun_safe.worst_in_sunlight_deg(result))
        assert result.summary["status"] == "pass" and worst_deg < 1.5, seed
    print(f"\nworst angle from the Sun after one orbit: {worst_deg:.1f}°")


@pytest.mark.timed
def test_a_day_on_rods_is_quick():
    def cpu_s(name):
        run = simulated_run(load_scenario(name, {"duration_s": sized(DAY_S, DAY_S, 600), "rate_hz": 1}))
        started = time.process_time()
        run.fly(None)
        return time.process_time() - started

    rods, wheels = cpu_s("cubesat-magnetic"), cpu_s("cubesat-nadir")
    print(f"\na day on rods takes {rods:.1f} s, {rods / wheels:.1f} times one on wheels")
    assert rods < 5 * wheels or not TIMED
