"""The real gateway, as a process."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from gateway.cli.check import toml_lines
from gateway.config.remote import merge
from tests.support.waiting import PATIENCE, wait_until

COMMAND = str(Path(sys.executable).with_name("rfid2mqtt"))


def rfid2mqtt(*arguments, **options):
    """Run a subcommand to its end."""
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=options.pop("timeout", 60), **options)


class GatewayProcess:
    def __init__(self, folder, config):
        folder.mkdir(exist_ok=True)
        self.path = folder / "config.toml"
        self.state = folder / "state"
        self._log = folder / "gateway.log"
        self.process = None
        self.config = {}
        self.edit(**config)

    def edit(self, **patch):
        """Change the config file with a merge patch."""
        self.config = merge(self.config, patch)
        self.path.write_text("\n".join(toml_lines(self.config)))

    def start(self, *arguments, env=None, wrapper=()):
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                [*wrapper, COMMAND, "run", "--config", self.path, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, **(env or {})},
            )
        return self

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_log(self, text, number=1):
        wait_until(lambda: self.log.count(text) >= number, lambda: f"{text!r} in the log:\n{self.log}")

    def reload(self, **patch):
        self.edit(**patch)
        self.process.send_signal(signal.SIGHUP)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(PATIENCE) == 0, self.log

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()
