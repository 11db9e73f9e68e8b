import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

from gyrostat.flight.steering import Cluster
from support.steering import ELLIPTIC, SKEW, many_clusters

X, Y, Z = np.eye(3)


def test_the_jacobian_is_the_slope_of_the_momentum():
    for cluster in many_clusters():
        angles, nudges = np.linspace(-2, 3, cluster.units), 1e-6 * np.eye(cluster.units)
        slope = (cluster.momentum(angles + nudges) - cluster.momentum(angles - nudges)).T / 2e-6
        assert np.abs(cluster.jacobian(angles) - slope).max() < 1e-8


def test_the_pyramid_follows_wies_convention():
    a, b, c, d = angles = np.array([0.3, -1.1, 2.0, 0.7])
    sin, cos, lean = np.sin, np.cos, np.cos(SKEW)
    expected = [
        -lean * sin(a) - cos(b) + lean * sin(c) + cos(d),
        cos(a) - lean * sin(b) - cos(c) + lean * sin(d),
        sin(SKEW) * sin(angles).sum(),
    ]
    assert Cluster.pyramid(SKEW, 2.05).momentum(angles) == pytest.approx(2.05 * np.array(expected))


def test_the_roof_starts_empty_and_reaches_twice_as_far_along_z():
    roof, start = Cluster.roof(momentum=3), np.radians([60, -120, -60, 120])
    assert roof.momentum(start) == pytest.approx([0, 0, 0], abs=1e-14)
    assert np.linalg.svd(roof.jacobian(start) / 3, compute_uv=False) == pytest.approx(np.sqrt([3, 0.5, 0.5]))
    assert [roof.reach(axis) for axis in (X, -Y, 1e-200 * Z)] == pytest.approx([6, 6, 12], rel=1e-8)


def test_reach_matches_a_linear_programme_over_each_rotors_disc():
    random, turns = np.random.default_rng(6), np.linspace(0, 2 * np.pi, 120, endpoint=False)
    for cluster in many_clusters()[:-1]:
        torque_axes = np.cross(cluster.gimbal_axes, cluster.spin_axes)
        rims = np.kron(cluster.spin_axes.T * cluster.momenta, np.cos(turns))
        rims += np.kron(torque_axes.T * cluster.momenta, np.sin(turns))
        shares = np.kron(np.eye(cluster.units), np.ones_like(turns))
        for direction in (random.normal(size=3), cluster.gimbal_axes[0]):
            along = direction / np.linalg.norm(direction)
            across = np.linalg.svd([along])[2][1:]
            polygonal = -linprog(-along @ rims, shares, np.ones(cluster.units), across @ rims, [0, 0]).fun
            assert 1 - 1e-8 < cluster.reach(direction) / polygonal < 1 / np.cos(turns[1] / 2) + 1e-8


def test_a_flat_cluster_has_no_reach_out_of_its_plane():
    flat = Cluster.pyramid(skew=0)
    assert [flat.reach(X), flat.reach(Z), flat.reach(X + Z)] == pytest.approx([4, 0, 0], abs=1e-8)


@pytest.mark.parametrize(
    ("skew", "degrees", "expected"),
    [
        (53.13, [-90, 0, 90, 0], ("elliptic", "internal", 2)),
        (53.13, [-90, 180, 90, 0], ("elliptic", "external", 2)),
        (53.13, [90, 180, -90, 0], ("hyperbolic", "internal", 2)),
        (53.13, [90, -90, 90, -90], ("hyperbolic", "internal", 2)),
        (90, [0, 0, 0, 0], ("hyperbolic", "internal", 1)),
        (90, [0, 0, 180, 180], ("elliptic", "external", 1)),
    ],
)
def test_kinds_of_singularity(skew, degrees, expected):
    cluster = Cluster.pyramid(np.radians(skew))
    found = cluster.singularity(np.radians(degrees))
    assert (found.kind, found.location, found.rank) == expected
    assert found.direction @ cluster.jacobian(np.radians(degrees)) == pytest.approx([0] * 4, abs=1e-12)


def test_the_lost_direction_is_on_the_side_of_the_momentum_and_a_regular_point_has_none():
    cluster = Cluster.pyramid(SKEW)
    assert cluster.singularity(-ELLIPTIC).direction == pytest.approx(-X)
    assert cluster.singularity(ELLIPTIC + 0.01) is None
    assert cluster.singularity(ELLIPTIC + 0.01, tolerance=0.05).kind == "elliptic"


def test_it_keeps_its_own_unchangeable_copy_and_can_be_pickled():
    gimbals = np.array([2 * X, Y, Z])
    cluster = Cluster(gimbals, [Y + 1e-4 * X, Z, X], [1, 2, 3], 1.5, (-2, 2))
    gimbals[:] = 0
    copy = pickle.loads(pickle.dumps(cluster))
    assert np.array_equal(copy.gimbal_axes, np.eye(3)) and copy.spin_axes[0] == pytest.approx(Y, abs=1e-15)
    assert (copy.units, copy.max_rate, copy.angle_limits.tolist()) == (3, 1.5, [[-2, 2]] * 3)
    with pytest.raises(ValueError, match="read-only"):
        cluster.momenta[0] = 5


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Cluster([X, Y, Z], [Y, Z + 0.1 * Y, X]), "unit 2 is not square"),
        (lambda: Cluster([X, Y], [Y, Z]), "3 to 16 units, not 2"),
        (lambda: Cluster([X] * 17, [Y] * 17), "3 to 16 units, not 17"),
        (lambda: Cluster([X, Y, Z], [Y, Z]), "spin_axes must have shape"),
        (lambda: Cluster([X, Y, 0 * Z], [Y, Z, X]), "zero length"),
        (lambda: Cluster.pyramid(53.13), "radians"),
        (lambda: Cluster.pyramid(np.nan), "skew must be finite"),
        (lambda: Cluster.roof(momentum=-1), "negative"),
        (lambda: Cluster.roof(momentum=0), "positive"),
        (lambda: Cluster.roof(momentum=[1, 2]), "momentum must have shape"),
        (lambda: Cluster.roof(max_rate=0), "max_rate"),
        (lambda: Cluster.roof(max_rate=np.nan), "max_rate"),
        (lambda: Cluster.roof(angle_limits=(1, -1)), "lowest angle"),
        (lambda: Cluster.roof().reach([0, 0, 0]), "zero length"),
    ],
)
def test_bad_input_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
