"""What shaping a slew costs, and what it gains on many structures and in closed loop."""

import time
import timeit

import numpy as np
import pytest

from gyrostat.flight.shaping import shape_slew
from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.analysis.shaping.study import MAP_SIZE, Study
from support.flexible import (
    DURATION,
    ON_CMGS,
    SHAPING,
    STAND_IN,
    UNSHAPED,
    energy_left,
    fly,
    gain_over_bang_bang,
    random_structure,
)
from support.sizes import TIMED, repeats, sized, some


@pytest.mark.timed
def test_a_design_costs_a_few_ticks():
    """Against the cheapest loop: a rigid body on wheels, with ideal sensors."""
    scenario = load_scenario("air-bearing", ["sensors.model=ideal"])
    designs_s, ticks_s = [], []
    for _ in repeats(5):
        designs_s += timeit.repeat(lambda: shape_slew(*STAND_IN, DURATION), number=1, repeat=200)
        summary = simulate(scenario).summary
        ticks_s.append(summary["wall_s"] / summary["ticks"])
    design_s, tick_s = np.median(designs_s), min(ticks_s)
    study, start_s = Study(load_scenario("flexible-slew"), 1), time.process_time()
    study.design_map()
    print(f"\none design: {design_s * 1e6:.0f} µs, or {design_s / tick_s:.1f} ticks of {tick_s * 1e6:.1f} µs")
    print(f"the map of {MAP_SIZE} designs: {time.process_time() - start_s:.2f} s")
    assert design_s < 10 * tick_s or not TIMED


def test_the_default_weights_serve_any_beam_like_structure():
    rng = np.random.default_rng(0)
    stand_in = gain_over_bang_bang(*STAND_IN, DURATION, shape_slew(*STAND_IN, DURATION).coefficients)
    cases = [random_structure(rng) for _ in range(sized(5000, 1000, 20))]
    gains, peaks = np.transpose([gain_over_bang_bang(*case, shape_slew(*case, terms=9).coefficients) for case in cases])
    print(f"\nstand-in: {stand_in[0]:,.0f} times less energy, {stand_in[1]:.2f} times the torque")
    print(
        f"{len(cases)} structures: least {gains.min():,.0f}, median {np.median(gains):,.0f}; torque {peaks.max():.2f}"
    )
    assert stand_in[0] > 45_000 and gains.min() > 1800 and max(stand_in[1], peaks.max()) < 2.5


@pytest.mark.parametrize("actuators", some([pytest.param((), id="wheels"), pytest.param(ON_CMGS, id="cmgs")]))
@pytest.mark.parametrize("scale", some([0.95, 1.05]))
def test_the_closed_loop_leaves_six_hundred_times_less_energy(actuators, scale):
    case = (*actuators, f"truth.flexible.frequency_scale={scale}")
    pairs = [
        [energy_left(fly(*case, f"seed={seed}", *extra)) for extra in ((), (UNSHAPED,))] for seed in range(sized(5, 2))
    ]
    shaped, unshaped = max(pairs, key=lambda pair: pair[0] / pair[1])
    alone, helped = (fly(*case, *extra)["vibration_energy"].mean() for extra in ((), (SHAPING + "piezo=true",)))
    print(f"\n{'CMGs' if actuators else 'wheels'}, frequencies x {scale}: {shaped:.2g} J against {unshaped:.2g} J,")
    print(f"{unshaped / shaped:,.0f} times less; the piezo leaves {helped / alone:.0%} of the vibration in the slew")
    assert unshaped > 600 * shaped and helped < 0.48 * alone
