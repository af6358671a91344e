"""`send`, `watch` and `fleet`, against a real broker."""

import json
import os
import signal
from subprocess import CompletedProcess

import pytest
from typer.testing import CliRunner

from drivers.errors import InvalidRequest
from drivers.registry import driver_names, load_plugin
from gateway.cli import app
from gateway.cli.declared import all_declared, find_declared
from tests.support.process import rfid2mqtt
from tests.support.waiting import free_port

WRITER = next(name for name in driver_names() if "mifare_write" in load_plugin(name).commands)
NASTY = "[bold]x[/oops] :smile: \x1b[2J\n"
NASTY_AS_TEXT = r"[bold]x[/oops] :smile: \x1b[2J\n"


def invoke(*arguments):
    """As `rfid2mqtt`, without the second that a process takes to start."""
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)


@pytest.fixture
def send(broker):
    return lambda *arguments: invoke("send", *arguments, "--broker", broker.url)


@pytest.fixture
def pretend(mqtt):
    """Leaves a gateway's status on the broker, with nobody behind it to answer."""

    def announce(gateway, *readers, state="online", **reader_status):
        mqtt.publish(f"/rfid/{gateway}/status", {"state": state, "version": "9.0", "novelty": 1}, retain=True)
        for name in readers:
            mqtt.publish(f"/rfid/{gateway}/reader/{name}/status", {"state": "online", **reader_status}, retain=True)

    return announce


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("ntag_write page=010 data=00112233", {"page": 10, "data": "00112233"}),
        ("mifare_read block=0x10 key=000000000000 id=7", {"block": 16, "key": "000000000000", "id": "7"}),
        ("ntag_write page=4 data=12345e10 wait=1.5", {"page": 4, "data": "12345e10", "wait": 1.5}),
        ("set_rf on=off", {"on": False}),
        ("set_read_only_order order=2,0,1", {"order": [2, 0, 1]}),
        ('sequence steps=[{"command":"beep"}]', {"steps": [{"command": "beep"}]}),
        ('config_set readers={"a":null}', {"readers": {"a": None}}),
    ],
)
def test_values_are_typed_by_the_declaration(line, expected):
    command, *words = line.split()
    assert json.dumps(find_declared(command).request(words)) == json.dumps(expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("beeb", 'did you mean "beep"'),
        ("beep cont=2", 'cont: unknown name; did you mean "count"'),
        ("beep count=two", "count: must be a whole number, 1 to 10"),
        ("beep duration=nan", "duration: must be a number"),
        ("beep id=", "id: must be"),
        ("beep wait=-100", "wait: must be"),
        ("beep count=1 count=2", "count: is given twice"),
        ("mifare_read key=A0A1A2A3A4A5", "mifare_read needs block"),
        ("mifare_read block=4 A0A1A2A3A4A5", "argument 2: write it as name=value"),
        ("sequence steps=[", "steps: must be JSON"),
    ],
)
def test_a_mistake_is_named_and_no_key_is_repeated(line, message):
    command, *words = line.split()
    with pytest.raises(InvalidRequest, match=message) as caught:
        find_declared(command).request(words)
    assert "A0A1" not in str(caught.value)


def test_every_command_has_help_that_names_its_arguments(capsys):
    for declared in all_declared().values():
        declared.print_help()
        printed = capsys.readouterr().out
        assert declared.command.summary in printed
        assert all(f"\n{name}\t" in printed for name in declared.command.args.model_fields)


def test_help_needs_no_broker():
    overview, one = rfid2mqtt("send", "--help"), rfid2mqtt("send", "mifare_read", "--help")
    assert (overview.returncode, one.returncode) == (0, 0)
    assert "--gateway" in overview.stdout
    assert all(f"\n{name}\t" in overview.stdout for name in all_declared())
    assert "block\ta whole number, 0 to 255\trequired" in one.stdout


@pytest.mark.parametrize(
    ("line", "offers"),
    [
        ("send mifare_rea", ["mifare_read"]),
        ("send mifare_read key=site ke", ["key_type="]),
        ("send mifare_read key_type=", ["key_type=A", "key_type=B"]),
    ],
)
def test_the_shell_completes_commands_names_and_choices(line, offers):
    shell = {"_RFID2MQTT_COMPLETE": "complete_bash", "COMP_WORDS": f"rfid2mqtt {line}"}
    done = rfid2mqtt(env={**os.environ, **shell, "COMP_CWORD": str(len(line.split()))})
    assert done.stdout.split() == offers


def test_send_finds_the_only_gateway_and_its_exit_code_follows_the_reply(send, launch, simulate, pretend):
    pretend("retired", "door", state="offline")
    reader = simulate(WRITER)
    gateway = launch(door={**reader.config, "allow": ["read", "write"], "timeout": 2})
    card, data, key = reader.place("mifare"), "00112233" * 4, "key=FFFFFFFFFFFF"
    assert send("mifare_write", "block=4", f"data={data}", key).returncode == 0
    done = send("mifare_read", "block=4", key)
    assert (done.returncode, done.stdout) == (0, f"uid\t{card.uid_hex}\ndata\t{data}\n")
    done = send("pause", "--json")
    assert (done.returncode, json.loads(done.stdout)["error"]["code"]) == (1, "forbidden")
    assert "forbidden: pause needs the level" in done.stderr
    done = rfid2mqtt("send", "health", "--json", "--config", gateway.path)
    assert list(json.loads(done.stdout)["result"]["readers"]) == ["door"]


