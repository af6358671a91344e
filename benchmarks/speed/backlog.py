"""Memory with a backlog, and how fast it drains."""

import signal
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.speed import report
from benchmarks.speed.processes import start_mosquitto
from benchmarks.speed.slow_link import slow_link
from benchmarks.speed.stage import Stage, gateway
from gateway.demo.broker import free_port


def drain(broker: int, events: int, round_trip: float = 0) -> tuple[float, float]:
    """Events a second, and the peak MiB. The gateway itself fills its outbox, while its broker is away."""
    with Stage(broker) as scene:
        scene.plug(8, mode="auto")
        settings = {"events": ["read"], "depart_after": 3600}
        process = gateway(scene, broker=free_port())
        scene.pour(events, 1000)
        time.sleep(1)
        scene.write_config(slow_link(scene, broker, round_trip) if round_trip else broker, **settings)
        process.popen.send_signal(signal.SIGHUP)
        times = scene.subscriber.take(events, timeout=600)
        return events / (times[-1] - times[0]), process.peak_mib()


def run(broker: int, _rounds: int) -> None:
    (small, _), (large, peak) = drain(broker, 100_000), drain(broker, 1_000_000)
    report.targets("A backlog: one run each")
    report.verdict("Draining 100,000 events", f"{small:,.0f} a second", "5,000", small >= 5000)
    report.verdict(
        "Draining 1,000,000", f"{large:,.0f} a second", "5,000, and as fast", large >= max(5000, 0.9 * small)
    )
    report.verdict("Peak memory with 1,000,000 waiting", f"{peak:.1f} MiB", "64 MiB", peak <= 64)
    rate = drain(broker, 4000, round_trip=0.05)[0]
    report.row("Over a 50 ms round trip, with Mosquitto's window of 20", f"{rate:,.0f} a second", "", "")
    with ExitStack() as stack:
        wide = start_mosquitto(stack, Path(stack.enter_context(TemporaryDirectory())), "max_inflight_messages 500")
        rate = drain(wide, 48_000, round_trip=0.05)[0]
    report.row("The same with `max_inflight_messages 500`", f"{rate:,.0f} a second", "", "")
