"""A report in Chromium, handled by mouse, by keyboard alone and by touch."""

import time

import pytest

from gyrostat.tools.report.digest import Digest
from gyrostat.tools.report.orbit import add_orbit
from gyrostat.tools.report.pages.page import Page
from gyrostat.tools.report.playback.section import add_playback
from gyrostat.tools.report.run_report import SOURCES
from gyrostat.tools.report.sheet import Sheet
from support.emulator import wait_until
from support.flying import fly
from support.tab import open_tab

END_S = 69.9
AFTER_A_CLICK_S = 0.6  # by then it cannot become a double click
PLOTS = "document.querySelectorAll('.plot')"
RANGES = "[...document.querySelectorAll('.plot:has(.cursor)')].map((plot) => plot.layout.xaxis.range)"
VIEW = "document.querySelector('#attitude canvas').toDataURL()"
# Whether the element with the focus is what is seen at its own middle, and has an outline.
FOCUS = """(() => {
  const element = document.activeElement, { x, y, width, height } = element.getBoundingClientRect();
  const seen = element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
  const shown = element.checkVisibility({ opacityProperty: true }) && getComputedStyle(element).outlineStyle !== "none";
  return [element.ariaLabel ?? element.tagName, seen && shown];
})()"""
# Notes the words and the plots that go into a picture.
WATCH = """{
  window.drawn = { words: [], plots: [] };
  const { fillText } = CanvasRenderingContext2D.prototype, { toImage } = Plotly;
  CanvasRenderingContext2D.prototype.fillText = function (...given) { drawn.words.push(given[0]); fillText.apply(this, given); };
  Plotly.toImage = async (figure, options) => {
    const svg = decodeURIComponent((await toImage(figure, { ...options, format: "svg" })).split(",")[1]);
    drawn.plots.push([...new DOMParser().parseFromString(svg, "image/svg+xml").querySelectorAll("text")].map((text) => text.textContent));
    return toImage(figure, options);
  };
}"""  # noqa: E501


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    run = Digest(fly("imaging-pass", duration_s=70, rate_hz=10, steering__law="sr").log, sources=SOURCES)
    sheet = Sheet(Page("A pass"), run)
    add_playback(sheet)
    add_orbit(sheet)
    sheet.page.write(path := tmp_path_factory.mktemp("page") / "report.html")
    with open_tab() as tab:
        yield tab, path.as_uri()


def opened(browser, phone=False):
    tab, address = browser
    size = {"width": 390, "height": 800} if phone else {"width": 1200, "height": 900}
    tab.call("Emulation.setDeviceMetricsOverride", deviceScaleFactor=1, mobile=phone, **size)
    tab.call("Emulation.setTouchEmulationEnabled", enabled=phone)
    tab.value("document.body.replaceChildren()")
    tab.open(address)
    wait_until(lambda: tab.value("!!document.querySelector('figure:last-of-type .tools')"), "the last plot")
    return tab


