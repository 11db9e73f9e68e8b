"""The planner as a whole: on imaging passes, with commands and cones, and with a worker that is late or dies."""

import os
import signal
from itertools import pairwise

import numpy as np
import pytest

from gyrostat.flight.steering import Cluster
from gyrostat.hal.worker import InlineWorker
from gyrostat.native import rotation
from gyrostat.tools import Simulator, load_log, load_scenario, simulate
from gyrostat.tools.run.simulation import simulated_run
from support.agile import stuck
from support.cones import least_margin_deg
from support.fastest import ROLL, agile_vehicle, one_slew
from support.flying import error_deg, fly, kinds
from support.passes import imaging_pass


@pytest.mark.parametrize("seed", [2, 5])
def test_a_pass_keeps_its_targets_and_tracks_clear_of_singularities(seed):
    result = simulate(load_scenario(imaging_pass(seed) | {"duration_s": 160}))
    assert result.summary["peak_error_deg"] < 0.1 and result.summary["hold_error_deg"] < 0.005
    assert kinds(result) == ["armed"]
    t, slews = result["t"], result.summary["slews"]
    sigma = np.linalg.svd(Cluster.pyramid().jacobian(result.log.vector("gimbal")), compute_uv=False)[:, 2]
    for slew, following in pairwise(slews):
        assert sigma[(t > slew["arrive_s"] + 2) & (t < following["start_s"])].min() > 0.18


def test_two_simulations_are_identical():
    first, second = (fly("agile-fastest", duration_s=16, disturbance__torque_nm=[0.05, 0, 0]) for _ in range(2))
    assert "replanned" in kinds(first) and np.array_equal(first.log.vector("cmd"), second.log.vector("cmd"))


def test_a_slower_modelled_computer_gives_its_first_plan_later():
    def first_plan_s(speed):
        result = fly("agile-planned", duration_s=3, steering__planned__work_per_s=speed)
        return result["t"][np.isfinite(result["planned_1"]).argmax()]

    assert first_plan_s(1e4) - first_plan_s(2e4) == pytest.approx(2 * (first_plan_s(2e4) - first_plan_s(4e4)), abs=0.03)
    assert first_plan_s(1e4) > 1


@pytest.mark.parametrize("kind", ["cmg", "wheels"])
def test_a_commanded_slew_gets_its_limits_like_a_listed_one(kind):
    listed = simulate(load_scenario(one_slew(kind, ROLL, 10, 25) | {"rate_hz": 25})).summary["slews"][0]
    with Simulator(load_scenario(agile_vehicle(kind, [], 40) | {"rate_hz": 25})) as vehicle:
        vehicle.slew(by_deg=10, about=ROLL, notice_s=6)
        vehicle.wait()
        vehicle.stop()
        result = vehicle.result()
    [slew] = result.summary["slews"]
    assert slew["start_s"] == pytest.approx(6, abs=0.1) and result.summary["peak_error_deg"] < 0.02
    assert slew["arrive_s"] - slew["start_s"] == pytest.approx(listed["arrive_s"] - listed["start_s"], rel=0.08)


def test_the_planned_law_takes_new_numbers_in_flight():
    def replans(drift):
        with Simulator(load_scenario("agile-planned", {"disturbance.torque_nm": [0.05, 0, 0], "rate_hz": 25})) as run:
            run.set("steering.planned.replan_drift", drift)
            run.wait(8)
            run.stop()
            return "replanned" in kinds(run.result())

    assert replans(0.02) and not replans(1.0)


@pytest.mark.parametrize("kind", ["cmg", "wheels"])
def test_the_fastest_slew_goes_round_a_cone_even_after_a_loss(kind):
    cone = {"boresight": [0, 0, 1], "avoid": [0.02, -0.34, 0.94], "half_angle_deg": 8}
    vehicle = one_slew(kind, ROLL, 40, 90) | {"rate_hz": 20}
    vehicle["guidance"]["keep_out"] = [cone]
    fault = {"kind": "gimbal_stuck" if kind == "cmg" else "wheel_off", "unit": 2, "at_s": 6.5}
    for faults, peak_deg in (([], 0.02), ([fault], 2)):
        result = simulate(load_scenario(vehicle | {"fault": faults}))
        assert least_margin_deg(result, [cone]) > 0 and result.summary["slews"][0]["arrive_s"]
        assert error_deg(result).max() < peak_deg


def test_a_worker_that_never_answers_costs_events_and_reactive_steering(monkeypatch):
    monkeypatch.setattr(InlineWorker, "answer", lambda self, name, t: None)
    slews = [{"at_s": 4, "to_rpy_deg": [0, 0, 10]}]
    result = fly("agile-planned", guidance__slews=slews, duration_s=15, rate_hz=25)
    assert kinds(result) == ["armed", "job_late", "plan_fallback"] and np.isnan(result["planned_1"]).all()
    assert result.summary["status"] == "pass"


def test_a_paced_run_replays_exactly_though_its_worker_is_killed(cli, tmp_path):
    slews = [{"at_s": 0.8, "to_rpy_deg": [0, 0, 1], "notice_s": 0}, {"at_s": 2, "to_rpy_deg": [0, 0, 0], "notice_s": 0}]
    changes = {"duration_s": 2.5, "guidance.slews": slews, "steering.planned.work_per_s": 1e4}
    run = simulated_run(load_scenario("agile-planned", changes), realtime=True)
    run.scheduler.add(lambda now_ns: now_ns > 1.6e9 and os.kill(run.worker.pid, signal.SIGKILL))
    summary = run.fly(tmp_path)
    assert "job_failed" in [each["kind"] for each in summary["events"]] and summary["ticks"] > 100
    assert {2, 4} <= set(load_log(tmp_path)["job_plan"])  # a modelled plan would take 2 s
    assert cli("replay", summary["log"]).status == 0


def test_a_slew_can_be_planned_out_of_a_users_function():
    """The function cannot go to the worker, so only its samples do."""
    scenario = load_scenario("agile-planned", {"guidance": {}, "rate_hz": 25, "fault": stuck(1, 0), "duration_s": 40})
    with Simulator(scenario, guidance=lambda t: rotation.from_rpy([0.0, 0.0, 0.02 * (1 - np.cos(t / 2))])) as vehicle:
        vehicle.wait(6)
        vehicle.slew(to_rpy_deg=[0, 3, 0])
        vehicle.wait()
        vehicle.stop()
        result = vehicle.result()
    assert "gimbal_stuck" in kinds(result) and "fault" not in kinds(result)
    assert np.degrees(rotation.to_rpy(result.log.vector("q")[-1])) == pytest.approx([0, 3, 0], abs=0.02)


@pytest.mark.parametrize("kind", ["cmg", "wheels"])
def test_slews_that_cut_into_each_other_end_on_the_last_target(kind):
    slews = [{"at_s": 2 + 1.5 * at, "by_deg": 100 if at == 3 else 4, "about": ROLL} for at in range(5)]
    result = simulate(load_scenario(agile_vehicle(kind, slews, 90) | {"rate_hz": 20}))
    assert np.degrees(rotation.to_rpy(result.log.vector("q")[-1])) == pytest.approx([116, 0, 0], abs=0.02)
    assert not [kind for kind in kinds(result) if kind.startswith("job_")]
