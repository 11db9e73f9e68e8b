"""What logging adds to a tick, and how the commands that read a log scale with its length."""

import os
import subprocess
import sys
import time

import pytest

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.report.run_report import write_report
from gyrostat.tools.run.simulation import simulated_run
from support.sizes import TIMED, TINY, repeats, sized, some

HOUR_S = sized(3600, 3600, 60)

# Processor seconds and peak kB. A child's peak starts from its parent's, so a small process in between measures.
USAGE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    def flown(duration_s):
        slews = [{"at_s": at_s, "to_rpy_deg": [at_s % 80 - 30, 0, 0]} for at_s in range(10, duration_s - 30, 40)]
        return simulate(load_scenario("agile-pyramid", {"duration_s": duration_s, "guidance.slews": slews}))

    return flown(HOUR_S // 10), flown(HOUR_S)


@pytest.mark.timed
@pytest.mark.parametrize("command", some(["report --out", "export --csv", "export --mat", "replay"]))
def test_an_hour_takes_at_most_nine_times_six_minutes(logs, tmp_path, command):
    def usage(result):
        out = tmp_path / "out"
        words = [*command.split(), *[out] * ("--" in command), result.log.path]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        printed = subprocess.check_output(
            [sys.executable, "-c", USAGE, sys.executable, "-m", "gyrostat", *words], env=environment
        )
        size = out.stat().st_size if out.exists() else 0
        out.unlink(missing_ok=True)
        seconds, peak_kb = map(float, printed.split())
        return seconds, peak_kb / 1024, size / 1e6

    (short_s, short_mb, _), (long_s, long_mb, size_mb) = map(usage, logs)
    times = f"{short_s:.1f} s and {long_s:.1f} s ({long_s / short_s:.1f}×)"
    print(f"\n{command}: {times}; {short_mb:.0f} and {long_mb:.0f} MB of memory; {size_mb:.1f} MB written")
    assert long_s <= 9 * short_s or not TIMED
    assert long_mb <= 1.1 * short_mb or TINY  # a log of seconds does not fill the buffers
    assert size_mb < 10 or not command.startswith("report")


def test_the_fullest_report_of_an_hour_is_under_12_mb(tmp_path):
    """CMGs with a plan, an orbit and targets."""
    result = simulate(load_scenario("imaging-pass", {"duration_s": HOUR_S}))
    write_report([result.log], tmp_path / "report.html")
    size_mb = (tmp_path / "report.html").stat().st_size / 1e6
    print(f"\nimaging-pass, an hour: {size_mb:.1f} MB")
    assert result.summary["completed"] and size_mb < 12


@pytest.mark.timed
@pytest.mark.parametrize("name", some(["agile-pyramid", "air-bearing"]))
def test_the_log_is_a_small_part_of_a_tick(name, tmp_path_factory):
    def tick_us(folder):
        run = simulated_run(load_scenario(name))
        started = time.thread_time()
        ticks = run.fly(folder)["ticks"]
        return 1e6 * (time.thread_time() - started) / ticks

    rounds = [(tick_us(None), tick_us(tmp_path_factory.mktemp("run"))) for _ in repeats(7)]
    bare, logged = map(min, zip(*rounds, strict=True))
    print(f"\n{name}: {bare:.1f} µs a tick without a log and {logged:.1f} µs with one ({logged / bare:.2f}×)")
    assert logged <= 1.35 * bare or not TIMED
