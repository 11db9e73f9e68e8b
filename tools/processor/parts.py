"""Finds the C structs that the Python loop's assembly has filled. A generated controller starts from their values."""

import math
from dataclasses import dataclass
from typing import Any

from gyrostat.flight.actuators.cmg_drive import CmgDrive
from gyrostat.flight.steering.law import state_of
from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import ffi
from gyrostat.tools.config.scenario.root import Scenario
from gyrostat.tools.config.site import Site
from gyrostat.tools.processor.kernels import frame_sizes
from gyrostat.tools.run.assembly.estimator import estimator_kind
from gyrostat.tools.run.assembly.flight import build_flight
from gyrostat.tools.run.assembly.plant import build_simulation
from gyrostat.tools.run.assembly.sensors import simulated_site

_LEAST_CLUSTER = 4  # the steering core has a copy of each law for that many units
_SPARE_STEPS = 3  # the newest, the one before the oldest sample, and one for rounding
_AFFORDABLE_STEPS = 32  # 18 kB. A late sample also has every step since taken again, all in one tick
_DELAYS_KEPT = 2  # of the slowest sensor, whatever that costs


@dataclass(frozen=True)
class Parts:
    """Its users reach inside the flight code's objects, so that no second assembly has to be kept in step."""

    scenario: Scenario
    site: Site
    flight: Any
    raw: Any  # the readings before screening
    estimator_kind: str

    @classmethod
    def of(cls, scenario: Scenario) -> "Parts":
        plant, site = build_simulation(scenario), simulated_site(scenario)
        flight = build_flight(scenario, site, plant, plant, lambda event: None)
        parts = cls(scenario, site, flight, plant.readings, estimator_kind(scenario, site))
        parts.detectors.core.body.high_pass_s = 0.0  # spares the tick the swings, which only Python's detector reads
        return parts

    @property
    def detectors(self) -> Any:
        return self.flight.protection._detectors

    @property
    def drive(self) -> Any:
        return self.flight.modes.allocator.drive

    @property
    def has_gimbals(self) -> bool:
        return isinstance(self.drive, CmgDrive)

    @property
    def estimator(self) -> Any:
        return self.flight.modes._estimator._state

    def _steps_in(self, seconds: float) -> int:
        """The Kalman filter's ring holds a power of two."""
        return 1 << (math.ceil(seconds * self.scenario.rate_hz) + _SPARE_STEPS - 1).bit_length()

    @property
    def history_steps(self) -> int:
        """It need reach no further back than the screen lets a sample be late. In a fast loop even that is too far."""
        if self.estimator_kind != "kalman":
            return 0
        sensors = self.scenario.sensors
        delays_s = sensors.oldest_sample_s(self.scenario.rate_hz)
        delays_s |= {sensor.reading: tracker.delay_s for sensor, tracker in sensors.trackers.items()}
        screened_s = max(each.core.max_age_ns for each in self.detectors.screening.channels) / NS_PER_S
        affordable = max(_AFFORDABLE_STEPS, self._steps_in(_DELAYS_KEPT * max(delays_s.values())))
        return int(min(self._steps_in(screened_s), affordable, self.estimator.capacity))

    @property
    def latest_s(self) -> float:
        """A sample that comes later than this is of no use to the estimator."""
        return (self.history_steps - _SPARE_STEPS + 1) / self.scenario.rate_hz if self.history_steps else math.inf

    @property
    def structs(self) -> dict[str, Any]:
        """A pointer or an array for each, by its field's name in `gs_flight`."""
        flight, frames = self.flight, self.flight.frames
        found = {"vehicle": flight.vehicle.core, "control": flight.modes.controller.core}
        if self.has_gimbals:
            found |= {"steering": state_of(self.drive.law._law), "guard": self.drive._guard}
        else:
            found |= {"allocation": self.drive.core}
        found |= {"estimator": self.estimator, "monitor": self.detectors.core}
        found |= {"channel": self.detectors.screening._table}
        if self.history_steps:
            found["history"] = ffi.cast("gs_kalman_step(*)[1]", self.estimator.steps)[0]
        records = {name: getattr(frames, name) for name in ("readings", "estimate", "reference", "demand", "commands")}
        return found | records | {"raw": self.raw}

    @property
    def sizes(self) -> dict[str, int]:
        units, monitor = self.flight.vehicle.units, self.detectors.core
        sizes = frame_sizes(units, self.site)
        sizes |= {"GS_CLUSTER_MAX": max(units, _LEAST_CLUSTER), "GS_MAX_WATCHES": monitor.watches}
        sizes |= {"GS_MAX_SUSPECTS": monitor.body.suspects}
        if self.estimator_kind == "kalman":
            sizes |= {"GS_KALMAN_SOURCES": self.estimator.sources, "GS_KALMAN_STATES": self.estimator.initial.states}
        return sizes

    @property
    def kernels(self) -> list[str]:
        """Patterns of files in `native/`."""
        estimators = {"direct": ["kalman/direct.c"], "mems": ["mems/*.c"], "kalman": ["kalman/*.c"]}
        return ["flight/*.c", *estimators[self.estimator_kind], *["steering/*.c"] * self.has_gimbals]
