"""How `Steering` treats its caller: conversions, refusals and memory."""

import copy
from fractions import Fraction

import numpy as np
import pytest

from gyrostat.flight.steering import Cluster, Steering
from support.steering import ELLIPTIC, SKEW

CLUSTER = Cluster.pyramid(SKEW, 2.05, 2.43)
ANGLES, HDOT = np.array([1.0, 0, -2, 3]), np.array([1.0, 2, -1])
FORMS = [
    np.ndarray.tolist,
    tuple,
    lambda values: values.astype(int),
    lambda values: values.astype(np.float32),
    lambda values: values.astype(">f8"),
    lambda values: np.repeat(values, 2)[::2],
    lambda values: values[::-1].copy()[::-1],
    lambda values: np.frombuffer(values.tobytes()),
    lambda values: [Fraction(value) for value in values],
]


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_the_same_numbers_gives_the_same_rates(form):
    steering = Steering(CLUSTER, "gsr")
    expected = Steering(CLUSTER, "gsr").step(ANGLES, HDOT, 2.0)
    assert np.array_equal(steering.step(form(ANGLES), form(HDOT), np.int64(2)), expected)


def test_results_are_new_arrays_unless_out_is_given():
    steering = Steering(CLUSTER, "pinv")
    first, delivered = steering.step(ANGLES, HDOT), steering.delivered
    out = np.zeros(8)[::2]
    assert steering.step(ANGLES, -HDOT, out=out) is out
    assert np.array_equal(out, -first) and np.array_equal(steering.delivered, -delivered)
    angles = ANGLES.copy()
    assert np.array_equal(steering.step(angles, HDOT, out=angles), first)


def leaning(law):
    """A law that has chosen the other way out of the elliptic singularity than a new one would."""
    fresh = Steering(CLUSTER, law).step(ELLIPTIC, [4, 0, 0])
    for nudge in np.random.default_rng(0).normal(size=(50, 4)):
        steering = Steering(CLUSTER, law)
        steering.step(ELLIPTIC + 0.1 * nudge, [4, 0, 0] + 10 * nudge[:3] * (law == "dsea"))
        if not np.allclose(copy.copy(steering).step(ELLIPTIC, [4, 0, 0]), fresh):
            return steering
    raise AssertionError("the law has no memory")


@pytest.mark.parametrize("law", ["dde", "dsea"])
def test_memory_is_kept_copied_and_reset(law):
    steering, fresh = leaning(law), Steering(CLUSTER, law).step(ELLIPTIC, [4, 0, 0])
    saved = copy.deepcopy(steering)
    steering.reset()
    assert not steering.delivered.any() and np.array_equal(steering.step(ELLIPTIC, [4, 0, 0]), fresh)
    assert saved.step(ELLIPTIC, [4, 0, 0]) == pytest.approx(-fresh, abs=1e-9)


@pytest.mark.parametrize("law", ["gsr", "dde", "dsea"])
def test_a_batch_is_its_steps_in_turn(law):
    random = np.random.default_rng(13)
    stack, demands, times = ELLIPTIC + 0.1 * random.normal(size=(30, 4)), random.normal(size=(30, 3)), np.arange(30.0)
    single, batch = Steering(CLUSTER, law), Steering(CLUSTER, law)
    expected = [single.step(*row) for row in zip(stack, demands, times, strict=True)]
    assert np.array_equal(batch.step_many(np.asfortranarray(stack), np.asfortranarray(demands), times), expected)
    assert np.array_equal(batch.delivered, single.delivered)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda law: law.step(ANGLES[:3], HDOT), r"angles must have shape \(4,\)"),
        (lambda law: law.step([0] * 5, HDOT), "angles must have shape"),
        (lambda law: law.step(ANGLES.reshape(4, 1), HDOT), "angles must have shape"),
        (lambda law: law.step(list(ANGLES.reshape(4, 1)), HDOT), "angles must have shape"),
        (lambda law: law.step(0.0, HDOT), "angles must have shape"),
        (lambda law: law.step(None, HDOT), "angles must be real"),
        (lambda law: law.step("1234", HDOT), "angles must be real"),
        (lambda law: law.step(ANGLES.tobytes(), HDOT), "angles must be real"),
        (lambda law: law.step([0, 0, 0, [0]], HDOT), "angles must be real"),
        (lambda law: law.step(ANGLES + 1j, HDOT), "angles must be real"),
        (lambda law: law.step([10**400, 0, 0, 0], HDOT), "angles must be real"),
        (lambda law: law.step(ANGLES * np.nan, HDOT), "angles must be finite"),
        (lambda law: law.step(ANGLES, [0, np.inf, 0]), "hdot must be finite"),
        (lambda law: law.step(ANGLES, ANGLES), "hdot must have shape"),
        (lambda law: law.step(ANGLES, HDOT, np.nan), "t must be finite"),
        (lambda law: law.step(ANGLES, HDOT, "now"), "t must be real"),
        (lambda law: law.step(ANGLES, HDOT, HDOT), "t must be one number"),
        (lambda law: law.step(ANGLES, HDOT, out=np.zeros(3)), "out must"),
        (lambda law: law.step(ANGLES, HDOT, out=np.zeros(4, np.float32)), "out must"),
        (lambda law: law.step(ANGLES, HDOT, out=np.frombuffer(bytes(32))), "out must"),
        (lambda law: law.step(ANGLES, HDOT, out=[0.0] * 4), "out must"),
        (lambda law: law.step_many([ANGLES, ANGLES * np.nan], HDOT), "angles must be finite"),
        (lambda law: law.step_many([ANGLES] * 3, [HDOT] * 2), "hdot must have shape"),
        (lambda law: law.set_units([1, 1, 1, -1]), "negative"),
        (lambda law: law.set_units([1, 1, 1, 1], [True]), "locked must have shape"),
        (lambda law: law.set_units(locked=[1, 2, 3, 4]), "True or False"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(call, cause):
    steering = leaning("dde")
    untouched = copy.copy(steering)
    with pytest.raises(ValueError, match=cause):
        call(steering)
    assert np.array_equal(steering.delivered, untouched.delivered)
    assert np.array_equal(steering.step(ELLIPTIC, [4, 0, 0]), untouched.step(ELLIPTIC, [4, 0, 0]))


@pytest.mark.parametrize(
    ("law", "parameters", "cause"),
    [
        ("ddee", {}, "unknown steering law 'ddee'; did you mean dde"),
        (None, {}, "unknown steering law"),
        ("planned", {}, "plan_gimbals"),
        ("sr", {"a1": 1}, "unknown sr parameter 'a1'"),
        ("pinv", {"mu": 1}, "it has none"),
        ("dde", {"a1": -1}, "a1 must be from 0"),
        ("dde", {"a1": np.inf}, "a1 must be finite"),
        ("gsr", {"epsilon0": 0.5}, "epsilon0 must be from"),
        ("odsr", {"weights": [1, 1, 1]}, "weights must have shape"),
        ("index", {"weights": [1, 1, 1, 0]}, "weights must be from"),
        ("index", {"index": "best"}, "unknown singularity index"),
    ],
)
def test_a_bad_law_or_parameter_is_refused(law, parameters, cause):
    with pytest.raises(ValueError, match=cause):
        Steering(CLUSTER, law, **parameters)
