"""Says why a port won't open, and what to do about it."""

import errno
import grp
import os
from contextlib import suppress
from pathlib import Path

from drivers.values import printable


def explain_open_failure(name: str, error: BaseException) -> str:
    if "://" in name:
        return f"can't connect to {name}: {error}; check the address and the serial server"
    code = getattr(error, "errno", None)
    if code in (errno.ENOENT, errno.ENXIO, errno.ENODEV):
        return f"port {name} is missing; plug the reader in, or look for its name in /dev/serial/by-id"
    if code in (errno.EACCES, errno.EPERM):
        return (
            f"port {name} is forbidden; add the user to its group "
            f"(sudo usermod -aG {_group_of(name)} $USER) and log in again"
        )
    if code in (errno.EAGAIN, errno.EBUSY):
        return f"port {name} is busy; stop {_holder_of(name)}, which holds it"
    return f"port {name} can't be opened as a serial device: {error}"


def _group_of(name: str) -> str:
    with suppress(OSError, KeyError):
        if group := Path(name).stat().st_gid:
            return grp.getgrgid(group).gr_name
    return "dialout"


def lock_holder(path: Path) -> str | None:
    """/proc/locks names the holder of a lock even where we may not see that process's descriptors."""
    with suppress(OSError, ValueError):
        file = path.stat()
        identity = f"{os.major(file.st_dev):02x}:{os.minor(file.st_dev):02x}:{file.st_ino}"
        for line in Path("/proc/locks").read_text().splitlines():
            *_, process, locked, _start, _end = line.split()
            if locked == identity:
                return _describe_process(process)
    return None


def _holder_of(name: str) -> str:
    if holder := lock_holder(Path(name)):
        return holder
    target = os.path.realpath(name)
    for descriptors in Path("/proc").glob("[0-9]*/fd"):
        with suppress(OSError):
            if any(str(descriptor.readlink()) == target for descriptor in descriptors.iterdir()):
                return _describe_process(descriptors.parent.name)
    return f"the program that `sudo fuser -v {name}` names"


def _describe_process(process: str) -> str:
    with suppress(OSError):
        return f"{printable(Path('/proc', process, 'comm').read_bytes())} (process {process})"
    return f"process {process}"
