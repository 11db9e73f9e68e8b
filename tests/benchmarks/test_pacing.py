"""Lateness at 1 kHz, against an empty loop on the same clock."""

import numpy as np

from gyrostat.flight.scheduler import Scheduler
from gyrostat.hal.clocks import WallClock
from gyrostat.tools import load_scenario, simulate

RATE_HZ, SECONDS, ROUNDS = 1000, 4, 5


def empty_loop_lateness_ns():
    clock, lateness = WallClock(), []
    scheduler = Scheduler(clock, RATE_HZ)
    scheduler.add(lambda now_ns: lateness.append(clock.now_ns() - now_ns))
    scheduler.run(RATE_HZ * SECONDS)
    return lateness, scheduler.missed


def flight_lateness_ns():
    result = simulate(load_scenario("air-bearing", {"rate_hz": RATE_HZ, "duration_s": SECONDS}), realtime=True)
    return result["lateness_ns"], result.summary["missed_ticks"]


def test_the_loop_is_about_as_punctual_as_an_empty_one():
    rounds = [(empty_loop_lateness_ns(), flight_lateness_ns()) for _ in range(ROUNDS)]
    tails = []
    for name, runs in zip(("empty", "flight"), zip(*rounds, strict=True), strict=True):
        lateness = np.concatenate([lateness for lateness, _ in runs]) / 1e3
        tails.append(np.percentile(lateness, 99))
        missed = sum(missed for _, missed in runs)
        print(f"\n{name}: 99th percentile {tails[-1]:.0f} µs, worst {lateness.max():.0f} µs, {missed} missed", end="")
    empty, flight = tails
    assert flight <= max(1.5 * empty, empty + 50)
