"""The product works when it is installed, away from the checkout."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.waiting import wait_until

pytestmark = [pytest.mark.integration, pytest.mark.timeout(600)]
ROOT = Path(__file__).parents[2]


def run(*command, **options):
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_an_installation(tmp_path, cleanup, source):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
        origin = next(tmp_path.glob("*.whl")).as_uri()
    else:
        origin = f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "venv/bin/python"]
    for requirement in (origin, "rfid2mqtt[demo]"):
        run(*pip, "install", "--quiet", "--no-compile", "-c", ROOT / "constraints.txt", requirement)
    output = tmp_path / "output"
    with output.open("w") as file:
        command = [tmp_path / "venv/bin/rfid2mqtt", "demo", "--port", "0"]
        demo = subprocess.Popen(command, stdout=file, stderr=file, cwd=tmp_path)
    cleanup.callback(demo.kill)
    wait_until(lambda: len(set(re.findall(r"reader/(\w+)/event", output.read_text()))) == 4, output.read_text, 90)
    demo.send_signal(signal.SIGINT)
    assert demo.wait(30) == 0
