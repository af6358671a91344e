"""The systemd unit, as far as it can be judged without a running systemd."""

import re
from collections import defaultdict

import pytest

from gateway.cli.common import BAD_USAGE
from gateway.mqtt.uplink import LONGEST_FAREWELL
from gateway.readers.pool import LONGEST_STOP
from tests.deploy.machine import DEPLOY, needs, run, succeed
from tests.support.process import COMMAND

UNIT = DEPLOY / "systemd/rfid2mqtt.service"


@pytest.fixture
def unit():
    """Each setting's values, in the order of their lines."""
    settings = defaultdict(list)
    for name, value in re.findall(r"(?m)^(\w+)=(.*)$", UNIT.read_text()):
        settings[name].append(value)
    return settings


@needs("systemd-analyze")
def test_systemd_accepts_it(tmp_path):
    copy = tmp_path / UNIT.name
    copy.write_text(UNIT.read_text().replace("/opt/rfid2mqtt/current/bin/rfid2mqtt", COMMAND))
    # Without this option, a misspelt setting is only a warning.
    assert UNIT.name not in succeed("systemd-analyze", "verify", "--recursive-errors=no", copy)


@needs("systemd-analyze")
def test_its_exposure_is_2_or_less():
    result = run("systemd-analyze", "security", "--offline=true", "--threshold=20", UNIT)
    assert result.returncode == 0, result.stdout


def test_serial_ports_stay_within_reach(unit):
    assert unit["DeviceAllow"] == [f"char-{name} rw" for name in ("ttyUSB", "ttyACM", "ttyAMA", "ttyS")]
    assert unit["SupplementaryGroups"] == ["dialout"]
    for module in ("usbserial", "cdc_acm"):
        assert f"modprobe@{module}.service" in set(unit["Wants"][0].split()) & set(unit["After"][0].split())


@pytest.mark.parametrize(
    "setting", ["PrivateDevices", "PrivateUsers", "PrivateNetwork", "ProtectClock", "ProcSubset", "DynamicUser"]
)
def test_hardening_that_would_break_the_gateway_is_off(unit, setting):
    assert setting not in unit


def test_systemd_outwaits_the_slowest_command(unit):
    # The last feeding may be a quarter of the interval old when a reload begins to wait.
    assert int(unit["WatchdogSec"][0]) * 3 / 4 > LONGEST_STOP
    assert int(unit["TimeoutStopSec"][0]) > LONGEST_STOP + LONGEST_FAREWELL + 10


def test_it_restarts_after_anything_but_a_bad_config(unit):
    assert (unit["Type"], unit["Restart"], unit["StartLimitIntervalSec"]) == (["notify"], ["always"], ["0"])
    assert unit["RestartPreventExitStatus"] == [str(BAD_USAGE)]


def system_calls(names):
    """Expands groups such as @clock."""
    calls = {name for name in names if not name.startswith("@")}
    if groups := [name for name in names if name.startswith("@")]:
        calls |= system_calls(re.findall(r"(?m)^ +([@\w-]+)$", succeed("systemd-analyze", "syscall-filter", *groups)))
    return calls


@needs("systemd-analyze", "strace")
def test_the_sandbox_allows_what_the_real_process_does(unit, tmp_path, configure, broker, mqtt, simulate):
    door, trace = simulate("dl990"), tmp_path / "trace"
    gateway = configure(broker, readers={"door": door.config}, outbox={"commit_after": 0})
    # With -D the gateway stays our own child, and strace ends with it.
    gateway.start(wrapper=["strace", "-D", "-f", "-o", trace])
    mqtt.wait_online("door")
    door.place("mifare")
    mqtt.wait_for("reader/door/event")
    gateway.reload()
    gateway.wait_for_log("reloaded")
    gateway.stop()

    allowed = set()
    for line in unit["SystemCallFilter"]:
        named = system_calls(line.removeprefix("~").split())
        allowed = allowed - named if line.startswith("~") else allowed | named
    log = trace.read_text()
    used = set(re.findall(r"(?m)^\d+ +(\w+)\(", log))
    assert used & {"adjtimex", "clock_adjtime"}
    # SQLite calls fchown only as root, which a test may be and the service is not.
    assert used - allowed - {"fchown"} == set()
    assert "PROT_WRITE|PROT_EXEC" not in log
    assert not re.search(r"mprotect\(.*PROT_EXEC", log)
    # The C library asks netlink which addresses to prefer, and does without an answer.
    assert set(re.findall(r"socket\((AF_\w+)", log)) - {"AF_NETLINK"} <= set(unit["RestrictAddressFamilies"][0].split())
