import numpy as np
import pytest

from gyrostat.flight.textbook import KalmanFilter
from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate

LAWS = {"pd": "PD", "feedforward": "Feedforward", "scheduled": "Scheduled"}
MISSIONS = {
    "gimbals with inertia": ("inertia-schedule", {}),
    "saturating wheels on a bearing": ("air-bearing", {"wheels.max_torque_nm": 0.015, "guidance.slews.1.at_s": 1}),
    "a rate reference": ("rate-tracking", {}),
}


@pytest.mark.parametrize("mission", MISSIONS)
@pytest.mark.parametrize("law", LAWS)
def test_each_law_gives_the_torque_of_its_built_in_twin(law, mission):
    name, changes = MISSIONS[mission]
    gains = {"bandwidth_rad_s": 1.3, "damping": 0.8, "integral_rad_s": 0.2}
    if mission != "a rate reference":
        notch = {"kind": "notch", "frequency_hz": 4, "damping": 0.3, "depth_db": 12}
        gains |= {"observer_rad_s": 0.7, "filter": [notch, {"kind": "low-pass", "frequency_hz": 9}]}
    changes = changes | {"duration_s": 4, "rate_hz": 50}
    builtin = simulate(load_scenario(name, changes | {"control": gains | {"law": law}}))
    plugin = {"law": f"gyrostat.flight.textbook:{LAWS[law]}", "parameters": gains}
    textbook = simulate(load_scenario(name, changes | {"control": gains | plugin}))
    wanted = builtin.log.vector("hdot")
    assert textbook["given"].all() and np.abs(wanted).max() > 1e-3
    assert textbook.log.vector("hdot") == pytest.approx(wanted, abs=1e-9 * np.abs(wanted).max())


def test_the_filter_gives_the_estimate_of_its_built_in_twin():
    scenario = load_scenario(
        "agile-pyramid", {"duration_s": 6, "guidance.slews": [{"at_s": 1, "to_rpy_deg": [9, 5, 0]}]}
    )
    builtin, textbook = simulate(scenario).log, simulate(scenario, estimator=KalmanFilter()).log
    sigma = builtin.vector("sigma")
    assert rotation.angle_between(builtin.vector("qest"), textbook.vector("qest")).max() < 1e-3 * sigma.min()
    assert textbook.vector("sigma") == pytest.approx(sigma, rel=1e-3)
    assert textbook.vector("bias_est") == pytest.approx(builtin.vector("bias_est"), abs=1e-8)
    assert np.abs(builtin.vector("bias_est")).max() > 1e-6
