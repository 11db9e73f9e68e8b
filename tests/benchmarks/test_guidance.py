"""Keep-out cones and two-axis targets, over many seeds."""

import numpy as np

from gyrostat.tools import load_scenario, simulate
from support.cones import least_margin_deg, margins_deg, one_cone, two_moving_cones, without_cones
from support.orbits import turn
from support.sizes import sized
from support.strips import steered_yaw_deg, strip_errors_deg


def arrival_s(summary):
    return summary["slews"][0]["arrive_s"]


def routed(scenario):
    """The least margin of the logged truth, and the slew's time over that of the direct one."""
    direct_s = arrival_s(simulate(load_scenario(without_cones(scenario) | {"duration_s": 1})).summary)
    result = simulate(load_scenario(scenario))
    assert result.summary["status"] == "pass" and not result.summary["unfinished_slews"]
    return least_margin_deg(result, scenario["guidance"]["keep_out"], every=2), arrival_s(result.summary) / direct_s


def reported(name, flown):
    margins, ratios = np.transpose(flown)
    times = f"{np.median(ratios):.3f} times the direct slew at the median, and {ratios.max():.2f} at worst"
    print(f"\n{name}: {len(flown)} arrive, at least {margins.min():.2f}° from a cone, in {times}")
    assert margins.min() > 0.95
    return np.median(ratios)


def test_slews_round_one_cone():
    flown = [routed(one_cone(seed, cmg=seed % 5 == 0)) for seed in range(1000, 1000 + sized(500, tiny=3))]
    assert reported("one cone", flown) < sized(1.025, 1.04, 1.12)


def test_the_fastest_slews_round_one_cone():
    scenarios = [one_cone(seed) for seed in range(2000, 2000 + sized(100, 30, 2))]
    for seed, scenario in enumerate(scenarios):
        scenario["guidance"] |= {"profile": "fastest", "max_rate_deg_s": None, "max_accel_deg_s2": None}
        scenario["wheels"]["layout"] = "orthogonal" if seed % 2 else "pyramid"
    assert reported("one cone, fastest", list(map(routed, scenarios))) < sized(1.06, 1.08, 1.3)


def test_slews_round_two_moving_cones():
    """A cone may move over the target before the run ends. The judge must then agree with the refusal."""
    flown, covered, blocked = [], 0, 0
    for seed in range(1000, 1000 + sized(200, tiny=2)):
        scenario = two_moving_cones(seed)
        try:
            flown.append(routed(scenario))
        except ValueError as refusal:
            if "no route" in str(refusal):
                blocked += 1
                continue
            direct = simulate(load_scenario(without_cones(scenario)))
            held = direct["t"] > arrival_s(direct.summary)
            state = direct["t"][held], turn(direct.log.vector("qref")[held]), direct.log.vector("r")[held]
            assert min(margins_deg(cone, *state).min() for cone in scenario["guidance"]["keep_out"]) < 0.01
            covered += 1
    reported(f"two moving cones, with {covered} targets inside one and {blocked} with no route", flown)
    assert blocked <= 2


def test_strips_and_yaw_steering():
    sight_deg, axis_deg = np.max([strip_errors_deg(seed) for seed in range(100, 100 + sized(50))], axis=0)
    peak_deg = np.abs(steered_yaw_deg()[0]).max()
    print(f"\nstrips: line of sight {sight_deg:.2g}°, aligned axis {axis_deg:.2g}°; yaw steering {peak_deg:.4f}°")
    assert max(sight_deg, axis_deg) < 0.0003 and abs(peak_deg - 3.707) < 0.0015
