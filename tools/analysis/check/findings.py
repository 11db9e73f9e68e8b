"""What the checks have found."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from gyrostat.tools.run.warnings import first_of_a_kind

ADVICE_MARGIN = 1.15  # advice leaves this much for feedback, friction and errors of inertia


@dataclass
class Findings:
    warnings: list[str] = field(default_factory=list)  # each says what is wrong, and what value would work
    notes: list[str] = field(default_factory=list)  # figures worth knowing, where nothing is wrong
    fields: dict[str, Any] = field(default_factory=dict)  # the same figures for `--json`, with the unit in the name

    def warn_of_each(self, warnings: Iterable[str]) -> None:
        """For a kind of warning that can come once a slew."""
        self.warnings += first_of_a_kind(warnings)


def _last_digit(value: float) -> float:
    return 10.0 ** (math.floor(math.log10(value)) - 1)


def rounded_up(value: float) -> float:
    """To two figures, for advice that is a least value."""
    return float(f"{math.ceil(value / _last_digit(value) - 1e-9) * _last_digit(value):.2g}")


def rounded_down(value: float) -> float:
    """To two figures, for advice that is a greatest value."""
    return float(f"{math.floor(value / _last_digit(value) + 1e-9) * _last_digit(value):.2g}")
