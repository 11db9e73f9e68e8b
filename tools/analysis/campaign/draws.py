"""What each run is given. It depends on the scenario and the run's number alone, never on who flies it."""

import copy
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gyrostat.hal.errors import InputError
from gyrostat.tools.analysis.campaign.implied import with_implied
from gyrostat.tools.config.files.schema import fold, to_table
from gyrostat.tools.config.files.toml_file import Table
from gyrostat.tools.config.scenario.campaign import VarySection
from gyrostat.tools.config.scenario.load import scenario_from_table, truth_of
from gyrostat.tools.config.scenario.overrides import get_key, parse_override, set_key, split_key, toml_value
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.run.simulation import simulated_run


@dataclass(frozen=True)
class Draw:
    index: int  # from 0
    overrides: dict[str, Any]  # the seed, and each varied key
    cells: list[Any]  # the same, a value for each column


@dataclass(frozen=True)
class _Varied:
    section: VarySection
    nominal: Any  # an array, for a distribution

    @property
    def columns(self) -> list[str]:
        if self.section.listed is not None:
            return [self.section.key]
        places = np.ndindex(self.nominal.shape)
        return [self.section.key + "".join(f".{index + 1}" for index in place) for place in places]

    def typical(self) -> list[Any]:
        """Values that must all make a valid scenario."""
        if self.section.listed is not None:
            return list(self.section.listed)
        ends = self.section.uniform or self.section.log_uniform
        # The nudge makes a whole number a fraction, so that a key that counts things is refused now.
        centre = np.full(self.nominal.shape, sum(ends) / 2) if ends else self.nominal
        return [(centre * (1 + 1e-12)).tolist()]

    def value(self, seed: int, index: int, turn: int) -> Any:
        section = self.section
        if section.sweep is not None:
            return section.sweep[turn % len(section.sweep)]
        # A stream for each key, so that varying one more leaves the others' values as they were.
        random = np.random.default_rng([seed, index, zlib.crc32(section.key.encode())])
        if section.choice is not None:
            return section.choice[random.integers(len(section.choice))]
        if section.uniform:
            drawn = random.uniform(*section.uniform, self.nominal.shape)
        elif section.log_uniform:
            low, high = map(math.log, section.log_uniform)
            drawn = np.exp(random.uniform(low, high, self.nominal.shape))
        else:
            sigma = section.sigma or np.abs(self.nominal) * (section.sigma_percent or 0.0) / 100
            drawn = self.nominal + sigma * random.standard_normal(self.nominal.shape)
        if section.key.endswith("vehicle.inertia_kgm2") and np.ndim(drawn) == 2:
            drawn = np.triu(drawn) + np.triu(drawn, 1).T
        return np.asarray(drawn).tolist()


def _cell(value: Any) -> Any:
    return value if isinstance(value, str | int | float) and not isinstance(value, bool) else toml_value(value)


def hold_what_is_set(scenario: Scenario, overrides: Sequence[str]) -> list[str]:
    """Stops varying, and names, each key whose draws would replace the value that `--set` gave it."""
    keys = [fold(".".join(split_key(parse_override(text)[0]))) for text in overrides]
    if scenario.campaign is None:
        return []
    held = []
    for section in scenario.campaign.vary:
        if (section.sigma or section.sigma_percent) and section.mean is None:
            continue  # what was set is its mean
        if part := next((key for key in keys if key.startswith(f"{fold(section.key)}.")), None):
            raise InputError(f"--set {part}: would have no effect, since the campaign varies all of {section.key}")
        if fold(section.key) in keys:
            held.append(section.key)
    scenario.campaign.vary = tuple(section for section in scenario.campaign.vary if section.key not in held)
    return held


class Design:
    """`table` is the scenario that every run starts from. Building a design checks that its keys can be varied."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.table: Table = to_table(scenario)
        known = with_implied(scenario) | {"truth": with_implied(truth_of(scenario))}
        self._varied: list[_Varied] = []
        for number, section in enumerate(scenario.campaign.vary if scenario.campaign else (), 1):
            where = f"{scenario.source}: campaign.vary[{number}]"
            self._spell_out_list(section.key, known)
            self._varied.append(_Varied(section, self._nominal(section, known, where)))
        self.columns = ["seed", *(column for varied in self._varied for column in varied.columns)]
        self.listed_columns = [varied.section.key for varied in self._varied if varied.section.listed is not None]
        self.warnings = self._check()

    def _spell_out_list(self, key: str, known: Table) -> None:
        """One entry of a list can be set only if the whole list is there, which in `[truth]` it seldom is."""
        parts = key.split(".")
        first_index = next((place for place, part in enumerate(parts) if part.isdecimal()), None)
        if first_index and (whole := get_key(known, ".".join(parts[:first_index]))):
            set_key(self.table, ".".join(parts[:first_index]), copy.deepcopy(whole), self.scenario.source)

    def _nominal(self, section: VarySection, known: Table, where: str) -> Any:
        if section.listed is not None:
            return None
        key = section.key
        own = get_key(known, key)
        if own is None and section.mean is None and not (section.uniform or section.log_uniform):
            self._build({key: 1.0}, where, unknown_only=True)
            raise InputError(f"{where}.mean: is required, since the scenario gives no value for {key}")
        try:
            nominal = np.array(0.0 if own is None else own, dtype=float)
            if section.mean is not None:
                nominal = np.zeros_like(nominal) + section.mean
        except (TypeError, ValueError):
            cause = "is not a number or a list of numbers like the mean; use choice or sweep"
            raise InputError(f"{where}.key: {key} {cause}") from None
        if section.sigma_percent and not nominal.any():
            raise InputError(f"{where}.sigma_percent: {key} is zero, so it would not vary; use sigma")
        return nominal

    def _build(self, overrides: dict[str, Any], where: str, unknown_only: bool = False) -> list[str]:
        """Returns that run's warnings."""
        try:
            return simulated_run(scenario_from_table(self.table, where, overrides)).warnings
        except InputError as error:
            if not unknown_only or "unknown key" in str(error):
                raise
        return []

    def _check(self) -> list[str]:
        """Returns the warnings of a typical run. A sweep may leave a key without effect on purpose."""
        firsts = {varied.section.key: varied.typical()[0] for varied in self._varied}
        warnings = self._build(firsts, where := f"{self.scenario.source}: campaign")
        for number, varied in enumerate(self._varied, 1):
            for value in varied.typical()[1:]:
                self._build(firsts | {varied.section.key: value}, f"{where}.vary[{number}]")
        return [warning for warning in warnings if not warning.startswith(where)]

    @property
    def combinations(self) -> int:
        return math.prod(len(varied.section.sweep or [None]) for varied in self._varied)

    def draw(self, index: int) -> Draw:
        seed = self.scenario.seed
        run_seed = int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0]) >> 16  # 15 digits at most
        overrides: dict[str, Any] = {"seed": run_seed}
        cells: list[Any] = [run_seed]
        turn = index
        for varied in self._varied:
            value = overrides[varied.section.key] = varied.value(seed, index, turn)
            cells += [_cell(value)] if varied.section.listed is not None else np.ravel(value).tolist()
            turn //= len(varied.section.sweep or [None])
        return Draw(index, overrides, cells)

    def scenario_for(self, index: int) -> Scenario:
        """The scenario of one run, with its own seed and drawn values. An impossible draw raises `InputError`."""
        return scenario_from_table(self.table, self.scenario.source, self.draw(index).overrides)
