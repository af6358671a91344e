import argparse
import os
import platform
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.speed import backlog, costs, detection, recovery, side_by_side
from benchmarks.speed.processes import start_mosquitto, stolen_seconds

PARTS = {
    "side-by-side": side_by_side.run,
    "costs": costs.run,
    "backlog": backlog.run,
    "detection": detection.run,
    "recovery": recovery.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Needs Linux, mosquitto, mosquitto-clients and npm.")
    parser.add_argument("--only", action="append", choices=PARTS, help="Run just this part; may be repeated.")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print("A pseudo-terminal ignores baud. A real port at 115200 carries at most 960 reads a second.")
    with ExitStack() as stack:
        broker = start_mosquitto(stack, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        for part in options.only or PARTS:
            began, stolen = time.monotonic(), stolen_seconds()
            PARTS[part](broker, options.rounds)
            share = (stolen_seconds() - stolen) / (time.monotonic() - began) / (os.cpu_count() or 1)
            print(f"\nThe host took {share:.0%} of the processor time. More than a few percent spoils the figures.")


main()
