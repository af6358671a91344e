"""Latency, throughput and memory of the three programs, in interleaved rounds."""

import time
from dataclasses import dataclass
from statistics import median, quantiles

from benchmarks.speed import report, stage
from benchmarks.speed.stage import Contender, Stage, sighting

PORTS, TAGS = 8, 1000
TAPS, BETWEEN_TAPS = 1000, 0.005
# The script's client holds at most 65,535 messages, and would drop the rest.
BURST, BATCHED_BURST = 48_000, 240_000
CONTENDERS: dict[str, Contender] = {
    "gateway": stage.gateway,
    "bare script": stage.script,
    "Node-RED": stage.node_red,
    "gateway, `batch = 0.1`": stage.batching_gateway,
}


@dataclass
class Figures:
    median_ms: float
    p99_ms: float
    per_second: float
    rest_mib: float
    peak_mib: float


def _tap_times(scene: Stage) -> list[float]:
    written = []
    for number in range(TAPS):
        time.sleep(BETWEEN_TAPS)
        frame, host = sighting(number // PORTS), scene.readers[number % PORTS].host
        written.append(time.time())
        host.send(frame)
    return [1000 * (came - wrote) for came, wrote in zip(scene.subscriber.take(TAPS), written, strict=True)]


def measure(broker: int, contender: Contender) -> Figures:
    with Stage(broker) as scene:
        scene.plug(PORTS, mode="auto")
        process = contender(scene)
        time.sleep(1)
        rest = process.resident_mib()
        # Warms up Node's compiler, and brings all the tags into the field.
        scene.pour(8000, TAGS)
        scene.subscriber.take(8000)
        time.sleep(1.5)
        taps = _tap_times(scene)
        burst, began = BATCHED_BURST if contender is stage.batching_gateway else BURST, time.time()
        scene.pour(burst, TAGS)
        times = scene.subscriber.take(burst)
        assert len(times) == burst, "events were repeated"
        return Figures(median(taps), quantiles(taps, n=100)[98], burst / (times[-1] - began), rest, process.peak_mib())


def run(broker: int, rounds: int) -> None:
    results: dict[str, list[Figures]] = {name: [] for name in CONTENDERS}
    for _ in range(rounds):
        for name, contender in CONTENDERS.items():
            results[name].append(measure(broker, contender))
    columns = ("Tap, median", "Tap, p99", "Events a second", "Memory at rest", "Peak memory")
    report.heading(f"Side by side: medians of {rounds} rounds", "", *columns)
    medians = [
        Figures(*map(median, zip(*(vars(each).values() for each in runs), strict=True))) for runs in results.values()
    ]
    for name, each in zip(results, medians, strict=True):
        times = (f"{each.median_ms:.2f} ms", f"{each.p99_ms:.2f} ms")
        report.row(name, *times, f"{each.per_second:,.0f}", f"{each.rest_mib:.0f} MiB", f"{each.peak_mib:.0f} MiB")
    ours, script, node_red, batched = medians
    report.targets("Ratios")
    ratio = ours.median_ms / script.median_ms
    report.verdict("Tap to subscriber, median", f"{ratio:.2f} times the script", "at most 1.3", ratio <= 1.3)
    ratio = ours.p99_ms / node_red.p99_ms
    report.verdict("Tap to subscriber, p99", f"{ratio:.2f} times Node-RED", "below 1", ratio < 1)
    for figure, each, least in (("Events a second", ours, 1.8), ("Events a second, batched", batched, 6)):
        ratio = each.per_second / script.per_second
        measured = f"{ratio:.2f} times the script, {each.per_second / node_red.per_second:.2f} times Node-RED"
        report.verdict(figure, measured, f"at least {least} times the script", ratio >= least)
    report.verdict("Memory at rest", f"{ours.rest_mib:.1f} MiB", "50 MiB", ours.rest_mib <= 50)
    peak = max(ours.peak_mib, batched.peak_mib)
    report.verdict("Memory in a burst", f"{peak:.1f} MiB", "64 MiB", peak <= 64)
