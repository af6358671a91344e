"""Lists USB serial adapters, each by the name that is likeliest to survive a replug."""

from collections import Counter
from contextlib import suppress
from pathlib import Path


def usb_serial_ports(root: Path = Path("/")) -> list[str]:
    """Built-in ports are left out: a console, a Bluetooth chip or a UPS may be behind them."""
    devices = {
        tty.name: device for tty in sorted(root.glob("sys/class/tty/*")) if (device := _usb_device_of(tty / "device"))
    }
    # Adapters with no serial number get the same by-id name, which then leads to whichever came last.
    identities = Counter(_identity(device) for device in set(devices.values()))
    ports = []
    for name, device in devices.items():
        node = root / "dev" / name
        folders = ("by-id", "by-path") if identities[_identity(device)] == 1 else ("by-path",)
        links = (link for folder in folders for link in sorted(root.glob(f"dev/serial/{folder}/*")))
        ports.append(str(next((link for link in links if link.resolve() == node.resolve()), node)))
    return ports


def stable_name(port: str, root: Path = Path("/")) -> str:
    """The better name of a port such as /dev/ttyUSB0. Any other name is the user's choice, and stays."""
    path = Path(port)
    if path.parent != root / "dev" or path.is_symlink():
        return port
    return next((name for name in usb_serial_ports(root) if Path(name).resolve() == path.resolve()), port)


def _usb_device_of(link: Path) -> Path | None:
    if not link.exists():
        return None
    return next((folder for folder in link.resolve().parents if (folder / "idVendor").exists()), None)


def _identity(device: Path) -> tuple[bytes, ...]:
    return tuple(_attribute(device / name) for name in ("idVendor", "idProduct", "serial"))


def _attribute(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes()
    return b""
