"""Events say what a tag means."""

import pytest

from drivers.simulation.wallet import make_card
from tests.support.process import rfid2mqtt

EVENTS = "reader/door/event"
HELLO = [b"\x03\x09\xd1\x01", b"\x05T\x02e", b"nhi\xfe"]


@pytest.mark.parametrize("mode", ["poll", "auto"])
def test_ndef_records_come_with_the_arrival_and_a_failure_comes_beside_it(simulate, launch, mqtt, mode):
    door = simulate("compro", mode=mode)
    launch(door={**door.config, "read_ndef": True})
    for number, (blocks, expected) in enumerate([(HELLO, "ndef"), ([b"\x03\x02\xd1\x01"], "errors")]):
        card = make_card("icode", f"E00401000000000{number}")
        card.blocks[: 1 + len(blocks)] = [b"\xe1\x40\x0d\x00", *blocks]
        door.field.place(card)
        assert set(mqtt.wait_for("reader/door/scan", number + 1)["tag"]) & {"ndef", "errors"} == {expected}
    good, bad = (event["tag"] for event in mqtt.all("reader/door/scan"))
    assert good["ndef"] == [{"type": "text", "text": "hi", "language": "en"}]
    assert bad["errors"]["ndef"]["code"] == "tag_error"


def test_chosen_blocks_and_the_tid_are_read_on_arrival(simulate, launch, mqtt):
    door = simulate("compro")
    reads = {
        "first": {"command": "mifare_read", "block": 0, "key": "site"},
        "locked": {"command": "mifare_read", "block": 4, "key": "wrong"},
        "tid": {"command": "uhf_read", "bank": "tid", "count": 2},
    }
    settings = {"protocols": ["iso14443a", "epc_gen2"], "read_on_arrival": reads, "formats": ["decimal"]}
    launch({"keys": {"site": "FF" * 6, "wrong": "00" * 6}}, door={**door.config, **settings})
    door.place("mifare")
    card = mqtt.wait_for(EVENTS)["tag"]
    assert card["data"]["first"].startswith("160FF47F")
    assert (card["errors"]["locked"]["code"], card["chip"]) == ("auth_failed", "MIFARE Classic 1K")
    assert card["formats"] == {"decimal": "0370144383"}
    door.place("uhf")
    label = mqtt.wait_for(EVENTS, 2)["tag"]
    assert (label["data"], label["gs1"]["gtin"]) == ({"tid": "E2806890"}, "80614141123458")
    assert "errors" not in label


def test_filters(simulate, launch, mqtt):
    door = simulate("dl990")
    include = [{"protocol": "iso14443a"}, {"uid_prefix": "e0:07"}]
    launch(door={**door.config, "include": include, "exclude": {"random": True}})
    door.place("desfire", "08C1D2E3")
    door.place("icode")
    wanted = door.place("tag_it")
    mqtt.wait_for("reader/door/present", count=1)
    door.field.clear()
    card = door.place("mifare")
    mqtt.wait_for("reader/door/present", tags=[card.uid_hex])
    mqtt.wait_for(EVENTS, 2, type="arrived")
    assert {event["tag"]["uid"] for event in mqtt.all(EVENTS)} == {wanted.uid_hex, card.uid_hex}


@pytest.mark.parametrize(
    ("read", "message"),
    [
        ({"command": "mifare_write", "block": 4}, "read_on_arrival.x.command"),
        ({"command": "mifare_read", "block": 4, "key": "A0A1A2A3A4A5"}, "entry in [keys]"),
        ({"command": "ntag_read", "pgae": 4}, 'did you mean "page"'),
        ({"command": "uhf_read", "bank": "tid"}, "dl990 can't do uhf_read"),
    ],
)
def test_a_read_that_could_never_work_is_a_config_error(configure, new_broker, read, message):
    gateway = configure(
        new_broker(), readers={"door": {"driver": "dl990", "port": "x", "read_on_arrival": {"x": read}}}
    )
    done = rfid2mqtt("check", "--config", gateway.path)
    assert done.returncode == 2
    assert message in done.stderr


def test_what_a_reader_does_not_use_is_not_imported(simulate, configure, broker, mqtt):
    door = simulate("dl990")
    gateway = configure(broker, readers={"door": door.config}).start(env={"PYTHONVERBOSE": "1"})
    mqtt.wait_online("door")
    door.place("ntag")
    mqtt.wait_for(EVENTS)
    imported = {line.split("'")[1] for line in gateway.log.splitlines() if line.startswith("import '")}
    assert "drivers.dl990" in imported
    unused = {"ndef", "epcpy", "rich", "amqtt", "drivers.compro", "drivers.simulation", "gateway.homeassistant"}
    assert not imported & unused
