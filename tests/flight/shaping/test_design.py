import pickle

import numpy as np
import pytest
from scipy.optimize import minimize

from gyrostat.flight.shaping import BoundError, Weights, free_hub_modes, shape_slew
from gyrostat.flight.shaping.costs import reference_series
from support.flexible import ANGLE, DURATION, INERTIA, PIEZO, STAND_IN, gain_over_bang_bang, random_structure

FINE = np.linspace(0, 1, 20_001)


def test_the_stand_in_is_left_ten_thousand_times_stiller():
    slew = shape_slew(*STAND_IN, DURATION, terms=7, tolerance=0.1)
    gain, peak = gain_over_bang_bang(*STAND_IN, DURATION, slew.coefficients)
    assert gain > 10_000 and peak < 2.5


def test_any_beam_like_structure_is_left_a_thousand_times_stiller():
    rng = np.random.default_rng(4)
    on_harmonics = [(1, 2 * np.pi * first * 2.0 ** np.arange(5), np.ones(5), 1, 1) for first in (3, 4, 5, 8, 100, 200)]
    for inertia, *modes, angle, duration in on_harmonics + [random_structure(rng) for _ in range(150)]:
        series = shape_slew(inertia, *modes, angle, duration, terms=9).coefficients
        gain, peak = gain_over_bang_bang(inertia, *modes, angle, duration, series)
        assert gain > 1000 and peak < 2.5
        assert series @ (1 / np.arange(1, 10)) == pytest.approx(2 * np.pi * inertia * angle / duration**2, rel=1e-12)


def test_the_shape_does_not_depend_on_the_scale():
    _, rates, shares, _ = STAND_IN
    small = shape_slew(*STAND_IN, DURATION, piezo=PIEZO)
    large = shape_slew(1e6 * INERTIA, rates / 50, shares / 1e3, -ANGLE, 50 * DURATION, piezo=PIEZO)
    assert large.coefficients == pytest.approx(-400 * small.coefficients, rel=1e-7)


def test_a_design_without_tolerance_is_stiller_on_the_model_and_worse_off_it():
    sharp, robust = (shape_slew(*STAND_IN, DURATION, tolerance=tolerance) for tolerance in (0, 0.1))
    assert sharp.residual_energy() < robust.residual_energy() / 5
    assert sharp.worst_residual_energy(0.1) > 100 * robust.worst_residual_energy(0.1)


@pytest.mark.parametrize(
    ("rates", "shares", "angle", "terms"), [([], [], 1, 7), ([5], [0], 1, 7), ([5], [1], 0, 7), (5, 1, 1, 1)]
)
def test_degenerate_designs_still_turn_through_the_angle(rates, shares, angle, terms):
    for bounds in ({}, {"max_torque": 10}):
        assert shape_slew(2, rates, shares, angle, 3, terms, **bounds).rigid_angle(3) == pytest.approx(angle)


def test_the_piezo_lowers_the_vibration_within_its_voltage():
    alone, helped = shape_slew(*STAND_IN, DURATION), shape_slew(*STAND_IN, DURATION, piezo=PIEZO, max_voltage=100)
    assert helped.mean_vibration_energy() < alone.mean_vibration_energy() / 2
    assert 99.9 < np.abs(helped.voltage(FINE * DURATION)).max() <= 100


def test_bounds_hold_between_the_samples_and_are_reached():
    slew = shape_slew(*STAND_IN, DURATION, max_torque=1.1, max_momentum=1.1)
    assert 1.098 < np.abs(slew.torque(FINE * DURATION)).max() <= 1.1
    assert 1.098 < np.abs(slew.momentum(FINE * DURATION)).max() <= 1.1
    assert slew.rigid_angle(DURATION) == pytest.approx(ANGLE, rel=1e-12)


def test_a_bounded_design_agrees_with_a_general_solver():
    sines, reference = np.sin(2 * np.pi * np.outer(FINE[:10_000:20], np.arange(1, 6))), reference_series(5, 0.12)
    general = minimize(
        lambda series: np.sum((series - reference) ** 2),
        reference,
        constraints=[
            {"type": "eq", "fun": lambda series: series @ (1 / np.arange(1, 6)) - np.pi / 2},
            {"type": "ineq", "fun": lambda series: 1.25 - sines @ series},
        ],
        tol=1e-12,
    )
    assert shape_slew(1, [], [], 0.25, 1, 5, max_torque=1.25).coefficients == pytest.approx(general.x, abs=3e-3)


