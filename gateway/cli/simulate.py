"""`rfid2mqtt simulate`."""

import fcntl
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InvalidRequest
from drivers.registry import driver_names, load_plugin
from gateway.cli.check import toml_lines
from gateway.cli.common import BAD_USAGE, fail, tell

if TYPE_CHECKING:
    from gateway.cli.hand import Action, Hand


def simulate(
    driver: Annotated[str, typer.Argument(metavar="DRIVER", help="Whose reader.", autocompletion=driver_names)],
    settings: Annotated[
        list[str] | None, typer.Argument(metavar="NAME=VALUE", help="The reader's settings, such as baud=19200.")
    ] = None,
    port: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Where the port appears. Default: ~/.cache/rfid2mqtt/DRIVER.")
    ] = None,
    script: Annotated[Path | None, typer.Option(metavar="FILE", help="Lines to obey before the keyboard's.")] = None,
) -> None:
    """Run one simulated reader on a pseudo-terminal, and place cards on it from the keyboard or a script."""
    from drivers.simulated import SimulatedReader
    from gateway.cli.assignments import parse_assignments
    from gateway.cli.hand import Hand
    from gateway.schema import flat_schema

    driver = driver.strip().lower()
    try:
        properties = flat_schema(load_plugin(driver).settings)["properties"]
    except InvalidRequest as error:
        fail(f"DRIVER {error}", BAD_USAGE)
    del properties["driver"], properties["port"]
    port = (port or _cache_folder() / driver).absolute()
    try:
        reader = SimulatedReader(driver, port, **parse_assignments(settings or (), properties))
    except InvalidRequest as error:
        fail(error, BAD_USAGE)
    hand = Hand(reader)
    actions = _read_script(script, hand) if script else []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), _claimed(port), reader:
        print("\n".join(toml_lines(reader.config, f"readers.{driver}")).lstrip(), flush=True)
        tell("")
        tell("Put those lines in the gateway's config.")
        if sys.stdin.isatty():
            hand.help()
        for action in actions:
            action()
        _obey_input(hand)


def _cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "rfid2mqtt"


@contextmanager
def _claimed(port: Path) -> Iterator[None]:
    """The port replaces whatever has its name, which may only be the link that a killed simulator left."""
    if os.path.lexists(port) and not (
        port.is_symlink() and str(port.readlink()).startswith(("/dev/pts/", "/dev/ttys"))
    ):
        fail(f"{port} exists and is no simulator's port; give another --port", BAD_USAGE)
    lock_path = Path(f"{port}.lock")
    try:
        port.parent.mkdir(parents=True, exist_ok=True)
        lock = lock_path.open("a")
    except OSError as error:
        fail(f"can't make {port}: {error.strerror}; give another --port", BAD_USAGE)
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            fail(f"another simulator has {port}; give another --port", BAD_USAGE)
        try:
            yield
        finally:
            lock_path.unlink(missing_ok=True)


def _read_script(path: Path, hand: "Hand") -> list["Action"]:
    """Every line is checked before the first is obeyed."""
    try:
        lines = path.read_text("utf-8-sig", "replace").splitlines()
    except OSError as error:
        fail(f"can't read {path}: {error.strerror}", BAD_USAGE)
    actions = []
    for number, line in enumerate(lines, 1):
        try:
            actions.append(hand.understand(line))
        except InvalidRequest as error:
            fail(f"{path}, line {number}: {error}", BAD_USAGE)
    return actions


def _obey_input(hand: "Hand") -> None:
    # A job in the background would be stopped for reading the terminal. This way the read fails instead.
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    with suppress(OSError):
        for line in sys.stdin.buffer:
            try:
                hand.understand(line.decode(errors="replace"))()
            except InvalidRequest as error:
                if not sys.stdin.isatty():
                    fail(error, BAD_USAGE)
                tell(str(error))
        if sys.stdin.isatty():
            return
    # Ctrl-D ends it. Input that merely runs out, as a service's does at once, leaves the reader there.
    while True:
        signal.pause()
