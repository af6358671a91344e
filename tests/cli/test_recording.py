import json
import logging
from pathlib import Path

import pytest

from drivers import RfidError, Tag
from drivers.link import Link, trace
from drivers.reader import Reader
from drivers.recording import BadRecording, Recorder
from drivers.registry import driver_names, load_plugin, make_settings
from drivers.replay import replay
from drivers.simulation.field import Field
from drivers.simulation.host import Host
from drivers.simulation.wallet import make_card
from drivers.testing.rig import sightings
from tests.support.process import rfid2mqtt
from tests.support.waiting import wait_until

RECORDINGS = Path(__file__).with_name("recordings")
MODES = [(name, mode) for name in driver_names() for mode in load_plugin(name).settings.modes]
KEY = "A1B2C3D4E5F6"


def uids(happenings, reader):
    return [each.what.uid for each in happenings if each.reader == reader and isinstance(each.what, Tag)]


def errors(happenings):
    return [each.what for each in happenings if isinstance(each.what, Exception)]


def card_number(number, simulator, protocols):
    """A card of a kind that the reader looks for, with a uid of its own."""
    kind = next(kind for kind in simulator.sees if make_card(kind).protocol in protocols)
    return make_card(kind, f"{make_card(kind).uid_hex[:-2]}{number:02X}")


def test_a_bug_report_becomes_a_test():
    """The pattern to copy: commit the recording, and say what the driver must make of it.

    This one was made on the simulator. The reader sees a card, misses one request, and sees another card.
    """
    happenings = replay(RECORDINGS / "dl990-one-lost-reply.jsonl")
    assert list(dict.fromkeys(uids(happenings, "door"))) == ["160FF47F", "E004010001E1A368"]
    assert [error.code for error in errors(happenings)] == ["timeout"]


def test_replay_prints_each_visit_once_unless_all_is_wanted():
    path = RECORDINGS / "dl990-one-lost-reply.jsonl"
    done = rfid2mqtt("replay", path)
    assert done.returncode == 0
    assert [line.split("\t")[1:4] for line in done.stdout.splitlines()] == [
        ["door", "info", "RDM810"],
        ["door", "tag", "160FF47F"],
        ["door", "error", "timeout"],
        ["door", "tag", "E004010001E1A368"],
    ]
    assert len(rfid2mqtt("replay", path, "--all").stdout.splitlines()) == len(replay(path)) > 4


def test_a_gateways_recording_replays_for_every_driver_and_mode(broker, mqtt, configure, simulate, tmp_path):
    """One file holds all readers, with commands and a key between the cards, and a reload that adds a reader."""
    readers = {f"{name}-{mode}": simulate(name, mode=mode) for name, mode in MODES}
    configs = {name: {**reader.config, "timeout": 2, "depart_after": 60} for name, reader in readers.items()}
    late = next(name for name in readers if "mifare_read" in load_plugin(configs[name]["driver"]).commands)
    configs[late]["read_on_arrival"] = {"badge": {"command": "mifare_read", "block": 4, "key": "site"}}
    early = {name: configs[name] for name in configs if name != late}
    gateway = configure(broker, readers=early, keys={"site": KEY})
    gateway.start("--record", tmp_path / "traffic")
    gateway.wait_for_log("online")
    gateway.reload(readers={late: configs[late]})
    mqtt.wait_online(*readers)
    expected = {name: [] for name in readers}
    for number in (1, 2):
        for name, reader in readers.items():
            card = card_number(number, reader.simulator, reader.simulator.settings.protocols)
            reader.field.clear()
            reader.field.place(card)
            expected[name].append(card.uid_hex)
        for name in readers:
            assert mqtt.wait_for(f"reader/{name}/event", number, type="arrived")["tag"]["uid"] == expected[name][-1]
            for command, arguments in (("info", {}), ("beep", {}), ("mifare_read", {"block": 4, "key": KEY})):
                mqtt.ask(name, command, **arguments)
    gateway.stop()
    text = (tmp_path / "traffic").read_text()
    assert "**" in text
    assert KEY not in text.replace(" ", "")
    assert "badge" not in text
    assert " > " not in gateway.log
    lines = [json.loads(line) for line in rfid2mqtt("replay", "traffic", "--json").stdout.splitlines()]
    assert [line for line in lines if line["type"] == "error"] == []
    assert [line["time"] for line in lines] == sorted(line["time"] for line in lines)
    tags = {
        name: [each["tag"]["uid"] for each in lines if each["reader"] == name and "tag" in each] for name in readers
    }
    assert tags == expected


