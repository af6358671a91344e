"""The broker is there, but won't take something."""

import json

import pytest

from tests.support.sites import EVENTS, SCANS

pytestmark = pytest.mark.mosquitto

BATCHES = "reader/door/batch"
PUBACK, SUBACK, NOT_AUTHORIZED = 0x40, 0x90, 0x87


@pytest.fixture
def restrict(site, broker, subscribe):
    def restart(*settings):
        broker.restart(*settings)
        site.mqtt = subscribe(broker)

    return restart


@pytest.fixture
def acl(tmp_path):
    return tmp_path / "acl"


def wait_for_refusal(site, topic):
    """Some Mosquitto builds hang up after it. `health` then comes on the next connection."""
    assert "Not authorized; check its ACL" in site.mqtt.wait_for_problem(f"refuses rfid/gw/{topic}")
    site.mqtt.wait_for_latest("health", lambda health: health["broker"]["connected"] and health["problems"])


def test_refused_events_wait_in_order_until_the_acl_is_mended(site, proxy, broker, restrict, acl):
    acl.write_text(f"topic deny rfid/gw/{EVENTS}\ntopic readwrite #\n")
    restrict(f"acl_file {acl}")
    proxy.mode = "refuse"
    site.start(connected=False)
    uids = site.tap(50)
    site.wait_until_stored(uids[-1])
    proxy.mode = "pass"
    wait_for_refusal(site, EVENTS)
    uids += site.tap()
    site.wait_for(uids[-1], SCANS)
    site.wait_for_health(lambda health: health["backlog"]["depth"] == 51)
    acl.write_text("topic readwrite #\n")
    broker.reload()
    site.wait_for(uids[-1])
    assert site.uids() == uids
    site.wait_until_all_is_well()


def test_refused_state_is_named_and_sent_again(site, broker, restrict, acl):
    acl.write_text("topic deny rfid/gw/status\ntopic readwrite #\n")
    restrict(f"acl_file {acl}")
    site.start()
    wait_for_refusal(site, "status")
    site.wait_for(*site.tap())
    acl.write_text("topic readwrite #\n")
    broker.reload()
    site.mqtt.wait_for("status", state="online")
    site.wait_until_all_is_well()


def test_a_refusal_without_a_hang_up_is_retried_on_the_same_connection(site, proxy):
    site.start()
    proxy.rewrite = lambda packet: bytes([PUBACK, 3, *packet[2:4], NOT_AUTHORIZED]) if packet[0] == PUBACK else packet
    uids = site.tap(50)
    site.gateway.wait_for_log(f"refuses rfid/gw/{EVENTS}")
    proxy.rewrite = lambda packet: packet
    site.gateway.wait_for_log("the broker accepts events again")
    assert site.wait_until_all_is_well()["broker"]["connects"] == 1
    site.wait_for(uids[-1])
    # The broker did take the copy that seemed refused.
    assert [event["seq"] for event in site.mqtt.all(EVENTS)].count(1) >= 2


def test_a_refused_subscription_is_named_and_asked_for_again(site, proxy):
    # Mosquitto's acl_file grants every subscription, so the refusal is made on the way.
    proxy.rewrite = lambda packet: packet[:-1] + bytes([NOT_AUTHORIZED]) if packet[0] == SUBACK else packet
    site.start()
    site.mqtt.wait_for_problem("refuses a subscription to rfid/gw/reader/+/command/+: Not authorized")
    site.wait_for(*site.tap())
    proxy.rewrite = lambda packet: packet
    assert site.wait_until_all_is_well()["broker"]["connects"] == 1


def queue_a_big_batch_and_a_small_one(site, proxy):
    """Returns the uid in the small one."""
    proxy.mode = "refuse"
    site.edit_reader(events=["read"], batch=1)
    site.start(connected=False)
    site.wait_until_stored(site.tap(100)[-1])
    (small,) = site.tap()
    site.wait_until_stored(small)
    proxy.mode = "pass"
    return small


@pytest.mark.parametrize(
    ("limit", "version", "stated"),
    [("max_packet_size", "5", True), ("max_packet_size", "3.1.1", False), ("message_size_limit", "5", False)],
)
def test_an_oversize_message_is_set_aside_and_the_queue_moves_on(site, proxy, restrict, limit, version, stated):
    restrict(f"{limit} 4000")
    site.gateway.edit(mqtt={"version": version})
    small = queue_a_big_batch_and_a_small_one(site, proxy)
    assert [event["seq"] for event in site.wait_for(small, BATCHES)] == [101]
    site.mqtt.wait_for_problem("set-aside.jsonl: they are too big for the broker")
    health = site.wait_for_health(lambda health: not health["backlog"]["depth"])
    assert (health["backlog"]["set_aside"], health["backlog"]["dropped"]) == (100, 0)
    assert (health["broker"]["connects"] == 1) is stated
    lines = (site.gateway.state / "set-aside.jsonl").read_text().splitlines()
    assert [json.loads(line)["seq"] for line in lines] == list(range(1, 101))


def test_mqtt_3_cannot_see_a_broker_discard_an_oversize_message(site, proxy, restrict):
    restrict("message_size_limit 4000")
    site.gateway.edit(mqtt={"version": "3.1.1"})
    site.wait_for(queue_a_big_batch_and_a_small_one(site, proxy), BATCHES)
    assert [[event["seq"] for event in batch] for batch in site.mqtt.all(BATCHES)] == [[101]]
    assert site.wait_until_all_is_well()["backlog"]["set_aside"] == 0
