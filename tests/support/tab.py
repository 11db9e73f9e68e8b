"""A tab of headless Chromium that a test drives with a real mouse and keyboard, over the DevTools pipe."""

import base64
import json
import os
import select
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count

from support import require_program
from support.browser import FLAGS
from support.emulator import PATIENCE_S, wait_until

_KEY_CODES = {"Tab": 9, "Enter": 13, "End": 35, "Home": 36, "ArrowLeft": 37, "ArrowUp": 38, "ArrowRight": 39}
_NUMBERS = count(1)


class Tab:
    def __init__(self, incoming, outgoing, heard):
        self._incoming, self._outgoing, self._heard = incoming, outgoing, heard
        self.errors, self._session = [], {}
        target = self.call("Target.createTarget", url="about:blank", newWindow=True)
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Runtime", "Log"):
            self.call(f"{domain}.enable")

    def another(self):
        """In a window of its own, so that both are drawn."""
        return Tab(self._incoming, self._outgoing, self._heard)

    def call(self, method, **params):
        number = next(_NUMBERS)
        os.write(
            self._outgoing,
            json.dumps({"id": number, "method": method, "params": params, **self._session}).encode() + b"\0",
        )
        while True:
            while b"\0" not in self._heard:
                assert select.select([self._incoming], [], [], PATIENCE_S)[0], f"no answer to {method}"
                self._heard += (more := os.read(self._incoming, 1 << 20))
                assert more, "Chromium has gone"
            text, _, self._heard[:] = self._heard.partition(b"\0")
            message = json.loads(text)
            if message.get("id") == number:
                assert "error" not in message, message
                return message["result"]
            if message.get("method") == "Runtime.exceptionThrown" or b"Content Security Policy" in text:
                self.errors.append(message["params"])

    def open(self, address):
        self.call("Page.navigate", url=address)

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def text(self, selector):
        return self.value(f"document.querySelector({selector!r})?.textContent") or ""

    def wait_for(self, selector, words):
        wait_until(lambda: words in self.text(selector) or self.errors, f"{words!r} in {selector}")
        assert not self.errors
        return self.text(selector)

    def click(self, selector, clicks=1):
        """Three clicks select what a field holds."""
        box = self.value(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")
        place = {"x": box["x"] + box["width"] / 3, "y": box["y"] + box["height"] / 2}
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=clicks, **place)

    def press(self, *keys):
        for key in keys:
            text = "\r" if key == "Enter" else "" if key in _KEY_CODES else key
            for kind in ("keyDown", "keyUp"):
                self.call(
                    "Input.dispatchKeyEvent",
                    type=kind,
                    key=key,
                    text=text,
                    windowsVirtualKeyCode=_KEY_CODES.get(key, 0),
                )

    def picture(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))


@contextmanager
def open_tab():
    browser = require_program("chromium", "chromium-browser", "google-chrome")
    flags = [flag for flag in FLAGS.split() if not flag.startswith(("--virtual-time", "--dump-dom"))]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", browser, *flags]
        command += ["--remote-debugging-pipe", f"--user-data-dir={folder}"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            try:
                yield Tab(process.stdout.fileno(), process.stdin.fileno(), bytearray())
            finally:
                process.terminate()
