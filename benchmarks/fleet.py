"""Runs a fleet of gateways against three nats-server nodes, kills one node, and counts events lost and repeated.

It fails if a gateway loses an event, or if the fleet does not catch up after the kill. What the broker loses after
acknowledging it is reported, but is no failure of the gateway's.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import pairwise
from pathlib import Path

from benchmarks.fleet_consumer import Consumer
from benchmarks.nats_cluster import NATS_SERVER, Node, start_cluster
from benchmarks.wiretap import EventKey, Wiretap
from drivers.simulated import SimulatedReader
from gateway.cli.check import toml_lines
from gateway.outbox.store import Store
from gateway.state import StateFolder

NODES = 3
READS_PER_SECOND = 2
LONGEST_WAIT = 120.0
# Longer than the 30 s after which nats-server delivers a message again.
QUIET_FOR = 40.0


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fleet", description=__doc__)
    parser.add_argument("--gateways", type=int, default=50, choices=range(1, 101), metavar="1..100")
    parser.add_argument("--seconds", type=int, default=40, choices=range(4, 601), metavar="4..600", help="of reading")
    parser.add_argument("--kill", default="leader", choices=("leader", "follower", "none"), help="of the messages")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder, in which the logs stay")
    options = parser.parse_args()
    if not NATS_SERVER:
        sys.exit("nats-server is missing; on Debian: apt install nats-server")
    if options.keep and options.keep.exists():
        parser.error(f"{options.keep} exists already")
    with ExitStack() as on_exit:
        folder = (options.keep or Path(on_exit.enter_context(tempfile.TemporaryDirectory()))).absolute()
        folder.mkdir(parents=True, exist_ok=True)
        return run(folder, options.gateways, options.seconds, options.kill, on_exit)


def run(folder: Path, size: int, seconds: int, kill: str, on_exit: ExitStack) -> int:
    nodes = start_cluster(folder, NODES, on_exit)
    # One on each node, so that one has to fail over and the others don't.
    consumers = []
    for number, node in enumerate(nodes):
        consumers.append(Consumer(f"consumer-on-{node.name}", starting_at(number, [each.mqtt_port for each in nodes])))
        on_exit.callback(consumers[-1].stop)
        require(lambda: consumers[-1].subscribed, "a consumer's subscription")

    tap = Wiretap()
    ports = [tap.listen_for(node.mqtt_port) for node in nodes]
    fleet = on_exit.enter_context(ExitStack())
    readers = [start_gateway(folder / f"gw{number}", starting_at(number, ports), fleet) for number in range(size)]
    require(lambda: all_connected(folder, size), "every gateway's connection")

    for reader in readers:
        reader.place("mifare")
    require(lambda: len(tap.latest) == size, "an event from every gateway")
    time.sleep(seconds / 4)
    if kill != "none":
        victim = choose_victim(nodes, leader=kill == "leader")
        victim.kill()
        print(f"killed {victim.name}, a {kill} of the message stream, with SIGKILL", flush=True)
    killed_at = time.monotonic()
    time.sleep(seconds * 3 / 4)
    for reader in readers:
        reader.field.clear()

    caught_up = wait_for(lambda: all_acknowledged(tap))
    fleet.close()
    wait_for(lambda: all(has_all_that_will_come(consumer, tap) for consumer in consumers))
    for consumer in consumers:
        consumer.stop()
    lost = report_on_gateways(tap, {key for state in folder.glob("gw*/state") for key in events_in_outbox(state)})
    for consumer in consumers:
        report_on_consumer(consumer, tap, killed_at)
    if not caught_up:
        print(f"the fleet had not caught up {LONGEST_WAIT:g} s after the last event")
    return 0 if caught_up and not lost else 1


def starting_at(number: int, ports: list[int]) -> list[int]:
    first = number % len(ports)
    return ports[first:] + ports[:first]


def start_gateway(folder: Path, ports: list[int], on_exit: ExitStack) -> SimulatedReader:
    folder.mkdir()
    reader = on_exit.enter_context(SimulatedReader("dl990", folder / "port"))
    reading = {"events": ["arrived", "read", "departed"], "poll_interval": 1 / READS_PER_SECOND, "timeout": 2}
    config = {
        "gateway": {"id": folder.name, "state_dir": "state"},
        "mqtt": {"url": [f"mqtt://127.0.0.1:{port}" for port in ports], "version": "3.1.1"},
        "readers": {"door": reader.config | reading},
    }
    (folder / "config.toml").write_text("\n".join(toml_lines(config)))
    with (folder / "log").open("w") as log:
        command = [sys.executable, "-m", "gateway", "run", "--config", str(folder / "config.toml")]
        process = on_exit.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
    on_exit.callback(process.kill)
    # Started all at once, they would starve the cluster of processor time before the test begins.
    require(lambda: "starts" in (folder / "log").read_text(), f"the start of {folder.name}")
    return reader


def all_connected(folder: Path, size: int) -> bool:
    return sum("connected to" in log.read_text() for log in folder.glob("gw*/log")) == size


def choose_victim(nodes: list[Node], *, leader: bool) -> Node:
    require(lambda: "leader" in nodes[0].message_stream(), "a leader of the message stream")
    name = nodes[0].message_stream().get("leader")
    return next(node for node in nodes if (node.name == name) == leader)


def events_in_outbox(state: Path) -> Iterator[EventKey]:
    with closing(Store(StateFolder(state))) as store:
        row = 0
        while page := store.page_after(row):
            row = page[-1].row
            yield from ((event["run"], event["seq"]) for event in (json.loads(record.lines) for record in page))


def events_made(tap: Wiretap, waiting: Iterable[EventKey] = ()) -> set[EventKey]:
    """`seq` has no gaps, so a gateway's last event says which others there were."""
    sent = [(event["run"], event["seq"]) for event in list(tap.latest.values())]
    last_of = dict(sorted([*sent, *waiting]))
    return {(run, seq) for run, last in last_of.items() for seq in range(1, last + 1)}


