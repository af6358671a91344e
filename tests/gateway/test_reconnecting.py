"""What the uplink concludes from connections that end: when to dial, what is too big, and who else is there."""

import json
from itertools import pairwise
from queue import SimpleQueue

import pytest

from gateway.config.model import MqttConfig
from gateway.mqtt.connection import Connection, Incoming
from gateway.mqtt.dialer import Dialer, Schedule
from gateway.mqtt.refusals import Refusals
from gateway.mqtt.size_limit import FORGET_AFTER, PROBATION, SizeLimit
from gateway.mqtt.twins import GONE_AFTER, TwinWatch
from gateway.problems import Problems
from tests.support.waiting import PATIENCE

NO_LIMIT = float("inf")


def outage(schedule, began, length):
    """Its beginning, and the time of each round of attempts."""
    times = [began, schedule.first_round(began)]
    while times[-1] < began + length:
        times.append(schedule.round_after(times[-1]))
    return times


def test_the_first_attempt_is_at_once():
    assert Schedule().first_round(100) == 100


def test_attempts_are_at_most_5_s_apart_for_a_minute_and_then_at_most_30():
    schedule = Schedule()
    for began in range(1000, 100_000, 1000):
        schedule.connected(began - 100)
        times = outage(schedule, began, 600)
        assert times[1] - began <= 0.25
        assert all(0.1 < then - now <= (5 if now < began + 60 else 30) for now, then in pairwise(times))
        assert times[-1] - times[-2] >= 15


def test_a_fleet_does_not_come_back_in_step():
    moments = [outage(Schedule(), 0, 30)[-1] for _ in range(200)]
    assert max(moments) - min(moments) > 2


def test_connections_that_end_at_once_do_not_reset_the_pause():
    schedule, now = Schedule(), 0
    for _ in range(10):
        schedule.connected(now)
        now, ended = schedule.first_round(now + 1), now + 1
    assert 2 < now - ended <= 5


def test_the_dialer_outlives_a_surprise(monkeypatch):
    surprises, connections = [KeyError("surprise")], SimpleQueue()

    def open_at_the_second_try(connection, will):
        if surprises:
            raise surprises.pop()

    monkeypatch.setattr(Connection, "open", open_at_the_second_try)
    Dialer(MqttConfig(), "gw", ("status", b""), Problems()).dial(connections.put)
    assert connections.get(timeout=PATIENCE)
    assert not surprises


def hang_up(limit, times, in_flight, worked=True):
    for _ in range(times):
        limit.accepted(100)
        limit.hung_up(in_flight, worked, now=0)


def test_three_hang_ups_on_one_message_make_a_limit_for_an_hour():
    limit = SizeLimit()
    hang_up(limit, 2, [5000])
    assert (limit.limit(0), limit.one_at_a_time) == (NO_LIMIT, True)
    # By now it is marked as delayed.
    hang_up(limit, 1, [5015])
    assert (limit.limit(0), limit.one_at_a_time) == (5014, False)
    assert limit.limit(FORGET_AFTER) == NO_LIMIT


@pytest.mark.parametrize(
    ("in_flight", "worked"),
    [([], True), ([5000, 200], True), ([5000], False), ([100], True)],
    ids=["idle", "not alone", "never worked", "as large as what passes"],
)
def test_a_bad_link_is_not_taken_for_a_limit(in_flight, worked):
    limit = SizeLimit()
    hang_up(limit, 20, in_flight, worked)
    assert limit.limit(0) == NO_LIMIT


def test_a_link_that_breaks_often_but_carries_the_size_sets_no_limit():
    limit = SizeLimit()
    for _ in range(20):
        hang_up(limit, 2, [5000])
        limit.accepted(5000)
    assert (limit.limit(0), limit.one_at_a_time) == (NO_LIMIT, False)


def test_a_limit_that_was_lowered_is_learnt():
    limit = SizeLimit()
    limit.accepted(9000)
    hang_up(limit, 3, [5000])
    assert limit.limit(0) == NO_LIMIT
    hang_up(limit, 1, [5000])
    assert limit.limit(0) == 4999


def test_a_suspicion_does_not_slow_the_link_for_ever():
    limit = SizeLimit()
    hang_up(limit, 1, [5000])
    for _ in range(PROBATION):
        limit.accepted(100)
    assert not limit.one_at_a_time


def test_a_hang_up_postpones_only_what_was_just_refused():
    refusals = Refusals()
    refusals.retry_state_at["status"] = refusals.note(0)
    assert refusals.explain_hang_up(0, suspects=5)
    refusals.retry_events_at = refusals.note(1)
    assert refusals.explain_hang_up(1, suspects=5)
    assert (refusals.states_due(14), refusals.states_due(15), refusals.retry_events_at) == ([], ["status"], 16)
    assert not refusals.careful_for


def test_an_unexplained_hang_up_is_searched_one_message_at_a_time():
    refusals = Refusals()
    refusals.note(0)
    assert not refusals.explain_hang_up(10, suspects=5)
    assert refusals.careful_for == 5


def watch(*sightings):
    """Each is (run, connection, time)."""
    problems = Problems()
    twins = TwinWatch("gw", "ours", problems)
    for run, connection, now in sightings:
        payload = json.dumps({"run": run, "host": "dock-2", "pid": 77}).encode() if run else b"\xff junk"
        twins.status_seen(Incoming("status", payload), connection, now)
    return twins, problems


def test_a_twin_is_named_until_it_has_gone():
    twins, problems = watch(("twin", 1, 0), ("ours", 1, 0), ("twin", 2, 1), ("twin", 3, 2))
    twins.tend(2 + GONE_AFTER)
    assert "process 77 on dock-2" in problems.all()[0]
    twins.tend(3 + GONE_AFTER)
    assert problems.all() == []


@pytest.mark.parametrize(
    "sightings",
    [
        [("ours", number, number) for number in range(5)],
        [(None, number, number) for number in range(5)],
        [("earlier", 1, number) for number in range(5)],
        [("earlier", 1, 0), ("earlier", 2, 1)],
        [("earlier", number, number * 100) for number in range(5)],
    ],
    ids=["ourselves", "junk", "repeated", "also on the spare broker", "restored by a broker now and then"],
)
def test_other_statuses_are_no_twin(sightings):
    assert watch(*sightings)[1].all() == []
