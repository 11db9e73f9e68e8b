"""The built-in missions' errors, and how the control laws and the singularity indices compare on theirs."""

import numpy as np

from support.flying import error_deg, fly


def test_the_agile_mission_on_each_layout():
    peaks = {}
    for name in ("agile-pyramid", "agile-roof"):
        result = fly(name)
        angles, peaks[name] = np.degrees(result.log.vector("gimbal")), result.summary["peak_error_deg"]
        print(f"\n{name}: peak {peaks[name]:.3g}°, widest gimbal swing {np.ptp(angles, axis=0).max():.0f}°", end="")
    assert peaks["agile-pyramid"] > 10 * peaks["agile-roof"]
    assert peaks["agile-pyramid"] < 0.75 and peaks["agile-roof"] < 0.024


def test_most_of_the_scheduled_laws_lead_is_feed_forward():
    rms = {}
    for law in ("pd", "feedforward", "scheduled"):
        result = fly("inertia-schedule", control__law=law)
        rms[law] = np.sqrt(np.mean(error_deg(result)[result["t"] >= 10] ** 2))
        print(f"\ninertia-schedule, {law}: RMS error after 10 s {rms[law]:.3g}°", end="")
    assert rms["scheduled"] < rms["feedforward"] < min(rms["pd"] / 60, 0.0125)


def test_the_condition_number_gives_rate_spikes():
    def fastest(index, start):
        rates = fly("rate-tracking", cmg__initial_deg=start, steering__index__index=index).log.vector("cmd")
        print(f"\nrate-tracking from {start}, {index}: fastest gimbal {np.abs(rates).max():.3g} rad/s", end="")
        return np.abs(rates).max()

    starts, indices = ([0, -85, 0, 95], [10, 55, 45, -10]), ("condition", "log_sigma", "log_det")
    (condition, *logarithmic), _ = ([fastest(index, start) for index in indices] for start in starts)
    assert condition > 5.5 * max(logarithmic)
