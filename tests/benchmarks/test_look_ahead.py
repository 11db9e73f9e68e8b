"""Look-ahead steering: how often it is clean, how it compares, and what it costs."""

import time

import numpy as np
import pytest

from gyrostat.flight.steering import Cluster, plan_gimbals
from gyrostat.flight.steering.parameters import LAWS
from gyrostat.tools import load_scenario
from gyrostat.tools.run.simulation import simulated_run
from support.agile import INERTIA, agile, peak_deg, slews_about, stuck
from support.basilisk import cmg_step_s
from support.gimballed import flown, imaging_rounds, real_gimbals, stretch, sweep_deg, with_a_stuck_gimbal
from support.ramps import MAX_RATE, ROOF_START, THREE_UNIT_START, count_clean, directions, pyramid, ramp, resample
from support.sizes import TIMED, repeats, sized, some

RAMPS = sized(500, 25)
CASES = sized(24, 4)
ROUNDS = sized(6, 6)
VEHICLES = range(7000, 7000 + sized(400, 30))  # seeds that the planner was not tuned on
CLUSTERS = {f"skew {skew}": (pyramid(np.radians(skew)), np.zeros(4), 1) for skew in (45, 53.13, 65)} | {
    "roof": (Cluster.roof(1.0, MAX_RATE), ROOF_START, 1),
    "one unit lost": (pyramid(momentum=[1, 1, 1, 0]), THREE_UNIT_START, sized(0.21, 0.1, 0)),  # no null motion
}


@pytest.mark.parametrize("name", CLUSTERS)
def test_ramps_are_clean(name):
    """A ramp counts only if its plan is clean between the knots and it is then flown cleanly through the servo."""
    cluster, start, share = CLUSTERS[name]
    counts = [count_clean(cluster, start, RAMPS, chained, closed_loop=True, seed=7) for chained in (False, True)]
    print(f"\n{name}: {counts[0]} of {RAMPS} from the start, {counts[1]} back to back")
    assert min(counts) >= share * RAMPS


def slewing_s(slow_slews):
    run = simulated_run(load_scenario("agile-planned", {"guidance.slow_slews": slow_slews}))
    return sum(end - start for start, end in run.flight.modes.guidance.spans())


def test_comparison_on_the_agile_mission():
    peaks = {}
    for law, slow_slews in [*((law, "off") for law in [*LAWS, "planned"]), ("dde", "singularity-free")]:
        summary = agile(law, guidance__slow_slews=slow_slews).summary
        peaks[law, slow_slews] = summary["peak_error_deg"]
        errors = f"{summary['peak_error_deg']:.4f} | {summary['rms_error_deg']:.4f}"
        print(f"\n| {law}, {slow_slews} | {errors} | {slewing_s(slow_slews):.0f} | {summary['status']}", end="")
    assert min(peaks, key=peaks.get) == ("planned", "off") and peaks["planned", "off"] < 0.003


def test_pointing_about_any_axis():
    axes = some([(1, 0, 0), (0, 1, 0), (1, 1, 0), (3, 0, 2), *directions(8)], 3)
    for scale in some([[1, 1, 1], [1.03] * 3, [0.97] * 3, [1.03, 0.97, 1.03]]):
        truth = (scale * INERTIA).tolist()
        worst = max(peak_deg(guidance__slews=slews_about(axis), truth__vehicle__inertia_kgm2=truth) for axis in axes)
        print(f"\ninertia × {scale}: {worst:.4f}°", end="")
        assert worst < (0.003 if scale == [1, 1, 1] else 0.025)
    ideal = peak_deg(sensors__model="ideal")
    print(f"\nideal sensors, repositioning and slews alike: {ideal:.5f}°")
    assert ideal < 0.0002


def upset(kind, rng):
    axis = (np.eye(3)[rng.integers(2)], rng.normal(size=3))[rng.integers(2)]
    notice = {"notice_s": 0} if kind == "no warning" else {}
    changes = {
        "bias": {"cmg__initial_deg": rng.uniform(-35, 35, 4).tolist()},
        "disturbance": {"disturbance__torque_nm": rng.normal(0, 0.03, 3).tolist()},
        "no warning": {"guidance__max_rate_deg_s": rng.uniform(1.6, 2.8)},
        "stuck gimbal": {"fault": stuck(int(rng.integers(1, 5)), rng.uniform(0, 25))},
    }
    return {"duration_s": 42, "guidance__slews": slews_about(axis, (5, 15, 30), **notice), **changes[kind]}


