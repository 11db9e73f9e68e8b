import os
import pickle
import signal
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from gyrostat.flight.background import Background
from gyrostat.hal.signals import Telemetry
from gyrostat.hal.worker import InlineWorker
from gyrostat.hal.worker_process import ProcessWorker
from gyrostat.tools import load_log
from gyrostat.tools.config.scenario.orbit import OrbitSection

ISS = [
    "1 25544U 98067A   19343.69339541  .00001764  00000-0  38792-4 0  9991",
    "2 25544  51.6439 211.2001 0007417  17.6667  85.6398 15.50103472202482",
]


def background(worker):
    events, telemetry = [], Telemetry()
    return Background(worker, telemetry, events.append, work_per_s=1000.0), events, telemetry


def awaited(job):
    for _ in range(6000):
        result = job.poll(time.monotonic())
        if not job.pending:
            return result
        time.sleep(0.005)
    raise TimeoutError


def test_an_inline_result_comes_after_its_modelled_delay_and_each_poll_is_logged():
    jobs, events, telemetry = background(InlineWorker())
    job, request = jobs.job("double", partial(np.multiply, 2)), np.ones(2)
    (logged,) = telemetry.values.values()
    job.submit(0.0, request, work=250)
    request[:] = 7  # the request was copied
    assert [(job.poll(t), logged[0]) for t in (0.0, 0.1, 0.2)] == [(None, 0), (None, 1), (None, 1)]
    assert job.poll(0.3).tolist() == [2, 2] and logged[0] == 2 and job.poll(0.4) is None and not events


def test_late_or_failed_requests_in_a_row_cost_one_event():
    jobs, events, _ = background(InlineWorker())
    job = jobs.job("inverse", np.linalg.inv)
    for t, work in enumerate([900, 900, 1, 1]):
        job.submit(t, np.zeros((2, 2)), work, deadline_s=t + 0.5)
        assert job.poll(t + 0.6) is None and not job.pending
    assert [event.kind for event in events] == ["job_late", "job_failed"] and "Singular" in events[1].message


def test_a_process_serves_several_jobs_answers_only_the_latest_request_and_may_die():
    with closing(ProcessWorker()) as worker:
        jobs, events, _ = background(worker)
        slow, quick = jobs.job("slow", time.sleep), jobs.job("quick", np.cumsum)
        worker.start()
        assert os.getsid(worker.pid) != os.getsid(0)
        slow.submit(0.0, 600, 0)
        large = np.random.default_rng(0).random(300_000)  # more than the socket holds
        quick.submit(0.0, np.ones(3), 0)
        quick.submit(0.0, large, 0)
        assert np.array_equal(awaited(quick), np.cumsum(large)) and not events
        os.kill(worker.pid, signal.SIGKILL)
        assert awaited(slow) is None and [event.message for event in events] == [
            "the slow job failed: the worker has died"
        ]


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="needs /proc")
def test_a_busy_worker_ends_when_its_run_is_killed():
    script = (
        "import os, time; from gyrostat.hal.worker_process import ProcessWorker\n"
        "worker = ProcessWorker(); worker.register('slow', time.sleep); worker.start(); worker.submit('slow', 60, 0)\n"
        "print(worker.pid, flush=True); os.kill(os.getpid(), 9)"
    )
    status = Path(f"/proc/{int(subprocess.run([sys.executable, '-c', script], capture_output=True).stdout)}/stat")
    with pytest.raises((FileNotFoundError, ProcessLookupError)):
        for _ in range(1000):
            if status.read_text(encoding="utf-8").split()[2] == "Z":
                raise ProcessLookupError
            time.sleep(0.01)


@pytest.mark.parametrize("orbit", [{"tle": ISS}, {"altitude_km": 500.0, "inclination_deg": 97.0}])
def test_an_orbit_survives_the_journey_to_the_worker(orbit):
    path, times = OrbitSection(**orbit).path, np.linspace(-100, 9000, 20)
    assert np.allclose(pickle.loads(pickle.dumps(path)).states(times), path.states(times), rtol=0, atol=1e-6)


def test_a_paced_run_corrects_its_orbit_in_the_worker_and_replays_exactly(cli):
    changes = ["duration_s=1", "truth.orbit.anomaly_deg=121.01", "guidance.slews=[]", "steering.law=dde"]
    changes.append("steering.planned.work_per_s=1e4")  # so that the modelled delay is not the real one
    log = cli(
        "run", "imaging-pass", "--realtime", "--no-report", "--json", *(f"--set={each}" for each in changes)
    ).json["log"]
    assert load_log(log)["job_orbit"][-1] == 2
    assert cli("replay", log).status == 0
