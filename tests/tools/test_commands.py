"""A script's commands, on the simulator."""

import numpy as np
import pytest

from gyrostat.flight.commands import QUEUE_LENGTH
from gyrostat.hal.ports import Order
from gyrostat.native import rotation
from gyrostat.tools import Result, Simulator, load_scenario, simulate
from gyrostat.tools.report.run_report import write_report
from gyrostat.tools.run.replay import replay_log
from gyrostat.tools.run.simulation import simulated_run

WHEELS = {
    "duration_s": 300,
    "rate_hz": 20,
    "vehicle": {"inertia_kgm2": [2, 3, 4]},
    "wheels": {"max_momentum_nms": 2.0, "max_torque_nm": 0.5, "max_speed_rpm": 5000, "lag_s": 0.02},
    "sensors": {"model": "star-tracker"},
    "guidance": {"max_rate_deg_s": 10, "max_accel_deg_s2": 4},
    "require": {"hold_error_deg": 0.05},
}
TWO_SLEWS = [{"at_s": 1, "to_rpy_deg": [0, 0, 20]}, {"at_s": 20, "to_rpy_deg": [0, 0, 80]}]


def wheels(**changes):
    return load_scenario(WHEELS, {key.replace("__", "."): value for key, value in changes.items()})


def messages(result, kind):
    return [event["message"] for event in result.summary["events"] if event["kind"] == kind]


def assert_replays(result):
    outcome = replay_log(result.log)
    assert not outcome.differences and outcome.ticks == len(result.log)


def yaw_deg(sim):
    return np.degrees(rotation.to_rpy(sim.state.truth.attitude)[2])


