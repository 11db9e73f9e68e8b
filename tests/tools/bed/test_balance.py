import json
from functools import partial

import numpy as np
import pytest

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Order
from gyrostat.tools.analysis.balancing.masses import Masses, Offset
from gyrostat.tools.bed import wiring
from gyrostat.tools.bed.mass_positions import record_path, remembered_masses
from gyrostat.tools.config.scenario.load import load_scenario
from support.balancing import balance, masses, unbalanced_bed
from support.emulator import QUICK_ARMING
from support.virtual_bed import LINK

QUICK = [*QUICK_ARMING, "rate_hz=25", "guidance.max_accel_deg_s2=10"]
OFFSET_UM = [60, -55, -58]


@pytest.fixture
def bed_of(tmp_path, monkeypatch):
    return lambda offset_um, *changes, **options: unbalanced_bed(
        tmp_path, monkeypatch, offset_um, *QUICK, *changes, **options
    )


def rate_deg_s(bed):
    return np.degrees(np.linalg.norm(list(bed.simulation.truth.w)))


def recorded(bed):
    with remembered_masses(bed.rig.path, bed.devices()) as channels:
        return [channel.position for channel in channels]


def test_a_bed_whose_masses_and_inertia_are_roughly_known_is_balanced_and_left_still(bed_of):
    rough = masses(kg=(0.25, 0.16, 0.22), table="truth.air_bearing"), "truth.vehicle.inertia_kgm2=[0.44,0.31,0.68]"
    bed = bed_of(OFFSET_UM, *rough, scramble=True, **LINK)
    result = balance(bed, below_um=10)
    assert result.status == "pass" and len(result.rounds) <= 4
    assert np.linalg.norm(result.true_um - [0, 0, -10]) < 2
    assert rate_deg_s(bed) < 0.5
    assert recorded(bed) == pytest.approx(bed.plant.masses.positions, abs=2e-5)


class OwnSlides:
    """A user's driver of steppers, which count from wherever they were at power-up."""

    driving = True

    def __init__(self, wiring, shafts):
        self.slides = list(zip(wiring.masses, shafts, strict=True))

    def read(self, readings, now_ns):
        for mass, shaft in self.slides:
            mass.report(readings, now_ns, shaft.angle + 123.0)

    def write(self, commands, now_ns):
        for mass, shaft in self.slides:
            shaft.wanted_rate = mass.rate(commands)

    def stop(self):
        for _, shaft in self.slides:
            shaft.wanted_rate = 0.0

    open = arm = enable = poll = close = lambda self, now_ns=0: ""


def with_own_slides(bed, monkeypatch):
    monkeypatch.setattr(wiring, "load_plugin", lambda name, where: partial(OwnSlides, shafts=bed.plant.masses.shafts))
    for mass in bed.settings.mass:
        mass.driver, mass.port, mass.id = "own.py:OwnSlides", "", None


def test_too_short_a_travel_is_kept_to_and_named(bed_of, monkeypatch):
    bed = bed_of([100, 0, 0], masses(travel_m=0.005))
    with_own_slides(bed, monkeypatch)
    result = balance(bed)
    assert result.status == "fail" and 0.0049 < bed.plant.masses.furthest.max() <= 0.005
    [problem] = result.problems
    assert "the travel is too short: mass[1] needs -" in problem
    assert float(problem.split("by x ")[1].split()[0]) == pytest.approx(-800, rel=0.1)


def test_a_reversed_mass_is_named_and_its_place_survives_the_correction(bed_of):
    bed = bed_of([10, -30, 0], **LINK)
    bed.settings.mass[1].sign = -1
    assert balance(bed).problems == ["mass[2] moves the wrong way; change its sign in the rig file"]
    assert rate_deg_s(bed) < 0.5
    bed.settings.mass[1].sign = 1
    assert recorded(bed) == pytest.approx(bed.plant.masses.positions, abs=2e-5)


def test_a_stop_holds_the_masses_and_a_lost_cable_forgets_them(bed_of):
    bed = bed_of([100, 0, 0], masses(travel_m=0.015))

    def interrupt(now_ns):
        if bed.plant.masses.furthest[0] > 0.002:
            bed.operator.order_stop(Order.STOP, "a key")

    assert balance(bed, each_tick=interrupt).status == "fail"
    assert (
        recorded(bed)[0] == pytest.approx(bed.plant.masses.positions[0], abs=2e-5) == pytest.approx(-0.0025, abs=5e-4)
    )
    record_path(bed.rig.path).unlink()
    bed = bed_of([100, 0, 0], masses(travel_m=0.015), faults=["masses:silent@4.5"])
    (bed.folder / "run.mcap").unlink(), (bed.folder / "summary.json").unlink()
    assert balance(bed).status == "fault" and not bed.plant.masses.shafts[0].wanted_rate
    with pytest.raises(InputError, match="put each in the middle"):
        recorded(bed)


@pytest.mark.parametrize("turns", [[0, 0], [0, 0, 1e3], [0, 0, "x"], [0, 0, float("nan")], None])
def test_a_record_that_does_not_fit_is_refused(bed_of, turns):
    bed = bed_of(OFFSET_UM)
    record_path(bed.rig.path).write_text(json.dumps({"format": 1, "turns": turns}))
    with pytest.raises(InputError, match="does not say where"):
        recorded(bed)


def test_a_mission_and_verify_leave_the_masses_alone(bed_of):
    bed = bed_of([0, 0, -20], **LINK)
    assert bed.verify() == [] and not bed.plant.masses.furthest.any()


def test_a_spare_mass_takes_over_from_one_at_its_end():
    axes = [[1, 0, 0], [1, 0, 0], [0, 1, 0]]
    slides = Masses(load_scenario("air-bearing", [masses(kg=(0.18,) * 3, axes=axes, travel_m=0.01)]).air_bearing)
    positions = slides.positions_for(np.array([0.009, 0, 0]), np.array([60e-6, 0, 5e-6]))
    assert positions == pytest.approx([0.01, 0.005, 0], abs=1e-8)


def test_a_mass_that_has_no_effect_is_named():
    slides, sigma = Masses(load_scenario("air-bearing", [masses()]).air_bearing), np.full(3, 3e-7)
    before = Offset(np.array([50e-6, 50e-6, 0]), sigma, np.zeros(3))
    [problem] = slides.learn(before, Offset(np.array([0, 49e-6, 0]), sigma, np.array([-0.0045, -0.0045, 0])))
    assert problem.startswith("mass[2] has 2% of its effect") and not slides.are_understood


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "add --arm"),
        (["--arm"], "air_bearing.mass: is required"),
        (["--arm", "--set", masses(kg=(200, 200, 200))], "give masses in kilograms"),
        (["--arm", "--set", masses(kg=(1, 1))], "the rig has 3 [[mass]], but the scenario has 2"),
        (["--arm", "--set", masses(), "--set", "magnetorquers.max_dipole_am2=1"], "would pass for an offset"),
        (["--arm", "--set", masses(), "--below-um", "-1"], "--below-um"),
    ],
)
def test_what_cannot_be_balanced_is_refused(bed_of, cli, options, message):
    outcome = cli("bed", "balance", "air-bearing", "--rig", bed_of(OFFSET_UM).rig.path, *options)
    assert outcome.status == 2 and message in outcome.err
