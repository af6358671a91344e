"""What happens to ports and readers in ceilings."""

import os
import random
import shutil
import signal
import subprocess
import threading
from pathlib import Path

import pytest
import serial

from tests.support.waiting import free_port, is_listening, wait_until

STATUS, EVENTS = "reader/door/status", "reader/door/event"
SER2NET = shutil.which("ser2net", path=os.environ["PATH"] + ":/usr/sbin")


def offline_because(mqtt, words, reader="door"):
    status = mqtt.wait_for_latest(f"reader/{reader}/status", lambda status: words in status.get("reason", ""))
    assert status["state"] == "offline"
    return status["reason"]


@pytest.mark.parametrize(("driver", "mode"), [("dl990", "poll"), ("firmsys", "auto")])
def test_unplug_and_replug_as_another_device(simulate, launch, mqtt, driver, mode):
    door = simulate(driver, mode=mode)
    launch(door=door.config)
    door.place("icode")
    mqtt.wait_for("reader/door/scan")
    first_device = Path(door.host.port).resolve()
    # While this is open, the old device's number can't be given out again.
    old = os.open(first_device, os.O_RDONLY | os.O_NOCTTY)
    door.host.unplug()
    assert mqtt.wait_for(EVENTS, 2)["reason"] == "reader_offline"
    offline_because(mqtt, "is missing")
    assert mqtt.error("door", "info")["code"] == "reader_offline"
    door.host.plug()
    os.close(old)
    assert Path(door.host.port).resolve() != first_device
    assert mqtt.wait_for(EVENTS, 3)["initial"]
    mqtt.wait_online("door")
    assert len(mqtt.all("reader/door/scan")) == 1


def test_a_port_that_is_missing_at_start_is_logged_once(simulate, configure, broker, mqtt):
    door, clock = simulate("dl990"), simulate("dl990")
    door.host.unplug()
    clock.place("mifare")
    gateway = configure(broker, readers={"door": door.config, "clock": {**clock.config, "events": ["read"]}}).start()
    assert "/dev/serial/by-id" in offline_because(mqtt, "is missing")
    # The other reader's polls measure off enough time for several retries.
    mqtt.wait_for("reader/clock/event", 20)
    assert gateway.log.count("is missing") == 1
    assert len(mqtt.all(STATUS, state="offline")) <= 2
    door.host.plug()
    mqtt.wait_online("door")


def test_a_busy_port_names_the_process_that_holds_it(simulate, configure, broker, mqtt):
    door = simulate("dl990")
    with serial.Serial(door.host.port, exclusive=True):
        gateway = configure(broker, readers={"door": door.config}).start()
        assert f"(process {os.getpid()})" in offline_because(mqtt, "is busy")
        gateway.wait_for_log("is busy")
    mqtt.wait_online("door")


@pytest.mark.skipif(os.geteuid() == 0 and not shutil.which("setpriv"), reason="left out: as root it needs setpriv")
def test_a_forbidden_port_names_the_group(simulate, configure, broker, mqtt):
    door = simulate("dl990")
    Path(door.host.port).chmod(0)
    # Root ignores permissions, unless it gives that power up.
    wrapper = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.geteuid() == 0 else []
    gateway = configure(broker, readers={"door": door.config}).start(wrapper=wrapper)
    assert "usermod -aG" in offline_because(mqtt, "is forbidden")
    gateway.wait_for_log("is forbidden")
    Path(door.host.port).chmod(0o600)
    mqtt.wait_online("door")


@pytest.mark.parametrize(("driver", "mode"), [("dl990", "poll"), ("firmsys", "auto"), ("compro", "poll")])
def test_a_reader_that_hangs_goes_offline_and_delays_no_other(simulate, launch, mqtt, driver, mode):
    door, other = simulate(driver, mode=mode), simulate("dl990")
    launch(door=door.config, other={**other.config, "events": ["read"], "poll_interval": 0.02})
    other.place("mifare")
    door.host.hung = True
    offline_because(mqtt, "no reply")
    # Three timeouts have passed. A worker that shared them would have managed a handful of polls.
    assert len(mqtt.all("reader/other/event")) > 15
    door.host.hung = False
    mqtt.wait_online("door")


@pytest.mark.parametrize("driver", ["firmsys", "compro"])
def test_a_streaming_reader_that_reboots_streams_again(simulate, launch, mqtt, driver):
    door = simulate(driver, mode="auto")
    launch(door=door.config)
    door.host.send(door.simulator.reboot())
    card = door.place("icode")
    assert mqtt.wait_for(EVENTS)["tag"]["uid"] == card.uid_hex


