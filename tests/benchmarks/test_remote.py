"""What a script and open pages cost a bed's loop, against a plain `bed run`; and how far behind a page is."""

import ctypes
import json
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest

from gyrostat.tools import Bed, load_scenario
from support.emulator import QUICK_ARMING, emulate, wait_until
from support.live import live
from support.sizes import TIMED, sized
from support.tab import open_tab

DURATION_S = sized(30, 5, 0.5)
SCENARIO, CHANGES = "air-bearing", [f"duration_s={DURATION_S}", "require={}", *QUICK_ARMING]
SETS = [f"--set={change}" for change in CHANGES]
PAGES = 5


def plain(rig, folder):
    command = [sys.executable, "-m", "gyrostat", "bed", "run", SCENARIO, "--rig", rig, "--arm", "--json", *SETS]
    return json.loads(subprocess.run([*command, "--no-report", "--out", folder / "out"], capture_output=True).stdout)


def scripted(rig, folder):
    with Bed(load_scenario(SCENARIO, CHANGES), rig, arm=True, out=folder / "out") as bed:
        while not bed.done:
            ctypes.PyDLL(None).sleep(1)  # a PyDLL's call keeps the interpreter's lock
            bed.wait(0.1)
    return bed.result().summary


def watched(rig, folder):
    with ExitStack() as stack:
        first = stack.enter_context(open_tab())
        tabs = [first, *(first.another() for _ in range(PAGES - 1))]
        run = stack.enter_context(live(folder, "bed", "run", SCENARIO, "--rig", rig, "--arm", *SETS))
        for tab in tabs:
            tab.open(run.address)
        return run.summary()


@pytest.mark.timed
def test_a_busy_script_and_five_pages_cost_no_ticks(tmp_path):
    missed = {}
    for way in (plain, scripted, watched) if TIMED else (scripted,):
        (folder := tmp_path / way.__name__).mkdir()
        with emulate(folder, SCENARIO, *(f"--set={change}" for change in QUICK_ARMING)) as bed:
            summary = way(bed.rig, folder)
        assert summary["status"] == "pass", summary["fault"]
        missed[way.__name__] = summary["missed_ticks"]
        gap_ms, priority = 1000 * summary["longest_gap_s"], summary["real_time_priority"]
        print(
            f"\n{way.__name__}: {missed[way.__name__]} of {summary['ticks']} missed, gap {gap_ms:.1f} ms, {priority=}"
        )
    assert not TIMED or max(missed["scripted"], missed["watched"]) <= missed["plain"]


@pytest.mark.timed
def test_the_page_is_at_most_300_ms_behind_and_its_memory_is_flat(tmp_path):
    """A command's event gives the loop's time, which is no earlier than the request's: so the lag is an upper bound."""
    with open_tab() as tab, live(tmp_path, "run", "agile-pyramid", f"--set=duration_s={DURATION_S + 60}") as run:
        tab.open(run.address)
        tab.wait_for("#mode", "pointing")
        origins = []
        for _ in range(sized(20, 20)):
            asked_s = time.monotonic()
            run.ask("command", 'set {"control.damping": 0.9}')
            wait_until(lambda: [kind for _, kind, _ in run.ask("news")["events"]].count("set") > len(origins))
            origins.append(asked_s - [t for t, kind, _ in run.ask("news")["events"] if kind == "set"][-1])
        origin_s = max(origins)
        lags, heaps = [], []
        for _ in range(10):
            for _ in range(max(1, int(DURATION_S))):
                time.sleep(0.1 * TIMED)
                shown_s = float(tab.text("#clock").split()[0])
                lags.append(time.monotonic() - origin_s - shown_s)
            tab.call("HeapProfiler.collectGarbage")
            heaps.append(tab.call("Runtime.getHeapUsage")["usedSize"] / 1e6)
    print(f"\nbehind: median {np.median(lags):.3f} s, worst {max(lags):.3f} s")
    early, late = min(heaps[3:6]), min(heaps[-3:])  # the page goes on making garbage between the two calls
    print(f"heap: {early:.2f} MB half way, {late:.2f} MB at the end")
    assert not TIMED or (max(lags) <= 0.3 and late < 1.2 * early)
