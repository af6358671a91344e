"""Runs the gateway with a probe in it: `start(wrapper=instrumented(fake_clock, path))`."""

import ctypes
import json
import os
import runpy
import select
import sys
import threading
import time
from pathlib import Path


def instrumented(probe, path):
    # -P keeps this folder's modules from shadowing the standard library's.
    return sys.executable, "-P", __file__, probe.__name__, path


def fake_clock(path):
    """The JSON file at `path` gives the wall clock's `offset`, and whether the kernel calls it `synced`."""
    real_time_ns = time.time_ns

    def setting(name):
        return json.loads(path.read_text())[name]

    time.time_ns = lambda: real_time_ns() + setting("offset") * 10**9
    time.time = lambda: time.time_ns() / 1e9
    # adjtimex(2): TIME_OK is 0, and TIME_ERROR is 5.
    ctypes.CDLL.adjtimex = staticmethod(lambda _timex: 0 if setting("synced") else 5)


def note_waits(path):
    """Each time that the uplink is about to wait, append the time and the id of the latest event posted to it."""
    from gateway.mqtt.uplink import Uplink
    from gateway.outbox.record import Record

    real_post, real_select = Uplink.post, select.select
    notes = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    latest = "none-0"

    def post(uplink, *items):
        nonlocal latest
        real_post(uplink, *items)
        if isinstance(items[-1], Record):
            latest = json.loads(items[-1].lines)["id"]

    def noted_select(*arguments):
        if isinstance(threading.current_thread(), Uplink):
            os.write(notes, f"{latest} {time.monotonic()}\n".encode())
        return real_select(*arguments)

    Uplink.post, select.select = post, noted_select


if __name__ == "__main__":
    _, probe_name, probe_path, *sys.argv = sys.argv
    globals()[probe_name](Path(probe_path))
    runpy.run_path(sys.argv[0], run_name="__main__")
