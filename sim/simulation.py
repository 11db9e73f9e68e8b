"""The plant with its sensors and faults, behind the same ports as a real bed."""

from collections.abc import Callable, Sequence

from gyrostat.hal.ports import Readings, new_readings
from gyrostat.sim.faults import Fault, FaultInjector
from gyrostat.sim.plant import Plant


class Simulation:
    """Implements `Sensors` and `Actuators`. `healthy` is the record that the plant and `sense` write."""

    def __init__(
        self, plant: Plant, sense: Callable[[int], object], healthy: Readings, faults: Sequence[Fault] = ()
    ) -> None:
        self.plant = plant
        self.truth = plant.truth
        self.readings = new_readings() if faults else healthy
        self.write = plant.write
        self.faults_from_ns = 0  # where the faults' own times count from
        self._sense = sense
        self._injector = FaultInjector(faults, plant, healthy, self.readings) if faults else None

    def read(self, now_ns: int) -> None:
        self.plant.advance(now_ns)
        self._sense(now_ns)
        if self._injector:
            self._injector.apply(now_ns - self.faults_from_ns)
