import math

import numpy as np
import pytest

from gyrostat.flight.guidance.eigenaxis import EigenaxisMotion
from gyrostat.flight.guidance.motion import Route, Slew, State
from gyrostat.native import rotation

HOME = np.array(rotation.IDENTITY)


@pytest.mark.parametrize("seed", range(60))
def test_a_slew_by_waypoints_has_no_jump_and_keeps_its_limits(seed):
    random = np.random.default_rng(seed)
    max_rate, max_accel = 10 ** random.uniform(-1.5, 0, 2)
    max_jerk = 10 ** random.uniform(-1.5, 0) if seed % 2 else math.inf
    points = rotation.from_rotation_vector(random.normal(size=(3 + seed % 3, 3)) * random.choice([0.02, 0.3, 1]))
    rate, accel = rotation.unit(random.normal(size=(2, 3))) * random.random((2, 1)) * (seed % 4 > 1)
    start = State(points[0], 0.5 * max_rate * rate, min(max_accel, math.sqrt(max_rate * max_jerk / 4)) * accel)
    motion = EigenaxisMotion(
        Slew(0.0, points[-1], max_rate, max_accel, max_jerk, via=Route(points[1:-1].tolist())), start
    )
    times = np.linspace(0, motion.end_s + 1e-9, 4000)
    attitudes, rates, accels = motion.sample(times)
    np.testing.assert_allclose(rates[[0, -1]], [start.rate, np.zeros(3)], atol=1e-10)
    assert rotation.angle_between(attitudes[[0, -1]], points[[0, -1]]).max() < 1e-8
    assert np.linalg.norm(rates, axis=1).max() <= max_rate * (1 + 1e-9)
    max_accel *= 1.01 if seed % 4 == 3 else 1 + 1e-9  # a fading acceleration is not square to the cross product
    assert np.linalg.norm(accels, axis=1).max() <= max_accel
    assert np.linalg.norm(np.diff(rates, axis=0), axis=1).max() <= 1.001 * max_accel * times[1]
    turned = rotation.rotation_between(attitudes[:-1], attitudes[1:])
    np.testing.assert_allclose(turned / times[1], (rates[1:] + rates[:-1]) / 2, atol=max_accel * times[1])


@pytest.mark.parametrize("max_rate", [0.02, 1.0])
def test_a_corner_is_rounded_without_stopping(max_rate):
    start, corner, target = rotation.from_rpy(np.radians([[0, -60, 0], [22, 0, 0], [0, 60, 0]]))
    direct = EigenaxisMotion(Slew(0.0, target, max_rate, 0.01), State(start))
    motion = EigenaxisMotion(Slew(0.0, target, max_rate, 0.01, via=Route([corner.tolist()])), State(start))
    speeds = np.linalg.norm(motion.sample(motion.end_s * np.linspace(0.4, 0.6, 50)).rate, axis=1)
    assert speeds.min() > 0.85 * speeds.max()
    assert 1.03 < motion.end_s / direct.end_s < 1.09  # the path is 6 % longer, and a stop would cost 41 %


def test_a_waypoint_on_the_eigenaxis_costs_no_time():
    corner, target = rotation.from_rpy([[0, 0, 0.3], [0, 0, 1.0]])
    direct = EigenaxisMotion(Slew(0.0, target, 0.05, 0.01), State(HOME))
    motion = EigenaxisMotion(Slew(0.0, target, 0.05, 0.01, via=Route([corner.tolist()])), State(HOME))
    assert motion.end_s == pytest.approx(direct.end_s)
