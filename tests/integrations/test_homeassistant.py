import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tools.installs import pip_install

pytestmark = [pytest.mark.integration, pytest.mark.timeout(900)]

FOLDER = Path(__file__).with_name("homeassistant")
# Home Assistant looks for a route to the internet as it starts, so it gets a network that has only loopback.
ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


def find_python():
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for python in (shutil.which("python3.13"), *sorted(pyenv.glob("versions/3.13.*/bin/python3.13"), reverse=True)):
        # A pyenv shim is on the PATH even where it refuses to run.
        if python and subprocess.run([python, "--version"], capture_output=True).returncode == 0:
            return python
    return pytest.fail("Home Assistant needs Python 3.13: put python3.13 on the PATH, or run `pyenv install 3.13`")


def test_the_cases_pass_with_a_real_home_assistant(tmp_path):
    trial = subprocess.run([*ISOLATED, "true"], capture_output=True, text=True)
    assert trial.returncode == 0, f"this test needs network namespaces and iproute2: {trial.stderr}"
    pins = [line for line in (FOLDER / "requirements.txt").read_text().splitlines() if not line.startswith("#")]
    venv = pip_install("homeassistant", "--no-deps", *pins, python=find_python())
    environment = {"RFID2MQTT_HOME_ASSISTANT_PYTHON": str(venv / "bin/python"), "RFID2MQTT_TEST_BROKER": "local"}
    options = ["-q", "-n", "2", "--timeout", "300", "--basetemp", tmp_path / "cases"]
    done = subprocess.run(
        [*ISOLATED, sys.executable, "-m", "pytest", *options, FOLDER / "cases.py"], env=os.environ | environment
    )
    assert done.returncode == 0, "a case has failed; see the captured output"
