"""The steering laws by name, and the parameters that each takes. The defaults are the C core's."""

from collections.abc import Mapping
from typing import Any

from gyrostat.flight.steering.checks import finite_array, known, one_each
from gyrostat.flight.steering.indices import index_code
from gyrostat.native import ffi, fill, lib

LAWS: dict[str, tuple[str, ...]] = {
    "pinv": (),
    "sr": ("lambda0", "mu"),
    "gsr": ("lambda0", "mu", "epsilon0", "omega"),
    "odsr": ("lambda0", "mu", "epsilon0", "omega", "weights"),
    "sda": ("alpha0", "k_sigma"),
    "dde": ("a1", "a2", "p1", "p2"),
    "dsea": ("sigma_m", "sigma_a", "eta", "d0", "u_max"),
    "index": ("index", "c", "rho", "threshold", "weights"),
}
MOST: int = lib.GS_PARAMETER_MAX
_USUAL_GIMBAL_RATE = 1.0  # rad/s; the published parameters suit gimbals that are this fast or faster
RANGES = {"epsilon0": (0, 0.49), "u_max": (1 / MOST, MOST), "weights": (1 / MOST, MOST)}


def law_code(law: str) -> int:
    if isinstance(law, str) and law == "planned":
        raise ValueError("the planned law needs the momentum path ahead: name it in a scenario, or use plan_gimbals")
    return int(getattr(lib, f"GS_LAW_{known('steering law', law, LAWS).upper()}"))


def escape_rate(max_rate: float) -> float:
    """dsea's default `d0`. An escape that is far over the gimbals' limit would crowd out the demand."""
    return float(lib.gs_steering_defaults().d0) * min(1.0, max_rate / _USUAL_GIMBAL_RATE)


def core_parameters(law: str, given: Mapping[str, Any], units: int, max_rate: float) -> Any:
    """A checked `gs_steering_parameters *`."""
    core = ffi.new("gs_steering_parameters *", lib.gs_steering_defaults())
    core.d0 = escape_rate(max_rate)
    for name, value in given.items():
        if known(f"{law} parameter", name, LAWS[law]) == "index":
            core.index = index_code(value)
            continue
        numbers = one_each(name, value, units) if name == "weights" else finite_array(name, value, ())
        least, most = RANGES.get(name, (0, MOST))
        if numbers.min() < least or numbers.max() > most:
            raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value}")
        if name == "weights":
            fill(core.weights, numbers)
        else:
            setattr(core, name, float(numbers))
    return core
