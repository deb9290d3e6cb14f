"""`obop app` in a process of its own, and requests to it."""

import http.client
import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import quote, urlsplit

from samples import hard_instance

COMMAND = [sys.executable, "-m", "obop", "app", "--no-browser"]
PLAIN = {"majority": "0.75", "confidence": "0.9", "asked": "majority", "pins": []}


def hard_table(size=120):
    rows = hard_instance(size).matrix.tolist()
    lines = [",".join(["", *(f"i{at}" for at in range(size))])]
    return "\n".join(lines + [",".join([f"i{at}", *map(str, row)]) for at, row in enumerate(rows)])


class Server:
    def __init__(self, process):
        self.process, self.address = process, process.stdout.readline().strip()
        self.port, self.root = urlsplit(self.address).port, urlsplit(self.address).path

    def request(self, path, body=None, headers=None):
        """A path without a leading slash is below the token."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        body = json.dumps(body) if isinstance(body, dict | list) else body
        path = path if path.startswith("/") else self.root + path
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        return connection.getresponse()

    def news(self, path, form):
        return {kind: value for line in self.request(path, form) for kind, value in json.loads(line).items()}

    def tab(self, text=None, name="data.csv"):
        """The start of a new tab's paths. With a text, the tab has read it."""
        tab = f"api/{json.load(self.request('api/tabs', b''))['tab']}/"
        if text is not None:
            assert self.request(f"{tab}upload?name={quote(name)}", text.encode()).status == 200
            assert "items" in self.news(f"{tab}read", {})["reading"]
        return tab


@contextmanager
def serving(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *arguments], **pipes, **options) as process:
        try:
            yield Server(process)
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(20)
            finally:
                process.kill()