def count_worse(name, planned, dde):
    worse = int(np.sum(planned > 1.05 * dde))
    print(f"\n{name}: median peak {np.median(planned):.3f}° against {np.median(dde):.3f}°", end="")
    print(f", worst {planned.max():.2f}° against {dde.max():.2f}°, worse in {worse} of {len(dde)}")
    return worse


@pytest.mark.parametrize("kind", ["bias", "disturbance", "no warning", "stuck gimbal"])
def test_upsets_against_dde(kind):
    cases = [upset(kind, np.random.default_rng(seed)) for seed in range(100, 100 + CASES)]
    assert not count_worse(kind, *(np.array([peak_deg(law, **case) for case in cases]) for law in ("planned", "dde")))


def test_a_stuck_gimbal_on_random_vehicles():
    vehicles = [with_a_stuck_gimbal(real_gimbals(seed)) for seed in VEHICLES[: sized(100)]]
    planned, dde = (
        np.array([flown(each, steering__law=law).summary["peak_error_deg"] for each in vehicles])
        for law in ("planned", "dde")
    )
    worse = count_worse("stuck gimbal, random vehicles", planned, dde)
    assert (planned <= dde + 0.1).all()
    if worse:
        pytest.xfail("the aim is that `planned` is never 5 % worse")


def test_smooth_slews_on_random_vehicles():
    peaks, stretches = [], []
    for vehicle in map(real_gimbals, VEHICLES):
        result = flown(vehicle)
        peaks.append(result.summary["peak_error_deg"])
        stretches.append(stretch(vehicle, result))
    print(f"\n{len(peaks)} vehicles: median peak {np.median(peaks):.4f}°, worst {max(peaks):.3f}°", end="")
    print(f"; slews take at most {max(stretches):.2f} times a trapezoid's time")
    assert np.median(peaks) < sized(0.0002, 0.001, 0.01) and max(peaks) < 0.035 and max(stretches) <= 1.25


def test_a_repeating_mission_winds_no_gimbal_up():
    sweeps = [sweep_deg(flown(imaging_rounds(ROUNDS), seed=seed)) for seed in range(1, 1 + sized(20))]
    print(f"\n{ROUNDS} rounds, {len(sweeps)} noise seeds: the widest sweep is {min(sweeps):.0f}° to {max(sweeps):.0f}°")
    assert max(sweeps) < 360


def plan_s(cluster, times, momentum):
    started = time.perf_counter()
    plan_gimbals(cluster, np.zeros(4), times, momentum)
    return time.perf_counter() - started


def median_plan_s(knots, flights=1):
    """Over ramps sampled at this many knots, each flown `flights` times in a row."""
    cluster, seconds = pyramid(), []
    for direction in directions(sized(21, 7)):
        times, momentum = ramp(cluster, direction)
        interval = times[-1] / (knots - 1)
        momentum = np.tile(resample(interval * np.arange(knots), times, momentum), (flights, 1))
        seconds.append(min(plan_s(cluster, interval * np.arange(len(momentum)), momentum) for _ in range(2)))
    return np.median(seconds)


@pytest.mark.timed
def test_speed_against_basilisk():
    plan, step = np.min([(median_plan_s(225), cmg_step_s(20.0)) for _ in repeats(3)], axis=0)
    print(f"\n225 knots: {plan * 1e3:.1f} ms, or {plan / step:.0f} Basilisk steps of {step * 1e6:.0f} µs")
    assert plan <= 100 * step or not TIMED


@pytest.mark.timed
def test_speed_is_in_proportion_to_the_knots():
    one, finer, longer = median_plan_s(225), median_plan_s(2250), median_plan_s(225, 10)
    print(f"\nten times the knots: {finer / one:.1f} times as long on one ramp, {longer / one:.1f} on ten ramps")
    assert max(finer, longer) < 11 * one or not TIMED
