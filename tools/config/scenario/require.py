"""`[require]`."""

from typing import Annotated

from gyrostat.tools.config.files.schema import BadKey, NonNegative, Positive, Section, doc, to_table
from gyrostat.tools.config.scenario.pointing import PointingSection
from gyrostat.tools.config.scenario.values import given

MAX_POINTING = 32
_ERROR_LIMITS = ("settled_error_deg", "peak_error_deg", "rms_error_deg", "hold_error_deg")
_NOT_LIMITS = ("hold_after_s", "stability_window_s", "pointing")


class RequireSection(Section):
    """A run that misses one of these has the status `fail`, and exits 1."""

    settled_error_deg: Annotated[
        Positive | None, doc("Worst pointing error just before each next slew, and at the end.")
    ] = None
    peak_error_deg: Annotated[Positive | None, doc("Worst error against the moving reference.")] = None
    rms_error_deg: Annotated[Positive | None, doc("Root mean square of that error.")] = None
    settled_rate_error_deg_s: Annotated[Positive | None, doc("Worst rate error at the same instants.")] = None
    residual_energy_j: Annotated[
        Positive | None, doc("With `[flexible]`: the most vibration energy left at the end of a slew.")
    ] = None
    hold_error_deg: Annotated[
        Positive | None, doc("Worst error during every hold: from `hold_after_s` after a slew arrives to the next.")
    ] = None
    hold_after_s: Annotated[
        NonNegative | None, doc("Time to settle between a slew's arrival and its hold; 6/ωₙ if not given.")
    ] = None
    stability_deg: Annotated[
        Positive | None, doc("In those holds, the worst departure from the mean error of any window.")
    ] = None
    stability_window_s: Annotated[Positive | None, doc("Length of that window, such as a camera's exposure.")] = None
    pointing: (
        Annotated[tuple[PointingSection, ...], doc("Requirements by ECSS-E-ST-60-10C.", max_length=MAX_POINTING)] | None
    ) = None

    def __post_init__(self) -> None:
        if self.stability_deg is not None and self.stability_window_s is None:
            raise BadKey("stability_window_s", "is required with stability_deg")

    def fit(self, rate_hz: float, duration_s: float, rate_only: bool) -> None:
        """Keys are named from the top of the scenario."""
        for key in given(self, "settled_error_deg", "peak_error_deg", "rms_error_deg") if rate_only else ():
            raise BadKey(f"require.{key}", "cannot be judged, since guidance.sine gives a rate and no attitude")
        for number, each in enumerate(self.pointing or (), 1):
            each.fit(f"require.pointing[{number}]", rate_hz, duration_s, rate_only)

    @property
    def limits(self) -> dict[str, float]:
        """By the key of the summary's figure that each one limits."""
        return {key: value for key, value in to_table(self).items() if key not in _NOT_LIMITS}

    @property
    def limits_error(self) -> bool:
        """Whether any of them limits how far the vehicle may point from its target."""
        return bool(given(self, *_ERROR_LIMITS)) or any(each.limits_error for each in self.pointing or ())
