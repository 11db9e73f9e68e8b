"""Numbers that are valid, but only make sense in another unit."""

from collections.abc import Iterator

import numpy as np

from gyrostat.hal.space.earth import DAY_S
from gyrostat.tools.config.scenario.root import Scenario

_SLOWEST_RADIAN_S = DAY_S  # a space station's CMGs could turn it by a radian in about two hours


def inertia_unit(scenario: Scenario) -> Iterator[str]:
    """CAD programs give inertia in units that are up to a billion times smaller."""
    actuators = scenario.actuators
    stored = float(actuators.unit_momenta.sum())
    least = float(np.linalg.eigvalsh(scenario.vehicle.inertia)[0])
    if scenario.control.law != "off" and stored and (radian_s := least / stored) > _SLOWEST_RADIAN_S:
        yield (
            f"is vehicle.inertia_kgm2 in kg m²? With all the momentum of its {actuators.noun}s, it would take "
            f"{radian_s / DAY_S:,.0f} days to turn one radian; 1 kg m² is 1e6 kg mm², 1e7 g cm² or 1e9 g mm²"
        )
