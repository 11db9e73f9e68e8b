"""The steering core against the barest C step, NumPy and Basilisk. Each ratio is taken within one run."""

import itertools
import math
import time

import numpy as np
import pytest

from gyrostat.flight.steering import Steering, singularity_index
from gyrostat.flight.steering.cluster import core_of
from gyrostat.flight.steering.indices import INDICES
from gyrostat.flight.steering.parameters import LAWS
from gyrostat.native import doubles, lib
from gyrostat.tools.analysis.timing.core import CONFIGURATIONS, Workload, mean_times, standard_cluster
from support.basilisk_steering import SteeringModules
from support.cortex_m4 import CountedCore, cross_compile
from support.sizes import TIMED, repeats, sized, some
from support.steering import ELLIPTIC

CALLS = sized(20_000, 20_000, 200)
CLUSTER = standard_cluster()
SPIN, TORQUE = CLUSTER.spin_axes.T.copy(), np.cross(CLUSTER.gimbal_axes, CLUSTER.spin_axes).T.copy()
RANDOM = Workload.drawn(CLUSTER, "random", CALLS)
_NUDGES = 1e-4 * RANDOM.angles
WORKLOADS = {
    "random": RANDOM,
    "near-singular": Workload.drawn(CLUSTER, "near-singular", CALLS),
    "at the elliptic singularity": Workload(CLUSTER, ELLIPTIC + _NUDGES, RANDOM.hdot),
    "at zero angles": Workload(CLUSTER, _NUDGES, RANDOM.hdot),
}
# The most that a law may cost on each workload, in floors. Around one posture libm's branches are predictable, which
# makes the floor cheaper. At zero angles the two smallest singular values are equal, and `sda` must tell them apart.
MOST = {
    "pinv": (0.8, 1.55, 2.3, 1.35),
    "sr": (1, 0.95, 1.5, 1.75),
    "gsr": (1.05, 1.05, 1.5, 1.85),
    "odsr": (1.25, 1.25, 1.9, 2.25),
    "sda": (1.7, 1.6, 2.4, 3),
    "dde": (2.05, 2.4, 3, 1.9),
    "dsea": (4.9, 5.8, 7.3, 8.4),
    "index": (2.3, 3.2, 4, 4),
}


def lean_numpy_sda(angles, hdot, t):
    """With no checks and no rate limit."""
    left, sigma, right = np.linalg.svd(TORQUE * np.cos(angles) - SPIN * np.sin(angles), full_matrices=False)
    first, second, least = sigma.tolist()
    gains = 1 / (2.05 * first), 1 / (2.05 * second), least / (least**2 + 0.01 * math.exp(-10 * least**2)) / 2.05
    return (hdot @ left * gains) @ right


def test_the_floor_is_a_pseudoinverse():
    rates = np.empty(4)
    lib.gs_floor_step(core_of(CLUSTER), *map(doubles, (RANDOM.angles[0], RANDOM.hdot[0], rates)))
    assert rates == pytest.approx(np.linalg.pinv(CLUSTER.jacobian(RANDOM.angles[0]) / 2.05) @ RANDOM.hdot[0])


@pytest.mark.timed
@pytest.mark.parametrize("where", WORKLOADS)
def test_the_laws_against_the_floor(where):
    workload, column = WORKLOADS[where], list(WORKLOADS).index(where)
    times = mean_times({"floor": workload.floor()} | {law: workload.law(law) for law in LAWS}, passes=sized(40, 20))
    ratios = {law: times[law] / times["floor"] for law in LAWS}
    print(f"\n{where}: floor {times['floor']:.0f} ns;", ", ".join(f"{law} {ratios[law]:.2f}" for law in LAWS))
    assert [law for law in LAWS if ratios[law] > MOST[law][column]] == [] or not TIMED
    if TIMED and ratios["sda"] > 2:
        pytest.xfail("the aim for sda is 2 floors everywhere")


@pytest.mark.timed
@pytest.mark.parametrize("where", CONFIGURATIONS)
def test_an_index_from_python_against_a_step(where):
    workload, step = WORKLOADS[where], Steering(CLUSTER).step
    rows = list(zip(workload.angles[:1000], workload.hdot, strict=False))

    def both():
        start = time.thread_time_ns()
        for angles, _ in rows:
            singularity_index(CLUSTER, angles)
        middle = time.thread_time_ns()
        for angles, hdot in rows:
            step(angles, hdot)
        return middle - start, time.thread_time_ns() - middle

    index, steps = np.min([both() for _ in repeats(25)], axis=0) / len(rows)
    print(f"\n{where}: singularity_index {index:.0f} ns, Steering.step {steps:.0f} ns: {index / steps:.2f} times")
    assert index <= 1.6 * steps or not TIMED