def all_acknowledged(tap: Wiretap) -> bool:
    ended = all(last["type"] == "departed" for last in list(tap.latest.values()))
    return ended and all(key in tap.acknowledged_at for key in events_made(tap))


def has_all_that_will_come(consumer: Consumer, tap: Wiretap) -> bool:
    return len(consumer.received) >= len(tap.acknowledged_at) or time.monotonic() - consumer.received_at > QUIET_FOR


def report_on_gateways(tap: Wiretap, waiting: set[EventKey]) -> int:
    """Returns how many events they lost."""
    made, acknowledged = events_made(tap, waiting), tap.acknowledged_at.copy()
    lost = len(made - acknowledged.keys() - waiting)
    print(
        f"{len(tap.latest)} gateways: made {len(made)} events, acknowledged {len(acknowledged)},",
        f"still in an outbox {len(waiting - acknowledged.keys())}, lost {lost}, resends {tap.sent_again},",
        f"longest between two acknowledgements {longest_pause(acknowledged):.1f} s",
    )
    return lost


def report_on_consumer(consumer: Consumer, tap: Wiretap, killed_at: float) -> None:
    lost = sorted(at - killed_at for key, at in tap.acknowledged_at.copy().items() if key not in consumer.received)
    when = f" (acknowledged {lost[0]:+.1f} to {lost[-1]:+.1f} s from the kill)" if lost else ""
    print(
        f"{consumer.name}: received {len(consumer.received)},",
        f"repeated {consumer.received.total() - len(consumer.received)},",
        f"sessions lost {consumer.sessions_begun - 1}, acknowledged but lost {len(lost)}{when}",
    )


def longest_pause(acknowledged_at: dict[EventKey, float]) -> float:
    in_order = sorted((run, at) for (run, _), at in acknowledged_at.items())
    return max((later - at for (run, at), (other, later) in pairwise(in_order) if run == other), default=0)


def wait_for(condition: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + LONGEST_WAIT
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True


def require(condition: Callable[[], bool], what: str) -> None:
    if not wait_for(condition):
        sys.exit(f"gave up waiting for {what}; --keep FOLDER keeps the logs")


if __name__ == "__main__":
    sys.exit(main())
