"""A PX4 log as `ulog2csv` leaves it: a file for each topic, of which many hold a gyro or an accelerometer."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gyrostat.tools.config.tables.lines import Lines
from gyrostat.tools.config.tables.quantities import Quantity
from gyrostat.tools.config.tables.sources import Sources, is_named_by_flag

_COMBINED = "_sensor_combined_0."
_MAGNETOMETERS = ("_vehicle_magnetometer_0.", "_sensor_mag_0.")  # the first is calibrated
_SLOWEST_GYRO_HZ = 20.0  # of use to an estimator; PX4 logs a single sensor's topic at 1 Hz by default


def chosen_topics(paths: Sequence[Path], quantities: Sequence[Quantity]) -> Sequence[Path]:
    """With `sensor_combined` among them: that, the best magnetometer, and any file that a flag names."""
    combined = [path for path in paths if _COMBINED in path.name]
    if len(combined) != 1:
        return paths
    has_field = "magnetometer_ga" in "".join(next(Lines(combined[0]).parts())[:1])  # as in old logs
    fields = [] if has_field else [path for topic in _MAGNETOMETERS for path in paths if topic in path.name]
    return [path for path in paths if path in combined + fields[:1] or is_named_by_flag(path, quantities)]


def slow_topics(sources: Sources) -> list[str]:
    gyro = sources.found.get("gyro")
    if not gyro or not {"timestamp_sample", "device_id"} <= set(gyro.table.titles):
        return []
    steps_us = np.diff(gyro.table.peek(gyro.table.titles.index("timestamp_sample")))
    if not steps_us.size or not (step_s := 1e-6 * float(np.median(steps_us))) > 1 / _SLOWEST_GYRO_HZ:
        return []
    return [
        f"{gyro.table.path}: PX4 logged this gyro at {1 / step_s:.2g} Hz, which misses most of the motion; "
        "give the file of the topic sensor_combined"
    ]
