"""The wall clock jumps, as on a board with no battery when NTP first answers."""

import json
import time
from datetime import datetime

import pytest

from tests.support.instrumented import fake_clock, instrumented
from tests.support.sites import EVENTS, SCANS
from tests.support.waiting import wait_until

YEAR = 365 * 24 * 3600


@pytest.fixture
def set_clock(site, tmp_path):
    """Starts the gateway on a clock of its own."""
    path = tmp_path / "clock.json"

    def set_to(offset=0, synced=True):
        path.with_suffix(".new").write_text(json.dumps({"offset": offset, "synced": synced}))
        path.with_suffix(".new").replace(path)

    set_to()
    site.edit_reader(events=["arrived", "departed"], depart_after=1.5)
    site.start(wrapper=instrumented(fake_clock, path))
    return set_to


@pytest.mark.parametrize("step", [YEAR, -YEAR])
def test_a_stepped_clock_upsets_no_timer(site, proxy, set_clock, step):
    first_reply = site.mqtt.ask(None, "health", id="once")
    tapped_at = time.monotonic()
    site.wait_for(*site.tap(), SCANS)
    set_clock(step)
    departed = site.mqtt.wait_for(EVENTS, type="departed")
    assert time.monotonic() - tapped_at >= 1.5
    assert abs(datetime.fromisoformat(departed["time"]).timestamp() - time.time() - step) < 120
    assert "delayed" not in departed
    assert site.mqtt.ask(None, "health", id="once") == first_reply
    health = site.wait_until_all_is_well()
    assert (health["broker"]["connects"], health["readers"]["door"]["connects"]) == (1, 1)
    assert 0 < health["uptime"] < 120

    proxy.mode = "refuse"
    site.gateway.wait_for_log("lost the connection")
    (missed,) = site.tap()
    set_clock(0)
    site.wait_until_stored(missed)
    proxy.mode = "pass"
    site.wait_for(missed)


def test_events_say_when_the_clock_is_not_synchronised(site, set_clock):
    assert "clock_synced" not in site.wait_for(*site.tap())
    # The kernel is asked once a second.
    set_clock(synced=False)
    wait_until(lambda: site.wait_for(*site.tap()).get("clock_synced") is False)
    set_clock(synced=True)
    wait_until(lambda: "clock_synced" not in site.wait_for(*site.tap()))
