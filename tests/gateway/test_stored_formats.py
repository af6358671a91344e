"""What one release stored, every later release must open."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from gateway.commands.journal import Journal
from gateway.commands.replies import Replies
from gateway.commands.request import parse_request
from gateway.commands.ticket import Ticket
from gateway.config.model import OutboxConfig
from gateway.outbox.outbox import Outbox
from gateway.problems import Problems
from gateway.state import FORMAT, StateFolder

STORED = Path(__file__).with_name("stored")


def change(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.fixture(params=range(1, FORMAT + 1))
def folder(request, tmp_path, cleanup):
    for name in ("outbox", "commands"):
        change(tmp_path / f"{name}.sqlite", (STORED / f"format-{request.param}" / f"{name}.sql").read_text())
    folder = StateFolder(tmp_path)
    cleanup.callback(folder.release)
    return folder


def read_outbox(folder, problems):
    outbox = Outbox(folder, OutboxConfig(), problems)
    outbox.tend(0)
    outbox.backlog(0)
    records = list(iter(lambda: outbox.take(0), None))
    outbox.close(0)
    return records


def test_a_stored_backlog_is_sent(folder):
    records = read_outbox(folder, Problems())
    assert not any(record.damaged for record in records)
    assert [(record.leaf, record.payload(time.monotonic())) for record in records] == [
        ("reader/door/event", b'{"id":"9f3c61d07ab2-1","seq":1,"delayed":true}'),
        (
            "reader/dock/batch",
            b'[{"id":"9f3c61d07ab2-2","seq":2,"delayed":true},{"id":"9f3c61d07ab2-3","seq":3,"delayed":true}]',
        ),
    ]


def test_a_stored_debit_does_not_run_again(folder, cleanup):
    journal, replies = Journal(folder, Problems()), []
    cleanup.callback(journal.close)
    envelope = parse_request(b'{"id": "sale-1"}').envelope
    ticket = Ticket(Replies(journal, lambda: 0.0), "door", "mifare_value_decrement", envelope, replies.append)
    assert not ticket.is_first()
    assert replies == [
        b'{"id":"sale-1","command":"mifare_value_decrement","ok":true,"result":{"uid":"160FF47F","value":90}}'
    ]


def test_a_newer_format_is_left_as_it_is(folder):
    path, problems = folder.path / "outbox.sqlite", Problems()
    change(path, f"PRAGMA user_version = {FORMAT + 1}")
    before = path.read_bytes()
    assert read_outbox(folder, problems) == []
    assert "from a newer release" in problems.all()[0]
    assert path.read_bytes() == before


def test_values_of_the_wrong_type_spoil_only_their_row(folder):
    garble = "UPDATE outbox SET leaf = x'FF', lines = 5, events = 'a', born = 'b', time = x'00' WHERE row = 7"
    change(folder.path / "outbox.sqlite", garble)
    assert [record.damaged for record in read_outbox(folder, Problems())] == [True, False]
