"""What `check` foretells is what `run` then does."""

import numpy as np
import pytest

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.analysis.check.checks import check_scenario

VEHICLE = {
    "duration_s": 400,
    "rate_hz": 5,
    "vehicle": {"inertia_kgm2": [3.0, 4.0, 5.0]},
    "wheels": {"layout": "orthogonal", "max_momentum_nms": 0.5, "max_torque_nm": 0.1, "max_speed_rpm": 6000},
}
IN_ORBIT = {"orbit": {"altitude_km": 350, "inclination_deg": 70}}
DRAG = {"drag": {"area_m2": 5, "centre_m": [0.2, 0, 0.3], "density_kg_m3": 1e-11}}
BIAS = {"target_momentum_nms": [0, -0.3, 0]}
TURN = {"at_s": 50, "by_deg": 70, "about": [0, 1, 1]}


@pytest.mark.parametrize(
    "changes",
    [
        {"guidance": {"max_rate_deg_s": 3, "slews": [TURN | {"notice_s": 1}]}},
        {"guidance": {"slews": [TURN]}, "truth": {"vehicle": {"inertia_kgm2": [3.0, 5.0, 6.5]}}},
        IN_ORBIT | {"truth": {"environment": DRAG | {"residual_dipole_am2": [3, 0, -4]}}},
        IN_ORBIT | {"magnetorquers": {"max_dipole_am2": 10}, "disturbance": {"torque_nm": [1e-3, 0, 5e-4]}},
        IN_ORBIT | {"magnetorquers": {"max_dipole_am2": 30}, "wheels": VEHICLE["wheels"] | BIAS},
        {"fault": [{"kind": "disturbance", "at_s": 30.03, "duration_s": 9.5, "torque_nm": [0, 0.02, 0]}]},
    ],
    ids=["short notice", "true inertia", "drag and dipole", "rods and a disturbance", "a bias", "a push"],
)
def test_the_momentum_is_that_of_the_run(changes):
    scenario = load_scenario(VEHICLE | changes)
    used = np.abs(simulate(scenario).log.vector("h")).max() / 0.5  # with the overshoot of the real loop
    assert used > 0.05 and check_scenario(scenario).fields["momentum_share"] == pytest.approx(used, rel=0.06)


def test_weak_rods_do_not_hide_a_disturbance():
    changes = IN_ORBIT | {"magnetorquers": {"max_dipole_am2": 0.01}, "disturbance": {"torque_nm": [0, 2e-3, 0]}}
    findings = check_scenario(load_scenario(VEHICLE | changes))
    assert findings.fields["fill_time_s"] == pytest.approx(0.98 * 0.5 / 2e-3, rel=0.01)
    assert any("fills the wheels" in warning for warning in findings.warnings)


@pytest.mark.parametrize("unit", [1e6, 1e9])
def test_an_inertia_in_another_unit_is_asked_about(unit):
    heavy = VEHICLE | IN_ORBIT | {"vehicle": {"inertia_kgm2": [3 * unit, 4 * unit, 5 * unit]}}
    (warning,) = check_scenario(load_scenario(heavy | {"guidance": {"slews": [TURN]}})).warnings
    assert "in kg m²?" in warning and warning in simulate(heavy).summary["warnings"]


@pytest.mark.parametrize(("product", "hinted"), [(2.6, True), (6.0, False)])
def test_products_of_inertia_with_the_other_sign_are_named(product, hinted):
    inertia = (product + (8 - product) * np.eye(3)).tolist()
    with pytest.raises(ValueError, match="is impossible") as error:
        load_scenario(VEHICLE | {"vehicle": {"inertia_kgm2": inertia}})
    assert ("negated" in str(error.value)) == hinted
