"""`[steering.planned]`: look-ahead steering."""

from typing import Annotated

from gyrostat.tools.config.files.schema import Section, doc


class PlannedSection(Section, kw_only=True):
    horizon_s: Annotated[
        float,
        doc(
            "How far ahead each plan looks; a slew that starts within this time is planned to its end. "
            "Gimbals slower than 1 rad/s look further, in proportion.",
            ge=1,
            le=600,
        ),
    ] = 30.0
    feedback_rad_s: Annotated[
        float, doc("Bandwidth of the null motion that pulls the gimbals back to their planned angles.", gt=0, le=100)
    ] = 2.0
    replan_drift: Annotated[
        float,
        doc("Plan again when the momentum is this far from the plan's, as a fraction of one rotor's.", ge=0.02, le=1),
    ] = 0.08
    work_per_s: Annotated[
        float,
        doc(
            "The background worker's speed, in steps a second. A simulation delays each result to match, and a slew "
            "that needs a new plan waits that long for it. Lower it if a slow computer reports `job_late`.",
            ge=1e4,
            le=1e8,
        ),
    ] = 5e5
