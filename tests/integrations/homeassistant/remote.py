"""The tests' handle on the process that instance.py runs."""

import json
import shutil
import subprocess
from pathlib import Path

from tests.support.waiting import PATIENCE, free_port, wait_until

BLUEPRINTS = Path(__file__).parents[3] / "examples/home-assistant"


class HomeAssistant:
    def __init__(self, python, folder, broker):
        self._command = [python, "-I", Path(__file__).with_name("instance.py"), folder, str(broker.port)]
        self._folder, self._log = folder, folder / "output.log"
        self._process = None
        shutil.copytree(BLUEPRINTS, folder / "blueprints/automation/rfid2mqtt")
        self._write_automations([])

    def start(self):
        with self._log.open("a") as log:
            self._process = subprocess.Popen(
                [*self._command, str(free_port())], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True
            )
        self.ask("look")
        return self

    def stop(self):
        self._process.communicate(timeout=PATIENCE)

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            # pytest shows this when the test has failed.
            print(self._log.read_text()[-5000:])

    def ask(self, *request):
        print(json.dumps(request), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, "Home Assistant has ended"
        return json.loads(answer)

    def see(self, part):
        return self.ask("look")[part]

    def state(self, entity):
        return self.see("states").get(entity, {}).get("state")

    def wait_for_state(self, entity, state):
        wait_until(lambda: self.state(entity) == state, lambda: f"{entity} to be {state}, not {self.state(entity)}")

    def automate(self, *automations):
        self._write_automations(automations)
        states = self.ask("call", "automation", "reload", {})["states"]
        loaded = [each["state"] for name, each in states.items() if name.startswith("automation.")]
        assert loaded == ["on"] * len(automations)

    def _write_automations(self, automations):
        # JSON is YAML.
        (self._folder / "configuration.yaml").write_text(json.dumps({"automation": automations}))
