"""The cost of `check`, and of scoring a long run."""

import time
import tracemalloc

import pytest
import tomli_w

from gyrostat.tools import load_scenario
from gyrostat.tools.analysis.check.checks import check_scenario
from gyrostat.tools.config.files.schema import to_table
from gyrostat.tools.run.simulation import simulated_run
from support.sizes import TIMED, sized, some
from support.small_cases import CUBESAT

DAY_S = sized(86_400, 20_000, 1000)
PROFILES = {"wheels": "fastest", "air-bearing": "trapezoid", "agile-planned": "smooth", "agile-fastest": "fastest"}


@pytest.mark.timed
@pytest.mark.parametrize(("name", "profile"), some(PROFILES.items()))
def test_ten_times_the_slews_take_at_most_twelve_times_as_long(name, profile, tmp_path):
    # In space: on a bearing, gravity would fill the wheels, and `fastest` would refuse the rest.
    source = CUBESAT if name == "wheels" else name

    def seconds(count):
        table = to_table(load_scenario(source, {"guidance.profile": profile})) | {"duration_s": 20 * count}
        table["guidance"]["slews"] = [{"at_s": 20 * at, "to_rpy_deg": [at % 3, 0, 5 * (at % 2)]} for at in range(count)]
        (path := tmp_path / f"{count}.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
        started = time.process_time()
        check_scenario(load_scenario(path))
        return time.process_time() - started

    count = sized(1000, 100, 2)
    seconds(min(count, 10))
    few, many = (seconds(count) + seconds(count)) / 2, seconds(10 * count)
    print(f"\n{name}, {profile}: {few:.2f} s for {count:,} slews, {many:.1f} s for {10 * count:,} ({many / few:.1f}×)")
    assert many <= 12 * few or not TIMED


def test_scoring_a_week_needs_no_more_memory_than_a_day():
    def peak_bytes(days):
        require = {"hold_error_deg": 1, "stability_deg": 1, "stability_window_s": 100}
        slow = {"rate_hz": 1, "control": {"bandwidth_rad_s": 0.2}, "duration_s": DAY_S * days, "require": require}
        run = simulated_run(load_scenario(CUBESAT | slow))
        tracemalloc.start()
        assert run.fly(None)["status"] == "pass"
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    day, week = peak_bytes(1), peak_bytes(7)
    print(f"\nallocated in flight: {day:,} bytes at most in a day, {week:,} in a week")
    assert week <= day + 10_000
