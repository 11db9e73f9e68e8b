"""`[protection]`."""

from typing import Annotated, Any, Literal

from msgspec import field

from gyrostat.native import Array, rotation
from gyrostat.tools.config.files.schema import BadKey, NonNegative, Positive, Section, Vector, doc
from gyrostat.tools.config.scenario.values import given, given_or_usual

# What the keys whose default follows from the vehicle come to in a loop of 1 rad/s or more. Release 1 had only these.
USUAL = {
    "max_error_deg": 15.0,
    "gyro_timeout_s": 0.5,
    "attitude_timeout_s": 60.0,
    "feedback_timeout_s": 0.5,
    "response_fraction": 0.05,
    "stop_timeout_s": 30.0,
}


def unset_filled_error_limit(table: dict[str, Any]) -> None:
    """For a scenario that release 1 or 2 wrote out. They filled in `max_error_deg`, and took that value as unset."""
    protection = table.get("protection")
    if isinstance(protection, dict) and protection.get("max_error_deg") == USUAL["max_error_deg"]:
        del protection["max_error_deg"]


class ProtectionSection(Section):
    """Limits and time-outs of the fault protection. Most defaults follow from the vehicle."""

    max_rate_deg_s: Annotated[
        Positive | None,
        doc(
            "Body rate limit; by default three times the fastest reference, and at least 30, "
            "or what a push that one unit can hold would cause."
        ),
    ] = None
    max_tilt_deg: Annotated[Positive | None, doc("Tilt limit on an air bearing; by default 95 % of the stop.")] = None
    given_max_error_deg: Annotated[
        Positive | None,
        doc("Pointing error at which saturated control counts as lost; by default 15, unless it is recovering."),
    ] = field(name="max_error_deg", default=None)
    damp_above_deg_s: Annotated[
        Positive | None,
        doc("Start in rate damping above this rate; by default the fastest reference, or up to 5 if stoppable."),
    ] = None
    gyro_jump_deg_s: Annotated[
        Positive | None,
        doc("An unexplained gyro step that counts as a jump; by default it follows from the noise."),
    ] = None
    given_gyro_timeout_s: Annotated[
        Positive | None, doc("How long to ride out a lost gyro; by default 0.5, or more for a slow loop.")
    ] = field(name="gyro_timeout_s", default=None)
    given_attitude_timeout_s: Annotated[
        Positive | None, doc("How long to fly on the gyro alone; by default 60, or 60/ωₙ if that is more.")
    ] = field(name="attitude_timeout_s", default=None)
    given_feedback_timeout_s: Annotated[
        Positive | None,
        doc("How long to ride out a silent wheel, rotor or gimbal; by default 0.5, or more for a slow loop."),
    ] = field(name="feedback_timeout_s", default=None)
    given_response_fraction: Annotated[
        Positive | None,
        doc("Commands below this fraction of a unit's limit are never judged or probed; raise it for stiff bearings."),
    ] = field(name="response_fraction", default=None)
    given_stop_timeout_s: Annotated[
        Positive | None,
        doc(
            "Time limit of safe mode, of the orderly stop, and of rate damping that makes no headway; "
            "by default 30, or what the loop and the actuators need."
        ),
    ] = field(name="stop_timeout_s", default=None)
    safe_mode: Annotated[
        Literal["stop", "sun"],
        doc("Safe mode brings the body to rest and ends the run, or faces the Sun and flies on."),
    ] = "stop"
    sun_axis: Annotated[Vector | None, doc("The body axis that faces the Sun then; −z if not given.")] = None
    recover_after_s: Annotated[
        NonNegative | None, doc("The mission resumes once the cause has been gone this long; by default 60, or 60/ωₙ.")
    ] = None

    def __post_init__(self) -> None:
        if self.sun_axis is not None and not any(self.sun_axis):
            raise BadKey("sun_axis", "has no direction: its length is zero")

    def unused(self) -> dict[str, str]:
        keys = given(self, "sun_axis", "recover_after_s") if self.safe_mode == "stop" else []
        return dict.fromkeys(keys, 'safe_mode = "stop"')

    @property
    def sun_direction(self) -> Array:
        return rotation.unit(self.sun_axis or (0.0, 0.0, -1.0))

    max_error_deg = given_or_usual("max_error_deg", USUAL)
    gyro_timeout_s = given_or_usual("gyro_timeout_s", USUAL)
    attitude_timeout_s = given_or_usual("attitude_timeout_s", USUAL)
    feedback_timeout_s = given_or_usual("feedback_timeout_s", USUAL)
    response_fraction = given_or_usual("response_fraction", USUAL)
    stop_timeout_s = given_or_usual("stop_timeout_s", USUAL)
