import fcntl
import os
import struct
import subprocess
import termios
import threading
from contextlib import suppress

import pytest

from tests.support.process import COMMAND
from tests.support.waiting import PATIENCE, wait_until


@pytest.fixture(autouse=True)
def no_config_nearby(tmp_path, monkeypatch):
    """The tools look for config.toml in the current folder."""
    monkeypatch.chdir(tmp_path)


class Tool:
    """A subcommand that keeps running, on pipes or on a terminal. `output` is all that it has printed."""

    def __init__(self, arguments, terminal, env):
        if terminal:
            self._screen, theirs = os.openpty()
            fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 50, 250, 0, 0))
        else:
            self._screen, theirs = os.pipe()
        self.process = subprocess.Popen(
            [COMMAND, *map(str, arguments)],
            stdin=theirs if terminal else subprocess.PIPE,
            stdout=theirs,
            stderr=theirs,
            env={**os.environ, "TERM": "xterm", "NO_COLOR": "", "COLUMNS": "250", **env},
        )
        os.close(theirs)
        self._keyboard = self._screen if terminal else self.process.stdin.fileno()
        self._printed = b""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @property
    def output(self):
        return self._printed.decode(errors="replace")

    def type(self, line):
        os.write(self._keyboard, f"{line}\n".encode())

    def wait_for(self, text, number=1):
        wait_until(lambda: self.output.count(text) >= number, lambda: f"{text!r} in:\n{self.output}")

    def finish(self):
        code = self.process.wait(2 * PATIENCE)
        self._reader.join()
        return code

    def close(self):
        self.process.kill()
        self.finish()
        os.close(self._screen)
        if self.process.stdin:
            self.process.stdin.close()
        assert "Traceback" not in self.output

    def _read(self):
        # A terminal whose other end has gone gives an error where a pipe gives nothing.
        with suppress(OSError):
            while data := os.read(self._screen, 65536):
                self._printed += data


@pytest.fixture
def tool(cleanup):
    def start(*arguments, terminal=False, env=None):
        started = Tool(arguments, terminal, env or {})
        cleanup.callback(started.close)
        return started

    return start
