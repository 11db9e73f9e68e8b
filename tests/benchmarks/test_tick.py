"""The whole tick, with its log going to disk, beside Basilisk's step. Rounds alternate, and the best of each counts."""

import pytest

from gyrostat.tools import load_scenario, simulate
from support.basilisk import cmg_step_s, wheel_step_s

ROUNDS = 7


def tick_s(name, overrides):
    summary = simulate(load_scenario(name, overrides)).summary
    assert summary["status"] == "pass"
    return summary["wall_s"] / summary["ticks"]


@pytest.mark.parametrize(
    ("name", "baseline", "ideal_ratio"), [("agile-pyramid", cmg_step_s, 2.0), ("air-bearing", wheel_step_s, 1.3)]
)
def test_a_tick_is_faster_than_a_basilisk_step(name, baseline, ideal_ratio):
    rounds = [(baseline(), tick_s(name, ["sensors.model=ideal"]), tick_s(name, [])) for _ in range(ROUNDS)]
    basilisk, ideal, full = map(min, zip(*rounds, strict=True))
    print(
        f"\n{name}: Basilisk {basilisk * 1e6:.1f} µs; ideal sensors {ideal * 1e6:.1f} µs ({basilisk / ideal:.2f}×); "
        f"full sensors {full * 1e6:.1f} µs ({basilisk / full:.2f}×)"
    )
    assert basilisk / ideal >= ideal_ratio
    assert basilisk / full >= 1
