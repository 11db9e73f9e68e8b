"""The live page of a run in real time, by HTTP and in Chromium."""

import os
import signal

import pytest

from gyrostat.tools import load_log
from gyrostat.tools.remote.live.history import KEPT_EVENTS, KEPT_FRAMES
from gyrostat.tools.run.replay import replay_log
from support.emulator import emulate, wait_until
from support.live import live
from support.stalls import again_if_stalled
from support.tab import open_tab

TABLE = "one-axis-table"
LONG = ("--set", "duration_s=300", "--set", "guidance.slews=[]")
NAME = "<img src=x onerror=alert(1)></script>"
BANDWIDTH = '[data-key="control.bandwidth_rad_s"]'


@pytest.fixture(scope="module")
def browser():
    with open_tab() as tab:
        yield tab


@pytest.fixture
def tab(browser):
    yield browser
    browser.open("about:blank")


def said(summary, kind):
    return [event["message"] for event in summary["events"] if event["kind"] == kind]


def test_the_mouse_slews_sets_and_stops(tmp_path, tab):
    with live(tmp_path, "run", "air-bearing", *LONG, "--set", f"name={NAME}") as run:
        tab.open(run.address)
        tab.wait_for("#mode", "pointing")
        assert tab.text("#name") == NAME and not tab.value("document.querySelector('img')")
        tab.click("#to [name=yaw]", clicks=3)
        tab.press("4")
        tab.click("#to button")
        tab.wait_for("#outcome", "Accepted: slew 1: 0, 0, 4")
        wait_until(lambda: tab.value("run.tracks.at('attitude', run.tracks.end)[2]") > 2)
        for typed, outcome in (("900", "Refused: set"), ("3", "Accepted: control.bandwidth_rad_s is now 3")):
            tab.click(f"{BANDWIDTH} input", clicks=3)
            tab.press(*typed)
            tab.click(f"{BANDWIDTH} button")
            tab.wait_for("#outcome", outcome)
        tab.click("#hold")
        tab.wait_for("#outcome", "holding")

        tab.value("window.old = true; location.reload()")
        wait_until(lambda: not tab.value("window.old") and "pointing" in tab.text("#mode"))
        assert "unstable" in tab.text("#events") and tab.value("run.tracks.start") == 0
        assert tab.value(f"document.querySelector('{BANDWIDTH} input').value") == "3"
        painted = "(c) => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"
        assert tab.value(
            f"[...document.querySelectorAll('#attitude canvas, figure:first-child canvas')].every({painted})"
        )

        tab.value("scrollTo(0, 9999)")  # the stops stay in view
        tab.click("#stop")
        tab.wait_for("#alarm", "The run has ended: fail")
        summary = run.summary()
    assert said(summary, "stopping") == ["orderly stop: as ordered by the live page"]
    assert not replay_log(load_log(run.out)).differences


def test_the_keyboard_does_as_much_and_a_lost_loop_shows(tmp_path, tab):
    with live(tmp_path, "run", TABLE, *LONG) as run:
        tab.open(run.address)
        tab.wait_for("#mode", "pointing")
        tab.press(*["Tab"] * 6, "2", "5", "Enter")  # past the two stops and the three views
        tab.wait_for("#outcome", "Accepted: slew 1: by 25°")
        tab.press("Tab", "Tab", "Tab", "Tab", "-", "1", "Enter")
        tab.wait_for("#outcome", "Refused: set")
        tab.press("Tab", "Tab", "1", "Enter")
        tab.wait_for("#outcome", "control.damping is now 1")
        for pid in (run.process.pid, run.server_pid):
            os.kill(pid, signal.SIGSTOP)
            try:
                tab.wait_for("#alarm", "lost the loop")
            finally:
                os.kill(pid, signal.SIGCONT)
            wait_until(lambda: not tab.text("#alarm"))
        tab.press("x")
        tab.wait_for("#alarm", "The run has ended")
        assert said(run.summary(), "halted") == ["immediate stop: as ordered by the live page"]


HOUR = """(async () => {
  const news = await (await fetch("news")).json(), width = Object.values(run.widths).reduce((a, b) => a + b);
  const frames = new Float64Array(width * 1000).fill(1);
  const arrays = () => Object.values(buffers).map((each) => each.length);
  const before = String(arrays());
  for (let batch = 0; batch < 90; batch++) {
    addFrames(frames);
    addEvents(Array(10).fill(news.events[0]));
  }
  return [before === String(arrays()), run.tracks.times.length, element("events").childElementCount];
})()"""


def test_a_page_keeps_a_fixed_history_and_sees_the_run_die(tmp_path, tab):
    with live(tmp_path, "run", TABLE, *LONG) as run:
        tab.open(run.address)
        tab.wait_for("#mode", "pointing")
        assert tab.value(HOUR) == [True, KEPT_FRAMES, KEPT_EVENTS]
        run.process.kill()
        tab.wait_for("#alarm", "lost the loop")
        assert tab.value("element('controls').disabled && !element('halt').disabled")


def test_only_its_own_page_is_obeyed_and_the_run_outlives_the_server(tmp_path):
    with live(tmp_path, "run", TABLE, *LONG) as run:
        assert run.parts.hostname == "127.0.0.1" and len(run.parts.path) > 24
        foreign = [{"Origin": "http://example.org"}, {"Origin": "null"}, {"Host": "example.org"}]
        for place, text in (("", None), ("news", None), ("halt", ""), ("command", "hold")):
            assert run.request(place, text, token=False)[0] == 403
            assert [run.request(place, text, headers)[0] for headers in foreign] == [403] * 3
        tunnel = {"Host": "localhost:8000", "Origin": "http://localhost:8000"}
        assert run.request("command", "hold", tunnel)[0] == 200
        assert run.request("arm", "")[0] == 404 and run.request("command", "x" * 5000)[0] == 400
        for text in ("arm", "set {", 'set {"a": 1, "b": 2}', "slew [1]", 'set {"": 1}', 'slew {"by_deg": 1e999}'):
            assert not run.ask("command", text)["accepted"]
        os.kill(run.server_pid, signal.SIGKILL)
        wait_until(lambda: "the run goes on" in (tmp_path / "output.txt").read_text())
        run.process.send_signal(signal.SIGINT)
        summary = run.summary()
    assert len(said(summary, "hold")) == 1 and "live page" not in str(said(summary, "halted")) and not summary["fault"]
    assert run.parts.path.strip("/").encode() not in (run.out / "run.mcap").read_bytes()


@again_if_stalled
def test_a_listening_bed_is_shown_and_stopped_but_never_moved(tmp_path):
    with emulate(tmp_path, TABLE) as rig, live(tmp_path, "bed", "run", TABLE, "--rig", rig.rig) as run:
        assert wait_until(lambda: run.ask("news")["scene"])["estimated"]
        assert "not armed" in run.ask("command", 'slew {"by_deg": 5, "about": [0, 0, 1]}')["outcome"]
        assert run.ask("stop", "")["accepted"]
        assert run.summary()["status"] == "pass" and not load_log(run.out)["enabled"].any()
