"""Large programs that the integration tests and benchmarks run against. They are installed once, under .cache/."""

import fcntl
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

CACHE = Path(__file__).parents[1] / ".cache"


def _install_once(name: str, wanted: tuple[str, ...], install: Callable[[Path], object]) -> Path:
    folder = CACHE / name
    CACHE.mkdir(exist_ok=True)
    with (CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        receipt = folder / "installed"
        if not receipt.exists() or receipt.read_text() != repr(wanted):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            install(folder)
            receipt.write_text(repr(wanted))
    return folder


def npm_install(name: str, *packages: str) -> Path:
    """Returns the folder that holds node_modules."""
    command = ["npm", "install", "--no-audit", "--no-fund", "--no-package-lock", "--loglevel=error", "--prefix"]
    return _install_once(name, packages, lambda folder: subprocess.run([*command, folder, *packages], check=True))


def pip_install(name: str, *packages: str, python: str | Path = sys.executable) -> Path:
    """Returns the folder of a venv."""

    def install(folder: Path) -> None:
        subprocess.run([python, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "--quiet", "--no-compile", *packages], check=True)

    return _install_once(name, packages, install)
