"""How soon a fault is noticed or over, and how long `probe` takes. Each figure is the worst of all drivers."""

import json
import random
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.speed import report
from benchmarks.speed.processes import wait_until
from benchmarks.speed.stage import Stage
from drivers.registry import driver_names, load_plugin
from drivers.simulation.wallet import make_card


def replug_and_hang(broker: int, driver: str, mode: str) -> tuple[float, float]:
    """Seconds from a replug to the resting tag's event, and from a hang to the status `offline`."""
    with Stage(broker) as scene:
        scene.plug(1, driver, mode=mode)
        (reader,) = scene.readers
        simulator = reader.simulator
        reader.place(next(kind for kind in simulator.sees if make_card(kind).protocol in simulator.settings.protocols))
        scene.start_gateway(events=["arrived"])
        scene.subscriber.take(1)
        reader.host.unplug()
        # Long enough for the back-off to reach its longest pause.
        time.sleep(random.uniform(2, 3))
        began = time.time()
        reader.host.plug()
        replug = scene.subscriber.take(1)[0] - began
        if "poll" not in simulator.settings.modes:
            # A reader that only talks is online while its port is open.
            return replug, 0
        time.sleep(1)
        reader.host.hung, began = True, time.time()
        wait_until(lambda: "no reply" in (scene.folder / "log").read_text(), "the reader to go offline")
        return replug, time.time() - began


def probe_seconds(broker: int) -> float:
    """Five readers at their least likely speeds, and one silent port."""
    with Stage(broker) as scene:
        pollable = [name for name in driver_names() if "poll" in load_plugin(name).settings.modes]
        drivers = sorted(pollable, key=lambda name: -len(load_plugin(name).bauds))[:6]
        for driver in drivers:
            scene.plug(1, driver, baud=load_plugin(driver).bauds[-1])
        scene.readers[-1].host.hung = True
        command = [str(Path(sys.executable).with_name("rfid2mqtt")), "probe", "--json"]
        began = time.monotonic()
        done = subprocess.run([*command, *(each.host.port for each in scene.readers)], capture_output=True, check=True)
        assert [each["driver"] for each in json.loads(done.stdout)] == [*drivers[:5], None]
        return time.monotonic() - began


def run(broker: int, _rounds: int) -> None:
    runs = [replug_and_hang(broker, name, mode) for name in driver_names() for mode in load_plugin(name).settings.modes]
    replug, hang = map(max, zip(*runs, strict=True))
    report.targets("Recovery: the worst of one run for each driver and mode")
    report.verdict("From a replug to reading again", f"{replug:.1f} s", "3 s", replug <= 3)
    report.verdict("From a hang to `offline`", f"{hang:.1f} s", "10 s", hang <= 10)
    seconds = probe_seconds(broker)
    report.verdict(
        "`probe` of five readers at unlikely speeds and a silent port", f"{seconds:.1f} s", "30 s", seconds < 30
    )
