import codecs
import tomllib
from pathlib import Path

import pytest

from gateway.config.load import load_config, with_environment
from gateway.config.text import ConfigError
from tests.support.process import rfid2mqtt

CLEAN = '# Tür am Lager\n[gateway]\nid = "gw"\n\n[readers.door]\ndriver = "dl990"\nport = "/x"\nbaud = 19200\n'
DOOR = '[readers.door]\ndriver = "dl990"\nport = "/x"\n'


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "config.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(tmp_path / "config.toml")

    return load


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("Tür am Lager", "Дверь").encode("cp1251"),
        CLEAN.replace("dl990", "DL990").replace("19200", '"19200"').encode(),
    ],
    ids=["bom", "crlf", "cr", "utf-16", "utf-16-be", "utf-16-le", "cp1252", "cp1251", "spelling"],
)
def test_a_file_loads_like_a_clean_one_however_it_was_saved(load, saved, caplog):
    assert load(saved) == load(CLEAN)
    assert not caplog.text


def test_a_guessed_code_page_in_a_value_is_pointed_out(load, caplog):
    config = load('[mqtt]\nusername = "u"\npassword = "größe"'.encode("cp1252"))
    assert config.mqtt.password.get_secret_value() == "größe"
    assert "line 3" in caplog.text
    assert "größe" not in caplog.text


def test_two_settings_are_enough(load):
    config = load(DOOR)
    door = config.readers["door"]
    assert (door.baud, door.mode, door.poll_interval, door.depart_after) == (9600, "poll", 0.1, 1)
    assert (door.protocols, door.allow) == (("iso14443a", "iso15693"), ("read", "signal"))
    assert config.mqtt.url == ("mqtt://localhost:1883",)
    assert config.gateway.id == load(DOOR).gateway.id


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DOOR.replace("dl990", "dl99"), r'readers.door.driver: must be one of .*did you mean "dl990"'),
        (DOOR.replace('port = "/x"', ""), "readers.door.port: is required"),
        (DOOR + "depart_afer = 1", 'readers.door.depart_afer: unknown name; did you mean "depart_after"'),
        (DOOR + 'allow = ["wirte"]', 'readers.door.allow.0: .*did you mean "write"'),
        (DOOR + 'mode = "auto"', 'readers.door.mode: this reader has only the mode "poll"'),
        (DOOR + 'protocols = "felica"', "readers.door.protocols: this reader scans"),
        (DOOR + "baud = fast", r'line 4.*"quotes"'),
        (DOOR + "framing = \u201cstx\u201d", "line 4.*straight quotes"),
        (DOOR + DOOR.replace("door", "gate"), "readers.gate.address: it shares a port with door"),
        ((DOOR + DOOR.replace("door", "gate")).replace("dl990", "rd300"), "readers.gate.port: door has it too"),
        (DOOR.replace("door", '"a/b"'), "letters, digits"),
        ('[readers]\ndriver = "dl990"', r"\[readers.door\]"),
        ('url = "mqtt://x"', r"url: belongs under \[mqtt\]"),
        ("[mqt]", 'mqt: unknown name; did you mean "mqtt"'),
        ('[mqtt]\npasword = "x"', 'mqtt.pasword: unknown name; did you mean "password"'),
        ('[mqtt]\nurl = "localhost"', "mqtt.url.0: must look like"),
        ('[mqtt]\nurl = "mqtt://a..b"', "mqtt.url.0: has a malformed host"),
        ('[mqtt]\nbase_topic = "a/#"', "mqtt.base_topic"),
        ('[mqtt]\nusername = "u"\npassword_file = "nowhere"', "mqtt.password_file: can't read"),
        ('[keys]\nsite = "A0A1A2A3A4AX"', "keys.site: must be hex"),
    ],
)
def test_a_mistake_is_named(load, content, message):
    with pytest.raises(ConfigError, match=message):
        load(content)


def test_the_environment_overrides_the_file():
    document = {"mqtt": {"username": "u"}, "readers": {"Front-Door": {"baud": 1}}}
    environment = {
        "RFID2MQTT_MQTT__PASSWORD": "[x]",
        "RFID2MQTT_READERS__FRONT_DOOR__BAUD": "2",
        "RFID2MQTT_GATEWAY__GROUPS": '["a", "b"]',
        "RFID2MQTT_UNRELATED": "x",
    }
    assert with_environment(document, environment) == {
        "mqtt": {"username": "u", "password": "[x]"},
        "readers": {"Front-Door": {"baud": "2"}},
        "gateway": {"groups": ["a", "b"]},
    }


def test_check_prints_the_effective_settings_without_secrets(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(DOOR + '[mqtt]\nusername = "u"\npassword = "hunter2"\n[keys]\nsite = "A0A1A2A3A4A5"')
    done = rfid2mqtt("check", "--config", path)
    assert done.returncode == 0
    assert tomllib.loads(done.stdout)["readers"]["door"]["framing"] == "stx"
    assert "hunter2" not in done.stdout
    assert "A0A1" not in done.stdout


@pytest.mark.parametrize("subcommand", ["check", "run"])
@pytest.mark.parametrize("content", [None, b"\xff\xfe\x00", b'[keys]\nsite = "A0A1A2A3A4AX"'])
def test_a_bad_config_exits_with_2_and_no_traceback(tmp_path, subcommand, content):
    if content:
        (tmp_path / "config.toml").write_bytes(content)
    done = rfid2mqtt(subcommand, "--config", tmp_path / "config.toml")
    assert done.returncode == 2
    assert done.stderr.startswith(f"rfid2mqtt: {tmp_path}/config.toml: ")
    assert "Traceback" not in done.stderr
    assert "A0A1" not in done.stderr


def test_the_example_is_valid():
    assert load_config(Path(__file__).parents[2] / "config.example.toml").readers["door"].driver == "dl990"