@pytest.mark.parametrize("name", [name for name, mode in MODES if mode == "poll"])
def test_a_timeout_and_a_reconnect_replay(name, simulate, tmp_path):
    simulated = simulate(name)
    settings = make_settings(**simulated.config, timeout=1)
    cards = [card_number(number, simulated.simulator, settings.protocols) for number in (1, 2)]
    with Recorder(tmp_path / "traffic") as recorder:
        recorder.use({"door": settings})
        for card in cards:
            with simulated.open(timeout=1) as reader:
                simulated.field.place(card)
                sightings(reader, len)
                simulated.field.clear()
                if card is cards[0]:
                    simulated.host.hung = True
                    with pytest.raises(RfidError):
                        reader.scan()
                    simulated.host.hung = False
    happenings = replay(tmp_path / "traffic")
    assert list(dict.fromkeys(uids(happenings, "door"))) == [card.uid_hex for card in cards]
    assert [error.code for error in errors(happenings)] == ["timeout"]


@pytest.mark.parametrize(
    "name", [name for name in driver_names() if "address" in load_plugin(name).settings.model_fields]
)
def test_readers_on_one_bus_each_get_their_own_tags(name, tmp_path, cleanup):
    port = tmp_path / "bus"
    settings = {f"at{address}": make_settings(name, str(port), address=address, timeout=2) for address in (1, 2)}
    simulators = {key: load_plugin(name).load_simulator()(Field(), each) for key, each in settings.items()}
    cards = {key: card_number(each.address, simulators[key], each.protocols) for key, each in settings.items()}
    cleanup.enter_context(Host(port, *simulators.values()))
    link = Link.open(str(port), settings["at1"].baud)
    cleanup.callback(link.close)
    with Recorder(tmp_path / "traffic") as recorder:
        recorder.use(settings)
        readers = {key: Reader(link, each) for key, each in settings.items()}
        for key in [*readers] * 3:
            simulators[key].field.place(cards[key])
            readers[key].scan()
    happenings = replay(tmp_path / "traffic")
    assert {key: uids(happenings, key) for key in cards} == {key: [card.uid_hex] * 3 for key, card in cards.items()}


def test_a_driver_that_crashes_is_an_error_of_the_replay(monkeypatch):
    monkeypatch.setattr(load_plugin("dl990").driver, "identify", lambda self: self.request(0x86)[99])
    assert isinstance(errors(replay(RECORDINGS / "dl990-one-lost-reply.jsonl"))[0], IndexError)


def test_a_recording_that_a_crash_cut_short_still_plays(tmp_path):
    whole = (RECORDINGS / "dl990-one-lost-reply.jsonl").read_text()
    (tmp_path / "cut").write_text(whole[: whole.index("16 0F F4 7F") + 180])
    happenings = replay(tmp_path / "cut")
    assert (set(uids(happenings, "door")), errors(happenings)) == ({"160FF47F"}, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a recording"),
        ("[mqtt]\n", "not a recording"),
        ('{"format": 2}\n', "has format 2"),
        ('{"format": 1}\n{"time": 0, "port": "p", "sent": "0"}\n', "line 2 is damaged"),
        ('{"format": 1}\n{"time": 0, "reader": "a", "settings": {"driver": "x"}}\n', "the driver x is not installed"),
    ],
)
def test_a_bad_file_is_explained(text, message, tmp_path):
    (tmp_path / "file").write_text(text)
    with pytest.raises(BadRecording, match=message):
        replay(tmp_path / "file")


def test_a_missing_file_is_bad_usage_and_an_existing_one_is_never_overwritten(broker, configure, tmp_path):
    assert rfid2mqtt("replay", "traffic").returncode == 2
    (tmp_path / "traffic").write_text("mine")
    done = rfid2mqtt("run", "--config", configure(broker).path, "--record", "traffic")
    assert (done.returncode, (tmp_path / "traffic").read_text()) == (2, "mine")
    assert "File exists" in done.stderr


def test_a_recording_stops_at_its_limit_and_the_reader_goes_on(simulate, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("drivers.recording.LARGEST", 1000)
    with Recorder(tmp_path / "traffic"), simulate(MODES[0][0]).open(timeout=2) as reader:
        wait_until(lambda: reader.scan() == [] and not trace.isEnabledFor(logging.DEBUG))
    assert "has stopped" in caplog.text
    assert (tmp_path / "traffic").stat().st_size < 1500
