"""The playbook under real ansible-core, with two scratch roots on this machine as its gateways."""

import json
import os
import re
import stat
import sys
import tomllib

import pytest

from tests.deploy.machine import DEPLOY, Machine, needs, run, succeed
from tools.installs import pip_install

pytestmark = [pytest.mark.integration, pytest.mark.timeout(1200), needs("git", "systemctl", "systemd-sysusers")]

AWKWARD_PASSWORD = 'a "b" \\ #ü😀'


@pytest.fixture(scope="module")
def tools():
    return pip_install("ansible", "ansible-core==2.19.15") / "bin"


@pytest.fixture
def machines(tmp_path, cleanup):
    machines = {name: Machine(tmp_path / name) for name in ("dock-1", "dock-2")}
    for machine in machines.values():
        cleanup.callback(machine.systemctl, "stop")
    return machines


@pytest.fixture
def roll_out(tools, machines, broker, tmp_path):
    """Runs the playbook with these [mqtt] settings. Returns its result, and how many tasks changed on each host."""
    source = machines["dock-1"].source
    for command in ("init", "add .", "-c user.name=test -c user.email=test@example.com commit -m release"):
        succeed("git", *command.split(), cwd=source)
    (tmp_path / "password").write_text("secret")
    hosts = {
        name: {"rfid2mqtt_root": str(machine.root), "ansible_python_interpreter": python_on(machine)}
        for name, machine in machines.items()
    }
    env = {**os.environ, "ANSIBLE_HOME": str(tmp_path), "ANSIBLE_REMOTE_TMP": str(tmp_path), "LC_ALL": "C.UTF-8"}

    def roll(*options, connect_timeout=60, **mqtt):
        config = {
            "gateway": {"id": "{{ inventory_hostname }}", "groups": ["warehouse"]},
            "mqtt": {"url": broker.url, "username": "rfid", "password_file": "password", **mqtt},
            "readers": {"door": {"driver": "dl990", "port": str(tmp_path / "unplugged"), "depart_after": 0.5}},
        }
        shared = {
            "ansible_connection": "local",
            "ansible_become": False,
            "rfid2mqtt_python": sys.executable,
            "rfid2mqtt_config": config,
            "rfid2mqtt_files": [str(tmp_path / "password")],
            "rfid2mqtt_connect_timeout": connect_timeout,
        }
        inventory = tmp_path / "inventory.json"
        inventory.write_text(json.dumps({"gateways": {"hosts": hosts, "vars": shared}}))
        result = run(
            tools / "ansible-playbook", "-i", inventory, *options, source / "deploy/ansible/rollout.yml", env=env
        )
        print(result.stdout)
        return result, {host: int(n) for host, n in re.findall(r"(?m)^(\S+) +: ok=\d+ +changed=(\d+)", result.stdout)}

    return roll


def python_on(machine):
    """Ansible's modules run through this, and so find that machine's systemctl."""
    path = machine.root.with_name("python")
    path.write_text(f'#!/bin/sh\nPATH="{machine.env["PATH"]}" exec {sys.executable} "$@"\n')
    path.chmod(0o755)
    return str(path)


def test_the_example_inventory_loads(tools, tmp_path):
    example = DEPLOY / "ansible/inventory.example.yml"
    listing = succeed(
        tools / "ansible-inventory", "-i", example, "--graph", env={**os.environ, "ANSIBLE_HOME": tmp_path}
    )
    assert re.findall(r"dock-\d", listing) == ["dock-1", "dock-2"]


def test_a_rollout(roll_out, machines, mqtt, new_broker):
    """One story, because each release takes a while to build."""
    first, second = machines.values()

    def state():
        return [(machine.pid, machine.config.read_text()) for machine in (first, second)]

    assert roll_out()[0].returncode == 0
    for name, machine in machines.items():
        mqtt.wait_for(f"/rfid/{name}/status", state="online", pid=machine.pid, groups=["warehouse"])
        assert stat.S_IMODE(machine.config.stat().st_mode) == 0o640
        assert {path.stat().st_gid for path in machine.config.parent.iterdir()} == {machine.config.parent.stat().st_gid}
    installed = state()

    # A second run changes nothing.
    result, changes = roll_out()
    assert (result.returncode, changes, state()) == (0, {"dock-1": 0, "dock-2": 0}, installed)

    # A dry run shows that the config would change.
    result, changes = roll_out("--check", keepalive=20)
    assert (result.returncode, changes, state()) == (0, {"dock-1": 1, "dock-2": 1}, installed)

    # A mistake is named, is never put in place, and ends the rollout at the first gateway.
    result, changes = roll_out(keepalife=20)
    assert (result.returncode, list(changes), state()) == (2, ["dock-1"], installed)
    assert "mqtt.keepalife" in result.stdout

    # A valid config that reaches no broker is taken back.
    result, changes = roll_out(url=new_broker().url, connect_timeout=1)
    assert (result.returncode, list(changes)) == (2, ["dock-1"])
    assert (first.config.read_text(), state()[1]) == (installed[0][1], installed[1])
    mqtt.wait_for("/rfid/dock-1/status", state="online", pid=first.pid)

    # A good change reaches every gateway, and no output shows the password.
    result, _ = roll_out("--diff", password_file=None, password=AWKWARD_PASSWORD)
    assert (result.returncode, "#ü" in result.stdout) == (0, False)
    for (name, machine), (old_pid, _) in zip(machines.items(), installed, strict=True):
        assert tomllib.loads(machine.config.read_text())["mqtt"]["password"] == AWKWARD_PASSWORD
        assert machine.pid != old_pid
        mqtt.wait_for(f"/rfid/{name}/status", state="online", pid=machine.pid)
        assert sorted(path.name for path in machine.config.parent.iterdir()) == [
            "config.toml",
            "config.toml.next",
            "password",
        ]
