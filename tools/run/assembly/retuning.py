"""Says how each built-in law takes the numbers of a scenario that has been changed in flight."""

from collections.abc import Callable

from gyrostat.flight.actuators.cmg_drive import CmgDrive
from gyrostat.flight.commands import Retuner
from gyrostat.flight.control import BUILTIN_LAWS, Controller
from gyrostat.flight.steering.in_loop import LoopLaw
from gyrostat.hal.errors import InputError
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.assembly.own_code import OwnCode
from gyrostat.tools.run.assembly.steering import in_the_loop, law_parameters

Change = Callable[[float], object]


def build_retuners(scenario: Scenario, own: OwnCode, controller: Controller, drive: object) -> dict[str, Retuner]:
    """By section. A law of the user's has none."""

    def control(changed: Scenario) -> Change:
        gains = changed.control.gains
        return lambda t: controller.retune(gains)

    def steering(changed: Scenario) -> Change:
        assert isinstance(law, LoopLaw)
        try:
            return law.retuning(law_parameters(in_the_loop(changed), changed.steering.flown[-1]))
        except ValueError as error:
            raise InputError(str(error)) from None

    retuners: dict[str, Retuner] = {}
    if scenario.control.law in BUILTIN_LAWS and own.control is None and not scenario.torquer_law:
        retuners["control"] = control
    law = drive.law if isinstance(drive, CmgDrive) else None
    law = getattr(law, "fallback", law)  # of the `planned` law, whose own numbers `fit_look_ahead` sees to
    if isinstance(law, LoopLaw) and law.built_in:
        retuners["steering"] = steering
    return retuners
