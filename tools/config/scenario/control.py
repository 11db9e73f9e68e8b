"""`[control]`."""

from typing import Annotated, Any

from gyrostat.flight.control.filters import USUAL_DAMPING, USUAL_DEPTH_DB, Filter, FilterKind
from gyrostat.flight.control.laws import BUILTIN_LAWS, MAX_FILTERS, Gains
from gyrostat.tools.config.files.schema import BadKey, Positive, Section, doc
from gyrostat.tools.config.plugins import choice_or_plugin, is_plugin

CONTROL_LAWS = (*BUILTIN_LAWS, "off")


class FilterSection(Section, kw_only=True):
    """A second-order filter on the feedback torque, the same on every axis."""

    kind: Annotated[FilterKind, doc("A notch takes out one frequency; a low-pass, all above it.")]
    frequency_hz: Annotated[float, doc("The notch's centre or the corner, below half of `rate_hz`.", gt=0)]
    damping: Annotated[float, doc("Of its poles. More makes a notch wider.", gt=0, le=100)] = USUAL_DAMPING
    depth_db: Annotated[
        Positive | None, doc(f"How far a notch lowers the gain at its centre; {USUAL_DEPTH_DB:g} if not given.")
    ] = None

    def __post_init__(self) -> None:
        if self.kind != "notch" and self.depth_db is not None:
            raise BadKey("depth_db", "applies only to a notch")

    def describe(self) -> Filter:
        return Filter(self.kind, self.frequency_hz, self.damping, self.depth_db or USUAL_DEPTH_DB)


class ControlSection(Section):
    """The control law."""

    law: Annotated[
        str, doc("`pd`, `feedforward`, `scheduled`, `off` for free motion, or your own as `file.py:Class`.")
    ] = "feedforward"
    bandwidth_rad_s: Annotated[float, doc("Natural frequency ωₙ; the attitude gain is 2ωₙ².", gt=0)] = 1.0
    damping: Annotated[float, doc("Damping ratio ζ; the rate gain is 2ζωₙ.", gt=0)] = 0.9
    integral_rad_s: Annotated[
        float, doc("Corner frequency of the integral term; 0 leaves it out. A fifth of ωₙ is a good start.", ge=0)
    ] = 0.0
    observer_rad_s: Annotated[
        float, doc("Bandwidth of a disturbance observer, which cancels unknown torques; 0 leaves it out.", ge=0)
    ] = 0.0
    filter: Annotated[tuple[FilterSection, ...], doc("Applied one after another.", max_length=MAX_FILTERS)] = ()
    gravity_feedforward: Annotated[
        bool, doc("Cancel the torque of a bearing's known offset, or the gravity gradient.")
    ] = True
    parameters: Annotated[dict[str, Any] | None, doc("Keyword arguments for your own law.")] = None

    def __post_init__(self) -> None:
        self.law = choice_or_plugin("law", self.law, CONTROL_LAWS)
        if self.parameters and not is_plugin(self.law):
            raise BadKey("parameters", f"are for a law of your own, not for {self.law}")

    def fit(self, rate_hz: float) -> None:
        """Keys are named from the top of the scenario."""
        for number, each in enumerate(self.filter, 1):
            if each.frequency_hz >= rate_hz / 2:
                cause = f"must be below {rate_hz / 2:g} Hz, which is half of rate_hz"
                raise BadKey(f"control.filter[{number}].frequency_hz", cause)

    @property
    def gains(self) -> Gains:
        """Behind a law that is not built in, `scheduled` flies rate damping and safe mode."""
        return Gains(
            law=self.law if self.law in BUILTIN_LAWS else "scheduled",
            bandwidth=self.bandwidth_rad_s,
            damping=self.damping,
            integral_frequency=self.integral_rad_s,
            cancel_gravity=self.gravity_feedforward,
            observer_bandwidth=self.observer_rad_s,
            filters=tuple(each.describe() for each in self.filter),
        )
