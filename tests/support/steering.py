"""Clusters to test on, and the steering laws as they are printed, in plain NumPy on LAPACK."""

import numpy as np

from gyrostat.flight.steering import Cluster

SKEW = np.radians(53.13)
ELLIPTIC = np.radians([-90, 0, 90, 0])


def random_cluster(random, units, *, equal=False, max_rate=None):
    gimbals = random.normal(size=(units, 3))
    momenta = 1.7 if equal else random.uniform(1, 3, units)
    return Cluster(gimbals, np.cross(gimbals, random.normal(size=(units, 3))), momenta, max_rate)


def many_clusters(max_rate=None):
    random = np.random.default_rng(1)
    pyramids = [Cluster.pyramid(np.radians(skew), 2.05, max_rate) for skew in (15, 53.13, 75, 90)]
    others = [random_cluster(random, units, max_rate=max_rate) for units in (3, 4, 5, 9, 16)]
    return [*pyramids, Cluster.roof(2.05, max_rate), *others]


def axes(cluster, angles):
    """H and F, scaled by each rotor's share of the mean momentum."""
    spin, torque = cluster.spin_axes.T, np.cross(cluster.gimbal_axes, cluster.spin_axes).T
    scale, cos, sin = cluster.momenta / cluster.momenta.mean(), np.cos(angles), np.sin(angles)
    return scale * (spin * cos + torque * sin), scale * (torque * cos - spin * sin)


def singular_configuration(cluster, random):
    """Every torque axis square to one random direction."""
    spin, torque = axes(cluster, np.zeros(cluster.units))
    lost = random.normal(size=3)
    return np.arctan2(lost @ torque, lost @ spin) + np.pi * random.integers(0, 2, cluster.units)


def index_value(cluster, angles, index):
    f = axes(cluster, angles)[1]
    s = np.linalg.svd(f, compute_uv=False)
    return {
        "condition": lambda: s[0] / s[2],
        "log_sigma": lambda: -np.log(s[2]),
        "sigma": lambda: -s[2],
        "log_det": lambda: -np.log(s.prod()),
        "det": lambda: -(s.prod() ** 2) / 2,
        "spread": lambda: (s[0] - s[2]) ** 2 / 2,
        "inner_product": lambda: np.sum((f.T @ f) ** 2) / 2,
    }[index]()


def robust_inverse(f, u, t, lambda0=0.01, mu=10, epsilon0=0.01, omega=np.pi / 2, weights=None):
    damping = lambda0 * np.exp(-mu * np.linalg.det(f @ f.T))
    e1, e2, e3 = epsilon0 * np.sin(omega * t + np.arange(3) * np.pi / 2)
    w = np.eye(f.shape[1])
    if weights is not None:
        w = np.diag(weights) + damping * (1 - w)
    return w @ f.T @ np.linalg.solve(f @ w @ f.T + damping * np.array([[1, e3, e2], [e3, 1, e1], [e2, e1, 1]]), u)


def direction_inverse(f, alpha):
    """`alpha` is a function of the smallest singular value's square."""
    left, s, right = np.linalg.svd(f, full_matrices=False)
    return right.T * (s / (s**2 + [0, 0, alpha(s[2] ** 2)])) @ left.T


def dde(h, f, u, a1=0.2, a2=0.001, p1=100, p2=100):
    left, s, right = np.linalg.svd(f, full_matrices=False)
    rates = direction_inverse(f, lambda least: a2 * np.exp(-p2 * least)) @ u
    values, vectors = np.linalg.eigh(right[:2] * (u @ h) @ right[:2].T)
    d = vectors[:, 0] @ right[:2] * (values[0] < 0)
    return rates + a1 * np.exp(-p1 * s[2] ** 2) * abs(left[:, 2] @ u) * d * np.sign(d @ rates)


def reference_rates(cluster, law, angles, hdot, t, **parameters):
    (h, f), u = axes(cluster, angles), hdot / cluster.momenta.mean()
    if law == "pinv":
        return np.linalg.pinv(f) @ u
    if law == "sda":
        alpha0, k_sigma = parameters.get("alpha0", 0.01), parameters.get("k_sigma", 10)
        return direction_inverse(f, lambda least: alpha0 * np.exp(-k_sigma * least)) @ u
    if law == "dde":
        return dde(h, f, u, **parameters)
    fixed = {"sr": {"epsilon0": 0}, "gsr": {}, "odsr": {"weights": np.ones(cluster.units)}}[law]
    return robust_inverse(f, u, t, **fixed | parameters)
