"""The example ACL, on a real Mosquitto with real gateways."""

import shutil

import pytest

from tests.deploy.machine import DEPLOY, needs, succeed
from tests.support.waiting import wait_until

pytestmark = [pytest.mark.mosquitto, needs("mosquitto_passwd")]

PASSWORD = "for-tests"
USERS = ("dock-1", "dock-2", "door-app", "monitor", "operator")


@pytest.fixture
def broker(new_broker, tmp_path):
    passwords = tmp_path / "passwords"
    passwords.write_text("".join(f"{user}:{PASSWORD}\n" for user in USERS))
    succeed("mosquitto_passwd", "-U", passwords)
    acl = shutil.copy(DEPLOY / "mosquitto/rfid2mqtt.acl", tmp_path)
    # With no limit to the queue, Debian's Mosquitto 2.0.11 hangs up after each message that it refuses.
    usual_queue = "max_queued_messages 1000"
    return new_broker().start(usual_queue, "allow_anonymous false", f"password_file {passwords}", f"acl_file {acl}")


@pytest.fixture
def log_in(broker, subscribe):
    return lambda user: subscribe(broker, login=(user, PASSWORD), prefix="rfid/dock-1/")


@pytest.fixture
def operator(log_in):
    return log_in("operator")


@pytest.fixture
def start_gateway(broker, configure, operator):
    def start(id, user=None, **readers):
        login = {"username": user or id, "password": PASSWORD}
        gateway = configure(broker, gateway={"id": id, "groups": ["warehouse"]}, mqtt=login, readers=readers).start()
        gateway.wait_for_log("connected to")
        return gateway

    return start


def is_accepted(client, topic):
    """What the broker's acknowledgement says of a message."""
    verdicts = []
    client.client.on_publish = lambda _client, _data, _mid, reason, _properties: verdicts.append(reason)
    client.publish(topic, {})
    return not wait_until(lambda: verdicts)[0].is_failure


def test_a_gateway_may_do_all_that_it_needs(start_gateway, simulate, operator):
    door, belt = simulate("dl990"), simulate("dl990")
    gateway = start_gateway("dock-1", door=door.config, belt={**belt.config, "batch": 0.1})
    operator.wait_online("door", "belt")
    door.place("mifare")
    belt.place("mifare")
    for topic in ("status", "health", "reader/door/event", "reader/door/scan", "reader/belt/batch"):
        operator.wait_for(topic)
    operator.wait_for("reader/door/present", count=1)
    operator.result("door", "beep")
    operator.publish("/rfid/@warehouse/command/health", {"id": "everyone"})
    assert operator.wait_for("reply", id="everyone")["result"]["problems"] == []

    # It can clear a removed reader only if it may read that reader's status.
    gateway.stop()
    gateway.edit(readers={"belt": None})
    gateway.start()
    operator.wait_for_latest("reader/belt/status", lambda status: status is None)
    assert "refuses" not in gateway.log


def test_a_gateway_with_the_login_of_another_is_kept_out(start_gateway, simulate, operator):
    door = simulate("dl990")
    door.place("mifare")
    gateway = start_gateway("dock-1", user="dock-2", door=door.config)
    gateway.wait_for_log("the broker refuses rfid/dock-1/reader/door/event")
    start_gateway("dock-2")
    operator.wait_for("/rfid/dock-2/status")
    assert operator.all("#") == []


def test_a_gateway_hears_nothing_that_is_meant_for_another(start_gateway, simulate, operator, log_in):
    neighbour = log_in("dock-2")
    start_gateway("dock-1", door=simulate("dl990").config)
    operator.wait_online("door")
    operator.result("door", "beep")
    operator.publish("/rfid/@warehouse/command/health")
    operator.publish("/rfid/dock-2/command/health")
    neighbour.wait_for("/rfid/dock-2/command/health")
    assert [message.topic for message in neighbour.seen] == ["rfid/dock-2/command/health"]


def test_commands_are_granted_by_name(start_gateway, simulate, operator, log_in):
    start_gateway("dock-1", door=simulate("dl990").config)
    operator.wait_online("door")
    app = log_in("door-app")
    for command in ("inventory", "mifare_read", "sequence"):
        assert not is_accepted(app, f"reader/door/command/{command}")
    app.result("door", "beep")
    assert [reply["command"] for reply in app.all("reader/door/reply")] == ["beep"]


def test_who_may_publish_where(log_in):
    scan = "rfid/{}/reader/door/scan"
    topics = [
        *(scan.format(user) for user in USERS),
        "rfid/dock-1/status",
        "rfid/dock-1/command/config_set",
        "rfid/dock-1/reader/door/command/uhf_kill",
        "rfid/@warehouse/command/health",
    ]
    accepted = {}
    for user in USERS:
        client = log_in(user)
        accepted[user] = [topic for topic in topics if is_accepted(client, f"/{topic}")]
    assert accepted == {
        "dock-1": [scan.format("dock-1"), "rfid/dock-1/status"],
        "dock-2": [scan.format("dock-2")],
        "door-app": [],
        "monitor": ["rfid/@warehouse/command/health"],
        "operator": topics[-3:],
    }


def test_the_client_id_has_no_slash(broker, configure):
    """Mosquitto 2.1 denies such a client everything once a plugin does the checking."""
    login = {"username": "dock-1", "password": PASSWORD, "base_topic": "site/rfid"}
    configure(broker, gateway={"id": "dock-1"}, mqtt=login).start().wait_for_log("connected to")
    log = broker.folder / f"mosquitto-{broker.port}.log"
    wait_until(lambda: " as site:rfid:dock-1 " in log.read_text(), log.read_text)
