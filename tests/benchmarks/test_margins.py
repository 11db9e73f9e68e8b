"""The margins of random vehicles: against python-control, against the simulated loop, and against the verdict."""

import numpy as np
import pytest

from gyrostat.tools.analysis.check.checks import check_scenario
from gyrostat.tools.analysis.linear.model import linear_model
from gyrostat.tools.analysis.linear.output import as_table
from support import vehicles
from support.gain_trials import at_share_of_the_gain_margin, small_motion_grows
from support.python_control import margins_by_python_control
from support.sizes import sized

SEEDS = range(sized(200, 20))


def test_they_agree_with_python_control():
    """Without friction, which the law cancels, and without errors of the gyro's scale."""
    differences = []
    for seed in range(sized(60, 10)):
        vehicle = vehicles.healthy(seed, sensors="ideal", troubles=[])
        vehicle.get("wheels", {}).update(viscous_friction_nm_s=0)
        scenario = vehicles.scenario_of(vehicle)
        found = check_scenario(scenario).fields
        gain_db, phase_deg, delay_s = margins_by_python_control(as_table(linear_model(scenario)), scenario)
        differences.append(
            [
                found["gain_margin_db"] - gain_db,
                found["phase_margin_deg"] - phase_deg,
                found["delay_margin_s"] / delay_s - 1,
            ]
        )
    gain_db, phase_deg, delay = np.abs(differences).max(axis=0)
    print(
        f"\nlargest difference in {len(differences)} vehicles: {gain_db:.2g} dB, {phase_deg:.2g}°, {delay:.3%} of delay"
    )
    assert gain_db < 0.01 and phase_deg < 0.04 and delay < 0.001


@pytest.mark.parametrize("share", [0.95, 1.1])
def test_small_motions_grow_only_past_the_gain_margin(share):
    wrong = [seed for seed in SEEDS if small_motion_grows(vehicles.healthy(seed, troubles=[]), share) != (share > 1)]
    print(f"\nat {share} of the gain margin, small motions do the wrong thing in {len(wrong)} of {len(SEEDS)}: {wrong}")
    assert not wrong


@pytest.mark.parametrize("share", [0.85, 1.15])
def test_a_run_passes_only_inside_the_gain_margin(share):
    """Without pushes and tumbles, which are sized for the inertia before it is lowered."""

    def is_right(seed, **law):
        vehicle = vehicles.healthy(seed, troubles=[])
        vehicle["control"] |= law
        summary = vehicles.summary_of(at_share_of_the_gain_margin(vehicle, share))
        passed = summary["status"] == "pass"
        return passed and not vehicles.alarms(summary) if share < 1 else not passed

    wrong = [seed for seed in SEEDS if not is_right(seed)]
    print(f"\nat {share} of the gain margin, {len(wrong)} of {len(SEEDS)} verdicts differ from it: {wrong}")
    # The margin is that at rest. In a slew, cancelling ω × Jω with a far too large J can make the loop truly oscillate.
    assert len(wrong) <= 1 and (share > 1 or all(is_right(seed, law="pd") for seed in wrong))
    if wrong:
        pytest.xfail("the aim is that no verdict differs; docs/figures.md gives the causes")
