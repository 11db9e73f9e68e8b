import pickle

import numpy as np
import pytest

from gyrostat.flight.planning.gimbal_path import CLEAN
from gyrostat.flight.planning.gimbals import Gimbals
from gyrostat.flight.steering import Cluster, PlanError, plan_gimbals
from support.ramps import (
    MAX_RATE,
    ROOF_START,
    THREE_UNIT_START,
    assert_flyable,
    count_clean,
    directions,
    fly_path,
    pyramid,
    ramp,
    resample,
)

ZERO = np.zeros(4)
X = np.array([1.0, 0.0, 0.0])


def planned(cluster, start, times, momentum, **options):
    path = plan_gimbals(cluster, start, times, momentum, **options)
    assert_flyable(cluster, start, times, momentum, path)
    return path


def least_sigma(cluster, path):
    return np.linalg.svd(cluster.jacobian(path), compute_uv=False)[:, 2].min()


@pytest.mark.parametrize("skew_deg", [45, 53.13, 65])
@pytest.mark.parametrize("back_to_back", [False, True])
def test_random_ramps_are_clean_through_a_lagging_servo(skew_deg, back_to_back):
    assert count_clean(pyramid(np.radians(skew_deg)), ZERO, 8, back_to_back, closed_loop=True) == 8


def test_roof_ramps_are_clean():
    assert count_clean(Cluster.roof(1.0, MAX_RATE), ROOF_START, 10, back_to_back=True) == 10


@pytest.mark.parametrize("direction", [(1, 0, 0), (0, -1, 0), (0, 0, 1), (1, 1, 0), (3, 0, 2), (1, 1, 1)])
def test_symmetric_directions_do_not_trap_it(direction):
    planned(pyramid(), ZERO, *ramp(pyramid(), direction))


def test_it_stays_clear_of_the_singularity_that_traps_other_laws():
    cluster = pyramid()
    assert least_sigma(cluster, planned(cluster, ZERO, *ramp(cluster, X, share=0.55))) > 0.2


def test_it_leaves_an_exact_singularity():
    start = np.radians([90.0, -90.0, 90.0, -90.0])
    assert least_sigma(pyramid(), start[None]) < 1e-9
    planned(pyramid(), start, *ramp(pyramid(), (1, 2, 2)))


def test_a_well_placed_cluster_with_nothing_to_do_stays_still():
    path = planned(pyramid(), ZERO, np.arange(50) / 10, np.zeros((50, 3)))
    assert np.abs(path).max() < 1e-6


@pytest.mark.parametrize("units", [5, 7, 16])
def test_random_clusters_with_unequal_rotors(units):
    rng = np.random.default_rng(units)
    gimbals = directions(units, units)
    cluster = Cluster(gimbals, np.cross(gimbals, directions(units)), rng.uniform(0.7, 1.3, units), MAX_RATE)
    start = rng.uniform(-np.pi, np.pi, units)
    times = np.arange(150) / 25
    goal = 0.7 * cluster.reach(X) * X
    planned(cluster, start, times, resample(times, [1, 5], np.array([cluster.momentum(start), goal])))


@pytest.mark.parametrize(("size", "speed"), [(1e-6, 1.0), (1e6, 1.0), (1.0, 1e3), (1.0, 1e-3)])
def test_any_scale_of_momentum_and_time(size, speed):
    times, momentum = ramp(pyramid(), X)
    planned(pyramid(momentum=size, max_rate=MAX_RATE * speed), ZERO, 1e3 + times / speed, momentum * size)


@pytest.mark.parametrize("max_rate", [None, 1e6])
def test_no_rate_limit(max_rate):
    path = planned(pyramid(max_rate=max_rate), ZERO, *ramp(pyramid(), X))
    assert np.abs(np.diff(path, axis=0)).max() * 25 < 5


def test_uneven_knots():
    times, momentum = ramp(pyramid(), (2, 1, 0))
    uneven = np.cumsum(np.random.default_rng(0).choice([1e-6, 0.003, 0.05, 0.08], 260))
    planned(pyramid(), ZERO, uneven, resample(uneven, times, momentum))


