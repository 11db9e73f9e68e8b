"""Runs the flight estimator over a recording, and writes what it gives."""

import gzip
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from gyrostat.flight.estimation.mems import DOUBTS, MemsEstimator, MemsSettings
from gyrostat.flight.frames import Frames
from gyrostat.hal.ports import NS_PER_S
from gyrostat.native import Array, rotation
from gyrostat.tools.analysis.recordings.imu import Recording
from gyrostat.tools.config.files.output import new_file

HEADER = "t,qw,qx,qy,qz,roll_deg,pitch_deg,yaw_deg,wx,wy,wz,bias_x,bias_y,bias_z,sigma_x,sigma_y,sigma_z,valid,settled"

_TEXT_ROWS = 2000  # formatted at a time
_LONGEST_NS = 2.0**62


def _as_text(t: Array, estimates: NDArray[np.void]) -> bytes:
    rpy_deg = np.degrees(rotation.to_rpy(estimates["q"]))
    numbers = np.column_stack([t, estimates["q"], rpy_deg, *(estimates[key] for key in ("w", "bias", "sigma"))])
    rows = list(zip(*numbers.T.tolist(), estimates["valid"].tolist(), estimates["settled"].tolist(), strict=True))
    return msgspec.json.encode(rows)[2:-2].replace(b"],[", b"\n") + b"\n"  # far quicker than repr


@dataclass
class _Totals:
    """Times are counted from the first row."""

    rows: int = 0
    valid_rows: int = 0
    settled_rows: int = 0
    start_s: float = 0.0
    duration_s: float = 0.0
    settled_s: float | None = None
    doubts: dict[int, dict[str, Any]] = field(default_factory=dict)
    last: Any = None

    def add(self, t: Array, estimates: NDArray[np.void], gap_s: float) -> None:
        self.start_s = self.start_s if self.rows else float(t[0])
        t = t - self.start_s
        steps = np.diff(t, prepend=self.duration_s)
        steps[steps > gap_s] = 0.0  # nothing was recorded then, so nothing was doubted
        self.rows, self.duration_s, self.last = self.rows + len(t), float(t[-1]), estimates[-1]
        self.valid_rows += int(estimates["valid"].sum())
        self.settled_rows += int(estimates["settled"].sum())
        if self.settled_s is None and estimates["settled"].any():
            self.settled_s = float(t[estimates["settled"].argmax()])
        for bit, (sensor, finding) in DOUBTS.items():
            if (doubted := estimates["doubts"] & bit != 0).any():
                first = {"sensor": sensor, "finding": finding, "first_s": float(t[doubted.argmax()]), "total_s": 0.0}
                self.doubts.setdefault(bit, first)["total_s"] += float(steps[doubted].sum())


def write_attitude(
    recording: Recording, settings: MemsSettings, path: Path, progress: Callable[[float], None]
) -> dict[str, Any]:
    """Writes a row for each of the gyro's, and returns a summary. `progress` is given the share that is done."""
    estimator, totals, origin_s = MemsEstimator(Frames(), settings), _Totals(), None
    opener: Callable[..., Any] = partial(gzip.open, compresslevel=1) if path.suffix.lower() == ".gz" else open
    with new_file(path) as unfinished, opener(unfinished, "wb") as file:
        file.write(HEADER.encode() + b"\n")
        for block, samples in recording.blocks():
            origin_s = block.t[0] if origin_s is None else origin_s
            stamps_ns = np.rint(np.minimum((block.t - origin_s) * NS_PER_S, _LONGEST_NS))
            own = block.rows != 0
            t, estimates = block.t[own], estimator.run(stamps_ns, samples)[own]
            for start in range(0, len(t), _TEXT_ROWS):
                rows = slice(start, start + _TEXT_ROWS)
                file.write(_as_text(t[rows], estimates[rows]))
                totals.add(t[rows], estimates[rows], recording.gap_s)
            progress(recording.share_read)
    return {
        "rows": totals.rows,
        "valid_rows": totals.valid_rows,
        "settled_rows": totals.settled_rows,
        "duration_s": totals.duration_s,
        "magnetometer": recording.has_magnetometer,
        "settled_s": totals.settled_s,
        "doubts": list(totals.doubts.values()),
        "final_rpy_deg": np.degrees(rotation.to_rpy(totals.last["q"])).tolist(),
        "final_bias_deg_s": np.degrees(totals.last["bias"]).tolist(),
    }
