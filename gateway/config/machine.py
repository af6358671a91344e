"""The defaults that depend on the machine."""

import hashlib
import os
import re
import socket
import uuid
from contextlib import suppress
from pathlib import Path


def _hardware_identity() -> bytes:
    """Something that a cloned SD card does not carry with it: the board's serial, else a built-in MAC."""
    network_cards = sorted(Path("/sys/class/net").glob("*/device"))
    for path in (Path("/proc/device-tree/serial-number"), *(card.with_name("address") for card in network_cards)):
        with suppress(OSError):
            return path.read_bytes()
    node = uuid.getnode()
    # With this bit set, Python found no address and made one up, which would differ at each start.
    return b"" if node & 1 << 40 else node.to_bytes(6)


def default_id() -> str:
    host = re.sub(r"[^A-Za-z0-9_-]", "-", socket.gethostname().partition(".")[0])[:50]
    return f"{host}-{hashlib.sha256(_hardware_identity()).hexdigest()[:6]}"


def default_state_dir() -> Path:
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.partition(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "rfid2mqtt"
