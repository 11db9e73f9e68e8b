"""The Kalman filter over many seeds, and its cost."""

import time

import numpy as np
import pytest

from gyrostat.native import rotation
from gyrostat.tools import simulate
from gyrostat.tools.config.scenario.load import load_scenario
from support import blindness
from support.consistency import ACTUATORS, errors_in_sigmas, fast_slews, sun_and_field
from support.sensing import CONSISTENCY_CASES, UNBIASED_IMU, Bench, mean_nees, sway
from support.sizes import TIMED, repeats, sized, some

SEEDS = sized(300, 60, 3)
MEMS_GYRO = {"noise_deg_rth": 0.3, "bias_sigma_deg_s": 0.1, "drift_deg_h": 10}


@pytest.mark.parametrize("case", some(CONSISTENCY_CASES))
def test_errors_agree_with_the_covariance(case):
    attitude, bias = mean_nees(CONSISTENCY_CASES[case], sway(40), SEEDS)
    print(f"\n{case}: mean NEES over {SEEDS} seeds, attitude {attitude:.2f}, bias {bias:.2f}")
    assert [attitude, bias] == pytest.approx([3, 3], abs=3.3 * np.sqrt(6 / SEEDS))


@pytest.mark.parametrize("rate_hz", some([1, 100, 8, 2, 4, 20, 50], 3))
def test_errors_agree_with_sigma_through_fast_slews(rate_hz):
    seeds = range(sized(10, 5))
    for actuators in ACTUATORS:
        errors = np.concatenate([errors_in_sigmas(fast_slews(rate_hz, actuators, seed)) for seed in seeds])
        rms = np.sqrt(np.mean(errors**2))
        print(f"\n{rate_hz} Hz, {actuators}: RMS error {rms:.2f}σ, worst {np.abs(errors).max():.1f}σ", end="")
        assert abs(rms - 1) < sized(0.15, 0.2, 0.5)


def test_the_sun_and_the_field_over_two_orbits():
    errors, sunlit, dark, found_s = [], [], [], []
    for seed in range(sized(20, 4)):
        result = sun_and_field(seed, orbits=sized(2, 2, 1))
        t, eclipse, degrees = result["t"], result["eclipse"] > 0, np.degrees(result["error"])
        settling = round(6 / result.log.scenario.control.bandwidth_rad_s * result.log.scenario.rate_hz)
        holding = t > result.summary["slews"][0]["arrive_s"] + t[settling]
        lately_dark = np.convolve(eclipse, np.ones(settling))[: len(t)] > 0
        errors.append(errors_in_sigmas(result))
        sunlit.append(degrees[holding & ~lately_dark].max())
        dark.append(degrees[holding & lately_dark].max())
        found_s.append(t[result["est_valid"] > 0][0])
        assert result.summary["fault"] is None
    rms = np.sqrt(np.nanmean(np.concatenate(errors) ** 2))
    print(f"\nworst in sunlight {max(sunlit):.2f}°, in eclipse {max(dark):.2f}°; RMS error {rms:.2f}σ")
    print(f"the attitude was found within {max(found_s):.0f} s")
    assert max(sunlit) < 1.1 and max(dark) < 4.5 and max(found_s) < 600 and abs(rms - 1) < sized(0.1, 0.2, 0.5)


def test_accuracy_on_the_agile_mission():
    worst, settled = [], []
    for seed in range(sized(20, 5)):
        result = simulate(load_scenario("agile-pyramid", {"seed": seed}))
        errors = np.degrees(rotation.angle_between(result.log.vector("q"), result.log.vector("qest")))
        worst.append(errors[result["t"] >= 10].max())
        settled.append(result.summary["settled_error_deg"])
    print(f"\nworst of {len(worst)} seeds: estimate after 10 s {max(worst):.4f}°, settled pointing {max(settled):.4f}°")
    assert max(worst) < 0.006 and max(settled) < 0.005


def tick_cost(overrides, estimate):
    bench = Bench(*overrides)
    bench.truth.w = [1e-5, 2e-5, 3e-5]
    sample, update, ticks = bench.sample, bench.estimator.update, range(0, sized(500, 500, 10) * 10**9, 10**7)
    start = time.process_time()
    for now_ns in ticks:
        sample(now_ns)
        if estimate:
            update(now_ns)
    return (time.process_time() - start) / len(ticks)


@pytest.mark.timed
@pytest.mark.parametrize(
    ("name", "overrides", "limit"),
    [
        ("propagating", ["sensors.tracker.rate_hz=0.01"], 2),
        ("star tracker", [], 2.5),
        ("gravity and field on every tick", UNBIASED_IMU, 3),
    ],
)
def test_an_update_costs_about_as_much_as_simulating_its_sensors(name, overrides, limit):
    sensors, both = np.min([[tick_cost(overrides, estimate) for estimate in (False, True)] for _ in repeats(7)], axis=0)
    print(f"\n{name}: sensors {sensors * 1e6:.2f} µs, filter {(both - sensors) * 1e6:.2f} µs a tick")
    assert both - sensors < limit * sensors or not TIMED


def test_two_trackers_at_right_angles():
    def worst_axis(*keys):
        tracks = [Bench("rate_hz=20", f"seed={seed}", *keys).track(motion) for seed in range(sized(10, 3))]
        errors = np.concatenate([track.error[track.during(60)] for track in tracks])
        inside = np.mean([np.abs(track.error) < 3 * track["sigma"] for track in tracks])
        return np.degrees(np.sqrt(np.mean(errors**2, axis=0)).max()) * 3600, inside

    motion = sway(2000, rate_hz=20)
    (one, _), (two, inside) = worst_axis(), worst_axis("sensors.tracker=[{}, {boresight=[0,1,0]}]")
    print(f"\nworst axis, RMS: {one:.2f}″ with one tracker and {two:.2f}″ with two, {inside:.1%} inside 3σ")
    assert two < 0.5 * one and inside > 0.99


@pytest.mark.parametrize("sensors", [{}, {"sensors.gyro": MEMS_GYRO, "sensors.sun": {}, "sensors.magnetometer": {}}])
def test_a_day_with_two_trackers_that_go_blind(sensors):
    day = blindness.imager(sized(86_400, 12_000, 1500), seed=1)
    result = simulate(load_scenario(day, sensors))
    log, pairs = result.log, zip(day["sensors"]["tracker"], ("attitude_valid", "attitude2_valid"), strict=True)
    edges = [(*blindness.worst_edge_error_s(log, tracker, column), tracker["rate_hz"]) for tracker, column in pairs]
    inside, dark = blindness.share_inside_3_sigma(log), np.mean((log.vector("blind") > 0).all(axis=1))
    print(f"\nworst error (s), edges and rate: {edges}; both blind for {dark:.0%}; {inside:.1%} inside 3σ")
    assert all(error_s <= 1 / rate_hz for error_s, _, rate_hz in edges) and inside > 0.99
    assert result.summary["status"] == "pass" and [event.kind for event in log.events] == ["armed"]
