import re

import numpy as np
import pytest

from gyrostat.flight.steering import Cluster
from gyrostat.tools import load_scenario
from gyrostat.tools.run.assembly.mission import listed_mission
from gyrostat.tools.run.assembly.planning import plan_mission
from support.agile import agile, slews_about
from support.fastest import paced as paced_slews
from support.flying import event, rate_deg_s

ONE_SLEW = {"guidance__slews": slews_about((1, 0, 0), [5]), "duration_s": 16}


def paced(mode, **changes):
    overrides = {key.replace("__", "."): value for key, value in changes.items()}
    scenario = load_scenario("agile-planned", {"guidance.slow_slews": mode, **overrides})
    events = []
    return plan_mission(scenario, listed_mission(scenario), events.append), [each.message for each in events]


def test_slews_that_can_be_planned_keep_their_speed():
    mission, notes = paced("until-planned")
    assert not notes
    assert [slew.max_rate for slew in mission.slews] == [np.radians(2)] * 6


@pytest.mark.parametrize(
    "changes",
    [
        {"guidance__max_rate_deg_s": 6},
        {"guidance__max_accel_deg_s2": 20},
        {"cmg__min_deg": -90, "cmg__max_deg": 90},
        {"guidance__slews": slews_about((1, 0, 0), [5], notice_s=0)},
    ],
    ids=["momentum", "torque", "angle limits", "no warning"],
)
def test_a_slew_is_slowed_until_it_flies_cleanly(changes):
    assert agile(**ONE_SLEW | changes).summary["peak_error_deg"] > 0.1
    result = agile(guidance__slow_slews="until-planned", **ONE_SLEW | changes)
    assert result.summary["peak_error_deg"] < 0.01
    assert re.search(r"slew 1 .* is slowed from .* \d+% longer", event(result, "slew_slowed")["message"])


@pytest.mark.parametrize("law", ["pinv", "dde"])
def test_the_constraint_method_keeps_any_law_clear_of_the_singularity(law):
    result = agile(law, guidance__slow_slews="singularity-free", **ONE_SLEW)
    sigmas = np.linalg.svd(Cluster.pyramid(np.radians(53.13)).jacobian(result.log.vector("gimbal")), compute_uv=False)
    elliptic_deg_s = np.degrees(2 * 0.6 * 2.05 / 100)  # two rotors give cos(skew) each along x
    assert sigmas[:, 2].min() > 0.25
    assert 0.85 * elliptic_deg_s < rate_deg_s(result).max() < elliptic_deg_s
    assert result.summary["peak_error_deg"] < 0.02


@pytest.mark.parametrize(
    ("mode", "changes"),
    [
        ("until-planned", {}),
        ("until-planned", {"cmg__max_accel_rad_s2": 8, "guidance__max_accel_deg_s2": 4}),
        ("singularity-free", {}),
    ],
)
def test_a_higher_rate_limit_never_gives_a_slower_slew(mode, changes):
    changes = changes | {"guidance__slow_slews": mode, "guidance__slews": [{"at_s": 5, "to_rpy_deg": [30, 0, 0]}]}
    slews = [paced_slews("agile-planned", guidance__max_rate_deg_s=limit, **changes)[0] for limit in (1, 3, 3.6, 30)]
    assert np.diff(np.log([each.duration_s for each in slews])).max() < 0.003  # the search's resolution
    assert slews[-1].duration_s < (27 if mode == "singularity-free" else 12.5)


def test_a_slew_that_no_slowing_helps_is_left_alone():
    # The stored momentum swings round to where these gimbals cannot follow it.
    limits = {"cmg__initial_deg": [30] * 4, "cmg__min_deg": 20, "cmg__max_deg": 40}
    mission, (note,) = paced("until-planned", guidance__slews=[{"at_s": 1, "to_rpy_deg": [90, 0, 0]}], **limits)
    assert "however slowly" in note
    assert mission.slews[0].max_rate == np.radians(2)


def test_check_reports_the_slowing(cli):
    outcome = cli("check", "agile-planned", "--set", "guidance.slow_slews=singularity-free")
    assert "slew 2 (at 20 s) is slowed from 2 to 1.2" in outcome.out + outcome.err
