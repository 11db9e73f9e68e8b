"""What a report says in words: incidents, phases, targets, eclipses, and which run is best."""

import html
import re

import pytest

from gyrostat.tools import load_scenario, simulate
from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.run_report import SOURCES, run_page
from support.flying import fly


def words(page, part="main"):
    found = re.search("<main>.*?</main>" if part == "main" else '<p class="verdict.*?</p>', page, re.S)[0]
    return " ".join(html.unescape(re.sub("<style>.*?</style>|<.*?>", " ", found, flags=re.S)).split())


def page_of(result):
    return run_page(Digest(result.log, sources=SOURCES)).html()


def wheels_off(*units):
    return [{"at_s": 3 * number, "kind": "wheel_off", "unit": unit} for number, unit in enumerate(units, 2)]


def test_the_banner_tells_of_a_lost_unit_and_what_was_done():
    result = fly("air-bearing", duration_s=20, fault=wheels_off(3, 1))
    first, second = (event.t for event in result.log.events if event.kind == "wheel_lost")
    banner = words(page := page_of(result), "banner")
    assert "At 6.00 s: the fault wheel_off (unit 3) is injected." in banner
    assert f"At {first:.2f} s: wheel 3 does not follow its command; the run goes on with 3 of 4 wheels." in banner
    assert f"At {second:.2f} s: giving up the mission: wheel 1 does not follow its command, and the rest" in banner
    assert "6.00 injected 3 the fault" in words(page)


def test_each_phase_has_its_events_name_and_detumbling_its_own_plot_and_eclipses_have_times():
    changes = {"duration_s": 4500, "rate_hz": 1, "control__bandwidth_rad_s": 0.05, "sensors": {"model": "ideal"}}
    result = fly("cubesat-nadir", **changes)
    text = words(page := page_of(result))
    assert "Detumbling and rate damping The body rates until pointing begins" in text
    assert not re.findall(r".{30}e\+0\d", text.split("Details")[0])
    figures = re.search(r'<script id="figures".*?</script>', page)[0]
    assert '["detumbling", "rate<br>damping", "pointing"]' in figures.replace("\\u003c", "<")
    dark = result.log["t"][result.log["eclipse"] > 0]
    start, end = map(float, re.search(r"Length \(s\) 1 (\S+) (\S+)", text).groups())
    assert (start, end) == pytest.approx((dark[0], dark[-1]), abs=2)
    assert "roll 0°, pitch 0°, yaw 0° in the orbit frame" in text


def test_a_run_that_gave_up_is_marked_and_cannot_be_best(cli, tmp_path):
    silent = [{"at_s": 0.5, "kind": "sensor_silent", "sensor": "gyro"}]
    changes = {"quit": {"fault": silent}, "slow": {"control.bandwidth_rad_s": 0.7}, "quick": {}}
    results = {
        name: simulate(load_scenario("agile-roof", {"duration_s": 20, "name": name, **each}))
        for name, each in changes.items()
    }
    errors = {name: result.summary["rms_error_deg"] for name, result in results.items()}
    assert errors["quit"] < errors["quick"] < errors["slow"]
    outcome = cli("report", *(result.log.path for result in results.values()), "--out", "all.html")
    assert re.search(r"quit +fault +only 0\.\d+ s of 20 s", outcome.out)
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    ratio = f"{errors['slow'] / errors['quick']:.3g}×"
    assert re.match(f"best quick: .* slow is {ratio} as large. quit flew only", words(page, "banner"))
    assert re.search(rf"RMS error quick \S+ \(a part\) {ratio} 1×", words(page))


def test_a_campaigns_worst_runs_name_the_requirement_nearest_to_failing(cli, tmp_path):
    changes = ("duration_s=19", "rate_hz=25", "require={peak_error_deg=50, rms_error_deg=2}")
    flags = [word for change in changes for word in ("--set", change)]
    flags += ["--runs", "6", "--workers", "1", "--out", "c", "--json"]
    worst = cli("campaign", "agile-dispersed", *flags).json["worst"]
    text = words((tmp_path / "c/report.html").read_text(encoding="utf-8"))
    shown = [int(share) for share in re.findall(r"RMS error: (\d+) % of its limit", text)]
    assert shown == sorted((round(50 * run["rms_error_deg"]) for run in worst), reverse=True) and len(shown) == 6
