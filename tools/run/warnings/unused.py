"""Settings that a scenario gives, but that have no effect."""

from gyrostat.flight.control import BUILTIN_LAWS
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.control import ControlSection
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.estimator import unused_estimator_keys
from gyrostat.tools.run.assembly.sensors import simulated_site


def _unused_by_torquers(scenario: Scenario) -> dict[str, dict[str, str]]:
    unused: dict[str, dict[str, str]] = {}
    rods, jets = scenario.magnetorquers, scenario.thrusters
    if law := scenario.torquer_law:
        usual = to_table(ControlSection())
        keys = [key for key, value in to_table(scenario.control).items() if value != usual.get(key)]
        unused["control"] = {key: law for key in keys if key != "bandwidth_rad_s" or scenario.points_magnetically}
        if scenario.points_magnetically and rods and rods.unloading_gain_per_s is not None:
            unused["magnetorquers"] = {"unloading_gain_per_s": law}
    if rods and rods.stray_ut_per_am2 and scenario.sensors.model == "ideal":
        unused["magnetorquers"] = unused.get("magnetorquers", {}) | {"stray_ut_per_am2": "ideal sensors"}
    if scenario.wheels and scenario.wheels.target_momentum_nms and not (rods or jets):
        unused["wheels"] = {"target_momentum_nms": "no [magnetorquers] or [thrusters]"}
    return unused


def unused_settings(scenario: Scenario, site: Site | None = None) -> list[str]:
    """Keys that a choice beside them leaves without effect. They are no error, so that a choice can be overridden."""
    sections = ("air_bearing", "cmg", "wheels", "magnetorquers", "sensors", "steering", "protection")
    unused = {name: part.unused() for name in sections if (part := getattr(scenario, name))}
    if scenario.orbit:
        unused["sensors"] = scenario.sensors.unused_in_orbit() | unused["sensors"]
    elif scenario.sensors.sun:
        unused["sensors"]["sun"] = "no [orbit]"
    unused["estimator"] = unused_estimator_keys(scenario, site or simulated_site(scenario))
    if not (scenario.air_bearing or scenario.orbit or scenario.control.gravity_feedforward):
        unused["control"] = {"gravity_feedforward": "no [air_bearing] or [orbit]"}
    if scenario.control.law not in BUILTIN_LAWS:
        shaping = (key for key in ("filter", "observer_rad_s") if getattr(scenario.control, key))
        unused.setdefault("control", {}).update(dict.fromkeys(shaping, "a law that is not built in, while pointing"))
    for name, keys in _unused_by_torquers(scenario).items():
        unused[name] = unused.get(name, {}) | keys
    if scenario.control.law == "off":
        unused["require"] = dict.fromkeys(to_table(scenario.require), 'control.law = "off"')
    elif scenario.excitation:
        unused["require"] = dict.fromkeys(to_table(scenario.require), "[excitation]")
    return [
        f"{scenario.source}: {name}.{key} has no effect with {choice}"
        for name, keys in unused.items()
        for key, choice in keys.items()
    ]
