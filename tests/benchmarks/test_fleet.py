"""`check` and `run` agree on random vehicles that combine the features."""

import pytest

from support import features, fleets
from support.sizes import FULL, sized

SEEDS = range(300_000, 300_000 + sized(1000, 60, 2))  # the checks were developed on seeds under 10,000


def test_no_vehicle_has_trouble_unless_check_has_said_why():
    fleet = {seed: fleets.agreement(seed) for seed in SEEDS}
    refused = sum(bool(each.refusal) for each in fleet.values())
    warned = [each for each in fleet.values() if each.warnings]
    unexplained = {seed: each.trouble for seed, each in fleet.items() if each.unexplained}
    print(
        f"\nof {len(fleet):,}: {refused} are refused; check foretells trouble for {len(warned)}, and "
        f"{sum(bool(each.trouble) for each in warned)} of those have it; {len(unexplained)} others do: {unexplained}"
    )
    assert len(unexplained) <= sized(2, 1, 0)
    if FULL:
        assert {name for each in fleet.values() for name in each.features} == {each.name for each in features.FEATURES}
        assert refused + len(warned) < len(fleet) / 3  # a warning for all would explain nothing
    if unexplained:
        pytest.xfail("the aim is none; docs/figures.md says which kinds are left")
