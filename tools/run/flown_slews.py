"""A log's slews, listed and commanded, in the order of their numbers."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass

from gyrostat.hal.errors import InputError
from gyrostat.tools.config.scenario.guidance import SlewSection
from gyrostat.tools.logs.reader import Log
from gyrostat.tools.run.commanding import DROPPED, Request, slew_section

_BEGUN = re.compile(rf"slew (\d{{1,9}}): (.*){DROPPED}")


@dataclass
class FlownSlew:
    section: SlewSection
    start_s: float  # as it was asked for
    dropped_s: float = math.inf  # when an operator took over from it


def slews_of(log: Log) -> list[FlownSlew]:
    armed_s = next((event.t for event in log.events if event.kind == "armed"), math.inf)
    slews = [FlownSlew(slew, armed_s + slew.at_s) for slew in log.scenario.guidance.slews]
    standing, asked = slews.copy(), dict[str, SlewSection]()
    for event in log.events:
        if event.kind == "command" and event.message.startswith("slew"):
            with suppress(InputError):  # the log has been altered
                section = slew_section(Request.parse(event.message).arguments)
                asked[section.description] = section
        elif event.kind in ("hold", "go_to"):
            while standing:
                standing.pop().dropped_s = event.t
            if (begun := _BEGUN.fullmatch(event.message)) and begun[2] in asked:
                standing = [FlownSlew(asked[begun[2]], event.t)]
                slews[int(begun[1]) - 1 :] = standing
    return slews
