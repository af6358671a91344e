"""From a card entering the field to its event, with simulators paced to their baud rate."""

import random
import time
from statistics import median

from benchmarks.speed import report
from benchmarks.speed.stage import Stage
from drivers.registry import driver_names, load_plugin
from drivers.simulated import SimulatedReader
from drivers.simulation.wallet import make_card

TAPS = 30


def least_ms(simulated: SimulatedReader, kind: str) -> float:
    """The time on the wire of the frames that find a new card, its confirmation included."""
    card, carried = make_card(kind), [0]

    def count(request: bytes, reply: bytes) -> bytes:
        carried[0] += len(request) + len(reply)
        return reply

    with simulated.open(protocols=[card.protocol]) as reader:
        # A first scan may also set the reader up.
        reader.scan()
        simulated.field.place(card)
        simulated.simulator.tamper = count
        assert reader.scan()
    simulated.field.clear()
    return 1000 * carried[0] * 10 / simulated.simulator.baud


def detection_ms(broker: int, driver: str, kind: str, **settings: object) -> float:
    with Stage(broker) as scene:
        scene.plug(1, driver)
        simulated, times = scene.readers[0], []
        simulated.host.paced = True
        scene.start_gateway(None, events=["arrived"], **settings)
        scene.wait_online()
        for number in range(TAPS):
            time.sleep(random.uniform(0.05, 0.15))
            began = time.time()
            simulated.place(kind, f"{make_card(kind).uid_hex[:-2]}{number + 1:02X}")
            times.append(1000 * (scene.subscriber.take(1)[0] - began))
            simulated.field.clear()
    return median(times)


def run(broker: int, _rounds: int) -> None:
    columns = ("Driver", "Card", "Its frames need", "One protocol, `poll_interval = 0`", "Default settings")
    report.heading(f"Card to event: medians of {TAPS} taps", *columns)
    for driver in driver_names():
        plugin = load_plugin(driver)
        if "poll" not in plugin.settings.modes:
            continue
        for kind in [kind for kind in ("mifare", "icode", "uhf") if kind in plugin.load_simulator().sees][:2]:
            with Stage(broker) as scene:
                scene.plug(1, driver)
                least = least_ms(scene.readers[0], kind)
            eager = detection_ms(broker, driver, kind, protocols=[make_card(kind).protocol], poll_interval=0)
            report.row(driver, kind, *(f"{ms:.0f} ms" for ms in (least, eager, detection_ms(broker, driver, kind))))
