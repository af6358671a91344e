"""The installer in a scratch root. It builds real releases, so it needs the package index."""

import os
import stat

import pytest

from gateway.version import VERSION
from tests.deploy.machine import DEPLOY, Machine, needs, run, succeed

INSTALLER = DEPLOY / "systemd/install.sh"
UNIT = "deploy/systemd/rfid2mqtt.service"


@pytest.fixture
def machine(tmp_path):
    machine = Machine(tmp_path)
    yield machine
    machine.systemctl("stop")


def install(machine):
    return run(machine.source / "deploy/systemd/install.sh", "--root", machine.root, env=machine.env)


@needs("shellcheck")
def test_shellcheck_finds_nothing():
    assert succeed("shellcheck", INSTALLER) == ""


@needs("bash")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--prefix"], "unknown option --prefix"), (["--root"], "needs a value"), (["--extras", "a b"], "commas")],
)
def test_bad_usage_is_named(tmp_path, arguments, message):
    result = run(INSTALLER, "--root", tmp_path, *arguments)
    assert (result.returncode, message in result.stdout) == (2, True), result.stdout
    assert list(tmp_path.iterdir()) == []


@needs("systemctl", "systemd-sysusers")
@pytest.mark.timeout(600)
def test_install_then_upgrade(machine, broker, mqtt):
    """One story, because each release takes a while to build."""
    a_first_run_installs(machine)
    config = f'[gateway]\nid = "gw"\n[mqtt]\nurl = "{broker.url}"\n'
    machine.config.write_text(config)
    machine.systemctl("start")
    mqtt.wait_for("status", state="online", pid=machine.pid)
    first = machine.release

    a_second_run_changes_nothing(machine)
    an_upgrade_that_does_not_build_changes_nothing(machine)
    machine.append(UNIT, "# The second release.\n")
    # While this file exists, the release passes `check`, says that it is ready, and crashes.
    sabotage = machine.root / "run/sabotage"
    machine.append("gateway/service.py", f"if os.path.exists({str(sabotage)!r}):\n    del Gateway._turn\n")
    an_upgrade_that_refuses_the_config_changes_nothing(machine)
    sabotage.touch()
    an_upgrade_that_crashes_is_undone(machine)
    mqtt.wait_for("status", state="online", pid=machine.pid)
    sabotage.unlink()

    before = machine.pid
    stale = first.with_name("stale")
    stale.mkdir()
    assert f"Upgraded to rfid2mqtt {VERSION}" in install(machine).stdout
    assert machine.pid != before
    mqtt.wait_for("status", state="online", pid=machine.pid)
    assert "The second release" in installed_unit(machine)
    assert sorted(first.parent.iterdir()) == sorted([first, machine.release])
    assert machine.config.read_text() == config


def installed_unit(machine):
    return (machine.root / "etc/systemd/system/rfid2mqtt.service").read_text()


def a_first_run_installs(machine):
    result = install(machine)
    assert result.returncode == 0, result.stdout
    assert installed_unit(machine) == (machine.source / UNIT).read_text()
    assert (machine.root / "etc/systemd/system/multi-user.target.wants/rfid2mqtt.service").is_symlink()
    assert (machine.root / "etc/udev/rules.d/78-rfid2mqtt.rules").is_file()
    assert "[readers" not in succeed(machine.root / "usr/local/bin/rfid2mqtt", "check", "--config", machine.config)
    assert machine.pid == 0

    assert stat.S_IMODE(machine.config.stat().st_mode) == 0o640
    assert stat.S_IMODE(machine.config.parent.stat().st_mode) == 0o2750
    if os.geteuid() == 0:
        assert f"rfid2mqtt:x:{machine.config.stat().st_gid}:" in (machine.root / "etc/group").read_text()
        assert "rfid2mqtt:x:" in (machine.root / "etc/passwd").read_text()

    installed = succeed(machine.release / "bin/python", "-m", "pip", "freeze", "--exclude", "rfid2mqtt").split()
    assert set(installed) <= set((machine.source / "constraints.txt").read_text().split())


def a_second_run_changes_nothing(machine):
    before = machine.files(), machine.pid
    result = install(machine)
    assert (result.returncode, result.stdout) == (0, f"rfid2mqtt {VERSION} is up to date.\n")
    assert (machine.files(), machine.pid) == before


def expect_failure(machine, message):
    before = machine.release, installed_unit(machine), machine.config.read_text()
    result = install(machine)
    assert (result.returncode, message in result.stdout) == (1, True), result.stdout
    assert (machine.release, installed_unit(machine), machine.config.read_text()) == before


def an_upgrade_that_does_not_build_changes_nothing(machine):
    pid, constraints = machine.pid, machine.source / "constraints.txt"
    good = constraints.read_text()
    constraints.write_text("this is no requirement\n")
    expect_failure(machine, "the build failed")
    constraints.write_text(good)
    assert machine.pid == pid


def an_upgrade_that_refuses_the_config_changes_nothing(machine):
    pid, good = machine.pid, machine.config.read_text()
    machine.config.write_text(good + "keepalife = 5\n")
    expect_failure(machine, "keepalife")
    machine.config.write_text(good)
    assert machine.pid == pid


def an_upgrade_that_crashes_is_undone(machine):
    expect_failure(machine, "the old release is back")
    assert machine.pid != 0
