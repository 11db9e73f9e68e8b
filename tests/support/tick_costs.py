"""What each tick of a paced run costs, from its start to the end of its slower tasks, and the cases that stress it."""

import time

import numpy as np

from gyrostat.tools import load_scenario
from gyrostat.tools.run.commanding import Request
from gyrostat.tools.run.simulation import simulated_run

FAULT_EVENTS = ("armed", "gimbal_stuck", "wheel_lost")


def _in_orbit(**changes):
    return {
        "duration_s": 8,
        "rate_hz": 100,
        "vehicle": {"inertia_kgm2": [20, 25, 30]},
        "cmg": {"momentum_nms": 1.5, "max_rate_rad_s": 1},
        "control": {"bandwidth_rad_s": 0.4},
        "orbit": {"altitude_km": 700, "inclination_deg": 97},
        "guidance": {
            "frame": "orbit",
            "profile": "fastest",
            "slews": [{"at_s": 3, "to_ground_deg": [2, 3]}, {"at_s": 7, "to_rpy_deg": [10, 0, 0]}],
        },
    } | changes


def _fifteen_wheels():
    axes = np.random.default_rng(0).normal(size=(15, 3))
    wheels = {"layout": "custom", "axes": axes.tolist(), "max_torque_nm": 0.1, "max_momentum_nms": 1}
    return {
        "duration_s": 5,
        "rate_hz": 100,
        "vehicle": {"inertia_kgm2": [20, 25, 30]},
        "wheels": wheels | {"max_speed_rpm": 6000, "bias_rpm": 500},
        "guidance": {"profile": "fastest", "slews": [{"at_s": 0.5, "to_rpy_deg": [40, 0, 0]}]},
        "fault": [{"kind": "wheel_off", "unit": 3, "at_s": 1}],
    }


def _with_a_cone():
    """It lies between nadir and the commanded target."""
    cone = {"boresight": [0, 0, 1], "avoid": [-0.92, -0.4, 0.06], "half_angle_deg": 8}
    return _in_orbit(guidance={"frame": "orbit", "profile": "fastest", "keep_out": [cone]})


_ALIGNED = {"to_ground_deg": [5, -1], "align": {"axis": [1, 0, 0], "to": "nadir"}}

# A scenario, and when to command which slew.
CASES = {
    "a wrong orbit, with rods": (
        _in_orbit(magnetorquers={"max_dipole_am2": 5}, truth={"orbit": {"anomaly_deg": 0.2}}),
        None,
    ),
    "a stuck gimbal": (_in_orbit(fault=[{"kind": "gimbal_stuck", "unit": 2, "at_s": 3.5}]), None),
    "a commanded slew": (_in_orbit(), (4.0, {"to_ground_deg": [1, -2]})),
    "a commanded slew round a cone": (_with_a_cone(), (2.0, _ALIGNED)),
    "15 wheels with a bias": (_fifteen_wheels(), None),
}


def tick_costs_ns(scenario, command=None, clock_ns=time.thread_time_ns, folder=None):
    """For each slot, infinite if it was missed; and the slots that arm or answer a fault."""
    scenario = load_scenario(scenario)
    run, costs = simulated_run(scenario, realtime=True), np.full(scenario.ticks + 1, np.inf)
    wall, waiting = run._clock, [command] * bool(command)
    sleep_until, running = wall.sleep_until, []

    def timed_sleep(deadline_ns):
        if running:
            slot, started_ns = running.pop()
            costs[slot] = clock_ns() - started_ns
        if waiting and deadline_ns >= 1e9 * waiting[0][0]:
            run.commander.submit(deadline_ns / 1e9, Request("slew", waiting.pop()[1]).text)
        sleep_until(deadline_ns)
        running.append((round(deadline_ns * scenario.rate_hz / 1e9), clock_ns()))

    wall.sleep_until = timed_sleep
    run.fly(folder)
    special = [round(event.t * scenario.rate_hz) for event in run.events if event.kind in FAULT_EVENTS]
    return costs[: scenario.ticks - 1], special, run.events