def test_a_late_answer_becomes_no_tag(simulate, launch, mqtt):
    door = simulate("dl990")
    launch(door={**door.config, "protocols": ["iso14443a", "iso14443b"], "timeout": 0.3, "events": ["read"]})
    late = [0.4]

    def answer_late(request, reply):
        if request[3] == 0x25 and reply[3] == 0 and late:
            door.simulator.busy_for = late.pop()
        return reply

    door.simulator.tamper = answer_late
    door.place("mifare")
    mqtt.wait_for(EVENTS, 5)
    assert {event["tag"]["protocol"] for event in mqtt.all(EVENTS)} == {"iso14443a"}
    assert mqtt.result(None, "health")["readers"]["door"]["errors"] >= 1


@pytest.mark.parametrize("driver", ["rd300", "firmsys"])
def test_a_flipped_bit_in_a_poll_never_becomes_a_tag(simulate, launch, mqtt, driver):
    door = simulate(driver)
    launch(door={**door.config, "protocols": ["iso15693"], "events": ["arrived", "read"], "poll_interval": 0})
    card = door.place("icode")
    flips = list(range(48))

    def flip_every_other(_request, reply, turn=[False]):  # noqa: B006
        turn[0] ^= card.air_uid in reply
        if not (flips and turn[0] and card.air_uid in reply):
            return reply
        damaged = (int.from_bytes(card.air_uid, "little") ^ 1 << flips.pop()).to_bytes(8, "little")
        return reply.replace(card.air_uid, damaged)

    door.simulator.tamper = flip_every_other
    wait_until(lambda: not flips)
    mqtt.wait_for(EVENTS, len(mqtt.all(EVENTS)) + 2)
    assert {event["tag"]["uid"] for event in mqtt.all(EVENTS)} == {card.uid_hex}


@pytest.mark.parametrize(
    ("driver", "ghost"),
    [("rd300", "02 0A 01 00 {:02X} 22 33 44 00 00 00 00"), ("firmsys", "0C 00 00 {:02X} 22 33 44 55 66 04 E0 FF")],
)
def test_noise_in_a_stream_never_becomes_a_tag(simulate, launch, mqtt, driver, ghost):
    door = simulate(driver, mode="auto")
    launch(door=door.config)
    noise = random.Random(1)
    # Each burst even holds a frame that passes every check.
    for number in range(1, 100):
        door.host.send(noise.randbytes(20) + bytes.fromhex(ghost.format(number)) + noise.randbytes(5))
    card = door.place("icode")
    mqtt.wait_for("reader/door/present", tags=[card.uid_hex])
    mqtt.wait_for(EVENTS)
    assert {event["tag"]["uid"] for event in mqtt.all(EVENTS)} == {card.uid_hex}


def test_text_from_a_reader_stays_text(simulate, launch, mqtt):
    door = simulate("dl990")
    door.simulator.handlers[0x86] = lambda _: b"\x1b[2Jevil\nfake log line/#"
    gateway = launch(door=door.config)
    assert mqtt.all(STATUS)[-1]["model"] == "\ufffd[2Jevil\ufffdfake log line/#"
    assert "\x1b" not in gateway.log
    assert not [line for line in gateway.log.splitlines() if line.startswith("fake")]


@pytest.mark.skipif(not SER2NET, reason="left out: it needs ser2net")
@pytest.mark.parametrize(
    ("accepter", "url"),
    [("tcp", "socket://127.0.0.1:{}"), ("telnet(rfc2217),tcp", "rfc2217://127.0.0.1:{}?ign_set_control")],
    ids=["socket", "rfc2217"],
)
def test_a_serial_server_that_freezes(simulate, launch, mqtt, tmp_path, cleanup, accepter, url):
    door, port = simulate("dl990"), free_port()
    (tmp_path / "ser2net.yaml").write_text(
        f"connection: &door\n  accepter: {accepter},127.0.0.1,{port}\n  options: {{kickolduser: true}}\n"
        f"  connector: serialdev,{Path(door.host.port).resolve()},9600n81,local\n"
    )
    server = subprocess.Popen([SER2NET, "-n", "-u", "-c", tmp_path / "ser2net.yaml", "-P", tmp_path / "pid"])
    cleanup.callback(lambda: (server.kill(), server.wait()))
    wait_until(lambda: is_listening(port))
    launch(door={**door.config, "port": url.format(port)})
    door.place("mifare")
    mqtt.wait_for(EVENTS)
    server.send_signal(signal.SIGSTOP)
    assert mqtt.wait_for(EVENTS, 2)["reason"] == "reader_offline"
    mqtt.wait_for_latest(STATUS, lambda status: status["state"] == "offline")
    server.send_signal(signal.SIGCONT)
    mqtt.wait_online("door")
    assert mqtt.wait_for(EVENTS, 3)["initial"]


def test_a_driver_stuck_in_a_command_holds_up_no_other_port(simulate, launch, mqtt, cleanup):
    door, other = simulate("dl990"), simulate("dl990")
    launch(door={**door.config, "timeout": 2}, other=other.config)
    release = threading.Event()
    cleanup.callback(release.set)
    door.simulator.tamper = lambda _request, reply: release.wait() and reply
    other.place("mifare")
    mqtt.wait_for("reader/other/scan")
    assert mqtt.ask("other", "beep")["ok"]
