"""The whole tick, with its log going to disk, beside Basilisk's step. Rounds alternate, and the best of each counts."""

import time
import tracemalloc

import pytest

from gyrostat.tools import Simulator, load_scenario, simulate
from support.basilisk import cmg_step_s, wheel_step_s
from support.sizes import TIMED, sized, some

ROUNDS = sized(7, 5)
BASELINE_S = sized(130.0, 130.0, 5.0)


def tick_s(name, overrides):
    summary = simulate(load_scenario(name, overrides)).summary
    assert summary["status"] == "pass"
    return summary["wall_s"] / summary["ticks"]


@pytest.mark.timed
@pytest.mark.parametrize(
    ("name", "baseline", "ideal_ratio", "full_ratio"),
    [("agile-pyramid", cmg_step_s, 4.5, 4.1), ("air-bearing", wheel_step_s, 3.1, 2.5)],
)
def test_a_tick_is_faster_than_a_basilisk_step(name, baseline, ideal_ratio, full_ratio):
    """The ratios vary by a tenth between runs, and those with ideal sensors are now at their bounds."""
    rounds = [(baseline(BASELINE_S), tick_s(name, ["sensors.model=ideal"]), tick_s(name, [])) for _ in range(ROUNDS)]
    basilisk, ideal, full = map(min, zip(*rounds, strict=True))
    print(
        f"\n{name}: Basilisk {basilisk * 1e6:.1f} µs; ideal sensors {ideal * 1e6:.1f} µs ({basilisk / ideal:.2f}×); "
        f"full sensors {full * 1e6:.1f} µs ({basilisk / full:.2f}×)"
    )
    assert basilisk / ideal >= ideal_ratio or not TIMED
    assert basilisk / full >= full_ratio or not TIMED


def step_s(name):
    """The torque is that of a recorded run, so that the time of the user's own arithmetic is not counted."""
    torques = iter(-simulate(name).log.vector("hdot"))
    with Simulator(name) as sim:
        started = time.perf_counter()
        while not sim.done:
            state = sim.state
            _ = state.attitude_error, state.rate_error, state.inertia, state.momentum
            sim.step(torque=next(torques))
        seconds = time.perf_counter() - started
    assert sim.result().summary["status"] == "pass"
    return seconds / sim.result().summary["ticks"]


@pytest.mark.timed
@pytest.mark.parametrize("name", some(["agile-pyramid", "air-bearing"]))
def test_a_step_from_python_costs_no_more_than_a_basilisk_step(name):
    basilisk, ours = map(min, zip(*[(wheel_step_s(BASELINE_S), step_s(name)) for _ in range(ROUNDS)], strict=True))
    print(f"\n{name}: a step with its state {ours * 1e6:.1f} µs; Basilisk with wheels {basilisk * 1e6:.1f} µs")
    assert ours <= 0.9 * basilisk or not TIMED


def test_memory_stays_flat_while_stepping():
    def held_after(ticks):
        for _ in range(ticks):
            sim.step(torque=-sim.state.inertia @ (2 * sim.state.attitude_error + 2 * sim.state.rate_error))
        return tracemalloc.get_traced_memory()[0]

    steps = sized(200_000, 100_000, 10_000)
    tracemalloc.start()
    with Simulator(load_scenario("air-bearing", {"duration_s": 3000})) as sim:
        early, late = held_after(steps // 10), held_after(steps - steps // 10)
    tracemalloc.stop()
    print(f"\nheld after {steps // 10:,} steps {early / 1e6:.2f} MB, and after {steps:,} {late / 1e6:.2f} MB")
    assert late < 1.1 * early
