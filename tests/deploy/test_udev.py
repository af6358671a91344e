"""The rules, run by the real udevadm on made-up devices in a mount namespace of its own."""

import re

import pytest

from tests.deploy.machine import DEPLOY, needs, run, succeed

pytestmark = needs("udevadm", "unshare")

IGNORED = {"ID_MM_DEVICE_IGNORE=1", "ID_MM_PORT_IGNORE=1"}
# udevadm sees only the made-up /sys and our rules, and can leave nothing in /run or /dev.
IN_THE_NAMESPACE = """
set -e
mount --bind "$1/sys" /sys
mount -t tmpfs none /run
mount -t tmpfs none /dev
for folder in /etc/udev/rules.d /usr/lib/udev/rules.d /lib/udev/rules.d; do
    [ ! -d $folder ] || mount --bind "$1/rules" $folder
done
SYSTEMD_DEVICE_VERIFY_SYSFS=0 udevadm test --action="$2" /sys/devices/adapter/tty/port
"""


@pytest.fixture
def plug_in(tmp_path):
    """Returns the ModemManager properties that a port with this driver gets."""
    if run("unshare", "--map-root-user", "--mount", "true").returncode:
        pytest.skip("left out: this machine allows no mount namespace")

    def plug(driver, action="add", earlier_rule=""):
        adapter, rules = tmp_path / "sys/devices/adapter", tmp_path / "rules"
        for device, subsystem in ((adapter, "bus/usb"), (adapter / "tty/port", "class/tty")):
            device.mkdir(parents=True)
            (device / "uevent").touch()
            (device / "subsystem").symlink_to(f"/sys/{subsystem}")
        (adapter / "driver").symlink_to(f"/sys/bus/usb/drivers/{driver}")
        rules.mkdir()
        (rules / "70-earlier.rules").write_text(earlier_rule + "\n")
        (rules / "78-rfid2mqtt.rules").symlink_to(DEPLOY / "systemd/78-rfid2mqtt.rules")
        output = succeed("unshare", "--map-root-user", "--mount", "sh", "-c", IN_THE_NAMESPACE, "sh", tmp_path, action)
        assert "Reading rules file" in output
        assert not re.search("rules:.*(invalid|ignoring)", output, re.IGNORECASE)
        return set(re.findall(r"(?m)^\s*(ID_MM_\w+=.*)$", output))

    return plug


@pytest.mark.parametrize("driver", ["cdc_acm", "ch341", "ch341-uart", "cp210x", "ftdi_sio", "pl2303"])
def test_modem_manager_is_kept_from_serial_adapters(plug_in, driver):
    assert plug_in(driver) == IGNORED


def test_the_rules_reach_a_port_that_is_plugged_in_already(plug_in):
    assert plug_in("ftdi_sio", action="change") == IGNORED


def test_a_cellular_modem_is_left_to_modem_manager(plug_in):
    assert plug_in("option") == set()


def test_an_earlier_rule_can_claim_a_port_for_modem_manager(plug_in):
    assert plug_in("cdc_acm", earlier_rule='ENV{ID_MM_DEVICE_PROCESS}="1"') == {"ID_MM_DEVICE_PROCESS=1"}
