"""The flight loop at 1 kHz, against an empty loop on the same clock. Their rounds alternate."""

import tempfile
from pathlib import Path

import numpy as np
import pytest

from gyrostat.flight.scheduler import Scheduler
from gyrostat.hal.clocks import WallClock
from gyrostat.tools import load_scenario
from gyrostat.tools.logs.reader import load_log
from gyrostat.tools.run.simulation import simulated_run
from gyrostat.tools.run.timekeeper import Timekeeper
from support.sizes import TIMED, sized

RATE_HZ, SECONDS, ROUNDS = 1000, sized(2, 2, 0.2), sized(15, 4)
SLOTS = round(RATE_HZ * SECONDS)

pytestmark = pytest.mark.timed


def empty_round(poll):
    clock, lateness_ns = WallClock(poll), []
    scheduler = Scheduler(clock, RATE_HZ)
    keeper = Timekeeper(clock, scheduler)

    def tick(now_ns):
        keeper.tick_starts()
        keeper.commands_written()
        lateness_ns.append(keeper.timing.lateness_ns)

    scheduler.add(tick)
    scheduler.run(SLOTS)
    return np.array(lateness_ns), keeper.figures()


def flight_round(poll):
    """As `gyrostat run --realtime`, with its log going to disk."""
    scenario = load_scenario("air-bearing", {"rate_hz": RATE_HZ, "duration_s": SECONDS})
    with tempfile.TemporaryDirectory() as folder:
        summary = simulated_run(scenario, realtime=True, poll=poll).fly(Path(folder))
        assert summary["fault"] is None and summary["ticks"] + summary["missed_ticks"] == SLOTS
        return load_log(folder)["lateness_ns"], summary


def measure(poll):
    """For the empty loop and then the flight loop: the ticks missed, and each round's 99th percentile in µs."""
    rounds, results = [(empty_round(poll), flight_round(poll)) for _ in range(ROUNDS)], []
    for name, runs in zip(("empty", "flight"), zip(*rounds, strict=True), strict=True):
        lateness_us = [lateness_ns / 1e3 for lateness_ns, _ in runs]
        missed = sum(figures["missed_ticks"] for _, figures in runs)
        median, tail, worst = np.percentile(np.concatenate(lateness_us), [50, 99, 100])
        gap_ms = 1e3 * max(figures["longest_gap_s"] for _, figures in runs)
        print(
            f"\n{name}, {'polled' if poll else 'sleeping'}: lateness median {median:.0f} µs, 99th percentile "
            f"{tail:.0f} µs, worst {worst:.0f} µs; longest gap {gap_ms:.1f} ms; {missed} of {ROUNDS * SLOTS} missed",
            end="",
        )
        results.append((missed, [np.percentile(each, 99) for each in lateness_us]))
    return results


def test_the_sleeping_loop_is_about_as_punctual_as_an_empty_one():
    """The best round of each counts, since the machine's own late wakings decide the others."""
    empty, flight = (min(tails_us) for _, tails_us in measure(poll=False))
    assert flight <= max(1.5 * empty, empty + 50) or not TIMED


def test_the_polled_loop_misses_hardly_more_ticks_than_an_empty_one():
    empty, flight = (missed for missed, _ in measure(poll=True))
    assert flight - empty <= 0.001 * ROUNDS * SLOTS or not TIMED
