"""`[steering]`: the law that turns a torque demand into gimbal rates, and each law's parameters."""

import math
from typing import Annotated, Any, Literal

from msgspec import field

from gyrostat.flight.steering.parameters import escape_rate
from gyrostat.tools.config.files.schema import BadKey, Section, doc
from gyrostat.tools.config.plugins import choice_or_plugin, is_plugin
from gyrostat.tools.config.scenario.planned import PlannedSection
from gyrostat.tools.config.scenario.values import given_or_usual

LAW_NAMES = ("pinv", "sr", "gsr", "odsr", "sda", "dde", "dsea", "index", "planned")
IndexName = Literal["condition", "log_sigma", "sigma", "log_det", "det", "spread", "inner_product"]
Weights = list[Annotated[float, doc("", ge=1e-6, le=1e6)]] | None


def _gain(description: str) -> Any:
    return doc(description, ge=0, le=1e6)


class SrSection(Section, kw_only=True):
    """The singularity-robust inverse."""

    lambda0: Annotated[float, _gain("The damping at a singularity.")] = 0.01
    mu: Annotated[float, _gain("How fast the damping fades as det FFᵀ grows.")] = 10.0


class GsrSection(SrSection, kw_only=True):
    """The generalised singularity-robust inverse."""

    epsilon0: Annotated[float, doc("The size of the dither in the damping matrix.", ge=0, le=0.49)] = 0.01
    omega: Annotated[float, _gain("The dither's frequency.")] = field(default=math.pi / 2, name="omega_rad_s")


class OdsrSection(GsrSection, kw_only=True):
    """The off-diagonal singularity-robust inverse."""

    weights: Annotated[Weights, doc("One for each gimbal, 1 if unset; a heavier one moves more.")] = None


class SdaSection(Section, kw_only=True):
    """Singular direction avoidance."""

    alpha0: Annotated[float, _gain("The damping of the weakest direction at a singularity.")] = 0.01
    k_sigma: Annotated[float, _gain("How fast the damping fades as σ₃² grows.")] = 10.0


class DdeSection(Section, kw_only=True):
    """Designated direction escape."""

    a1: Annotated[float, _gain("The escape gain at a singularity.")] = 0.2
    a2: Annotated[float, _gain("The damping of the weakest direction at a singularity.")] = 0.001
    p1: Annotated[float, _gain("How fast the escape fades as σ₃² grows.")] = 100.0
    p2: Annotated[float, _gain("How fast the damping fades as σ₃² grows.")] = 100.0


class DseaSection(Section, kw_only=True):
    """Directional singularity escape and avoidance."""

    sigma_m: Annotated[float, _gain("The σ₃ at which damping sets in.")] = 0.25
    sigma_a: Annotated[float, _gain("The singular value at which escape sets in.")] = 0.75
    eta: Annotated[float, _gain("How sharply both set in.")] = 10.0
    given_d0: (
        Annotated[float, _gain("The escape rate at the largest demand; 3 × the least of 1, the gimbal rate and ωₙ.")]
        | None
    ) = field(default=None, name="d0_rad_s")
    u_max: Annotated[float, doc("The largest demand, in rotor momenta a second.", ge=1e-6, le=1e6)] = field(
        default=1.0, name="u_max_per_s"
    )

    d0 = given_or_usual("d0", {"d0": escape_rate(math.inf)})


class IndexSection(Section, kw_only=True):
    """Null motion down a singularity index."""

    index: Annotated[IndexName, doc("The singularity index to lower.")] = "log_det"
    c: Annotated[float, _gain("The weight of the index's Hessian.")] = 0.001
    rho: Annotated[float, _gain("The null-motion gain.")] = 1.0
    threshold: Annotated[float, _gain("Null motion fades where σ₃ (or det FFᵀ) is under this; 0 for never.")] = 0.1
    weights: Annotated[Weights, doc("One for each gimbal, 1 if unset; a heavier one moves less.")] = None


def _is_changed(value: object, default: object) -> bool:
    """What releases 1 and 2 wrote out has dsea's usual escape rate filled in, whatever the law."""
    return value not in (default, DseaSection(given_d0=DseaSection().d0))


class SteeringSection(Section, kw_only=True):
    """How CMGs are steered. Tables for other laws may stay in the file, so that `law` can be swept."""

    law: Annotated[
        str,
        doc(
            f"One of {', '.join(LAW_NAMES)}, or your own as file.py:Class. "
            "The `fastest` profile makes `planned` the default."
        ),
    ] = "dde"
    sr: Annotated[SrSection, doc("Parameters of sr.")] = field(default_factory=SrSection)
    gsr: Annotated[GsrSection, doc("Parameters of gsr.")] = field(default_factory=GsrSection)
    odsr: Annotated[OdsrSection, doc("Parameters of odsr.")] = field(default_factory=OdsrSection)
    sda: Annotated[SdaSection, doc("Parameters of sda.")] = field(default_factory=SdaSection)
    dde: Annotated[DdeSection, doc("Parameters of dde, which planned falls back on.")] = field(
        default_factory=DdeSection
    )
    dsea: Annotated[DseaSection, doc("Parameters of dsea.")] = field(default_factory=DseaSection)
    index: Annotated[IndexSection, doc("Parameters of index.")] = field(default_factory=IndexSection)
    planned: Annotated[PlannedSection, doc("Parameters of planned.")] = field(default_factory=PlannedSection)
    parameters: Annotated[dict[str, Any], doc("Keyword arguments for your own law.")] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.law = choice_or_plugin("law", self.law, LAW_NAMES)
        if self.parameters and not is_plugin(self.law):
            raise BadKey(
                "parameters", f"is only for a law of your own; those of {self.law} go in [steering.{self.law}]"
            )

    @property
    def changed_keys(self) -> list[str]:
        defaults = SteeringSection()
        return [key for key in self.__struct_fields__ if _is_changed(getattr(self, key), getattr(defaults, key))]

    def refuse_for_pair(self) -> None:
        """Keys are named from the top of the scenario."""
        for key in self.changed_keys:
            raise BadKey(f"steering.{key}", "does not apply to a scissored pair, which has only one way to turn")

    @property
    def flown(self) -> tuple[str, ...]:
        """The laws whose tables are in use."""
        return (self.law, "dde") if self.law == "planned" else (self.law,)

    def unused(self) -> dict[str, str]:
        """The tables that have been changed, but belong to a law that is not flown."""
        idle = set(LAW_NAMES) - set(self.flown)
        return {name: f"the {self.law} law" for name in self.changed_keys if name in idle}
