"""Remakes look-ahead.png from runs of the agile mission. It needs Matplotlib: `python docs/images/look_ahead.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from gyrostat.native import rotation
from gyrostat.tools import load_scenario, simulate

RUNS = (
    ("dde", "#D55E00", {"steering.law": "dde"}),
    (
        "dde with slower slews",
        "#888888",
        {"steering.law": "dde", "guidance.slow_slews": "singularity-free"},
    ),
    ("planned", "#0072B2", {}),
)
SHOWN_S = (5, 70)


def main() -> None:
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    roll_axes, error_axes = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    for name, colour, changes in RUNS:
        result = simulate(load_scenario("agile-planned", changes))
        attitude = result.log.vector("q")
        error = np.degrees(rotation.angle_between(result.log.vector("qref"), attitude))
        roll_axes.plot(result["t"], np.degrees(rotation.to_rpy(attitude)[:, 0]), color=colour)
        error_axes.plot(result["t"], error, color=colour, label=f"{name}: peak {error.max():.2g}°")
    roll_axes.set(ylabel="Roll (°)", ylim=(-3, 45))
    roll_axes.set_title("Look-ahead steering keeps the target at full slew speed", loc="left")
    error_axes.set(xlabel="Time (s)", ylabel="True pointing error (°)", xlim=SHOWN_S)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    for axes in (roll_axes, error_axes):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    figure.savefig(Path(__file__).with_name("look-ahead.png"), dpi=120)


if __name__ == "__main__":
    main()
