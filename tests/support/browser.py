"""Opens a page in headless Chromium, and says what it drew."""

import html
import json
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from support import require_program

PROBE = """<script>
const problems = [];
addEventListener("error", (event) => problems.push(event.message || "a resource failed to load"), true);
addEventListener("unhandledrejection", (event) => problems.push(String(event.reason)));
addEventListener("securitypolicyviolation", (event) => problems.push("tried to fetch " + event.blockedURI));
console.error = (...parts) => problems.push(parts.join(" "));
window.alert = (message) => problems.push("alert: " + message);
addEventListener("load", () => setTimeout(async () => {
  const places = [...document.querySelectorAll(".plot")];
  const drawn = (place) => place.querySelector("canvas, .heatmaplayer image, .point path, path.point") ||
    [...place.querySelectorAll(".scatterlayer path.js-line")].some((path) => path.getTotalLength() > 0);
  const seen = {
    plots: places.filter(drawn).length,
    blank: places.filter((place) => !drawn(place)).length,
    text: document.querySelector("main").textContent,
    links: [...document.querySelectorAll("main a, main img")].map((element) => element.outerHTML),
    value: (await (async () => { SCRIPT })()) ?? null,
    errors: problems,
  };
  const result = document.createElement("pre");
  result.id = "seen";
  result.textContent = JSON.stringify(seen);
  document.documentElement.replaceChildren(result);
}, 2000));
</script>"""

FLAGS = (
    "--headless --no-sandbox --disable-gpu --enable-unsafe-swiftshader --disable-quic --no-first-run "
    "--disable-background-networking --disable-component-update --disable-sync --disable-dev-shm-usage "
    "--window-size=1200,900 --virtual-time-budget=20000 --dump-dom"
)


@dataclass
class Seen:
    plots: int  # that show some data
    blank: int  # places for a plot that show none
    errors: list  # script errors, alerts and attempts to fetch
    text: str  # of the whole page, plots included
    links: list  # links and images in the body, of which a page has none of its own
    value: object  # what `script` returned


def open_page(path, script=""):
    """`script` is the body of an async function, run once the page has been drawn."""
    browser = require_program("chromium", "chromium-browser", "google-chrome")
    page = Path(path).read_text(encoding="utf-8")
    charset = '<meta charset="utf-8">'
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        probed = Path(folder, "page.html")
        probed.write_text(page.replace(charset, charset + PROBE.replace("SCRIPT", script), 1), encoding="utf-8")
        command = [browser, *FLAGS.split(), f"--user-data-dir={folder}/profile", probed.as_uri()]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", timeout=300)
    result = re.search(r'<pre id="seen">(.*)</pre>', done.stdout, re.DOTALL)
    assert result, f"the page did not finish loading: {done.stderr[-2000:]}"
    return Seen(**json.loads(html.unescape(result[1])))
