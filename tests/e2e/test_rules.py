"""The seven rules for commands. Each test fails if its rule is removed."""

import threading
import time

import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from drivers.cards.mifare_layout import decode_value, encode_value
from drivers.simulation.wallet import make_card
from tests.support.examples import ALL_LEVELS
from tests.support.waiting import wait_until

DEBIT_TOPIC, REPLIES = "reader/door/command/mifare_value_decrement", "reader/door/reply"
DEBIT = {"block": 5, "key": "FFFFFFFFFFFF", "amount": 10}
WRITE, DECREMENT, BUZZER = 0x21, 0x23, 0x89
NO_CARD = bytes.fromhex("02 00 02 01 83 80 03")


@pytest.fixture
def door(simulate):
    return simulate("dl990")


@pytest.fixture
def balance(door):
    card = door.place("mifare")
    card.blocks[5] = encode_value(100, 5)
    return lambda: decode_value(card.blocks[5])


@pytest.fixture
def gateway(door, configure, broker):
    return configure(broker, readers={"door": {**door.config, "allow": list(ALL_LEVELS), "timeout": 2}})


@pytest.fixture
def running(gateway, mqtt):
    gateway.start()
    mqtt.wait_online("door")
    return gateway


@pytest.fixture
def hold_the_reader(door, running, mqtt, cleanup):
    """The reader sits on a beep's reply until the event that this returns is set."""
    beeping, release = threading.Event(), threading.Event()
    cleanup.callback(release.set)

    def hold(request, reply):
        if request[3] == BUZZER:
            beeping.set()
            release.wait()
        return reply

    door.simulator.tamper = hold
    mqtt.publish("reader/door/command/beep")
    wait_until(beeping.is_set)
    return release


def restart_after_a_crash(gateway, mqtt):
    gateway.kill()
    onlines = len(mqtt.all("reader/door/status", state="online"))
    gateway.start()
    mqtt.wait_for("reader/door/status", onlines + 1, state="online")


@pytest.mark.mosquitto
@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_1_a_retained_command_never_runs_on_replay(gateway, mqtt, balance, version):
    mqtt.publish(DEBIT_TOPIC, DEBIT, retain=True)
    gateway.edit(mqtt={"version": version})
    gateway.start()
    mqtt.wait_online("door")
    mqtt.result("door", "info")
    assert balance() == 100


@pytest.mark.mosquitto
def test_1_mqtt_5_refuses_a_retained_command_at_once(running, mqtt, balance):
    mqtt.publish(DEBIT_TOPIC, DEBIT, retain=True)
    assert "retained" in mqtt.wait_for(REPLIES)["error"]["message"]
    assert balance() == 100


def test_1_an_empty_payload_runs_only_read_and_signal_commands(running, mqtt):
    mqtt.publish("reader/door/command/pause")
    assert mqtt.wait_for(REPLIES, command="pause")["error"]["code"] == "invalid_request"
    mqtt.publish("reader/door/command/beep")
    assert mqtt.wait_for(REPLIES, command="beep")["ok"]


@pytest.mark.mosquitto
@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_2_commands_are_not_queued_for_an_offline_gateway(gateway, mqtt, balance, version):
    gateway.edit(mqtt={"version": version})
    gateway.start()
    mqtt.wait_online("door")
    gateway.stop()
    mqtt.publish(DEBIT_TOPIC, DEBIT)
    restart_after_a_crash(gateway, mqtt)
    mqtt.result("door", "info")
    # Not even a refusal: that would only mean that it came before the reader was online.
    assert not mqtt.all(REPLIES, command="mifare_value_decrement")
    assert balance() == 100


def test_3_a_repeated_id_gets_the_first_reply_also_after_a_crash(running, mqtt, balance):
    first = mqtt.ask("door", "mifare_value_decrement", id="sale-1", **DEBIT)
    assert first["result"]["value"] == 90
    assert mqtt.ask("door", "mifare_value_decrement", id="sale-1", **DEBIT) == first
    restart_after_a_crash(running, mqtt)
    assert mqtt.ask("door", "mifare_value_decrement", id="sale-1", **DEBIT) == first
    assert balance() == 90


def test_3_an_id_that_is_still_waiting_runs_once(hold_the_reader, mqtt, balance):
    for _ in range(2):
        mqtt.publish(DEBIT_TOPIC, {"id": "sale-1", "expires_in": 60, **DEBIT})
    mqtt.result(None, "health")
    hold_the_reader.set()
    assert mqtt.wait_for(REPLIES, 2, id="sale-1")["result"]["value"] == balance() == 90


def test_3_a_crash_in_the_middle_of_a_debit_leaves_outcome_unknown(door, running, mqtt, balance):
    def crash(request, reply):
        if request[3] == DECREMENT:
            running.kill()
        return reply

    door.simulator.tamper = crash
    mqtt.publish(DEBIT_TOPIC, {"id": "sale-1", **DEBIT})
    wait_until(lambda: running.process.poll() is not None)
    restart_after_a_crash(running, mqtt)
    assert mqtt.error("door", "mifare_value_decrement", id="sale-1", **DEBIT)["code"] == "outcome_unknown"
    assert balance() == 90


def test_4_only_safe_commands_are_retried(door, running, mqtt, balance):
    lost = []

    def lose_the_first(request, reply):
        if request[3] in (DECREMENT, BUZZER) and request[3] not in lost:
            lost.append(request[3])
            return b""
        return reply

    door.simulator.tamper = lose_the_first
    assert mqtt.ask("door", "beep")["ok"]
    assert mqtt.error("door", "mifare_value_decrement", wait=30, **DEBIT)["code"] == "outcome_unknown"
    assert lost == [BUZZER, DECREMENT]
    assert balance() == 90