def test_a_sweep_of_gains_passes_replays_and_is_reported(tmp_path):
    with Simulator(wheels(guidance__slews=TWO_SLEWS)) as vehicle:
        for bandwidth in (1, 2, 4):
            vehicle.set("control.bandwidth_rad_s", np.float64(bandwidth))
            vehicle.slew(by_deg=20, about=np.array([0, 0, 1]))
            vehicle.wait()
            assert np.abs(vehicle.state.attitude_error).max() < 1e-3
        assert yaw_deg(vehicle) == pytest.approx(60, abs=0.05)
        vehicle.stop()
        result = vehicle.result()
    summary, slews = result.summary, result.summary["slews"]
    assert (summary["status"], summary["completed"], len(slews)) == ("pass", True, 3)
    stopped_s = next(event["t"] for event in summary["events"] if event["kind"] == "stopping")
    for slew, next_s, bandwidth in zip(
        slews, [slews[1]["start_s"], slews[2]["start_s"], stopped_s], (1, 2, 4), strict=True
    ):
        assert next_s - slew["arrive_s"] == pytest.approx(12 / bandwidth, abs=0.11)
        assert 0 < slew["hold_error_deg"] < 0.05
    assert_replays(result)
    write_report([result.log], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count("<td>by 20° about [0, 0, 1]</td>") == 3 and "control.bandwidth_rad_s is now 4" in page


@pytest.mark.parametrize(
    ("scenario", "changes", "keys"),
    [
        (WHEELS, {}, {"by_deg": 400, "about": [1, 1, 0], "max_rate_deg_s": 15, "max_accel_deg_s2": 3}),
        (WHEELS, {"guidance.profile": "smooth"}, {"to_quat": [0.9, 0.1, 0.3, 0.3], "max_jerk_deg_s3": 2}),
        ("imaging-pass", {"rate_hz": 20}, {"to": "sun", "boresight": [1, 0, 0]}),
        ("flexible-slew", {"duration_s": 4}, {"to_rpy_deg": [0, 0, 20]}),
    ],
)
def test_a_commanded_slew_is_the_listed_one(scenario, changes, keys):
    changes = {"duration_s": 12, "require": {}, **changes}
    listed = simulate(load_scenario(scenario, changes | {"guidance.slews": [{"at_s": 1, **keys}]}))
    with Simulator(
        load_scenario(scenario, changes | {"guidance.slews": [{"at_s": 2, "to_rpy_deg": [0, 0, 9]}]})
    ) as sim:
        sim.slew(notice_s=1, **keys)
        sim.wait(12)
    commanded = sim.result()
    assert commanded.summary["slews"][0]["arrive_s"] == pytest.approx(
        listed.summary["slews"][0]["arrive_s"], abs=0.3
    ) and not messages(commanded, "slew_unshaped")
    if commanded.summary["slews"][0]["start_s"] == 1:
        assert commanded.log.vector("qref") == pytest.approx(listed.log.vector("qref"), abs=1e-9)
    assert_replays(commanded)


@pytest.mark.parametrize(
    ("scenario", "changes"),
    [("agile-fastest", {}), ("agile-planned", {}), (WHEELS, {"guidance": {"profile": "fastest"}})],
)
def test_a_commanded_slew_gets_its_limits_and_its_plan(scenario, changes):
    keys = {"to_rpy_deg": [30, 0, 0]}
    with Simulator(load_scenario(scenario, changes | {"guidance.slews": []})) as sim:
        sim.slew(notice_s=10, **keys)
        sim.wait()
        sim.stop()
    result = sim.result()
    assert result.summary["status"] == "pass" and not messages(result, "plan_fallback")
    listed = simulate(load_scenario(scenario, changes | {"guidance.slews": [{"at_s": 10, **keys}], "duration_s": 11}))
    assert result.summary["slews"][0]["arrive_s"] == pytest.approx(listed.summary["slews"][0]["arrive_s"], abs=1)
    assert_replays(result)


def test_with_the_planned_law_a_slew_waits_for_its_gimbal_path():
    with Simulator(load_scenario("agile-planned", {"guidance.slews": []})) as sim:
        sim.slew(to_rpy_deg=[30, 0, 0])
        sim.wait(5)
    assert sim.result().summary["slews"][0]["start_s"] < 2 and sim.result().summary["peak_error_deg"] < 0.01


CONE = {"boresight": [1, 0, 0], "avoid": [1, 1, 0], "half_angle_deg": 15}


@pytest.mark.parametrize("profile", ["trapezoid", "fastest"])
def test_commanded_slews_and_those_with_new_limits_go_round_a_cone(profile):
    listed = [{"at_s": 5, "to_rpy_deg": [0, 0, 90]}]
    with Simulator(wheels(guidance__keep_out=[CONE], guidance__profile=profile, guidance__slews=listed)) as sim:
        sim.wait(1)
        sim.set("guidance.max_rate_deg_s", 8)
        sim.wait(30)
        assert yaw_deg(sim) == pytest.approx(90, abs=0.1)
        with pytest.raises(ValueError, match="its target is inside the cone"):
            sim.slew(to_rpy_deg=[0, 0, 45])
        sim.slew(to_rpy_deg=[0, 0, 0])
        sim.wait()
        assert yaw_deg(sim) == pytest.approx(0, abs=0.1)
        sim.stop()
    result = sim.result()
    boresight = rotation.rotate(result.log.vector("q"), CONE["boresight"])
    assert np.degrees(np.arccos(boresight @ rotation.unit(CONE["avoid"]))).min() > 15
    assert result.summary["status"] == "pass"
    assert_replays(result)


def test_a_wait_ends_when_the_planner_finds_no_route():
    cone = CONE | {"half_angle_deg": 5}
    with Simulator(load_scenario("one-axis-table", {"guidance.keep_out": [cone], "guidance.slews": []})) as sim:
        sim.slew(by_deg=90, about=[0, 0, 1])
        sim.wait()
        assert not sim.done and yaw_deg(sim) == pytest.approx(0, abs=1)
    assert messages(sim.result(), "slew_dropped")


def test_on_the_wall_clock_the_worker_shapes_a_slew_or_refuses_it(tmp_path):
    run = simulated_run(load_scenario("flexible-slew", {"guidance.slews": [], "duration_s": 60}), realtime=True)
    hopeless = run.commander.submit(0, 'slew {"to_rpy_deg": [0, 0, 20], "max_accel_deg_s2": 0.001}')
    easy = run.commander.submit(0, 'slew {"to_rpy_deg": [0, 0, 20]}')
    easy_ticks = []

    def stop_soon_after_it_begins(now_ns):
        easy_ticks.extend([now_ns] * bool(easy.outcome))
        if len(easy_ticks) > 10:
            run.order_stop(Order.HALT, "the test")

    run.scheduler.add(stop_soon_after_it_begins)
    result = Result(run.fly(tmp_path))
    assert hopeless.outcome.kind == "order_refused" and easy.outcome.t > hopeless.outcome.t > 0
    assert not messages(result, "slew_unshaped") and result.log.vector("torque_ref").any()
    assert_replays(result)


def test_a_hold_drops_the_remaining_slews_and_a_turn_counts_from_where_it_stopped():
    with Simulator(wheels(guidance__slews=TWO_SLEWS)) as sim:
        sim.wait(2)
        sim.hold()
        sim.wait(25)
        assert yaw_deg(sim) == pytest.approx(4, abs=0.05)  # a second at 4 °/s², and a second to brake
        sim.slew(by_deg=10, about=[0, 0, 1])
        sim.slew(by_deg=-30, about=[0, 0, 1])
        sim.wait()
        assert yaw_deg(sim) == pytest.approx(-16, abs=0.05)
        sim.stop()
    assert sim.result().summary["status"] == "pass"


def test_a_hold_in_the_orbit_frame_goes_on_pointing_down():
    with Simulator(load_scenario("agile-nadir", {"rate_hz": 20})) as sim:
        sim.wait(1)
        before = sim.state.reference_rate
        sim.hold()
        sim.wait(5)
        assert sim.state.reference_rate == pytest.approx(before, abs=2e-5) and np.linalg.norm(before) > 1e-3


def test_a_slew_waits_until_a_tumble_is_damped():
    with Simulator(wheels(vehicle__initial_rate_deg_s=[0, 0, 15])) as sim:
        sim.slew(by_deg=90, about=[0, 0, 1])
        sim.set("control.damping", 1.0)
        sim.wait()
        assert yaw_deg(sim) == pytest.approx(90, abs=0.05)
    kinds = [event["kind"] for event in sim.result().summary["events"]]
    assert kinds.index("set") < kinds.index("pointing") < kinds.index("go_to") and kinds.count("command") == 2
    assert_replays(sim.result())


def test_a_slew_takes_over_from_a_sine():
    sine = {"frequency_rad_s": [0.3, 0.3, 0.3], "amplitude_deg": [0, 0, 5]}
    with Simulator(wheels(guidance__sine=sine)) as sim:
        sim.wait(5)
        left = yaw_deg(sim)
        sim.slew(by_deg=100, about=[0, 0, 1])
        sim.wait()
        assert yaw_deg(sim) == pytest.approx(left + 100, abs=0.2)


@pytest.mark.parametrize("profile", ["trapezoid", "fastest"])
def test_new_limits_apply_to_the_listed_slews_still_to_come(profile):
    with Simulator(wheels(guidance__slews=TWO_SLEWS, guidance__profile=profile, duration_s=45)) as sim:
        sim.wait(2)
        sim.set("guidance.max_rate_deg_s", 3)
        sim.wait(60)
    result = sim.result()
    rate, later = np.degrees(result["wref_z"]), result["t"] > 20
    assert rate[~later].max() > 6 and rate[later].max() == pytest.approx(3, rel=1e-3)
    assert np.degrees(result["yaw"][-1]) == pytest.approx(80, abs=0.1)
    assert_replays(result)


@pytest.mark.parametrize("bandwidth", [0.5, 3])
def test_a_change_of_gain_keeps_the_torque_that_the_integral_carries(bandwidth):
    torque, inertia = 0.01, 4
    steady = {"disturbance__torque_nm": [0, 0, torque], "control__integral_rad_s": 0.2, "sensors__model": "ideal"}
    with Simulator(wheels(**steady)) as sim:
        sim.wait(60)
        sim.set("control.bandwidth_rad_s", bandwidth)
        sim.wait(20)
    result = sim.result()
    assert result["error"][result["t"] > 60].max() < 0.01 * torque / (inertia * bandwidth**2)


def test_filters_the_observer_and_steering_parameters_fly_as_if_they_had_been_in_the_file():
    notch = {"kind": "notch", "frequency_hz": 5}
    base = {"duration_s": 14, "rate_hz": 50, "control.filter": [notch], "steering.law": "sr"}
    changes = {"control.filter[1].frequency_hz": 3, "control.observer_rad_s": 0.5, "steering.sr.lambda0": 0.5}
    changes |= {"steering.sr.mu": 0.1}
    with Simulator(load_scenario("agile-roof", base)) as sim:
        for key, value in changes.items():
            sim.set(key, value)
        sim.wait(14)
    written, unchanged = (simulate(load_scenario("agile-roof", each)) for each in (base | changes, base))
    commands = sim.result().log.vector("cmd")
    assert (
        np.abs(commands - written.log.vector("cmd")).max() < 1e-6 < np.abs(commands - unchanged.log.vector("cmd")).max()
    )
    assert_replays(sim.result())


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (lambda sim: sim.set("control.bandwidth_rad_s", -1), "control.bandwidth_rad_s: expected a number > 0"),
        (lambda sim: sim.set("control.bandwidth_rad_s", float("nan")), "must be a finite number"),
        (lambda sim: sim.set("control.bandwidth_rad_s", "2"), "not a number"),
        (lambda sim: sim.set("control.bandwidth_rad_s", 60), "unstable"),
        (lambda sim: sim.set("control.bandwith_rad_s", 2), "did you mean bandwidth_rad_s"),
        (lambda sim: sim.set("control.filter[1].damping", 2), "no such filter"),
        (lambda sim: sim.set("control.law", "pd"), "cannot be set in flight"),
        (lambda sim: sim.set("wheels.max_torque_nm", 1), "cannot be set in flight"),
        (lambda sim: sim.set("steering.dde.a1", 0.1), "applies only with"),
        (lambda sim: sim.set("guidance.max_jerk_deg_s3", 1), "applies only with"),
        (lambda sim: sim.slew(by_deg=20), "about: is required"),
        (lambda sim: sim.slew(by_deg=object(), about=[0, 0, 1]), "by_deg: expected a number"),
        (lambda sim: sim.slew(to_rpy_deg=[0, 0, 1], at_s=3), "starts at once"),
        (lambda sim: sim.slew(to="sun"), "to: needs \\[orbit\\]"),
        (lambda sim: sim.slew(to_rpy_deg=[0, 0, 1], max_rate_deg_s=500), "would trip protection"),
    ],
)
def test_a_refusal_gives_its_reason_and_changes_nothing(command, reason):
    scenario = wheels(duration_s=3, guidance__slews=TWO_SLEWS)
    with Simulator(scenario) as sim:
        sim.wait(1.5)
        with pytest.raises(ValueError, match=reason) as refused:
            command(sim)
        sim.wait(5)
    assert messages(sim.result(), "order_refused") == [str(refused.value)]
    assert np.array_equal(sim.result().log.vector("cmd"), simulate(scenario).log.vector("cmd"))


