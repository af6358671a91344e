"""The outbox against a model: a list of the events that it still owes."""

import json
import shutil
import sqlite3
import tempfile
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from gateway.config.model import OutboxConfig
from gateway.outbox.outbox import MEMORY_LIMIT, Outbox
from gateway.outbox.record import Record
from gateway.outbox.store import Store
from gateway.problems import Problems
from gateway.state import StateFolder

WINDOW = 0.1
WRITES = ("append", "check_room")
FAULTS = [(), (), WRITES, (*WRITES, "delete_through"), ("page_after",), ("__init__", "page_after", *WRITES)]


def record_of(*numbers, born=0.0):
    lines = b"\n".join(b'{"seq":%d}' % number for number in numbers)
    return Record("reader/door/batch", lines, born, len(numbers))


def numbers_in(record):
    return [event["seq"] for event in json.loads(record.payload(0))]


def take_all(outbox, now=0.0):
    return list(iter(lambda: outbox.take(now), None))


class Disk(ExitStack):
    """Makes the methods of the real store that are named in `failing` fail."""

    def __init__(self):
        super().__init__()
        self.failing, self.error_name = (), "SQLITE_IOERR"
        for name in {name for fault in FAULTS for name in fault}:
            self.enter_context(patch.object(Store, name, self._fallible(name, getattr(Store, name))))
        # Pages of two or three records, so that short runs cross their edges.
        self.enter_context(patch("gateway.outbox.store.PAGE_BYTES", 20))

    def _fallible(self, name, method):
        def call(*arguments):
            if name in self.failing:
                error = sqlite3.DatabaseError("injected")
                error.sqlite_errorname = self.error_name
                raise error
            return method(*arguments)

        return call


class OutboxMachine(RuleBasedStateMachine):
    """Every event is delivered, counted or still owed; none comes twice in a run, or out of order."""

    def __init__(self):
        super().__init__()
        self.path = Path(tempfile.mkdtemp())
        self.folder, self.disk = StateFolder(self.path), Disk()
        self.now, self.numbers = 0.0, count(1)
        self.owed = []

    @initialize(cap=st.sampled_from([4, 1000]))
    def start(self, cap):
        self.cap = cap
        self.outbox = Outbox(self.folder, OutboxConfig(commit_after=WINDOW, max_events=cap), Problems())
        self.outbox.tend(self.now)
        self.in_flight, self.finished, self.set_aside = [], set(), 0
        # A backlog that can't be read is overtaken.
        self.in_order = True

    @rule(sizes=st.lists(st.integers(1, 3), min_size=1, max_size=5))
    def add(self, sizes):
        for size in sizes:
            numbers = [next(self.numbers) for _ in range(size)]
            self.owed += numbers
            self.outbox.add(record_of(*numbers), self.now)

    @rule(most=st.integers(1, 5))
    def send(self, most):
        while len(self.in_flight) < most and (record := self.outbox.take(self.now)):
            numbers, flying = numbers_in(record), [n for each in self.in_flight for n in numbers_in(each)]
            assert not set(numbers) & {*self.finished, *flying}
            if self.in_order and self.cap == 1000:
                assert numbers[0] == min(set(self.owed) - set(flying))
            elif self.in_order:
                assert numbers[0] > max(flying, default=0)
            self.in_flight.append(record)

    @precondition(lambda self: self.in_flight)
    @rule(which=st.sampled_from([0, 0, -1]), hopeless=st.booleans())
    def answer(self, which, hopeless=False):
        record = self.in_flight.pop(which)
        self.outbox.set_aside(record, "a test") if hopeless else self.outbox.finish(record)
        self.set_aside += record.events if hopeless else 0
        self.finished.update(numbers_in(record))
        self.owed = [number for number in self.owed if number not in self.finished]

    @rule()
    def lose_the_connection(self):
        self.outbox.rewind()
        self.in_flight.clear()

    @rule(seconds=st.sampled_from([0.01, WINDOW, 2.0]))
    def wait(self, seconds):
        self.now += seconds
        assert self.outbox.tend(self.now) >= self.now

    @rule(fault=st.sampled_from(FAULTS))
    def change_the_disk(self, fault):
        self.disk.failing = fault
        self.in_order &= "page_after" not in fault

    @rule()
    def a_crash_now_would_lose_nothing_old(self):
        self.disk.failing = ()
        self.wait(2.0)
        if self.in_order and self.cap == 1000:
            with tempfile.TemporaryDirectory() as copy:
                shutil.copytree(self.path, copy, dirs_exist_ok=True)
                survivor = Outbox(folder := StateFolder(Path(copy)), OutboxConfig(), Problems())
                survivor.tend(0)
                stored = [number for record in take_all(survivor) for number in numbers_in(record)]
                survivor.close(0)
                folder.release()
            assert [number for number in stored if number not in self.finished] == self.owed

    @invariant()
    def the_counts_add_up(self):
        backlog = self.outbox.backlog(self.now)
        assert backlog.set_aside == self.set_aside
        assert backlog.dropped <= len(self.owed)
        if self.in_order:
            assert backlog.depth + backlog.dropped + sum(each.events for each in self.in_flight) >= len(self.owed)

    def teardown(self):
        """With a sound disk and broker, all that is not counted as dropped arrives."""
        with self.disk:
            if hasattr(self, "outbox"):
                self.disk.failing = ()
                self.lose_the_connection()
                self.wait(2.0)
                assert self.outbox.backlog(self.now).depth <= self.cap + len(self.finished)
                while self.send(1) or self.in_flight:
                    self.answer(0)
                backlog = self.outbox.backlog(self.now)
                assert (backlog.depth, backlog.dropped, self.outbox.is_empty) == (0, len(self.owed), True)
                assert self.cap == 4 or not self.owed
                self.outbox.close(self.now)
        self.folder.release()
        shutil.rmtree(self.path)