def test_4_a_card_that_leaves_during_a_debit_is_not_debited_again_by_wait(door, running, mqtt, balance):
    def pull_the_card(request, reply):
        if request[3] != DECREMENT:
            return reply
        door.field.clear()
        return NO_CARD

    door.simulator.tamper = pull_the_card
    assert mqtt.error("door", "mifare_value_decrement", wait=300, **DEBIT)["code"] == "outcome_unknown"
    assert balance() == 90


def test_4_a_write_that_lost_its_card_is_not_sent_again_by_wait(door, running, mqtt):
    card = door.place("mifare")
    door.simulator.tamper = lambda request, reply: NO_CARD if request[3] == WRITE else reply
    error = mqtt.error("door", "mifare_write", block=4, key="FF" * 6, data="11" * 16, wait=2)
    assert (error["written"], card.blocks[4]) == (0, b"\x11" * 16)
    assert [request[3] for request in list(door.simulator.requests)].count(WRITE) == 1


@pytest.mark.mosquitto
def test_5_the_reply_goes_to_a_response_topic_outside_our_own(running, mqtt):
    forbidden = ["rfid/gw/reader/door/scan", "rfid/other/command/health", "homeassistant/device/x/config"]
    for topic in [*forbidden, "rfidish/replies"]:
        properties = Properties(PacketTypes.PUBLISH)
        properties.ResponseTopic, properties.CorrelationData = topic, b"\x00\xff"
        mqtt.publish("reader/door/command/beep", properties=properties)
    assert mqtt.wait_for("/rfidish/replies")["ok"]
    assert len(mqtt.all(REPLIES)) == 4
    assert not [message for message in mqtt.seen if message.topic in forbidden]
    assert next(m for m in mqtt.seen if m.topic == "rfidish/replies").properties.CorrelationData == b"\x00\xff"


@pytest.mark.parametrize(
    ("payload", "words"),
    [(b"{" + b" " * 65535 + b"}", "65536"), (b'{"count":' + b"[" * 16 + b"]" * 16 + b"}", "deeper than 16")],
    ids=["size", "depth"],
)
def test_6_a_request_has_limits(running, mqtt, payload, words):
    mqtt.publish("reader/door/command/beep", payload)
    error = mqtt.wait_for(REPLIES)["error"]
    assert error["code"] == "invalid_request"
    assert words in error["message"]


def test_6_more_than_64_waiting_is_busy(running, mqtt):
    for number in range(65):
        mqtt.publish("reader/door/command/mifare_read", {"id": number, "block": 4, "key": "00" * 6, "wait": 300})
    assert mqtt.wait_for(REPLIES)["error"]["code"] == "busy"
    assert [reply["id"] for reply in mqtt.all(REPLIES)] == [64]


def test_a_command_that_waited_too_long_expires_unrun(hold_the_reader, mqtt, balance):
    mqtt.publish(DEBIT_TOPIC, {"id": "late", "expires_in": 0.0001, **DEBIT})
    mqtt.result(None, "health")
    hold_the_reader.set()
    assert mqtt.wait_for(REPLIES, id="late")["error"]["code"] == "expired"
    assert balance() == 100


def test_a_debit_whose_wait_ran_out_behind_a_slow_command_spares_the_next_card(door, running, mqtt):
    def slow_beep(request, reply):
        if request[3] == BUZZER:
            time.sleep(1.7)
            door.field.place(card)
        return reply

    card = make_card("mifare")
    card.blocks[5] = encode_value(100, 5)
    door.simulator.tamper = slow_beep
    mqtt.publish(DEBIT_TOPIC, {"id": "sale-1", "wait": 1, **DEBIT})
    mqtt.publish("reader/door/command/beep")
    assert mqtt.wait_for(REPLIES, id="sale-1").get("error", {}).get("code") == "no_tag"
    assert decode_value(card.blocks[5]) == 100


def test_7_keys_show_nowhere(door, gateway, mqtt):
    key_a, key_b, password = "A0A1A2A3A4A5", "B0B1B2B3B4B5", "hunter2-broker"
    card = door.place("mifare")
    door.host.echo = True
    gateway.edit(keys={"site": key_a}, mqtt={"username": "gw", "password": password})
    gateway.start("--trace")
    mqtt.wait_online("door")
    trailer = {"block": 7, "uid": card.uid_hex, "key": "FF" * 6, "data": f"{key_a}FF078069{key_b}"}
    mqtt.result("door", "mifare_write", **trailer)
    mqtt.result("door", "mifare_read", block=7, key="site")
    mqtt.result("door", "sequence", steps=[{"command": "mifare_read", "block": 4, "key": key_a}])
    mqtt.result("door", "raw", data=f"20 01 01 04 {key_a}")
    for mistake in ({"key": key_b}, {"key": key_a + "00"}, {"key": key_a[:-1]}, {"key_type": key_a}, {"block": key_a}):
        mqtt.error("door", "mifare_read", **{"block": 4, "key": "site", **mistake})
    # Here only the type of the argument says that the command holds a secret.
    mqtt.error("door", "ntag_read", page=4, password=key_a[:8])
    mqtt.result(None, "config_get")
    gateway.stop()
    published = b"".join(message.payload for message in mqtt.seen if "/command/" not in message.topic).decode()
    stored = b"".join(path.read_bytes() for path in gateway.state.iterdir()).decode("latin-1")
    everything = (published + stored + gateway.log).replace(" ", "").upper()
    assert not [secret for secret in (key_a[:8], key_b[:8], password.upper()) if secret in everything]