def test_angle_limits_hold_and_bind():
    limits = np.radians([-130, 130])
    times, momentum = ramp(pyramid(), X, share=0.8)
    assert np.abs(planned(pyramid(), ZERO, times, momentum)).max() > limits[1]
    planned(pyramid(angle_limits=limits), ZERO, times, momentum)
    with pytest.raises(PlanError):
        plan_gimbals(pyramid(angle_limits=(-0.5, 0.5)), ZERO, times, momentum)


def test_lost_and_locked_units_stay_put():
    times, momentum = ramp(pyramid(), (0, 0, 1), share=0.15)
    assert not planned(pyramid(momentum=[1, 1, 1, 0]), THREE_UNIT_START, times, momentum)[:, 3].any()
    assert not planned(pyramid(), ZERO, times, momentum, locked=[False, True, False, False])[:, 1].any()


def test_a_long_mission_is_planned_window_by_window():
    cluster = pyramid(angle_limits=(-4, 4))
    momentum = np.vstack([ramp(cluster, direction)[1] for direction in directions(12, 5)])
    planned(cluster, ZERO, np.arange(len(momentum)) / 25, momentum)


def test_allowing_for_the_servo_lag_matters():
    times, momentum = ramp(pyramid(), X)
    path = plan_gimbals(pyramid(), ZERO, times, momentum)
    known, unknown = (fly_path(pyramid(), times, momentum, path, 5.0, 0.01, flag)[0] for flag in (True, False))
    assert known < CLEAN < unknown


def test_a_single_knot_is_the_start():
    assert np.array_equal(plan_gimbals(pyramid(), ZERO, [3.0], [[0, 0, 0]]), [ZERO])


def test_too_fast_a_path_says_where_and_by_how_much():
    times = np.arange(100) / 50
    momentum = resample(times, [1.0, 1.1], np.array([[0, 0, 0], [0, 0, 4.0]]))
    with pytest.raises(PlanError, match=r"falls short by .* N m s at t = ") as caught:
        plan_gimbals(pyramid(momentum=2.0), ZERO, times, momentum)
    error = pickle.loads(pickle.dumps(caught.value))
    assert 1.0 <= error.time <= 1.2
    assert 0.5 < error.shortfall < 4.0


def test_sparse_knots_are_named_as_the_cause():
    with pytest.raises(PlanError, match="too far apart"):
        plan_gimbals(pyramid(), ZERO, [0, 5], [[0, 0, 0], [0, 0, 3]])


@pytest.mark.parametrize("cluster", [pyramid(), pyramid(momentum=[3, 1, 2, 0]), Cluster.roof()])
def test_the_envelope_is_known_to_five_parts_in_a_thousand(cluster):
    edge = np.array([cluster.reach(direction) * direction for direction in directions(25)])
    gimbals = Gimbals(cluster, cluster.momenta, [False] * 4)
    assert not gimbals.envelope.excess(0.999 * edge).any()
    assert gimbals.envelope.excess(1.005 * edge).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"momentum": [[0, 0, 0], [0, 0, 4.2], [0, 0, 0]]}, r"t = 1 s is outside the cluster's envelope, by 1 N m s"),
        ({"momentum": [[0, 0, 0], [0, 0, 1e300], [0, 0, 0]]}, "outside the cluster's envelope"),
        ({"momentum": np.full((3, 3), 0.5)}, "start angles are 0.866 N m s from the first momentum"),
        ({"momentum": np.zeros((2, 3))}, "momentum must have shape"),
        ({"momentum": np.full((3, 3), np.nan)}, "momentum must be finite"),
        ({"times": [0, 2, 1]}, r"out of order.*times\[2\] = 1 follows 2"),
        ({"times": [0, 1, 1]}, "out of order"),
        ({"times": [0, 1, np.inf]}, "times must be finite"),
        ({"times": []}, "1 to 1,000,000 knots"),
        ({"start": [0, 0, np.nan, 0]}, "start must be finite"),
        ({"start": [0, 0, 7, 0]}, "unit 3 at 7 rad, outside its angle limits"),
        ({"tolerance": 0}, "tolerance must be positive"),
        ({"cluster": "pyramid"}, "must be a Cluster"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    good = {"cluster": pyramid(angle_limits=(-3, 3)), "start": ZERO, "times": [0, 1, 2], "momentum": np.zeros((3, 3))}
    with pytest.raises(ValueError, match=cause):
        plan_gimbals(**good | change)
