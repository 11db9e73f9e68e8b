"""`[[fault]]`: what goes wrong in the plant, and when."""

from typing import Annotated, Literal

from gyrostat.tools.config.files.schema import BadKey, Positive, Section, Vector, doc
from gyrostat.tools.config.scenario.values import given

FaultKind = Literal[
    "wheel_off",
    "wheel_seized",
    "gimbal_stuck",
    "rotor_lost",
    "rod_off",
    "thruster_off",
    "thruster_on",
    "sensor_silent",
    "sensor_stuck",
    "sensor_late",
    "sensor_jump",
    "sensor_nan",
    "disturbance",
]
_SECTIONS = {"wheel": "wheels", "gimbal": "cmg", "rotor": "cmg", "rod": "magnetorquers", "thruster": "thrusters"}
_OWN_KEYS = {"sensor_late": "delay_s", "sensor_jump": "size", "disturbance": "torque_nm"}


class FaultSection(Section):
    """A fault injected in the plant. The flight code has to find it."""

    at_s: Annotated[float, doc("When it begins.", ge=0)]
    kind: Annotated[FaultKind, doc("What goes wrong.")]
    duration_s: Annotated[Positive | None, doc("How long it lasts; for good if not given.")] = None
    unit: Annotated[int | None, doc("The wheel, CMG, rod, thruster or star tracker, counted from 1.")] = None
    sensor: Annotated[
        Literal["gyro", "accelerometer", "magnetometer", "attitude", "sun", "tachometer", "encoder"] | None,
        doc("For `sensor_*`. A tachometer or an encoder needs `unit` too; `attitude` has 1 by default."),
    ] = None
    delay_s: Annotated[Positive | None, doc("For `sensor_late`: the added delay.")] = None
    size: Annotated[
        float | None, doc("For `sensor_jump`: the step about or along x, in °/s, m/s², µT, degrees or rpm.")
    ] = None
    torque_nm: Annotated[Vector | None, doc("For `disturbance`: the torque, in body axes.")] = None

    def __post_init__(self) -> None:
        needed = [_OWN_KEYS[self.kind]] if self.kind in _OWN_KEYS else []
        if self.kind.startswith("sensor_"):
            needed += ["sensor", "unit"] if self.sensor in ("tachometer", "encoder") else ["sensor"]
        elif self.kind != "disturbance":
            needed.append("unit")
        present = given(self, "unit", "sensor", *_OWN_KEYS.values())
        for key in needed:
            if key not in present:
                raise BadKey(key, f"is required with {self.kind}")
        for key in present:
            if key not in needed and (key, self.sensor) != ("unit", "attitude"):
                raise BadKey(key, f"does not apply to this {self.kind}")

    @property
    def needs(self) -> str | None:
        """The actuator section that this fault acts on."""
        return "cmg" if self.sensor == "encoder" else _SECTIONS.get(self.kind.split("_")[0])