@pytest.mark.parametrize(
    ("bounds", "named"),
    [
        ({"max_torque": 0.5, "max_momentum": 5}, "max_torque"),
        ({"max_torque": 5, "max_momentum": 0.5}, "max_momentum"),
        ({"max_torque": 1, "max_residual": 1e-6}, "max_residual"),
        ({"max_residual": 1e-8}, "max_residual"),
    ],
)
def test_a_refusal_names_the_bound_and_the_shortest_duration(bounds, named):
    with pytest.raises(BoundError, match=f"^{named} of .* the shortest duration that would work is") as refusal:
        shape_slew(*STAND_IN, DURATION, **bounds)
    stated = float(str(pickle.loads(pickle.dumps(refusal.value))).split()[-2])
    slew = shape_slew(*STAND_IN, stated, **bounds)
    assert slew.peak_torque <= bounds.get("max_torque", np.inf)
    assert slew.worst_residual_energy(0.1) <= bounds.get("max_residual", np.inf)
    with pytest.raises(BoundError):
        shape_slew(*STAND_IN, stated - 0.002, **bounds)


def test_the_shortest_single_sine_is_the_analytic_one():
    assert shape_slew(2, [], [], 1, None, 1, max_torque=0.5).duration == pytest.approx(np.sqrt(8 * np.pi), rel=1e-3)
    assert shape_slew(2, [], [], 1, None, 1, max_momentum=0.5).duration == pytest.approx(8, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"inertia": 0}, "inertia must be positive"),
        ({"inertia": np.eye(3)}, "inertia must be one number"),
        ({"duration": -1}, "duration must be positive"),
        ({"frequencies": [5, 0]}, "frequencies must be positive, but mode 2"),
        ({"frequencies": [5, np.nan]}, "frequencies must be finite"),
        ({"participation": [1]}, "lists of one length"),
        ({"angle": np.inf}, "angle must be finite"),
        ({"terms": 0}, "terms must be a whole number"),
        ({"terms": 2.5}, "terms must be a whole number"),
        ({"tolerance": 1}, "tolerance must be at least 0"),
        ({"delta": -0.1}, "delta must be at least 0"),
        ({"max_torque": 0}, "max_torque must be positive"),
        ({"max_voltage": 1}, "does not apply without piezo"),
        ({"piezo": [1]}, "for each of the 2 modes"),
        ({"duration": None}, "needs a bound"),
        ({"duration": 1e-200}, "out of range"),
    ],
)
def test_bad_input_is_refused_with_the_cause(change, cause):
    good = {"inertia": 1, "frequencies": [5, 30], "participation": [1, 1], "angle": 1, "duration": 3}
    with pytest.raises(ValueError, match=cause):
        shape_slew(**good | change)


def test_bad_weights_are_refused():
    with pytest.raises(ValueError, match=r"weights\.residual must lie between"):
        Weights(residual=-1)


def test_one_clamped_mode_converts_as_two_inertias_on_a_spring():
    rates, shares = free_hub_modes(5, [2], [np.sqrt(3)])  # a hub of 2 and a disc of 3
    assert rates == pytest.approx([np.sqrt(12 * (1 / 2 + 1 / 3))])
    assert shares**2 == pytest.approx([1 / 2 - 1 / 5])


def test_couplings_that_leave_no_hub_are_refused():
    with pytest.raises(ValueError, match="hub inertia that is negative"):
        free_hub_modes(1, [2, 9], [0.8, 0.7])


TWO_MODES = {"inertia": 1.75, "frequencies": [5.8, 34], "participation": [0.6, 0.2], "angle": 1, "duration": 3.22}


@pytest.mark.parametrize("volts", [1e-6, 1e-10, 1e-14, 1e-20])
def test_any_voltage_bound_can_be_kept(volts):
    slew = shape_slew(**TWO_MODES, piezo=[0.01, 0.02], max_voltage=volts)
    assert slew.coefficients == pytest.approx(shape_slew(**TWO_MODES).coefficients, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("terms", 10**400),
        ("frequencies", [10**400, 1]),
        ("frequencies", np.array([1 + 5j, 2 + 30j])),
        ("weights", (1, 2)),
    ],
    ids=["huge", "huge in a list", "complex", "not weights"],
)
def test_a_value_of_the_wrong_kind_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        shape_slew(**TWO_MODES | {name: value})
