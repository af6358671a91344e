"""A small disk that only the gateway under test can see: a tmpfs in a private mount namespace."""

import errno
import shutil
import subprocess
from pathlib import Path

import pytest


class SmallDisk:
    def __init__(self, mount_point):
        if not (shutil.which("unshare") and shutil.which("nsenter")):
            pytest.skip("left out: it needs Linux's unshare and nsenter")
        mount_point.mkdir()
        self._mount_point = mount_point
        script = 'mount -t tmpfs -o size=16m tmpfs "$0" && echo mounted && read line'
        self._holder = subprocess.Popen(
            ["unshare", "--user", "--map-root-user", "--mount", "sh", "-c", script, mount_point],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        if (answer := self._holder.stdout.readline().strip()) != "mounted":
            self.close()
            pytest.skip(f"left out: a private mount namespace is not permitted here ({answer})")
        # Put before a command that is to see the disk.
        self.wrapper = ("nsenter", f"--target={self._holder.pid}", "--user", "--mount", "--preserve-credentials")
        # The disk, as the test sees it.
        self.path = Path(f"/proc/{self._holder.pid}/root{mount_point}")

    def fill(self):
        with (self.path / "filler").open("wb", buffering=0) as filler, pytest.raises(OSError) as full:  # noqa: PT011
            filler.writelines([bytes(4096)] * 4097)
        assert full.value.errno == errno.ENOSPC

    def free(self):
        (self.path / "filler").unlink()

    def remount(self, mode):
        subprocess.run([*self.wrapper, "mount", "-o", f"remount,bind,{mode}", self._mount_point], check=True)

    def close(self):
        self._holder.communicate()
