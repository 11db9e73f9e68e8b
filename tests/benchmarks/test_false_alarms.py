"""Healthy runs raise no alarm, and broken ones are found, on the built-ins and on random vehicles."""

import pytest

from gyrostat.tools import load_scenario
from gyrostat.tools.run.simulation import simulated_run
from support import fleets, vehicles
from support.sizes import sized, some
from support.variants import VARIANTS

SEEDS, FLEET, KIND, BROKEN = sized(200, 4), sized(2000, 100), sized(200, 8), sized(500, 50)
MOST_DEG = {  # peak and settled
    "air-bearing": (0.75, 0.5),
    "air-bearing-cmg": (0.75, 0.5),
    "agile-pyramid": (0.75, 0.005),
    "agile-roof": (0.024, 0.005),
}


@pytest.mark.parametrize("name", some(MOST_DEG))
def test_no_seed_raises_an_alarm(name):
    summaries = [simulated_run(load_scenario(name, {"seed": seed})).fly(None) for seed in range(SEEDS)]
    peak, settled = (max(summary[key] for summary in summaries) for key in ("peak_error_deg", "settled_error_deg"))
    print(f"\n{name}: worst of {SEEDS} seeds: peak {peak:.3g}°, settled {settled:.3g}°")
    assert {event["kind"] for summary in summaries for event in summary["events"]} == {"armed"}
    assert {summary["status"] for summary in summaries} == {"pass"}
    assert peak < MOST_DEG[name][0] and settled < MOST_DEG[name][1]


def fresh(count):
    """The detectors were developed on seeds under 200,000."""
    return range(200_000, 200_000 + count)


def test_healthy_vehicles_seldom_raise_an_alarm():
    alarms = fleets.false_alarms(fresh(FLEET))
    print(f"\n{len(alarms)} of {FLEET} healthy vehicles raise an alarm: {alarms}")
    assert len(alarms) <= 1


@pytest.mark.parametrize("make", VARIANTS)
def test_other_kinds_of_vehicle_seldom_raise_one(make):
    alarms = fleets.false_alarms(fresh(KIND), make)
    print(f"\n{make.__name__}: {len(alarms)} of {KIND} raise an alarm: {alarms}")
    assert len(alarms) <= 2


def test_a_dead_unit_is_named_and_no_other_is_blamed():
    missed, blamed = fleets.missed_and_blamed(fresh(FLEET))
    print(f"\nof {FLEET} dead units, {len(missed)} are missed: {missed}; another is blamed in {len(blamed)}: {blamed}")
    assert len(missed) <= 2 and len(blamed) <= 1


@pytest.mark.parametrize("spoil", [vehicles.with_a_reversed_unit, vehicles.with_a_reversed_gyro_axis])
def test_no_vehicle_with_a_reversed_part_passes(spoil):
    summaries = {seed: vehicles.summary_of(spoil(vehicles.healthy(seed))) for seed in fresh(BROKEN)}
    passed = [seed for seed, summary in summaries.items() if summary["status"] == "pass"]
    print(f"\n{spoil.__name__}: {len(passed)} of {BROKEN} pass: {passed}")
    assert not passed


def test_an_unstable_loop_seldom_passes():
    count, passed = fleets.unstable_passes(fresh(BROKEN), fleets.with_too_high_a_bandwidth)
    errors = {seed: round(summary["settled_error_deg"], 2) for seed, summary in passed.items()}
    print(f"\n{len(passed)} of {count} pass, with these settled errors in degrees: {errors}")
    assert count and len(passed) <= 3
