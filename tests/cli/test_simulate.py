import os
import subprocess
import sys
import tomllib

import pytest

from drivers import open_reader
from drivers.registry import driver_names, load_plugin
from drivers.simulation.wallet import make_card
from drivers.testing.rig import sightings
from tests.support.process import rfid2mqtt

WRITER = next(name for name in driver_names() if "mifare_write" in load_plugin(name).commands)


@pytest.mark.parametrize("name", driver_names())
def test_the_printed_config_reaches_the_reader_and_its_card(name, tool, tmp_path):
    plugin = load_plugin(name)
    settings = {"baud": plugin.bauds[-1], **plugin.variants[-1]}
    simulator = tool("simulate", name, *(f"{k}={v}" for k, v in settings.items()), env={"XDG_CACHE_HOME": tmp_path})
    simulator.type("place")
    simulator.wait_for("placed")
    config = tomllib.loads(simulator.output.partition("\n\n")[0])["readers"][name]
    assert config == {"driver": name, "port": f"{tmp_path}/rfid2mqtt/{name}", **settings}
    with open_reader(**config, timeout=2) as reader:
        assert sightings(reader, len)[0].uid == make_card(plugin.load_simulator().sees[0]).uid_hex
    simulator.process.terminate()
    assert (simulator.finish(), list((tmp_path / "rfid2mqtt").iterdir())) == (0, [])


def test_the_keyboard_drives_a_gateway_and_a_card_keeps_its_memory(tool, launch, mqtt, tmp_path):
    simulator = tool("simulate", WRITER, "--port", "door", terminal=True)
    simulator.wait_for("KIND is one of")
    launch(door={"driver": WRITER, "port": f"{tmp_path}/door", "allow": ["read", "write"], "timeout": 2})
    simulator.type("plaec")
    simulator.wait_for('did you mean "place"')
    simulator.type("place mifare 01:02:03:0a")
    assert mqtt.wait_for("reader/door/event", type="arrived")["tag"]["uid"] == "0102030A"
    mqtt.result("door", "mifare_write", block=4, data="AB" * 16, key="FF" * 6)
    simulator.type("remove")
    mqtt.wait_for("reader/door/event", type="departed")
    simulator.type("unplug")
    mqtt.wait_for_latest("reader/door/status", lambda status: status["state"] == "offline")
    simulator.type("plug\nplace mifare 0102030A")
    mqtt.wait_online("door")
    assert mqtt.result("door", "mifare_read", block=4, key="FF" * 6, wait=20)["data"] == "AB" * 16
    simulator.type("quit")
    assert simulator.finish() == 0


def test_a_script_is_checked_first_and_then_obeyed(tmp_path):
    script, command = tmp_path / "script", ("simulate", WRITER, "--port", "door", "--script", "script")
    script.write_text("# A visit\ntap mifare\nwait 0.01\n\nquit\n")
    done = rfid2mqtt(*command, input="")
    assert (done.returncode, done.stderr.splitlines()[-2:]) == (0, ["placed 160FF47F", "removed 160FF47F"])
    for line, message in (("place mifare 01", "hex like"), ("wait -1", "seconds"), ("tap em4100", "this reader sees")):
        script.write_text(f"place\n{line}")
        done = rfid2mqtt(*command, input="")
        assert (done.returncode, done.stdout) == (2, "")
        assert "line 2: " in done.stderr
        assert message in done.stderr


def test_the_port_replaces_only_what_a_killed_simulator_left(tool, tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert rfid2mqtt("simulate", WRITER, "--port", "notes", input="quit").returncode == 2
    assert (tmp_path / "notes").read_text() == "mine"
    first = tool("simulate", WRITER, "--port", "door")
    first.wait_for("Put those lines")
    assert "another simulator has" in rfid2mqtt("simulate", WRITER, "--port", "door", input="quit").stderr
    first.process.kill()
    first.finish()
    assert os.path.lexists(tmp_path / "door")
    assert rfid2mqtt("simulate", WRITER, "--port", "door", input="quit").returncode == 0


@pytest.mark.parametrize(("words", "message"), [(["nobody"], "must be one of"), ([WRITER, "baud=1"], "baud: must be")])
def test_a_wrong_driver_or_setting_is_bad_usage(words, message):
    done = rfid2mqtt("simulate", *words, "--port", "door", input="quit")
    assert done.returncode == 2
    assert message in done.stderr


def test_run_loads_nothing_of_the_tools():
    code = "import sys, gateway.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    unwanted = ("rich", "drivers.simulat", "drivers.probing", "drivers.recording", "drivers.replay", "gateway.schema")
    assert [name for name in loaded if name.startswith(unwanted)] == []
