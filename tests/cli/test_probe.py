import json
import threading
import time
import tomllib

import pytest

from drivers import open_reader, probing
from drivers.adapters import stable_name, usb_serial_ports
from drivers.link import Link
from drivers.ports import Port
from drivers.registry import driver_names, load_plugin
from gateway.cli.probe import search
from tests.support.process import rfid2mqtt
from tests.support.waiting import free_port

VARIANTS = [(name, variant) for name in driver_names() for variant in load_plugin(name).variants]


@pytest.fixture
def with_card(simulate):
    """A reader that only talks needs a card to talk about."""

    def plug(driver, **settings):
        reader = simulate(driver, **settings)
        reader.place(reader.simulator.sees[0])
        return reader

    return plug


class FakeLine(Port):
    """A line that repeats `noise`, with a clock that moves only when somebody waits."""

    def __init__(self, monkeypatch, noise=b"", echo=False):
        self.now, self.waiting, self.noise, self.echo = 0.0, b"", noise, echo
        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        monkeypatch.setattr(time, "sleep", self._pass)

    def read(self, timeout, waker=None):
        if not self.waiting and self.noise and timeout > 0:
            self._pass(min(timeout, 0.04))
            return self.noise
        data, self.waiting = self.waiting, b""
        self._pass(0 if data else timeout)
        return data

    def write(self, data):
        self.waiting += data * self.echo

    def set_baud(self, baud):
        pass

    def close(self):
        pass

    def search(self):
        self.tried = []
        link = Link("fake", self, 9600)
        return probing.Search(link, lambda _, each: self.tried.append(each), threading.Event()).run(
            probing.plan("fake")
        )

    def _pass(self, seconds):
        self.now += seconds + 1e-6


def test_every_driver_and_variant_is_found_in_one_go(with_card):
    readers = [with_card(name, **variant) for name, variant in VARIANTS]
    done = rfid2mqtt("probe", "--json", *(reader.config["port"] for reader in readers))
    assert (done.returncode, done.stderr) == (0, "")
    for reader, found in zip(readers, json.loads(done.stdout), strict=True):
        assert (found["port"], found["driver"]) == (reader.config["port"], reader.config["driver"])
        assert found["baud"] == reader.simulator.baud
        assert found["settings"].items() >= reader.config.items()
        assert found["model"]


def test_readers_are_found_at_each_of_their_speeds(with_card):
    readers = [with_card(name, baud=baud) for name in driver_names() for baud in load_plugin(name).bauds]
    findings = probing.probe(reader.config["port"] for reader in readers)
    assert [(each.driver, each.baud) for each in findings] == [(r.config["driver"], r.config["baud"]) for r in readers]


def test_a_streaming_reader_is_found_and_taken_for_no_other(with_card):
    readers = [with_card(name) for name in driver_names() if "auto" in load_plugin(name).settings.modes]
    for reader in readers:
        with reader.open(mode="auto", timeout=2) as opened:
            opened.listen(0)
    findings = probing.probe(reader.config["port"] for reader in readers)
    assert [each.driver for each in findings] == [reader.config["driver"] for reader in readers]


def test_the_address_is_named(with_card):
    names = [name for name in driver_names() if "address" in load_plugin(name).settings.model_fields]
    findings = probing.probe(with_card(name, address=7).config["port"] for name in names)
    assert [(each.driver, each.info.address) for each in findings] == [(name, 7) for name in names]
    for finding in findings:
        with open_reader(**finding.settings, timeout=2) as reader:
            assert reader.info.address == 7


def test_likely_speeds_come_first_across_drivers():
    ranks = [load_plugin(each.driver).bauds.index(each.baud) for each in probing.plan("/dev/x")]
    assert ranks == sorted(ranks)
    assert len(ranks) == sum(len(load_plugin(name).bauds) for name, _ in VARIANTS)
    assert len(probing.plan("socket://server:4001")) == len(VARIANTS)


def test_the_timeouts_on_a_silent_port_add_up_to_less_than_the_limit(monkeypatch):
    line = FakeLine(monkeypatch)
    assert line.search().reason == probing.SILENT
    plan = probing.plan("fake")
    assert line.tried == plan + [attempt for attempt in plan if attempt.rank == 0]
    assert line.now < probing.GIVE_UP_AFTER < 30


@pytest.mark.parametrize(
    "noise",
    [
        b"$GPGGA,123519,4807.038,N,01131.000,E,1,08*47\r\n",
        # Frames of an unknown make around bytes that are, alone, a FirmSYS version and an RD300's identity.
        bytes.fromhex("A5 5A 00 05 04 0C 01 FF 77 0D 0A"),
        b"\xa5\x5a\x02\x12\x0e\x00RD300-FH1   0220\x02\x0a\x0d\x0020150520\x77",
    ],
    ids=["gps", "firmsys", "rd300"],
)
def test_a_strangers_stream_is_no_reader_and_does_not_hold_up_the_search(monkeypatch, noise):
    line = FakeLine(monkeypatch, noise)
    assert line.search().reason == probing.UNKNOWN
    assert line.now < 30


def test_an_adapters_echo_is_no_reader(monkeypatch):
    assert FakeLine(monkeypatch, echo=True).search().driver is None


def test_ports_that_wont_open_are_explained(with_card, tmp_path):
    reader = with_card(driver_names()[0])
    (tmp_path / "file").touch()
    with reader.open(timeout=2):
        done = rfid2mqtt("probe", "--json", reader.config["port"], tmp_path / "gone", tmp_path / "file")
    busy, missing, plain = json.loads(done.stdout)
    assert done.returncode == 1
    assert [each["driver"] for each in (busy, missing, plain)] == [None] * 3
    assert "is busy; stop" in busy["reason"]
    assert "is missing" in missing["reason"]
    assert "can't be opened as a serial device" in plain["reason"]


