"""What the deployment tests share: the tools they need, a copy of the source, and a machine to install on."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
DEPLOY = PROJECT / "deploy"


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(missing), reason=f"left out: it needs {' and '.join(missing)}")


def run(*command, **options):
    """Its errors come in `stdout` too."""
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.run([str(part) for part in command], stdin=subprocess.DEVNULL, **output, **options)


def succeed(*command, **options):
    result = run(*command, **options)
    assert result.returncode == 0, result.stdout
    return result.stdout


class Machine:
    """A scratch root in which `fake_systemd.py` stands in for systemd, and a source tree to install there."""

    def __init__(self, folder):
        self.root, self.source, tools = folder / "root", folder / "source", folder / "tools"
        self.config = self.root / "etc/rfid2mqtt/config.toml"
        for name in ("drivers", "gateway", "deploy"):
            shutil.copytree(PROJECT / name, self.source / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "constraints.txt", "config.example.toml", "README.md"):
            shutil.copy(PROJECT / name, self.source)
        for license_file in PROJECT.glob("LICENSE*"):
            shutil.copy(license_file, self.source)
        (self.root / "run/systemd/system").mkdir(parents=True)
        tools.mkdir()
        fake = f"{sys.executable} {Path(__file__).with_name('fake_systemd.py')} {self.root}"
        scripts = {
            "systemctl": f'case "$*" in *--root=*) exec {shutil.which("systemctl")} "$@";; esac; exec {fake} "$@"',
            "journalctl": f"cat {self.root}/run/journal",
            "udevadm": "true",
        }
        for name, script in scripts.items():
            (tools / name).write_text(f"#!/bin/sh\n{script}\n")
            (tools / name).chmod(0o755)
        self.env = {**os.environ, "PATH": f"{tools}:{os.environ['PATH']}", "PYTHON": sys.executable}

    def systemctl(self, *arguments):
        return succeed("systemctl", *arguments, "rfid2mqtt", env=self.env).strip()

    @property
    def pid(self):
        """Of the gateway, or 0."""
        return int(self.systemctl("show", "--value", "--property=MainPID"))

    @property
    def release(self):
        return (self.root / "opt/rfid2mqtt/current").resolve()

    def append(self, name, text):
        with (self.source / name).open("a") as file:
            file.write(text)

    def files(self):
        """When each installed file was last written."""
        found = (path for top in ("etc", "opt", "usr") for path in (self.root / top).rglob("*"))
        return {path: path.lstat().st_mtime_ns for path in found if path.is_symlink() or path.is_file()}
