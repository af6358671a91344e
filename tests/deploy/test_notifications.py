"""What the real process tells systemd, heard on a datagram socket."""

import os
import socket
from contextlib import suppress

import pytest

from tests.support.waiting import PATIENCE, wait_until

INTERVAL = 2
FEED = "WATCHDOG=1"


class Systemd:
    def __init__(self, listener):
        self._listener = listener
        self.env = {"NOTIFY_SOCKET": listener.getsockname(), "WATCHDOG_USEC": str(INTERVAL * 10**6)}

    def hear(self, timeout=PATIENCE):
        self._listener.settimeout(timeout)
        with suppress(TimeoutError, BlockingIOError):
            return self._listener.recv(100).decode()

    def forget(self):
        while self.hear(0):
            pass

    def expect_feeding(self):
        """For twice as long as a stuck thread would go unnoticed."""
        self.forget()
        assert [self.hear() for _ in range(8)] == [FEED] * 8

    def expect_starving(self):
        self.forget()
        assert self.hear(INTERVAL) is None


@pytest.fixture
def systemd(tmp_path_factory):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        # Not in tmp_path, which may be too long for a socket's name.
        listener.bind(str(tmp_path_factory.mktemp("sd") / "notify"))
        yield Systemd(listener)


@pytest.fixture
def hang_the_disk(cleanup):
    """Opening a FIFO blocks as a dying SD card does. Calling the result lets it go on."""

    def hang(path):
        path.parent.mkdir(exist_ok=True)
        os.mkfifo(path)
        return lambda: cleanup.callback(os.close, os.open(path, os.O_RDONLY | os.O_NONBLOCK))

    return hang


def test_it_is_ready_with_no_broker_and_no_reader(systemd, configure, new_broker, tmp_path):
    missing = {"driver": "dl990", "port": str(tmp_path / "unplugged")}
    gateway = configure(new_broker(), readers={"door": missing}).start(env=systemd.env)
    assert [systemd.hear(), systemd.hear()] == ["READY=1", FEED]
    gateway.stop()
    wait_until(lambda: systemd.hear(0) == "STOPPING=1")


def test_a_bad_config_is_never_ready(systemd, configure, new_broker):
    gateway = configure(new_broker(), mqtt={"keepalive": "soon"}).start(env=systemd.env)
    assert gateway.process.wait(PATIENCE) == 2
    assert systemd.hear(0) is None


def test_the_watchdog_is_fed_through_an_outage_of_broker_and_reader(systemd, configure, broker, mqtt, simulate):
    door = simulate("dl990")
    gateway = configure(broker, readers={"door": door.config}).start(env=systemd.env)
    mqtt.wait_online("door")
    broker.stop()
    door.host.unplug()
    gateway.wait_for_log("can't connect")
    gateway.wait_for_log("door: offline")
    systemd.expect_feeding()
    assert "no progress" not in gateway.log


def test_the_watchdog_starves_while_a_worker_is_stuck(systemd, configure, broker, mqtt, simulate, hang_the_disk):
    door = simulate("dl990")
    gateway = configure(broker, readers={"door": {**door.config, "allow": ["configure"]}}).start(env=systemd.env)
    mqtt.wait_online("door")
    release = hang_the_disk(gateway.state / "line-settings.json.new")
    mqtt.publish("reader/door/command/set_baud", {"baud": 19200})
    mqtt.wait_for_problem(f"no progress in: port {door.config['port']}")
    systemd.expect_starving()
    release()
    assert systemd.hear() == FEED


@pytest.mark.mosquitto
def test_the_watchdog_starves_while_the_uplink_is_stuck(systemd, configure, new_broker, simulate, hang_the_disk):
    # With so long a name, each event is too big for this broker, and the uplink sets it aside in a file.
    door = simulate("dl990")
    gateway = configure(new_broker().start("max_packet_size 300"), readers={"d" * 64: door.config})
    release = hang_the_disk(gateway.state / "set-aside.jsonl")
    door.place("mifare")
    gateway.start(env=systemd.env).wait_for_log("no progress in: uplink")
    systemd.expect_starving()
    release()
    assert systemd.hear() == FEED