@pytest.mark.parametrize(
    ("name", "keys", "reason"),
    [
        ("air-bearing", {"to_rpy_deg": [80, 0, 0]}, "tilts by 80°"),
        ("air-bearing", {"by_deg": 360, "about": [1, 0, 0]}, "tilts by 1[78]\\d°"),
        ("one-axis-table", {"by_deg": 10, "about": [1, 0, 0]}, "not about air_bearing.axis"),
    ],
)
def test_a_slew_that_a_bearing_does_not_allow_is_refused(name, keys, reason):
    with Simulator(name) as sim, pytest.raises(ValueError, match=reason):
        sim.slew(**keys)


def test_the_gains_of_a_law_of_your_own_cannot_be_set():
    with Simulator(wheels(), control=lambda state: -state.rate) as sim, pytest.raises(ValueError, match="does not fly"):
        sim.set("control.damping", 1)


@pytest.mark.parametrize(("stop", "status", "kind"), [("stop", "pass", "stopped"), ("halt", "fail", "halted")])
def test_a_full_queue_refuses_commands_but_never_a_stop(stop, status, kind):
    with Simulator(wheels(require={})) as sim:
        sim.wait(1)
        assert sim.state.pointing
        sim.step()
        for _ in range(QUEUE_LENGTH):
            sim.slew(by_deg=10, about=[0, 0, 1])
        with pytest.raises(ValueError, match="queue is full"):
            sim.hold()
        getattr(sim, stop)()
        assert sim.done
        sim.stop()
        with pytest.raises(ValueError, match="over"):
            sim.hold()
    result = sim.result()
    assert result.summary["status"] == status and messages(result, kind) and not result.summary["slews"]
    assert len(messages(result, "order_refused")) == QUEUE_LENGTH + 1
    assert_replays(result)


def test_a_run_that_is_left_early_without_a_stop_fails():
    with Simulator(wheels(require={})) as sim:
        sim.wait(1)
    assert sim.result().summary["status"] == "fail"