def place_in(tab, plot, share):
    box = tab.value(
        f"{PLOTS}[{plot}].scrollIntoView({{block: 'center'}}),"
        f"{PLOTS}[{plot}].querySelector('.nsewdrag').getBoundingClientRect().toJSON()"
    )
    return {"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2}


def mouse(tab, kind, place, clicks=1):
    tab.call("Input.dispatchMouseEvent", type=f"mouse{kind}", button="left", clickCount=clicks, **place)


def click(tab, place, times=1):
    tab.call("Input.dispatchMouseEvent", type="mouseMoved", **place)
    for count in range(1, times + 1):
        mouse(tab, "Pressed", place, count)
        mouse(tab, "Released", place, count)


def all_show(tab, start, end):
    wait_until(lambda: all(each == pytest.approx([start, end], abs=0.3) for each in tab.value(RANGES)), "the zoom")


def clock(tab):
    return float(tab.text("#clock").split()[0])


def test_a_double_click_in_any_plot_zooms_all_out_and_leaves_the_clock(browser):
    tab = opened(browser)
    click(tab, place_in(tab, 1, 0.5))
    wait_until(lambda: clock(tab) == pytest.approx(END_S / 2, abs=0.3), "a click to set the time")
    before = clock(tab)
    for zoomed, clicked in ((3, 3), (1, 2)):
        mouse(tab, "Pressed", place_in(tab, zoomed, 0.1))
        for kind in ("Moved", "Released"):
            mouse(tab, kind, place_in(tab, zoomed, 0.3))
        all_show(tab, 0.1 * END_S, 0.3 * END_S)
        time.sleep(AFTER_A_CLICK_S)
        click(tab, place_in(tab, clicked, 0.8), times=2)
        all_show(tab, 0, END_S)
        time.sleep(AFTER_A_CLICK_S)
        assert clock(tab) == before
    assert not tab.errors


def test_the_keyboard_alone_reaches_everything_and_each_stop_can_be_seen(browser):
    tab, stops = opened(browser), []
    while tab.press("Tab") or (stop := tab.value(FOCUS))[0] != "BODY":
        stops.append(stop)
        assert len(stops) < 20
        if stop[0] == "Time in seconds":
            tab.press("End")
        elif stop[0].startswith("Attitude:"):
            views = [tab.press(*keys) or tab.value(VIEW) for keys in ([], ["ArrowLeft"], ["ArrowUp"], ["Home"])]
            assert len(set(views)) == 3 and views[0] == views[-1]
        elif stop[0] == "Zoom in" and stops.count(stop) == 2:
            tab.press("Enter")
            all_show(tab, END_S / 4, 3 * END_S / 4)
            tab.press("ArrowRight", "ArrowRight", "Enter")
            all_show(tab, 0, END_S / 2)
            tab.press("End", "ArrowLeft", "Enter")
            all_show(tab, 0, END_S)
    names = [name for name, seen in stops if seen]
    assert len(names) == len(stops) and sum("turn the view" in name for name in names) == 4
    assert names.count("Zoom in") == tab.value("document.querySelectorAll('figure').length") == 4
    assert "slew 2: latitude 52.52°, longitude 13.4°" in tab.text("#attitude p") and not tab.errors


def test_the_marker_on_the_ground_track_follows_the_playback(browser):
    tab = opened(browser)
    middle = "(({x, y, width, height}) => [x + width / 2, y + height / 2])(document.querySelector({!r}).getBoundingClientRect())"  # noqa: E501
    marker, start = (middle.replace("{!r}", repr(name)) for name in (".marker", ".point"))
    assert tab.value(marker) == pytest.approx(tab.value(start), abs=1)
    tab.value("document.getElementById('time').focus()")
    tab.press("End")
    assert tab.value(marker)[1] > tab.value(start)[1] + 30  # it flies south
    assert "slew 6" in tab.text(".plot")


def test_on_a_phone_a_swipe_over_a_plot_scrolls_and_a_tap_still_works(browser):
    tab = opened(browser, phone=True)

    def touch(*places):
        for number, place in enumerate(places):
            tab.call("Input.dispatchTouchEvent", type="touchMove" if number else "touchStart", touchPoints=[place])
        tab.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    assert tab.value("[innerWidth, document.documentElement.scrollWidth]") == [390, 390]
    touch(place_in(tab, 1, 0.5))
    wait_until(lambda: clock(tab) == pytest.approx(END_S / 2, abs=1), "a tap to set the time")
    button = "document.querySelectorAll('.tools')[1].firstChild"
    box = tab.value(f"{button}.getBoundingClientRect().toJSON()")
    touch({"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2})
    wait_until(lambda: tab.value(RANGES)[0][0] > 10, "a tap to zoom in")
    place, ranges = place_in(tab, 1, 0.5), tab.value(RANGES)
    before = tab.value("scrollY")
    touch(*({"x": place["x"] + 4 * step, "y": place["y"] + 25 * step} for step in range(9)))
    wait_until(lambda: tab.value("scrollY") < before - 150, "the page to scroll")
    assert tab.value(RANGES) == ranges and not tab.errors


def test_a_saved_picture_can_be_read_alone(browser, tmp_path):
    tab = opened(browser)
    tab.call("Page.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))
    tab.value(f"document.querySelectorAll('.tools')[1].firstChild.focus(); {WATCH}")
    tab.press("Enter", "End", "Enter")
    path = tmp_path / "a-pass-attitude-in-the-orbit-frame.png"
    wait_until(path.exists, "the picture")
    drawn, picture = tab.value("drawn"), path.read_bytes()
    assert drawn["words"][0] == "A pass: Attitude in the orbit frame" and "z to the Earth" in drawn["words"][1]
    upper, lower = map(set, drawn["plots"])
    assert {"Roll", "Angle (°)"} <= upper and {"Time (s)", "25", "35", "45"} <= lower and "65" not in lower
    width, height = (int.from_bytes(picture[at : at + 4]) for at in (16, 20))
    assert width == 2200 and height > 2 * (224 + 190) and len(picture) > 50_000 and not tab.errors