TestOutbox = OutboxMachine.TestCase
TestOutbox.settings = settings(max_examples=150, stateful_step_count=40, deadline=None, derandomize=True)


@pytest.fixture
def disk():
    with Disk() as disk:
        yield disk


@pytest.fixture
def problems():
    return Problems()


@pytest.fixture
def new_outbox(tmp_path, problems, disk, cleanup):
    folder = StateFolder(tmp_path)
    cleanup.callback(folder.release)
    return lambda **config: Outbox(folder, OutboxConfig(**config), problems)


def test_the_commit_window_begins_when_the_record_comes(new_outbox):
    outbox, batch = new_outbox(), record_of(1, 2, born=9.0)
    outbox.add(batch, 10.0)
    assert (outbox.tend(10.0), batch.row) == (10.0 + WINDOW, 0)
    assert (outbox.tend(10.0 + WINDOW), batch.row) == (float("inf"), 1)


def test_with_no_disk_memory_is_bounded_and_the_loop_does_not_spin(new_outbox, disk, problems):
    outbox, disk.failing = new_outbox(), ("__init__",)
    for number in range(MEMORY_LIMIT + 5):
        outbox.add(record_of(number), 0.0)
    assert outbox.tend(1.0) == 3.0
    assert outbox.backlog(1.0).dropped == 5
    records = take_all(outbox)
    assert numbers_in(records[0]) == [5]
    for record in records:
        outbox.finish(record)
    disk.failing = ()
    outbox.tend(3.0)
    assert problems.all() == []


def test_what_was_delivered_is_deleted_also_while_commits_fail(new_outbox, disk):
    outbox = new_outbox(commit_after=0)
    outbox.add(record_of(1), 0.0)
    outbox.tend(0.0)
    outbox.finish(outbox.take(0.0))
    disk.failing = WRITES
    outbox.add(record_of(2), 1.0)
    outbox.close(1.0)
    next_run = new_outbox()
    next_run.tend(2.0)
    assert next_run.is_empty


def test_a_returning_disk_is_used_although_the_link_is_never_idle(new_outbox, disk):
    outbox, disk.failing = new_outbox(), ("__init__",)
    outbox.add(record_of(1), 0.0)
    outbox.tend(0.0)
    in_flight, disk.failing = outbox.take(0.0), ()
    outbox.tend(2.0)
    assert in_flight.row


def test_corruption_keeps_what_is_in_memory_and_never_passes_a_damaged_row(new_outbox, disk, tmp_path):
    outbox = new_outbox(commit_after=0)
    for number in (1, 2, 3):
        outbox.add(record_of(number), 0.0)
    outbox.tend(0.0)
    take_all(outbox)[1].damaged = True
    outbox.rewind()
    outbox.add(record_of(4), 1.0)
    disk.failing, disk.error_name = WRITES, "SQLITE_CORRUPT"
    outbox.tend(1.0)
    disk.failing = ()
    outbox.close(1.0)
    next_run = new_outbox()
    next_run.tend(2.0)
    assert [numbers_in(record) for record in take_all(next_run)] == [[1], [3], [4]]
    assert list(tmp_path.glob("outbox.sqlite.corrupt-*"))


def test_a_disk_that_spoils_every_file_is_not_retried_in_a_loop(new_outbox, disk):
    outbox = new_outbox(commit_after=0)
    outbox.add(record_of(1), 0.0)
    disk.failing, disk.error_name = WRITES, "SQLITE_CORRUPT"
    assert [outbox.tend(0.0), outbox.tend(0.0)] == [0.0, 2.0]
