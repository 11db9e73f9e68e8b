import numpy as np
import pytest

from gyrostat.flight.frames import Frames
from gyrostat.flight.steering.scissored import ScissoredLaw
from gyrostat.hal.errors import InputError
from gyrostat.tools import load_scenario, simulate
from support.flying import error_deg, kinds

TABLE = """
duration_s = 12
rate_hz = 50
vehicle = { inertia_kgm2 = [0.2, 0.2, 0.3] }
air_bearing = { axis = [0, 0, 1], mass_kg = 5 }
cmg = { layout = "scissored", momentum_nms = 0.1, max_rate_rad_s = 2, max_accel_rad_s2 = 20, servo_bandwidth_hz = 10 }
sensors = { model = "ideal" }
control = { bandwidth_rad_s = 2 }
guidance = { max_rate_deg_s = 25, max_accel_deg_s2 = 15, slews = [{ at_s = 1, to_rpy_deg = [0, 0, 90] }] }
"""


@pytest.fixture
def table(tmp_path):
    (tmp_path / "table.toml").write_text(TABLE, encoding="utf-8")
    return lambda changes: load_scenario(tmp_path / "table.toml", changes)


def test_the_pair_holds_the_momentum_that_the_table_gives_up(table):
    result = simulate(table({}))
    first, second = result.log.vector("gimbal").T
    assert kinds(result) == ["armed"] and error_deg(result).max() < 0.08
    assert np.array_equal(first, -second)
    assert first.min() == pytest.approx(-np.arcsin(0.3 * np.radians(25) / 0.2), rel=0.02)


@pytest.mark.parametrize(("changes", "widest_deg"), [({}, 85), ({"cmg.min_deg": -70, "cmg.max_deg": [80, 60]}, 60)])
def test_it_stops_short_of_saturation_and_comes_back(table, changes, widest_deg):
    result = simulate(table({"guidance.max_rate_deg_s": 45, "guidance.max_accel_deg_s2": 40, **changes}))
    first, second = np.degrees(result.log.vector("gimbal")).T
    assert np.allclose(first, -second, atol=1e-6)
    assert widest_deg - 2 < np.abs(first).max() <= widest_deg
    assert kinds(result) == ["armed"] and error_deg(result)[-1] < 0.0001


def test_gimbals_that_start_askew_are_brought_into_opposition(table):
    frames, angles = Frames(), np.array([0.5, 0.1])
    law = ScissoredLaw(table({}).actuators, frames, 0.02)
    for _ in range(100):
        frames.readings.gimbal.angle[0:2] = angles.tolist()
        law.steer(0.0)
        angles += 0.02 * np.array(list(frames.commands.unit[0:2]))
    assert angles == pytest.approx([0.2, -0.2], abs=1e-6)


@pytest.mark.parametrize("change", [{"steering.law": "planned"}, {"steering.dde.a1": 0.5}])
def test_steering_settings_are_refused(table, change):
    with pytest.raises(InputError, match=r"steering\.\w+: does not apply to a scissored pair"):
        table(change)