@pytest.mark.timed
def test_a_step_from_python_against_numpy():
    step, rows = Steering(CLUSTER, "sda").step, list(zip(RANDOM.angles[:1000], RANDOM.hdot / 10, strict=False))
    assert step(*rows[0], 0.0) == pytest.approx(lean_numpy_sda(*rows[0], 0.0))

    def each(call):
        start = time.thread_time_ns()
        for angles, hdot in rows:
            call(angles, hdot, 0.0)
        return (time.thread_time_ns() - start) / len(rows)

    ours, numpy = np.min([[each(step), each(lean_numpy_sda)] for _ in repeats(15)], axis=0)
    print(f"Steering.step {ours:.0f} ns, NumPy sda {numpy:.0f} ns: {numpy / ours:.1f} times faster")
    assert numpy >= 13 * ours or not TIMED


@pytest.mark.timed
def test_beside_basilisks_steering_module():
    angles, hdot = [0.1, 0.2, -0.3, 0.4], [0.2, 0.1, -0.1]
    one, eleven = (SteeringModules(CLUSTER, angles, hdot, copies) for copies in (1, 11))
    task_of_one, task_of_eleven = np.min([[one.run(3000), eleven.run(3000)] for _ in repeats(7)], axis=0)
    assert one.rates(4) == pytest.approx(Steering(CLUSTER, "pinv").step(angles, hdot), rel=1e-6)
    basilisk = (task_of_eleven - task_of_one) / 10
    ours = mean_times({law: RANDOM.law(law) for law in ("pinv", "dde")}, passes=7)
    print(f"Basilisk's module, with its messages: {basilisk:.0f} ns")
    for law, nanoseconds in ours.items():
        print(f"{law}: {nanoseconds:.0f} ns, {basilisk / nanoseconds:.1f} times faster")
        assert nanoseconds < basilisk / 3 or not TIMED


@pytest.mark.parametrize(("flags", "code", "deepest"), some([(["-DGS_SINGLE"], 19_500, 3900), ([], 37_500, 7800)]))
def test_size_on_a_cortex_m4(tmp_path, flags, code, deepest):
    built = cross_compile(tmp_path, *flags)
    stack = {name: built.stack[name] for name in ("gs_steering_step", "gs_index_evaluate", "gs_cluster_init")}
    print(f"{flags}: {built.code} bytes of code; stack {stack}")
    assert built.data == 0 and built.code < code and max(stack.values()) < deepest


@pytest.mark.parametrize(("core", "precision"), [("m4", "single"), ("m7", "double")][: sized(2, 1)])
def test_instructions_on_a_cortex(tmp_path, core, precision):
    """Typical is the median at random angles. The worst is over every workload, and angles that are equal in size."""
    rows, counted = sized(2000, 200, 5), CountedCore(tmp_path, core, "-Os", *["-DGS_SINGLE"] * (precision == "single"))
    symmetric = RANDOM.angles[:rows, :1] * np.sign(RANDOM.angles[:rows])
    angles = np.vstack([*(workload.angles[:rows] for workload in WORKLOADS.values()), symmetric, np.zeros((1, 4))])
    hdot = np.resize(RANDOM.hdot, (len(angles), 3))
    counts = {law: counted.instructions(CLUSTER, law, angles, hdot) for law in LAWS}
    typical, worst = {law: np.median(counts[law][:rows]) for law in LAWS}, {law: counts[law].max() for law in LAWS}
    figures = ", ".join(f"{law} {typical[law]:.0f} ({worst[law]:.0f})" for law in LAWS)
    print(f"\n{core}, {precision}: stack {counted.stack}; {figures}")
    if precision == "single":
        assert typical["dde"] <= 2000
        assert {law for law in LAWS if worst[law] > 3 * typical[law]} <= {"dsea", "index"}


@pytest.mark.timed
@pytest.mark.parametrize("configurations", CONFIGURATIONS)
@pytest.mark.parametrize("name", some([*LAWS, *INDICES]))
@pytest.mark.parametrize("caller", ["1000 calls in C", "one call from Python"])
def test_time(benchmark, caller, name, configurations):
    workload = Workload.drawn(CLUSTER, configurations, 1000)
    job = workload.law(name) if name in LAWS else workload.index(name)
    benchmark.group = f"steering: {caller}, {configurations}"
    if "Python" in caller:
        rows = itertools.cycle(zip(workload.angles, workload.hdot, strict=True))
        result = benchmark.pedantic(job.from_python, setup=lambda: (next(rows), {}), rounds=1000)
        assert np.isfinite(result[-1]).all()
    else:
        assert benchmark.pedantic(lib.gs_time_mean, [job.work], rounds=20) > 0
