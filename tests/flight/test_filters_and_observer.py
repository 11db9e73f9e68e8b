"""The loop filters and the disturbance observer, in the tick."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from gyrostat.flight.control.filters import Filter
from gyrostat.flight.control.laws import Controller, Gains
from gyrostat.flight.frames import Frames
from gyrostat.native import view
from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.vehicle import build_vehicle
from support import vehicles
from support.flying import error_deg, kinds

TICK_S = 0.02
PUSHED = {
    "duration_s": 40,
    "rate_hz": 50,
    "vehicle": {"inertia_kgm2": [10, 10, 10]},
    "wheels": {"layout": "orthogonal", "inertia_kgm2": 0.02, "max_torque_nm": 0.1, "max_speed_rpm": 6000},
    "control": {"bandwidth_rad_s": 0.5, "damping": 0.7},
}


class Bench:
    """A controller on a body that is held still, 0.02 rad from its reference, with actuators that give nothing."""

    def __init__(self, gains):
        self.frames, self.ticks = Frames(), 0
        self.frames.estimate.valid = self.frames.readings.gyro.valid = True
        self.frames.reference.q, self.frames.estimate.q = [1, 0, 0, 0], [math.cos(0.01), math.sin(0.01), 0, 0]
        self.controller = Controller(build_vehicle(load_scenario(PUSHED), Site(), self.frames), gains, TICK_S)

    def torques(self, ticks):
        found = []
        for _ in range(ticks):
            self.ticks += 1
            self.controller.step(self.ticks * TICK_S)
            found.append(-view(self.frames.demand.hdot)[0])
        return np.array(found)


@pytest.mark.parametrize("each", [Filter("notch", 3, 0.4, 26), Filter("notch", 22), Filter("low-pass", 0.5, 0.5)])
def test_a_filter_is_the_prewarped_bilinear_transform_of_its_equation(each):
    corner, gain = math.tau * each.frequency_hz, 10 ** (-each.depth_db / 20)
    above = [1, 2 * gain * each.damping * corner, corner**2] if each.kind == "notch" else [corner**2]
    sampled = signal.bilinear(
        above, [1, 2 * each.damping * corner, corner**2], corner / math.tan(corner * TICK_S / 2) / 2
    )
    plain = Bench(Gains("pd", 1.0, 0.7)).torques(200)
    assert Bench(Gains("pd", 1.0, 0.7, filters=(each,))).torques(200) == pytest.approx(signal.lfilter(*sampled, plain))


def test_retuning_a_filter_moves_no_steady_torque():
    gains = Gains("pd", 1.0, 0.7, filters=(Filter("notch", 3), Filter("low-pass", 2)))
    bench = Bench(gains)
    steady = bench.torques(500)[-1]
    bench.controller.retune(replace(gains, filters=(Filter("notch", 9, 0.1, 40), Filter("low-pass", 0.3, 1.0))))
    assert steady == pytest.approx(-0.2, rel=1e-3) and bench.torques(50) == pytest.approx(steady, rel=1e-9)
    with pytest.raises(ValueError, match="below half"):
        bench.controller.retune(replace(gains, bandwidth=3.0, filters=(Filter("notch", 25),)))
    assert bench.torques(5) == pytest.approx(steady, rel=1e-9)


def test_an_observer_keeps_its_torque_when_retuned_and_gives_it_up_slowly_when_switched_off():
    gains = Gains("pd", 1.0, 0.7, observer_bandwidth=2.0)
    bench = Bench(gains)
    bench.frames.demand.delivered = [0.05, 0, 0]  # and yet the body is still, so 0.05 N m holds it
    torques = bench.torques(500)
    assert torques[25] - torques[0] == pytest.approx(-0.05 * (1 - math.exp(-1)))
    bench.controller.retune(replace(gains, observer_bandwidth=8.0))
    assert bench.torques(5) == pytest.approx(torques[-1])
    bench.controller.retune(replace(gains, observer_bandwidth=0.0))
    assert bench.torques(50) - torques[0] == pytest.approx(-0.05 * np.exp(-TICK_S * np.arange(1, 51)))


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"kind": "notch", "frequency_hz": 25}, r"control.filter\[1\].frequency_hz: must be below 25 Hz"),
        ({"kind": "low-pass", "frequency_hz": 5, "depth_db": 9}, r"control.filter\[1\].depth_db: applies only"),
    ],
)
def test_a_filter_that_cannot_be_is_refused_by_name(keys, complaint):
    with pytest.raises(ValueError, match=complaint):
        load_scenario(PUSHED, {"control.filter": [keys]})


def test_the_observer_does_not_wind_up_while_the_wheels_saturate():
    push = {"kind": "disturbance", "at_s": 1, "duration_s": 3, "torque_nm": [0.15, 0, 0]}
    runs = [simulate(load_scenario(PUSHED, {"fault": [push], "control.observer_rad_s": each})) for each in (0, 2)]
    plain, observed = (run["q_x"] for run in runs)
    assert np.abs(runs[1]["cmd_1"]).max() == pytest.approx(0.1) and "safe" not in kinds(runs[1])
    assert observed.max() < plain.max() and -observed.min() < 0.1 * plain.max()
    assert error_deg(runs[1])[-1] < 0.0001


@pytest.mark.parametrize("seed", range(6))
def test_the_observer_raises_no_alarm_and_hides_no_dead_unit(seed):
    vehicle = vehicles.healthy(seed)
    vehicle["control"]["observer_rad_s"] = vehicle["control"]["bandwidth_rad_s"] / 2
    assert not vehicles.alarms(vehicles.summary_of(vehicle))
    broken, unit = vehicles.with_a_dead_unit(vehicle)
    assert vehicles.isolated(vehicles.summary_of(broken)) == {unit}
