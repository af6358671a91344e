"""The broker is away, or the link to it is bad."""

import signal
import time

import pytest

from gateway.mqtt.mail import TRIGGER_LIFE
from tests.support.sites import EVENTS, SCANS
from tests.support.waiting import wait_until

PUBACK = 0x40


def let_scans_expire():
    time.sleep(TRIGGER_LIFE + 0.1)


def tap_in_an_outage(site, tags):
    missed = site.tap(tags)
    site.wait_until_stored(missed[-1])
    let_scans_expire()
    return missed


def check_recovery(site, missed):
    """Every missed tap arrives in order and marked, but triggers nothing. A new tap is live again."""
    site.wait_for(missed[-1])
    (live,) = site.tap()
    assert "delayed" not in site.wait_for(live, SCANS)
    site.wait_for(live)
    assert site.uids() == [*missed, live]
    assert all(event["delayed"] for event in site.mqtt.all(EVENTS) if event["tag"]["uid"] in missed)
    assert site.uids(SCANS) == [live]
    site.wait_until_all_is_well()


def test_readers_start_without_the_broker_and_their_events_follow(site, proxy):
    proxy.mode = "refuse"
    site.start(connected=False)
    missed = tap_in_an_outage(site, 50)
    assert site.gateway.log.count("can't connect") == 1 < proxy.connections
    proxy.mode = "pass"
    check_recovery(site, missed)


def test_a_restarted_broker_gets_the_state_and_the_backlog(site, broker, proxy, subscribe):
    site.start()
    broker.stop()
    proxy.mode = "refuse"
    site.gateway.wait_for_log("lost the connection")
    missed = tap_in_an_outage(site, 50)
    site.mqtt = subscribe(broker.start())
    proxy.mode = "pass"
    check_recovery(site, missed)
    newcomer = subscribe(broker)
    newcomer.wait_for("status", state="online")
    newcomer.wait_online("door")
    newcomer.wait_for("reader/door/present", count=51)
    newcomer.wait_for_latest("health", lambda health: health["broker"]["connected"])


@pytest.mark.parametrize("fault", ["swallow", "stall"])
def test_a_scan_on_a_silent_link_is_never_delivered_late(site, proxy, fault):
    site.start()
    proxy.mode = fault
    missed = tap_in_an_outage(site, 5)
    site.gateway.wait_for_log("a scan was stuck")
    proxy.mode = "pass"
    check_recovery(site, missed)


def test_a_stuck_scan_dies_with_a_crashed_gateway(site, proxy):
    site.start()
    proxy.mode = "stall"
    missed = site.tap(2)
    site.wait_until_stored(missed[-1])
    # A later commit proves that this one has ended.
    site.wait_until_stored(*site.tap())
    site.gateway.kill()
    proxy.mode = "pass"
    site.start()
    (live,) = site.tap()
    site.wait_for(live, SCANS)
    site.wait_for(missed[-1])
    assert site.uids(SCANS) == [live]


def test_an_idle_link_that_has_died_is_noticed(site, proxy):
    site.gateway.edit(mqtt={"keepalive": 1})
    site.start()
    proxy.mode = "swallow"
    site.gateway.wait_for_log("lost the connection")
    proxy.mode = "refuse"
    site.gateway.wait_for_log("can't connect")
    proxy.mode = "pass"
    site.mqtt.wait_for("status", 2, state="online")


def test_one_lost_acknowledgement_is_noticed_in_steady_traffic(site, proxy):
    site.edit_reader(events=["read"])
    site.gateway.edit(mqtt={"keepalive": 2})
    site.start()
    to_lose = [PUBACK]
    proxy.rewrite = lambda packet: b"" if packet[0] in to_lose and to_lose.pop() else packet
    with site.under_load():
        site.gateway.wait_for_log("no acknowledgement for 2 s")
    site.mqtt.wait_for("status", 2, state="online")
    site.wait_until_all_is_well()


@pytest.mark.mosquitto
def test_a_gateway_that_was_itself_held_up_keeps_its_connection(site, proxy):
    site.start()
    held = []

    def freeze_the_gateway_until_the_scan_is_overdue(packet):
        if not held:
            site.gateway.process.send_signal(signal.SIGSTOP)
            held.append(packet)
            # Ping responses, so that the answers aren't the first thing that it reads.
            return b"\xd0\x00" * 20 + packet
        return packet

    proxy.rewrite = freeze_the_gateway_until_the_scan_is_overdue
    site.wait_for(*site.tap(), SCANS)
    wait_until(lambda: held)
    let_scans_expire()
    site.gateway.process.send_signal(signal.SIGCONT)
    assert site.wait_until_all_is_well()["broker"]["connects"] == 1


def test_a_list_of_urls_fails_over_in_order(site, proxy, new_broker, subscribe):
    first, spare = site.mqtt, new_broker().start()
    site.gateway.edit(mqtt={"url": [proxy.url, spare.url]})
    site.start()
    site.mqtt = subscribe(spare)
    proxy.mode = "refuse"
    site.gateway.wait_for_log("lost the connection")
    site.wait_for(*site.tap())
    site.mqtt.wait_online("door")
    assert f"using {spare.url}" in site.mqtt.wait_for_problem(f"can't connect to {proxy.url}")
    proxy.mode, site.mqtt = "pass", first
    spare.stop()
    site.wait_for(*site.tap())
    assert site.wait_until_all_is_well()["broker"]["url"] == proxy.url


@pytest.mark.mosquitto
def test_commands_and_scans_overtake_a_backlog(site, proxy):
    proxy.mode = "refuse"
    site.start(connected=False)
    missed = tap_in_an_outage(site, 3000)
    # A slow link, on which the backlog would outlast this test's patience.
    proxy.rewrite = lambda packet: time.sleep(0.02) or packet
    proxy.mode = "pass"
    site.wait_for(missed[0])
    assert site.mqtt.result("door", "info")["model"] == "FirmSYS"
    (live,) = site.tap()
    site.wait_for(live, SCANS)
    backlog = site.health()["backlog"]
    assert backlog["depth"] > 0
    assert backlog["oldest"] > TRIGGER_LIFE
    proxy.rewrite = lambda packet: packet
    site.wait_for(live)
    assert site.uids() == [*missed, live]
    assert site.uids(SCANS) == [live]


@pytest.mark.mosquitto
def test_a_second_gateway_with_the_same_id_is_named(site, configure, broker):
    site.start()
    twin = configure(broker).start()
    site.gateway.wait_for_log(f'a second gateway uses the id "gw": process {twin.process.pid} on ')
    twin.wait_for_log(f'a second gateway uses the id "gw": process {site.gateway.process.pid} on ')
    twin.kill()
    site.wait_for(*site.tap())
    assert site.health()["backlog"]["set_aside"] == 0