def test_a_terminal_gets_a_table_and_a_pipe_plain_lines(with_card, tool):
    name = driver_names()[0]
    port = with_card(name).config["port"]
    (line,) = rfid2mqtt("probe", port, port).stdout.splitlines()
    assert line.split("\t")[:3] == [port, name, str(load_plugin(name).bauds[0])]
    shown = tool("probe", port, terminal=True)
    assert shown.finish() == 0
    assert all(text in shown.output for text in ("Driver", "─", name))


class Machine:
    """/dev and /sys as Linux and udev lay them out."""

    def __init__(self, root):
        self.root = root

    def add(self, name, device, usb=None, serial=None, links=()):
        folder = self.root / "sys/devices" / device
        folder.mkdir(parents=True)
        if usb:
            above = self.root / "sys/devices" / device.partition("/if")[0]
            for attribute, value in {"idVendor": usb[:4], "idProduct": usb[5:], "serial": serial}.items():
                if value:
                    (above / attribute).write_text(value)
        (self.root / "sys/class/tty" / name).mkdir(parents=True)
        (self.root / "sys/class/tty" / name / "device").symlink_to(folder)
        (self.root / "dev").mkdir(exist_ok=True)
        (self.root / "dev" / name).touch()
        for link in links:
            (self.root / "dev/serial" / link).parent.mkdir(parents=True, exist_ok=True)
            (self.root / "dev/serial" / link).symlink_to(f"../../{name}")


def test_only_usb_adapters_are_listed_each_by_its_most_stable_name(tmp_path):
    machine = Machine(tmp_path)
    machine.add("ttyAMA0", "platform/uart0")
    (tmp_path / "sys/class/tty/tty1").mkdir()
    machine.add("ttyACM0", "usb1/1-1/if0", "2341:0043", "75")
    machine.add("ttyUSB0", "usb1/1-2/if0/ttyUSB0", "0403:6010", "A1", ["by-id/dual-if00", "by-path/2.0"])
    machine.add("ttyUSB1", "usb1/1-2/if1/ttyUSB1", "0403:6010", "A1", ["by-id/dual-if01", "by-path/2.1"])
    machine.add("ttyUSB2", "usb1/1-3/if0/ttyUSB2", "1a86:7523", None, ["by-path/3.0"])
    machine.add("ttyUSB3", "usb1/1-4/if0/ttyUSB3", "1a86:7523", None, ["by-id/ch340", "by-path/4.0"])
    names = ["ttyACM0", "serial/by-id/dual-if00", "serial/by-id/dual-if01", "serial/by-path/3.0", "serial/by-path/4.0"]
    dev = f"{tmp_path}/dev/"
    assert usb_serial_ports(tmp_path) == [dev + name for name in names]
    assert stable_name(dev + "ttyUSB0", tmp_path) == dev + "serial/by-id/dual-if00"
    for chosen in (dev + "ttyAMA0", dev + "serial/by-path/2.0", "socket://server:4001"):
        assert stable_name(chosen, tmp_path) == chosen


def test_with_no_port_named_the_listed_adapters_are_tried(with_card, monkeypatch, capsys):
    name = driver_names()[0]
    listing = [with_card(name).config["port"]]
    monkeypatch.setattr("drivers.adapters.usb_serial_ports", lambda: listing)
    assert [(each.port, each.driver) for each in search(None)] == [(listing[0], name)]
    listing.clear()
    assert search(None) == []
    assert "no USB serial adapter" in capsys.readouterr().err


def test_init_writes_a_config_that_runs(with_card, broker, mqtt, tool, tmp_path):
    names = [*driver_names(), driver_names()[0]]
    ports = [with_card(name, **load_plugin(name).variants[-1]).config["port"] for name in names]
    done = rfid2mqtt("init", *ports, tmp_path / "gone", "--broker", broker.url)
    assert done.returncode == 0
    assert f"{broker.url} accepts" in done.stderr
    text = (tmp_path / "config.toml").read_text()
    assert tomllib.loads(text)["mqtt"] == {"url": broker.url}
    # The settings in comments are valid too.
    top, readers = text.split("[readers.", 1)
    opened = "\n".join(line.removeprefix("# ") if " = " in line else line for line in readers.splitlines())
    (tmp_path / "opened.toml").write_text(f"{top}[readers.{opened}")
    assert rfid2mqtt("check", "-c", "opened.toml").returncode == 0
    tool("run", env={"RFID2MQTT_GATEWAY__ID": "gw", "RFID2MQTT_GATEWAY__STATE_DIR": "state"})
    mqtt.wait_online(*driver_names(), f"{names[0]}-2")


def test_init_overwrites_only_when_asked_and_warns_of_a_dead_broker(with_card, tool, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text("mine")
    command = ("init", with_card(driver_names()[0]).config["port"], "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert rfid2mqtt(*command, input="y\n").returncode == 2
    asking = tool(*command, terminal=True)
    asking.wait_for("Overwrite it?")
    asking.type("")
    assert (asking.finish(), config.read_text()) == (2, "mine")
    done = rfid2mqtt(*command, "--force")
    assert done.returncode == 0
    assert "Warning: can't connect to" in done.stderr
    assert "[readers." in config.read_text()


def test_init_writes_nothing_without_a_reader(tmp_path):
    done = rfid2mqtt("init", tmp_path / "gone", "--broker", f"mqtt://127.0.0.1:{free_port()}")
    assert (done.returncode, (tmp_path / "config.toml").exists()) == (1, False)
    assert "is missing" in done.stderr
