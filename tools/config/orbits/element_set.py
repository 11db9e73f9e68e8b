"""One satellite's element set, and the choice of it among many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gyrostat.hal.errors import InputError

_LISTED = 5


@dataclass(frozen=True)
class ElementSet:
    names: tuple[str, ...]  # its name, catalogue number and international designator, where it has them
    line: int
    elements: Callable[[], Any]  # checks its fields, and gives the TLE's two lines or the OMM's keywords


def _plain(name: str | int) -> str:
    return " ".join(str(name).casefold().split()).lstrip("0")


def _some(words: Sequence[str]) -> str:
    return ", ".join(" ".join(word[:40].split()) for word in words[:_LISTED]) + " and more" * (len(words) > _LISTED)


def choose_satellite(sets: Sequence[ElementSet], name: str | int | None) -> ElementSet:
    if not sets:
        raise InputError("holds no TLE and no OMM")
    known = list(dict.fromkeys(next(filter(None, each.names), f"the one at line {each.line}") for each in sets))
    if name is None and len(known) > 1:
        raise InputError(f"holds {len(known):,} satellites; choose one with orbit.name: {_some(known)}")
    chosen = [each for each in sets if name is None or _plain(name) in map(_plain, filter(None, each.names))]
    if not chosen:
        near = [each for each in known if _plain(name or "") in _plain(each)] or known
        raise InputError(f"has no satellite with the orbit.name or number {name!r:.40}; it has {_some(near)}")
    if any(each.elements() != chosen[0].elements() for each in chosen[1:]):
        lines = _some([str(each.line) for each in chosen])
        raise InputError(f"has {len(chosen):,} element sets that fit, at lines {lines}; keep one, or give its number")
    return chosen[0]


def satellite_error(satellite: Any) -> str | None:
    from sgp4.api import SGP4_ERRORS

    return f"the orbit has decayed or is impossible: {SGP4_ERRORS.get(satellite.error)}" if satellite.error else None