def test_send_never_guesses_where_a_command_goes(send, pretend, mqtt, configure, broker):
    assert "no gateway is online" in send("beep").stderr
    pretend("one", "door", "desk")
    done = send("beep")
    assert (done.returncode, done.stderr) == (2, "rfid2mqtt: choose a reader of one with --reader: desk, door\n")
    done = invoke("send", "beep", "-r", "door", "--config", configure(broker).path)
    assert done.returncode == 1
    assert "the gateway gw is not online" in done.stderr
    pretend("two", "door")
    done = send("beep", "-r", "door")
    assert done.returncode == 2
    assert "--gateway: one, two" in done.stderr
    assert send("beep", "-g", "#").returncode == 2
    assert mqtt.all("/rfid/+/reader/+/command/+") == []


def test_an_unanswered_command_is_sent_once_and_its_id_is_told(send, pretend, mqtt):
    pretend("gw", "door")
    done = send("mifare_value_decrement", "block=4", "amount=1", "--timeout", "1")
    mqtt.wait_for("reader/door/command/mifare_value_decrement")
    (request,) = mqtt.all("reader/door/command/+")
    assert done.returncode == 1
    assert "sent once and may have run" in done.stderr
    assert f"id={request['id']} " in done.stderr


def test_send_takes_only_its_own_reply_and_notices_a_gateway_that_dies(tool, broker, pretend, mqtt):
    pretend("gw", "door")
    mqtt.publish("reader/door/reply", {"id": "mine", "ok": True}, retain=True)
    sending = tool("send", "beep", "id=mine", "--broker", broker.url)
    mqtt.wait_for("reader/door/command/beep")
    mqtt.publish("reader/door/reply", {"id": "other", "ok": True})
    pretend("gw", state="offline")
    assert sending.finish() == 1
    assert "the gateway went offline" in sending.output


def test_watch_prints_a_gateways_events_and_batches(tool, broker, launch, simulate):
    readers = {name: simulate(WRITER) for name in ("door", "desk")}
    launch(door=readers["door"].config, desk={**readers["desk"].config, "batch": 0.05})
    plain = tool("watch", "--broker", broker.url, "--count", 2)
    # One after the other: the embedded broker can drop a client that connects while another subscribes.
    plain.wait_for("gw/desk is online")
    one = tool("watch", "--broker", broker.url, "--count", 1, "--reader", "desk", "--json")
    one.wait_for("gw/desk is online")
    door, desk = readers["door"].place("mifare"), readers["desk"].place("ntag")
    assert (plain.finish(), one.finish()) == (0, 0)
    assert f"\tgw/door\tarrived\t{door.uid_hex}\tiso14443a" in plain.output
    assert json.loads(one.output.splitlines()[-1])["tag"]["uid"] == desk.uid_hex


@pytest.mark.mosquitto
def test_watch_outlasts_junk_and_an_outage_and_text_stays_text(tool, broker, subscribe):
    watcher = tool("watch", "--broker", broker.url, terminal=True)
    watcher.wait_for("Watching")
    broker.restart()
    watcher.wait_for("Watching", 2)
    mqtt = subscribe(broker)
    for junk in (b"\xff", b"[" * 5000, b'{"tag": 1}'):
        mqtt.publish("reader/door/event", junk)
    mqtt.publish("reader/door/event", {"type": "arrived", "tag": {"uid": NASTY}})
    watcher.wait_for(NASTY_AS_TEXT)
    watcher.process.send_signal(signal.SIGINT)
    assert watcher.finish() == 0
    assert watcher.output.count("ignored a message") == 3
    assert "\x1b[32marrived" in watcher.output


def test_fleet_lists_every_gateway(tool, broker, launch, simulate, pretend, mqtt):
    launch(door=simulate(WRITER).config)
    pretend("odd", "door", reason=NASTY)
    mqtt.publish("/rfid/odd/health", {"uptime": "long", "backlog": 3, "problems": 4}, retain=True)
    for number in range(40):
        pretend(f"retired{number}", "door", state="offline")
    rows = [line.split("\t") for line in invoke("fleet", "--broker", broker.url).stdout.splitlines()]
    assert len(rows) == 42
    assert [rows[0][index] for index in (0, 1, 4)] == ["gw", "online", "1/1"]
    assert rows[2] == ["retired0", "offline", "9.0", "-", "-", "-", "-"]
    listed = json.loads(invoke("fleet", "--json", "--broker", broker.url).stdout)
    assert (listed[0]["gateway"], listed[0]["readers"]["door"]["driver"]) == ("gw", WRITER)
    shown = tool("fleet", "--broker", broker.url, terminal=True)
    assert shown.finish() == 0
    assert f"door: {NASTY_AS_TEXT}" in shown.output


def test_the_config_nearby_names_the_broker_unless_an_option_does(broker, pretend, tmp_path):
    pretend("gw")
    (tmp_path / "config.toml").write_text(f'[mqtt]\nurl = "{broker.url}"\nbase_topic = "site"')
    assert f"under site/ on {broker.url}" in invoke("fleet").stderr
    assert invoke("fleet", "--broker", broker.url).stdout.startswith("gw\t")


@pytest.mark.parametrize("command", [["watch"], ["fleet"], ["send", "beep"]], ids=lambda words: words[0])
def test_a_dead_broker_is_a_failure_and_a_bad_url_is_bad_usage(command):
    dead, bad = (invoke(*command, "--broker", url) for url in (f"mqtt://127.0.0.1:{free_port()}", "127.0.0.1"))
    assert (dead.returncode, bad.returncode) == (1, 2)
    assert dead.stderr.startswith("rfid2mqtt: can't connect to")
    assert "must look like mqtt://" in bad.stderr
