"""How near the `fastest` profile comes to the least time, what it costs, and how it copes with a stuck gimbal."""

import time
from functools import partial

import numpy as np
import pytest

from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion
from gyrostat.flight.guidance.motion import State
from gyrostat.flight.steering import plan_gimbals
from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.run.assembly.mission import listed_mission
from gyrostat.tools.run.assembly.planning import build_model, plans_before_arming
from gyrostat.tools.run.assembly.steering import build_cluster, build_gimbals
from support.fastest import (
    ACTUATORS,
    ALLOWED,
    INERTIA,
    LEAST_S,
    START_S,
    after_a_stuck_gimbal,
    eigenaxis_bound_s,
    one_slew,
    paced,
    random_vehicle,
    slewing_error_deg,
    time_and_peak,
)
from support.gimballed import agile_with_a_stuck_gimbal, fastest_with_a_stuck_gimbal
from support.sizes import TIMED, TINY, sized, some

AXES = np.random.default_rng(0).normal(size=(20, 3)).tolist()[: sized(20, 4)]


def spread(values, digits=".3g"):
    return f"median {np.median(values):{digits}}, worst {np.max(values):{digits}}"


@pytest.mark.parametrize("kind", ACTUATORS)
def test_the_agile_vehicle_about_any_axis(kind):
    for axis, degrees, least_s in some(LEAST_S):
        time_s, peak_deg = time_and_peak(one_slew(kind, axis, degrees))
        print(f"\n{kind}, {degrees}°: {time_s:.2f} s, {time_s / least_s[kind]:.3f} times, peak {peak_deg:.4f}°", end="")
        assert time_s < ALLOWED[kind] * least_s[kind] and peak_deg < 0.01
    for degrees in some((10, 30, 60)):
        vehicles = [one_slew(kind, axis, degrees, 60 if kind == "wheels" else 30) for axis in AXES]
        times_s, peaks_deg = np.transpose([time_and_peak(each) for each in vehicles])
        ratios = times_s / [eigenaxis_bound_s(each) for each in vehicles]
        print(
            f"\n{degrees}° about other axes: {spread(ratios, '.3f')} times the bound; peak {spread(peaks_deg)}°", end=""
        )
        # The bound is loose for CMGs. Where the least time is known, it is this many times the bound.
        roll = LEAST_S[degrees > 10]
        slack = roll[2][kind] / eigenaxis_bound_s(one_slew(kind, *roll[:2])) if kind == "cmg" else 1
        assert ratios.max() < ALLOWED[kind] * slack and peaks_deg.max() < 0.01


@pytest.mark.parametrize("kind", ACTUATORS)
@pytest.mark.parametrize("stored", [0, 0.6])
def test_random_vehicles_keep_up(kind, stored):
    results = [simulate(load_scenario(random_vehicle(seed, kind, stored))) for seed in range(sized(50, 10))]
    peaks_deg = [slewing_error_deg(each) for each in results]
    print(f"\n{kind}, storing up to {stored}: peak {spread(peaks_deg)}°", end="")
    assert max(peaks_deg) < 0.05 and (np.median(peaks_deg) < sized(0.003, 0.01) or TINY)


@pytest.mark.timed
def test_a_search_costs_at_most_ten_paths():
    def seconds(action):
        started = time.process_time()
        return action(), time.process_time() - started

    counts, searches_s, paths_s = [], [], []
    for number, axis in enumerate(AXES):
        scenario = load_scenario(one_slew("cmg", axis, (10, 30, 60)[number % 3]))
        plans = plans_before_arming(scenario, listed_mission(scenario), build_model(scenario, fastest=True), None)
        found, search_s = seconds(partial(next, plans))
        times = np.arange(0, START_S + found.duration_s + 1, build_gimbals(scenario).interval_s)
        rates = EigenaxisMotion(found.slew, State(scenario.vehicle.attitude)).sample(times).rate
        counts.append(found.paths_tried)
        searches_s.append(search_s)
        paths_s.append(seconds(partial(plan_gimbals, build_cluster(scenario), np.zeros(4), times, -rates @ INERTIA))[1])
    ratio = sum(searches_s) / sum(paths_s)
    print(f"\n{max(counts)} paths at most; {np.mean(searches_s):.3f} s, or {ratio:.1f} calls of plan_gimbals")
    assert max(counts) <= 10 and (ratio <= 10 or not TIMED)


def against_dde(vehicles):
    """For each, the worst miss of a target with `planned`, and how much higher its peak is than `dde`'s."""
    planned, dde = ([after_a_stuck_gimbal(each, law) for each in vehicles] for law in ("planned", "dde"))
    for law, outcomes in (("planned", planned), ("dde", dde)):
        misses, peaks = np.array([max(each[0]) for each in outcomes]), [each[1] for each in outcomes]
        print(
            f"\n{law}: {(misses > 0.1).sum()} missions miss a target, worst {misses.max():.3g}°; peak {spread(peaks)}°"
        )
    excess = np.array([ours[1] - theirs[1] for ours, theirs in zip(planned, dde, strict=True)])
    print(f"planned is at most {excess.max():.3f}° worse, and over 0.1° worse in {(excess > 0.1).sum()}")
    return np.array([max(each[0]) for each in planned]), excess


def test_a_stuck_gimbal():
    misses, excess = against_dde([agile_with_a_stuck_gimbal(seed) for seed in range(sized(60))])
    assert misses.max() < 0.1 and excess.max() <= 0.1


def test_a_stuck_gimbal_on_random_vehicles():
    """Not all of these meet the agile vehicle's bounds; the limits in docs/slew-limits.md say why."""
    misses, excess = against_dde([fastest_with_a_stuck_gimbal(seed) for seed in range(sized(100))])
    assert np.sum(misses >= 0.1) <= sized(10, 2) and np.sum(excess > 0.1) <= sized(7, 2)


@pytest.mark.parametrize("mode", some(["until-planned", "singularity-free"]))
def test_a_higher_rate_limit_gives_no_slower_slew(mode):
    slower = []
    for number, axis in enumerate(AXES[:12]):
        vehicle = one_slew("cmg", axis, (10, 30, 60)[number % 3])
        vehicle["guidance"] |= {"profile": "trapezoid", "slow_slews": mode, "max_accel_deg_s2": (1, 4)[number % 2]}
        times_s = [paced(vehicle, guidance__max_rate_deg_s=limit)[0].duration_s for limit in (1, 2, 3, 3.5, 4, 6, 30)]
        slower.append(max(times_s / np.minimum.accumulate(times_s)))
    print(f"\n{mode}: at worst {max(slower):.4f} times as long")
    assert max(slower) < 1.003
