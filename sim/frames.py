"""The plant's true state. `native/frames.h` describes each field."""

from gyrostat.hal.signals import FLAG, WXYZ, XYZ, Signal
from gyrostat.native import ffi, structs

Truth = structs.gs_truth


def new_truth() -> Truth:
    return ffi.new("gs_truth *", {"q": [1, 0, 0, 0]})


TRUTH_SIGNALS = (
    Signal("q", "truth.q", WXYZ, "", "True attitude"),
    Signal("w", "truth.w", XYZ, "rad/s", "True body rate"),
    Signal("h", "truth.momentum", XYZ, "N m s", "True actuator momentum"),
    Signal("bias", "truth.gyro_bias", XYZ, "rad/s", "True gyro bias"),
    Signal("modal", "truth.mode", "modes", "kg^0.5 m", "Clamped-hub modal coordinate"),
    Signal("tip_deflection", "truth.tip_deflection", "", "m", "Deflection of the structure's tip", "flexible"),
    Signal("vibration_energy", "truth.vibration_energy", "", "J", "Energy in the structure's modes", "flexible"),
    Signal("eclipse", "truth.eclipse", "", "", "1 in the Earth's shadow", "orbit", FLAG),
    Signal(
        "blind",
        "truth.blind",
        "blinded",
        "",
        "Why a star tracker is blind: 1 Sun, 2 Earth, 4 rate, 8 reacquiring",
        "",
        FLAG,
    ),
)
