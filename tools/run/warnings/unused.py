"""Settings that a scenario gives, but that have no effect."""

from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.run.assembly.estimator import unused_estimator_keys
from gyrostat.tools.run.assembly.sensors import simulated_site


def unused_settings(scenario: Scenario, site: Site | None = None) -> list[str]:
    """Keys that a choice beside them leaves without effect. They are no error, so that a choice can be overridden."""
    sections = ("air_bearing", "cmg", "wheels", "sensors", "steering")
    unused = {name: part.unused() for name in sections if (part := getattr(scenario, name))}
    if scenario.sensors.sun and not scenario.orbit:
        unused["sensors"]["sun"] = "no [orbit]"
    unused["estimator"] = unused_estimator_keys(scenario, site or simulated_site(scenario))
    if not (scenario.air_bearing or scenario.orbit or scenario.control.gravity_feedforward):
        unused["control"] = {"gravity_feedforward": "no [air_bearing] or [orbit]"}
    if scenario.control.law == "off":
        unused["require"] = dict.fromkeys(to_table(scenario.require), 'control.law = "off"')
    elif scenario.excitation:
        unused["require"] = dict.fromkeys(to_table(scenario.require), "[excitation]")
    return [
        f"{scenario.source}: {name}.{key} has no effect with {choice}"
        for name, keys in unused.items()
        for key, choice in keys.items()
    ]
