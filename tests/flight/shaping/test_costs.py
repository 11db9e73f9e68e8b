import numpy as np
import pytest
from scipy.integrate import simpson, solve_ivp

from gyrostat.flight.shaping import ShapedSlew, Weights, shape_slew
from gyrostat.flight.shaping.costs import reference_series
from gyrostat.flight.shaping.slews import bang_bang
from support.flexible import ANGLE, DURATION, INERTIA, STAND_IN

T = 2.0


def integrate(slew, times, force):
    """Coordinates and rates, a row for each mode."""
    count = len(slew.frequencies)

    def rates(t, state):
        return np.concatenate([state[count:], force(t) - slew.frequencies**2 * state[:count]])

    path = solve_ivp(rates, (0, times[-1]), np.zeros(2 * count), "DOP853", times, rtol=1e-11, atol=1e-13).y
    return path[:count], path[count:]


@pytest.mark.parametrize("cycles", [[0.01, 2.6], [1, 3], [2 + 1e-9, 5 - 1e-6], [3.004, 3.006], [4.16, 9.3]])
def test_closed_forms_agree_with_integration_also_on_a_harmonic(cycles):
    rng = np.random.default_rng(1)
    frequencies, shares, piezo = 2 * np.pi * np.array(cycles) / T, rng.normal(size=2), rng.normal(size=(2, 2))
    slew = ShapedSlew(1.0, frequencies, shares, T, rng.normal(size=5), piezo, rng.normal(size=(2, 5)))
    times = np.linspace(0, T, 2001)
    place, rate = integrate(slew, times, lambda t: shares * slew.torque(t) + piezo @ slew.voltage(t))
    energy = np.sum(rate**2 + (frequencies[:, None] * place) ** 2, axis=0) / 2
    assert slew.mean_vibration_energy() == pytest.approx(simpson(energy, x=times) / T, rel=1e-8)
    assert slew.residual_energy() == pytest.approx(energy[-1], rel=1e-8)
    assert slew.modal_coordinates(times) == pytest.approx(place.T, abs=1e-8)
    assert slew.vibration_energy([-1, T + 5]) == pytest.approx([0, energy[-1]], rel=1e-8)


@pytest.mark.parametrize("delta", [0, 0.12, 0.5])
def test_distance_from_the_bang_bang_agrees_with_integration(delta):
    times = (np.arange(100_000) + 0.5) / 100_000
    reference = np.sign(0.5 - times) * (np.abs(times - 0.5) < (1 - delta) / 2) / (1 - delta) ** 2
    series, best = np.random.default_rng(2).normal(size=7), reference_series(7, delta)
    sines = np.sin(2 * np.pi * np.outer(times, np.arange(1, 8)))
    extra = np.mean((sines @ series - reference) ** 2) - np.mean((sines @ best - reference) ** 2)
    assert extra == pytest.approx(np.sum((series - best) ** 2) / 2, rel=1e-7)


def test_the_papers_coefficients_turn_its_vehicle_through_sixty_degrees():
    published = np.array([1.0098, 0.1504, 0.1968, -0.0364, -0.0046, -0.0905, -0.0640])
    slew = ShapedSlew(1.759, np.empty(0), np.empty(0), DURATION, published, np.empty((0, 0)), np.empty((0, 7)))
    assert slew.rigid_angle(DURATION) == pytest.approx(ANGLE, rel=5e-4)


@pytest.mark.parametrize("zvd_period", [0, 1.1])
def test_bang_bang_agrees_with_integration(zvd_period):
    slew = bang_bang(2.0, np.array([2 * np.pi / 1.1]), np.array([0.5]), ANGLE, 3.0, zvd_period)
    times = np.linspace(0, 4, 41)
    place, _ = integrate(slew, times, lambda t: 0.5 * slew.torque([t]))
    assert slew.modal_coordinates(times) == pytest.approx(place.T, abs=1e-7)
    assert (slew.rigid_angle(3.0), slew.momentum(3.0)) == pytest.approx((ANGLE, 0))
    assert (slew.residual_energy() < 1e-20) == bool(zvd_period)


def test_the_stand_ins_bang_bang_matches_the_reference():
    slew = bang_bang(*STAND_IN, DURATION)
    assert (slew.residual_energy(), slew.worst_residual_energy(0.1)) == pytest.approx((4.6e-2, 4.7e-2), abs=6e-4)
    assert slew.peak_torque == pytest.approx(0.71, abs=0.005)


def test_the_design_minimises_the_documented_cost():
    rates, shares, piezo = np.array([5.8, 34.0]), np.array([0.6, -0.2]), np.array([[2e-3], [9e-3]])
    weights = Weights(vibration=2, residual=30, torque=0.7, voltage=0.1)
    best = shape_slew(INERTIA, rates, shares, ANGLE, DURATION, weights=weights, piezo=piezo)
    compliance = 1 / (rates**2 + (2 * np.pi / DURATION) ** 2)
    strain, piezo_strain = compliance @ shares**2, compliance @ piezo[:, 0] ** 2
    reference = reference_series(7, 0.12) * 4 * INERTIA * ANGLE / DURATION**2

    def cost(torque, voltage):
        slew = ShapedSlew(INERTIA, rates, shares, DURATION, torque, piezo, voltage)
        return (
            weights.vibration * 2 * slew.mean_vibration_energy() / strain
            + weights.residual * 2 * slew.residual_energy(np.linspace(0.9, 1.1, 21)).mean() / (16 * strain)
            + weights.torque * np.sum((torque - reference) ** 2) / 2
            + weights.voltage * np.sum(voltage**2) / 2 * piezo_strain / strain
        )

    rng = np.random.default_rng(3)
    for _ in range(5):
        torque, voltage = rng.normal(size=7), 100 * rng.normal(size=(1, 7))
        torque[0] -= torque @ (1 / np.arange(1, 8))
        up, down = (
            cost(best.coefficients + way * torque, best.voltage_coefficients + way * voltage) for way in (1, -1)
        )
        assert up == pytest.approx(down, rel=1e-9)
