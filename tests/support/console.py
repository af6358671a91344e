"""A plain HTTP client for the console."""

import json
import re
import subprocess
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from urllib.parse import urlsplit

from tests.support.process import COMMAND
from tests.support.waiting import PATIENCE, wait_until


def console_of(gateway):
    return wait_until(lambda: re.findall(r"the console is at (\S+)", gateway.log), lambda: gateway.log)[-1]


def start_demo(tmp_path, cleanup):
    """Returns the URL of its console."""
    output = tmp_path / "output"
    with output.open("w") as file:
        demo = cleanup.enter_context(subprocess.Popen([COMMAND, "demo", "--port", "0"], stdout=file, stderr=file))
    cleanup.callback(demo.terminate)
    return wait_until(lambda: re.search(r"(http://127\.0\.0\.1:\d+/)\n", output.read_text()), output.read_text)[1]


@dataclass
class Answer:
    status: int
    headers: object
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Updates:
    def __init__(self, response):
        self._response = response
        self._seen = {"view": None, "health": None, "events": []}

    def until(self, test):
        """Read on until the latest view and health, and all events so far, pass the test."""
        deadline = time.monotonic() + PATIENCE
        while not (self._seen["view"] and test(self._seen)):
            assert time.monotonic() < deadline, f"gave up waiting, with {self._seen}"
            update = json.loads(self._response.readline())
            self._seen["events"] += update.pop("events", [])
            self._seen |= update
        return self._seen


class Browser:
    def __init__(self, url):
        self.url = url
        self.headers = {"Content-Type": "application/json"}

    def send(self, method, path, body=None, headers=()):
        connection = HTTPConnection(urlsplit(self.url).netloc, timeout=PATIENCE)
        body = json.dumps(body) if isinstance(body, dict) else body
        connection.request(method, path, body, self.headers | dict(headers))
        return closing(connection)

    def request(self, *request):
        with self.send(*request) as connection:
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode())

    def get(self, path, headers=()):
        return self.request("GET", path, None, headers)

    def post(self, path, body, headers=()):
        return self.request("POST", path, body, headers)

    @contextmanager
    def stream(self):
        with self.send("GET", "/api/stream") as connection, connection.getresponse() as response:
            assert response.status == 200
            yield Updates(response)
