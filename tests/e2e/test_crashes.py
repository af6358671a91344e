"""kill -9 under load."""

import random
import re
import time
from bisect import bisect_left
from collections import defaultdict

import pytest

from tests.support.instrumented import instrumented, note_waits
from tests.support.sites import EVENTS
from tests.support.waiting import wait_until

pytestmark = pytest.mark.mosquitto

COMMIT_AFTER = 0.1
# What the link does in each of a test's ten lives: at its start, and from a random moment on.
LIVES = [("pass", "pass")] * 4 + [("refuse", "refuse")] * 4 + [("pass", "swallow"), ("pass", "refuse")]


def must_survive(notes):
    """The run, and the number of its last event that was older than the commit window at the kill.

    A busy machine can hold any thread up, so age is measured on the uplink's own turns, each of which ends in a
    wait. An event posted before wait i is in the outbox by wait i + 1. If wait j begins a window after that, the
    turn after it must commit, and the last wait that was noted proves that this turn ended.
    """
    waits = [line.split() for line in notes.read_text().split("\n")[:-1]]
    times = [float(at) for _, at in waits]
    old_enough = bisect_left(times, times[-2] - COMMIT_AFTER) - 2 if len(waits) > 1 else -1
    run, number = waits[old_enough][0].split("-") if old_enough >= 0 else ("none", 0)
    return run, int(number)


def drain(site, proxy):
    """The numbers of each run's events, in the order of their first arrival."""
    proxy.mode = "pass"
    site.gateway.edit(readers={"door": None, "last": site.door.config})
    site.gateway.start()
    site.mqtt.wait_online("last")
    site.wait_for(*site.tap(), "reader/last/event")
    assert site.wait_until_all_is_well()["backlog"] == {"depth": 0, "oldest": 0, "dropped": 0, "set_aside": 0}
    runs, first_copies = defaultdict(list), {}
    for event in site.mqtt.all(EVENTS):
        event.pop("delayed", None)
        if event["id"] not in first_copies:
            runs[event["run"]].append(event["seq"])
        assert first_copies.setdefault(event["id"], event) == event
    for numbers in runs.values():
        assert numbers == list(range(1, len(numbers) + 1))
    return runs


@pytest.mark.timeout(300)
@pytest.mark.parametrize("seed", range(10))
def test_ten_kills_lose_nothing_older_than_the_commit_window(site, proxy, tmp_path, seed):
    chance, owed = random.Random(seed), {}
    site.edit_reader(events=["read"])
    for life, (at_first, later) in enumerate(chance.sample(LIVES, len(LIVES))):
        notes = tmp_path / f"waits{life}"
        notes.touch()
        proxy.mode = at_first
        site.gateway.start(wrapper=instrumented(note_waits, notes))
        with site.under_load():
            # Half of the lives are long enough to owe something, however busy the machine is.
            wait_until(lambda: must_survive(notes)[1] if life % 2 else notes.read_text())  # noqa: B023
            time.sleep(chance.uniform(0, 0.15))
            proxy.mode = later
            time.sleep(chance.uniform(0, 0.25))
            site.gateway.kill()
        run, number = must_survive(notes)
        owed[run] = number
    runs = drain(site, proxy)
    assert {run: number for run, number in owed.items() if len(runs[run]) < number} == {}
    assert "corrupt" not in site.gateway.log


def test_with_commit_after_0_whatever_reached_the_wire_survives(site, proxy):
    site.edit_reader(events=["read"])
    site.gateway.edit(outbox={"commit_after": 0})
    for _ in range(4):
        proxy.mode = "pass"
        site.start()
        site.wait_until_all_is_well()
        proxy.mode, before = "swallow", proxy.swallowed.count(b'"seq"')
        with site.under_load():
            wait_until(lambda: proxy.swallowed.count(b'"seq"') > before)  # noqa: B023
            site.gateway.kill()
    on_the_wire = re.findall(rb'"id":"(\w+)-(\d+)"', proxy.swallowed)
    runs = drain(site, proxy)
    assert len({run for run, _ in on_the_wire}) == 4
    assert all(int(number) in runs[run.decode()] for run, number in on_the_wire)


def test_a_clean_stop_in_an_outage_loses_nothing(site, proxy):
    proxy.mode = "refuse"
    site.edit_reader(events=["arrived", "departed"])
    site.gateway.edit(outbox={"commit_after": 60})
    site.start(connected=False)
    site.tap(30)
    site.gateway.stop()
    assert [len(numbers) for numbers in drain(site, proxy).values()] == [60]
    assert len(site.mqtt.all(EVENTS, reason="shutdown", delayed=True)) == 30
