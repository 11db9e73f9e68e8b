"""Units of measurement, however a file spells them. Each table gives the factors to SI, the default first."""

import math
import re
import unicodedata
from functools import lru_cache

from gyrostat.hal.ports import GRAVITY

_DEGREE = math.pi / 180
_RPM = math.pi / 30

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
RATE_UNITS = {"rad/s": 1.0, "deg/s": _DEGREE, "mrad/s": 1e-3, "mdeg/s": 1e-3 * _DEGREE, "rpm": _RPM}
SPEED_UNITS = {"rad/s": 1.0, "rpm": _RPM, "krpm": 1e3 * _RPM, "deg/s": _DEGREE, "rev/s": math.tau}
ANGLE_UNITS = {"rad": 1.0, "deg": _DEGREE, "mrad": 1e-3}
FORCE_UNITS = {"m/s2": 1.0, "g": GRAVITY, "mg": 1e-3 * GRAVITY, "ft/s2": 0.3048}
FIELD_UNITS = {"ut": 1.0, "t": 1e6, "mt": 1e3, "nt": 1e-3, "g": 100.0, "mg": 0.1}  # to µT; only ratios matter

_SPELLINGS = (
    (r"[\s^*·.]", ""),
    (r"^(milli|micro|nano)s$", r"\1sec"),
    (r"^ep(sec|min)$", r"\1"),  # STK's, since the epoch
    (r"μ|micro", "u"),
    (r"milli", "m"),
    (r"nano", "n"),
    (r"per|_", "/"),
    (r"°|degrees?", "deg"),
    (r"radians?", "rad"),
    (r"seconds?|secs?", "s"),
    (r"minutes?|mins", "min"),
    (r"tesla", "t"),
    (r"gauss|^g[as]$|^gees?$", "g"),
    (r"/?s-1$", "/s"),
    (r"/?s-2$|/s/s$|/?s2$|ss$|/\(s2$", "/s2"),
    (r"^(dps|degp?s)$", "deg/s"),
    (r"^mdps$", "mdeg/s"),
    (r"^radp?s$", "rad/s"),
    (r"^mp/s2$", "m/s2"),
    (r"^(1|r|rev)/min$", "rpm"),
)


def fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("\u2212", "-").split())


@lru_cache(maxsize=1024)
def unit_name(text: str) -> str:
    """The spelling that the tables above use."""
    name = fold(text).strip("()[]{} ").removeprefix("in ")
    for pattern, spelling in _SPELLINGS:
        name = re.sub(pattern, spelling, name)
    return name.strip("-")
