"""The example from "Write a driver", installed as a package of its own."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from drivers import kit, simulator_kit
from drivers.registry import _entry_points, load_plugin

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/example-driver"
PUBLIC = {"drivers.kit", "drivers.simulator_kit", "drivers.testing.conformance"}


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder that it is installed in. The venv stays as it is."""
    target = tmp_path_factory.mktemp("site")
    python("-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--target", target, EXAMPLE)
    return target


@pytest.fixture
def on_the_path(installed, monkeypatch):
    """For the processes that a test starts, and for its own simulator."""
    monkeypatch.setenv("PYTHONPATH", str(installed), prepend=os.pathsep)
    monkeypatch.syspath_prepend(installed)
    _entry_points.cache_clear()
    yield
    _entry_points.cache_clear()
    load_plugin.cache_clear()


@pytest.mark.usefixtures("on_the_path")
def test_the_gateway_finds_it(simulate, launch, mqtt):
    door = simulate("acme")
    launch(door=door.config)
    assert {"get_temperature", "beep"} <= set(mqtt.wait_for("reader/door/status", model="Acme 125")["commands"])
    door.place("em4100", "0D00319CD0")
    arrived = mqtt.wait_for("reader/door/event", type="arrived")
    assert (arrived["tag"]["uid"], arrived["tag"]["protocol"]) == ("0D00319CD0", "em4100")
    assert mqtt.result("door", "get_temperature") == {"celsius": 21}
    mqtt.result("door", "beep")
    assert bytes.fromhex("A5 03 02 14 01 BF") in list(door.simulator.requests)


@pytest.mark.usefixtures("on_the_path")
def test_it_passes_the_conformance_suite(tmp_path):
    report = python("-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", EXAMPLE / "tests", cwd=tmp_path)
    assert int(re.search(r"^(\d+) passed in ", report, re.MULTILINE)[1]) >= 10


@pytest.mark.usefixtures("on_the_path")
def test_loading_it_loads_no_simulation():
    assert "drivers.simulation" not in python("-c", "import sys, acme_reader; print(*sys.modules)")


def test_it_imports_only_public_modules():
    nodes = [node for path in EXAMPLE.glob("*/*.py") for node in ast.walk(ast.parse(path.read_text()))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name for name in modules if name.startswith(("drivers", "gateway"))} == PUBLIC


def test_the_page_lists_the_public_names_and_quotes_the_example():
    page = (ROOT / "docs/write-a-driver.md").read_text()
    rows = re.findall(r"^\| `drivers\.(?:simulator_)?kit` \| (.*?) \|", page, re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)`", "".join(rows))) == sorted(kit.__all__ + simulator_kit.__all__)
    source = "".join(path.read_text() for path in EXAMPLE.glob("*/*.py"))
    for quote in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        assert quote in source
