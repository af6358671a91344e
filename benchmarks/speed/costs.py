"""What the gateway costs when idle, for a command, at start, and for an event as ports and tags grow."""

import random
import time
from statistics import median

from benchmarks.speed import report
from benchmarks.speed.processes import wait_until
from benchmarks.speed.stage import Stage, gateway
from gateway.config.model import MqttConfig
from gateway.mqtt.client import Client

IDLE_FOR, COMMANDS, EVENTS = 10, 200, 64_000


def idle(broker: int) -> tuple[float, int]:
    """Percent of one core, and bytes written to disk."""
    with Stage(broker) as scene:
        scene.plug(8)
        process = scene.start_gateway()
        scene.wait_online()
        time.sleep(1)
        cpu, written = process.cpu_seconds(), process.bytes_written()
        time.sleep(IDLE_FOR)
        return 100 * (process.cpu_seconds() - cpu) / IDLE_FOR, process.bytes_written() - written


def _is_answered(client: Client) -> bool:
    client.publish("rfid/bench/reader/r0/command/info", b"{}")
    return bool(list(client.messages(0.5)))


def command_overhead_ms(broker: int, driver: str, mode: str, command: str) -> float:
    """The round trip over MQTT, less the time that the same command takes through the library."""
    with Stage(broker) as scene:
        scene.plug(1, driver, mode=mode)
        own, whole = [], []
        with scene.readers[0].open() as reader:
            for _ in range(COMMANDS):
                began = time.perf_counter()
                reader.run(command)
                own.append(time.perf_counter() - began)
        scene.start_gateway(poll_interval=1)
        scene.wait_online()
        with Client(MqttConfig(url=(f"mqtt://127.0.0.1:{broker}",))) as client:
            client.subscribe("rfid/bench/reader/r0/reply")
            # Until the gateway has subscribed, a command reaches nobody.
            wait_until(lambda: _is_answered(client), "the gateway's first reply")
            for number in range(COMMANDS):
                time.sleep(random.uniform(0.005, 0.02))
                began = time.perf_counter()
                client.publish(f"rfid/bench/reader/r0/command/{command}", b'{"id": %d}' % number)
                assert b'"ok":true' in next(client.messages(5)).payload
                whole.append(time.perf_counter() - began)
    return 1000 * (median(whole) - median(own))


def start_to_first_event(broker: int) -> float:
    with Stage(broker) as scene:
        scene.plug(8, mode="auto")
        scene.readers[0].place("icode")
        began = time.time()
        scene.start_gateway()
        return scene.subscriber.take(1)[0] - began


def event_cost_us(broker: int, ports: int, tags: int) -> float:
    """Processor time for each event, with the tags already present."""
    with Stage(broker) as scene:
        scene.plug(ports, mode="auto")
        process = gateway(scene)
        scene.pour(16_000, tags)
        scene.subscriber.take(16_000)
        cpu = process.cpu_seconds()
        scene.pour(EVENTS, tags)
        scene.subscriber.take(EVENTS)
        return 1e6 * (process.cpu_seconds() - cpu) / EVENTS


def run(broker: int, rounds: int) -> None:
    report.targets(f"Costs: medians of {rounds} rounds")
    idles = [idle(broker) for _ in range(rounds)]
    cpu, written = median(each[0] for each in idles), max(each[1] for each in idles)
    report.verdict("Idle, eight readers polled ten times a second", f"{cpu:.1f}% of a core", "under 3%", cpu < 3)
    report.verdict("Written to disk while idle", f"{written} bytes", "none", written == 0)
    for driver, mode, command in (("dl990", "poll", "beep"), ("firmsys", "auto", "info")):
        extra = median(command_overhead_ms(broker, driver, mode, command) for _ in range(rounds))
        report.verdict(f"A command's round trip, {mode} mode", f"{extra:.1f} ms over the reader's", "5 ms", extra <= 5)
    start = median(start_to_first_event(broker) for _ in range(rounds))
    report.verdict("Start to first event", f"{start:.2f} s", "under 1 s", start < 1)
    runs = [[event_cost_us(broker, *size) for size in ((8, 1000), (64, 1000), (8, 10_000))] for _ in range(rounds)]
    base, *larger = map(median, zip(*runs, strict=True))
    for figure, cost in zip(("64 ports against 8", "10,000 tags present against 1,000"), larger, strict=True):
        measured = f"{cost / base:.2f} times: {cost:.0f} against {base:.0f} µs an event"
        report.verdict(figure, measured, "1.5 times", cost <= 1.5 * base)
