"""`bed balance` on an emulated bed and the virtual clock."""

from concurrent.futures import Future
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np

from gyrostat.hal.ports import GRAVITY
from gyrostat.tools.analysis.balancing.flight import balancing_scenario
from gyrostat.tools.analysis.balancing.rounds import Balancer
from gyrostat.tools.bed.mass_positions import remembered_masses
from support.virtual_bed import VirtualBed


def masses(kg=(0.2, 0.2, 0.2), axes=None, travel_m=0.05, speed_m_s=0.005, table="air_bearing"):
    rows = zip(kg, np.eye(3)[: len(kg)].tolist() if axes is None else axes, strict=True)
    each = (f"{{kg={mass}, axis={axis}, travel_m={travel_m}, speed_m_s={speed_m_s}}}" for mass, axis in rows)
    return f"{table}.mass=[{', '.join(each)}]"


def unbalanced_bed(folder, monkeypatch, offset_um, *changes, name="air-bearing", **options):
    offset = f"truth.air_bearing.cm_offset_m={(1e-6 * np.array(offset_um)).tolist()}"
    return VirtualBed(folder, monkeypatch, name, [masses(), offset, *changes], **options)


def _at_once(function):
    (future := Future()).set_result(function())
    return future


def balance(bed, below_um=0.0, each_tick=lambda now_ns: None):
    """Gives the result, with the run's `status` and what is truly left, `true_um`."""
    goal = np.array([0, 0, -1e-6 * below_um])
    bed.scenario = balancing_scenario(bed.scenario, goal)
    with ExitStack() as stack:

        def attach(operator):
            channels = stack.enter_context(remembered_masses(bed.rig.path, operator.devices))
            bed.balancer = Balancer(bed.scenario, channels, goal, SimpleNamespace(submit=_at_once))
            bed.balancer.attach(operator.run, operator.order_stop)
            operator.run.scheduler.add(each_tick)

        status = bed.fly(attach)["status"]
    true_um = 1e6 * bed.plant.masses.weight_moment / (bed.scenario.air_bearing.mass_kg * GRAVITY)
    return SimpleNamespace(**bed.balancer.result, status=status, true_um=true_um)
