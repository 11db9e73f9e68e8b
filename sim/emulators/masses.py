"""Balance masses on motorised slides. They move the centre of mass; their effect on the inertia is left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gyrostat.hal.ports import GRAVITY
from gyrostat.native import Array, fill
from gyrostat.sim.emulators.shafts import Gimbal
from gyrostat.sim.plant import Plant


@dataclass(frozen=True)
class Slide:
    kg: float
    axis: Array  # a unit vector in body axes
    ratio: float  # radians of the motor's shaft for each metre, with its sign


class Masses:
    """Each starts in the middle of its travel. To a device, a slide is a shaft that takes a rate, as a gimbal's is."""

    def __init__(self, plant: Plant, slides: Sequence[Slide]) -> None:
        self.shafts = [Gimbal() for _ in slides]
        self.positions, self.furthest = np.zeros((2, len(slides)))  # from the middle, in m
        self._slides, self._plant = slides, plant
        self._centred = self.weight_moment

    @property
    def weight_moment(self) -> Array:
        return np.array(list(self._plant.core.surroundings.weight_moment))

    def advance(self, dt: float) -> None:
        if not any(shaft.wanted_rate or shaft.rate for shaft in self.shafts):
            return
        moment = self._centred.copy()
        for index, (shaft, slide) in enumerate(zip(self.shafts, self._slides, strict=True)):
            shaft.rate = shaft.wanted_rate
            shaft.angle += dt * shaft.rate
            self.positions[index] += dt * shaft.rate / slide.ratio
            moment += slide.kg * GRAVITY * self.positions[index] * slide.axis
        self.furthest = np.maximum(self.furthest, np.abs(self.positions))
        fill(self._plant.core.surroundings.weight_moment, moment)
