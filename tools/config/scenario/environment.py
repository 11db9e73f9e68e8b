"""`[environment]`: what acts on a vehicle in orbit."""

from typing import Annotated

import numpy as np

from gyrostat.native import Array
from gyrostat.tools.config.files.schema import Positive, Section, Vector, doc


class SurfaceSection(Section):
    area_m2: Annotated[float, doc("The area that meets it, taken as the same from every side.", gt=0)]
    centre_m: Annotated[Vector, doc("Centre of pressure from the centre of mass, in body axes.")]


class DragSection(SurfaceSection):
    """The air's drag."""

    coefficient: Annotated[float, doc("Drag coefficient.", gt=0)] = 2.2
    density_kg_m3: Annotated[
        Positive | None, doc("A fixed density; by default it follows the height, for a moderately active Sun.")
    ] = None

    @property
    def moment(self) -> Array:
        return np.array([self.coefficient * self.area_m2 * arm for arm in self.centre_m])


class SolarSection(SurfaceSection):
    """The pressure of sunlight."""

    reflectivity: Annotated[float, doc("The share of the light that is reflected straight back.", ge=0, le=1)] = 0.6

    @property
    def moment(self) -> Array:
        return np.array([(1 + self.reflectivity) * self.area_m2 * arm for arm in self.centre_m])


class EnvironmentSection(Section):
    """Torques on the plant in orbit. Of these the flight code expects only the gravity gradient."""

    gravity_gradient: Annotated[bool, doc("Whether the gravity gradient acts.")] = True
    residual_dipole_am2: Annotated[Vector, doc("The vehicle's own magnetic dipole, in body axes.")] = (0.0, 0.0, 0.0)
    drag: DragSection | None = None
    solar: SolarSection | None = None
