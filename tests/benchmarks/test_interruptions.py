"""Stop signals at random moments of `gyrostat run`."""

import multiprocessing
import os
import random
import shutil
import sys
import time
from collections import Counter
from contextlib import suppress

import pytest

from gyrostat.tools.cli import main
from gyrostat.tools.config.interrupts import STOP_SIGNALS
from support.interruptions import check_folder
from support.sizes import TIMED, sized

TRIES, WITH_REPORT = sized((300, 50), (60, 5), (3, 1))
FORK = multiprocessing.get_context("fork")  # everything is imported already, so the moments fall in the command itself


def quiet_run(folder, errors, report):
    sys.stdout = sys.stderr = errors.open("a", buffering=1)
    options = ["--set", "sensors.model=ideal", "--out", str(folder), *["--no-report"] * (not report)]
    with suppress(SystemExit):
        main(["run", "agile-roof", *options])
    os._exit(0)  # or a late signal would show as a traceback of `multiprocessing`


@pytest.mark.timed
def test_every_interrupted_log_opens_whole_and_agrees_with_its_summary(tmp_path, cli):
    cli("run", "--set", "duration_s=1")
    folder, errors, draw, found = tmp_path / "run", tmp_path / "errors.txt", random.Random(0), Counter()

    def interrupted_after(wait_s, report):
        process = FORK.Process(target=quiet_run, args=(folder, errors, report))
        started = time.perf_counter()
        process.start()
        process.join(wait_s)
        if process.exitcode is None:
            os.kill(process.pid, draw.choice(STOP_SIGNALS))
        process.join()
        taken_s, log = time.perf_counter() - started, check_folder(folder)
        shutil.rmtree(folder, ignore_errors=True)
        return taken_s, "before the log" if log is None else "after it" if log.summary["completed"] else "in flight"

    # Writing the report takes most of a run's time, so only some runs write one.
    for report, tries in ((False, TRIES - WITH_REPORT), (True, WITH_REPORT)):
        whole_s = min(interrupted_after(None, report)[0] for _ in range(sized(3, 2)))
        found.update(interrupted_after(draw.uniform(0, whole_s), report)[1] for _ in range(tries))
    print(f"\n{TRIES} interruptions, none of which lost or damaged a log: {dict(found)}")
    assert "Traceback" not in errors.read_text()
    assert found["in flight"] > TRIES / 3 or not TIMED
