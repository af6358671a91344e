import re
import subprocess
import sys
from pathlib import Path

import pytest

from drivers.registry import driver_names
from tools.reference import pages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def test_the_reference_is_not_stale():
    assert [path.name for path, text in pages().items() if path.read_text() != text] == [], "run `make docs`"


def test_every_driver_has_a_page():
    assert sorted(path.stem for path in ROOT.glob("docs/drivers/*.md")) == driver_names()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text()
    links = [link for link in re.findall(r"\]\(([^)#]+)", text) if "://" not in link]
    assert [link for link in links if not (page.parent / link).exists()] == []
    tests = "".join(
        path.read_text() for folder in ("tests", "drivers/testing") for path in ROOT.glob(f"{folder}/**/*.py")
    )
    assert [name for name in re.findall(r"`(test_\w+)`", text) if f"def {name}(" not in tests] == []


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"\]\(.*?\)|[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_linked_headings_exist(page):
    links = re.findall(r"\]\(([^):#]*)#([^)]+)\)", page.read_text())
    assert [(path, name) for path, name in links if name not in anchors(page.parent / (path or page.name))] == []


def test_the_library_example_prints_tags(simulate, cleanup):
    door = simulate("dl990")
    door.place("mifare")
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)[1]
    program = example.replace("/dev/ttyUSB0", door.host.port)
    assert door.host.port in program
    process = cleanup.enter_context(subprocess.Popen([sys.executable, "-u", "-c", program], stdout=subprocess.PIPE))
    cleanup.callback(process.kill)
    assert process.stdout.readline() == b"iso14443a 160FF47F\n"
