"""The process that serves the live page. It listens on loopback, and ends with the loop.

Pages poll. A stream for each would use up the six connections that a browser allows, and a stop would then wait.
"""

import os
import re
import secrets
import threading
import time
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from typing import Any
from urllib.parse import parse_qsl

from gyrostat.hal.errors import InputError
from gyrostat.hal.ports import Order
from gyrostat.tools.config.scenario.load import scenario_from_table
from gyrostat.tools.config.terminal import plain, to_json
from gyrostat.tools.remote.channel import channel_to_parent
from gyrostat.tools.remote.ground_end import GroundEnd
from gyrostat.tools.remote.live.history import History
from gyrostat.tools.report.playback.section import STAGE_SCRIPTS
from gyrostat.tools.run.parameters import settable

_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")  # the port may be that of an SSH tunnel
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_STOPS = {"stop": Order.STOP, "halt": Order.HALT}
_MAX_BODY = 4096
_LAST_NEWS_S = 0.5  # for open pages to hear how the run ended


def _joined(*paths: str) -> str:
    return "\n".join(resources.files("gyrostat.tools").joinpath(path).read_text(encoding="utf-8") for path in paths)


def _files() -> dict[str, tuple[str, str]]:
    """The type and text of each. None holds anything of the user's."""
    stage = [f"report/playback/{name}" for name in STAGE_SCRIPTS]
    page = _joined("remote/live/live.html").replace("<!-- stage -->", _joined("report/playback/stage.html"))
    style = _joined("report/pages/page.css", "report/playback/playback.css", "remote/live/live.css")
    script = _joined(*stage, "remote/live/strip.js", "remote/live/controls.js", "remote/live/live.js")
    return {"": ("text/html", page), "live.css": ("text/css", style), "live.js": ("text/javascript", script)}


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, ground: GroundEnd, history: History) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.ground, self.history, self.token, self.files = ground, history, secrets.token_urlsafe(24), _files()
        self._described: tuple[object, dict[str, Any]] = None, {}

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A tab that closes in the middle of an answer is no news."""

    def news(self, seen: dict[str, int]) -> dict[str, Any]:
        scenario = self.ground.scenario
        if self._described[0] is not scenario:
            facts = {"name": plain(scenario.name), "duration_s": scenario.duration_s, "parameters": settable(scenario)}
            self._described = scenario, facts
        return self.history.news(seen) | self._described[1] | {"lost": self.ground.gone.is_set()}


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version, timeout, disable_nagle_algorithm = "HTTP/1.1", 30, True

    def log_message(self, format: str, *arguments: Any) -> None:
        """Nothing: each address holds the token."""

    def _answer(self, status: HTTPStatus, kind: str = "text/plain", text: str = "") -> None:
        body = (text or status.phrase).encode()
        self.send_response(status)
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        if status != HTTPStatus.OK:  # a body may be unread
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)

    def _place(self) -> str | None:
        """What follows the token, if the request may be served at all."""
        host, (token, slash, place) = self.headers.get("Host", ""), self.path[1:].partition("/")
        own = _OWN_HOST.fullmatch(host) and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        if own and slash and secrets.compare_digest(token.encode(), self.server.token.encode()):
            return place
        self._answer(HTTPStatus.FORBIDDEN)
        return None

    def do_GET(self) -> None:
        if (place := self._place()) is None:
            return
        name, _, query = place.partition("?")
        if name in self.server.files:
            self._answer(HTTPStatus.OK, *self.server.files[name])
        elif name == "news":
            seen = {key: int(value) for key, value in parse_qsl(query) if re.fullmatch(r"[0-9]{1,15}", value)}
            self._answer(HTTPStatus.OK, "application/json", to_json(self.server.news(seen)))
        else:
            self._answer(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        if (place := self._place()) is None:
            return
        length = self.headers.get("Content-Length", "0")
        if place not in ("command", *_STOPS):
            self._answer(HTTPStatus.NOT_FOUND)
        elif not re.fullmatch(r"[0-9]{1,4}", length) or int(length) > _MAX_BODY:
            self._answer(HTTPStatus.BAD_REQUEST)
        else:
            accepted, outcome = self._carry_out(place, self.rfile.read(int(length)).decode(errors="replace"))
            self._answer(HTTPStatus.OK, "application/json", to_json({"accepted": accepted, "outcome": outcome}))

    def _carry_out(self, place: str, text: str) -> tuple[bool, str]:
        ground = self.server.ground
        if place == "command":
            return ground.command(text)
        if ground.ask("stop", _STOPS[place]).result():
            return True, "the orderly stop" if place == "stop" else "the immediate stop"
        return False, "the run is over"


def main() -> None:
    channel, history = channel_to_parent(), History()
    with suppress(OSError, AttributeError):  # the command may have been started with a real-time priority
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    if (message := channel.first_message()) is None:
        return
    ground = GroundEnd(channel, scenario_from_table(*message[1:]), history.hear)
    with suppress(InputError):  # builds the linear model now, before the loop wants the processor
        ground.gate(ground.scenario)
    try:
        server = _Server(ground, history)
    except OSError as error:
        channel.send("failed", f"cannot listen on 127.0.0.1: {error.strerror}")
        return
    threading.Thread(target=server.serve_forever, daemon=True).start()
    channel.send("serving", f"http://127.0.0.1:{server.server_port}/{server.token}/")
    ground.listen()
    time.sleep(_LAST_NEWS_S)


if __name__ == "__main__":
    main()
