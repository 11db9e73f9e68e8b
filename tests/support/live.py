"""A command that serves a live page, in a process of its own."""

import http.client
import json
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from support.emulator import PATIENCE_S, wait_until


class Live:
    def __init__(self, process, folder):
        self.process, self.out, output = process, folder / "out", folder / "output.txt"
        found = wait_until(lambda: re.search(r"http://\S+\n", output.read_text()) or process.poll() is not None)
        assert found is not True, output.read_text()
        self.address = found[0].strip()
        self.parts = urlsplit(self.address)

    def request(self, place, text=None, headers=None, token=True):
        """A POST if there is `text`. Gives the status and the body."""
        connection = http.client.HTTPConnection(self.parts.hostname, self.parts.port, timeout=PATIENCE_S)
        try:
            path = (self.parts.path if token else "/") + place
            connection.request("GET" if text is None else "POST", path, text, headers or {})
            answer = connection.getresponse()
            return answer.status, answer.read().decode()
        finally:
            connection.close()

    def ask(self, place, text=None):
        return json.loads(self.request(place, text)[1])

    def summary(self):
        self.process.wait(PATIENCE_S)
        return json.loads((self.out / "summary.json").read_text())

    @property
    def server_pid(self):
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split()
        return next(int(pid) for pid in children if "live.server" in Path(f"/proc/{pid}/cmdline").read_text())


@contextmanager
def live(folder, *words):
    command = [sys.executable, "-m", "gyrostat", *map(str, words), "--live", "--no-report", "--out", folder / "out"]
    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        yield Live(process, folder)
    finally:
        process.kill()
        process.wait()
