"""`[excitation]`."""

from typing import Annotated

from gyrostat.tools.config.files.schema import BadKey, Positive, Section, doc


class ExcitationSection(Section, kw_only=True):
    """Adds a chirp to the torque demand, one axis after another, for `identify`. Pointing is then not judged."""

    from_hz: Annotated[Positive | None, doc("Where each sweep begins; a third of the bandwidth if not given.")] = None
    to_hz: Annotated[Positive | None, doc("Where it ends; if not given, half of `rate_hz`.")] = None
    torque_nm: Annotated[
        Positive | None,
        doc(
            "Its amplitude; 30 % of what the actuators can give if not given. It is lowered at frequencies where it "
            "would take the vehicle near a limit."
        ),
    ] = None

    def fit(self, rate_hz: float) -> None:
        """Keys are named from the top of the scenario."""
        if self.to_hz and self.to_hz > rate_hz / 2:
            raise BadKey("excitation.to_hz", f"must be at most {rate_hz / 2:g} Hz, which is half of rate_hz")
        if self.from_hz and self.from_hz >= (to_hz := self.to_hz or rate_hz / 2):
            raise BadKey("excitation.from_hz", f"must be below the {to_hz:g} Hz at which the sweep ends")
