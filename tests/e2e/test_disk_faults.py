"""The outbox's limits, and a state folder that is full, read-only, damaged or taken."""

import json
import sqlite3
import time
import zlib
from contextlib import closing
from pathlib import Path

import pytest

from drivers.cards.mifare_layout import decode_value, encode_value
from tests.support.disks import SmallDisk
from tests.support.process import rfid2mqtt
from tests.support.sites import EVENTS
from tests.support.waiting import wait_until

PAGE = 4096


@pytest.fixture
def disk(site, cleanup):
    disk = SmallDisk(site.gateway.state)
    cleanup.callback(disk.close)
    return disk


@pytest.fixture
def outbox(site):
    return site.gateway.state / "outbox.sqlite"


def leave_a_backlog(site, proxy, tags, **options):
    proxy.mode = "refuse"
    site.start(connected=False, **options)
    uids = site.tap(tags)
    site.gateway.stop()
    proxy.mode = "pass"
    return uids


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def test_the_cap_drops_the_oldest_and_counts_them(site, proxy):
    proxy.mode = "refuse"
    site.gateway.edit(outbox={"max_events": 100})
    site.start(connected=False)
    uids = site.tap(250)
    site.wait_until_stored(uids[-1])
    site.gateway.wait_for_log("dropped its oldest events")
    proxy.mode = "pass"
    site.wait_for(uids[-1])
    assert site.uids() == uids[150:]
    assert site.wait_until_all_is_well()["backlog"]["dropped"] == 150


@pytest.mark.mosquitto
def test_memory_is_flat_while_a_large_backlog_grows_and_drains(site, proxy, outbox):
    def peak_memory():
        status = Path(f"/proc/{site.gateway.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024

    site.edit_reader(events=["read"])
    site.start()
    site.wait_for(*site.tap())
    with_no_backlog = peak_memory()
    site.gateway.stop()
    leaf, lines = EVENTS, json.dumps({"padding": "x" * 200}).encode()
    with closing(sqlite3.connect(outbox)) as database, database:
        row = leaf, lines, time.time(), zlib.crc32(leaf.encode() + lines)
        database.executemany("INSERT INTO outbox VALUES (NULL, ?, ?, 1, 0, ?, ?)", [row] * 200_000)
    proxy.mode = "refuse"
    site.start(connected=False)
    site.report(["E004010000000000"] * 30_000)
    proxy.mode = "pass"
    wait_until(lambda: len(site.mqtt.seen) > 5000)
    assert site.health()["backlog"]["depth"] > 100_000
    # The backlog is over 50 MB, and its new part would take 12 MB. SQLite's cache is 2 MB.
    assert peak_memory() - with_no_backlog < 8 * 2**20
    site.gateway.kill()
    outbox.unlink()


@pytest.mark.parametrize("batch", [0, 1])
def test_a_healthy_gateway_writes_nothing(site, batch):
    def files():
        return {path.name: (path.stat().st_mtime_ns, path.read_bytes()) for path in site.gateway.state.iterdir()}

    # On a busy machine an acknowledgement can take longer than the default, and then writing is right.
    site.gateway.edit(outbox={"commit_after": 0.9})
    site.edit_reader(batch=batch)
    site.start()
    site.wait_until_all_is_well()
    before = files()
    until = time.monotonic() + 2.5
    while time.monotonic() < until:
        site.wait_for(site.tap(5)[-1], "reader/door/batch" if batch else EVENTS)
    site.wait_until_all_is_well()
    assert files() == before


@pytest.mark.parametrize("when", ["at start", "later"])
def test_on_a_full_disk_events_go_out_live_and_wait_in_memory(site, proxy, disk, when):
    if when == "at start":
        disk.fill()
    site.start(wrapper=disk.wrapper)
    if when == "later":
        disk.fill()
    assert "can't be written" in site.mqtt.wait_for_problem("full")
    uids = site.tap()
    site.wait_for(uids[-1])
    proxy.mode = "refuse"
    site.gateway.wait_for_log("lost the connection")
    uids += site.tap(100)
    disk.free()
    site.wait_until_stored(uids[-1], disk.path)
    site.gateway.wait_for_log("the outbox works again")
    proxy.mode = "pass"
    site.wait_for(uids[-1])
    assert site.uids() == uids
    site.wait_until_all_is_well()


def test_a_backlog_drains_from_a_full_disk(site, proxy, disk):
    proxy.mode = "refuse"
    site.start(connected=False, wrapper=disk.wrapper)
    uids = site.tap(100)
    site.wait_until_stored(uids[-1], disk.path)
    disk.fill()
    uids += site.tap(100)
    site.gateway.wait_for_log("can't be written")
    proxy.mode = "pass"
    site.wait_for(uids[-1])
    assert site.uids() == uids
    disk.free()
    site.wait_until_all_is_well()


def test_on_a_read_only_disk_events_go_out_live_and_the_backlog_keeps(site, proxy, disk):
    old = leave_a_backlog(site, proxy, 10, wrapper=disk.wrapper)
    disk.remount("ro")
    site.start(wrapper=disk.wrapper)
    assert "read-only" in site.mqtt.wait_for_problem("can't be written")
    site.wait_for(*site.tap())
    disk.remount("rw")
    site.wait_for(old[-1])
    site.wait_until_all_is_well()
    assert site.uids()[1:] == old
    proxy.mode = "refuse"
    site.wait_until_stored(*site.tap(), disk.path)


def test_a_state_folder_that_cannot_be_made_only_limits_what_is_kept(site):
    site.gateway.state.write_text("a file is in the way")
    site.start()
    site.mqtt.wait_for_problem("can't be written")
    site.wait_for(*site.tap())
    site.wait_for_health(lambda health: not health["backlog"]["depth"])
    site.gateway.stop()
    assert "are lost" not in site.gateway.log


@pytest.mark.parametrize("fault", ["full", "read-only"])
def test_a_debit_with_an_id_is_refused_while_its_journal_cannot_be_written(site, simulate, disk, mqtt, fault):
    till = simulate("dl990")
    card = till.place("mifare")
    card.blocks[5] = encode_value(100, 5)
    debit = {"block": 5, "key": "FF" * 6, "amount": 10}
    site.gateway.edit(readers={"till": {**till.config, "allow": ["read", "write"], "timeout": 2}})
    disk.fill() if fault == "full" else disk.remount("ro")
    site.start(wrapper=disk.wrapper)
    mqtt.wait_online("till")
    error = mqtt.error("till", "mifare_value_decrement", **debit)
    assert (error["code"], decode_value(card.blocks[5])) == ("busy", 100)
    assert "its id can't be stored" in error["message"]
    mqtt.wait_for_problem("the command journal")
    assert mqtt.result("till", "mifare_value_read", block=5, key=debit["key"])["value"] == 100
    disk.free() if fault == "full" else disk.remount("rw")
    assert mqtt.result("till", "mifare_value_decrement", **debit)["value"] == 90
    site.wait_until_all_is_well()


def check_set_aside_and_replaced(site, proxy, damaged):
    kept = Path(site.mqtt.wait_for_problem("the outbox was corrupt").rpartition(" as ")[2])
    assert kept.read_bytes() == damaged
    site.wait_for(*site.tap())
    proxy.mode = "refuse"
    site.gateway.wait_for_log("lost the connection")
    site.wait_until_stored(*site.tap())


@pytest.mark.parametrize("damage", ["header", "page", "cut short"])
def test_a_corrupt_outbox_is_set_aside_at_start(site, proxy, outbox, damage):
    leave_a_backlog(site, proxy, 200)
    if damage == "cut short":
        outbox.write_bytes(outbox.read_bytes()[: 5 * PAGE])
    else:
        overwrite(outbox, 0 if damage == "header" else 5 * PAGE, b"\xa5" * PAGE)
    damaged = outbox.read_bytes()
    site.start()
    check_set_aside_and_replaced(site, proxy, damaged)


@pytest.mark.mosquitto
def test_corruption_that_is_found_while_draining_is_set_aside(site, proxy, outbox):
    # More than SQLite's cache holds, so that the damage is read from the file.
    site.edit_reader(events=["read"])
    uids = leave_a_backlog(site, proxy, 12_000)
    proxy.mode = "refuse"
    site.start(connected=False)
    site.gateway.wait_for_log("12000 events wait")
    overwrite(outbox, outbox.read_bytes().index(uids[1200].encode()) // PAGE * PAGE, b"\xa5" * PAGE)
    damaged = outbox.read_bytes()
    proxy.mode = "pass"
    site.gateway.wait_for_log("the outbox was corrupt")
    check_set_aside_and_replaced(site, proxy, damaged)
    assert site.uids()[:1000] == uids[:1000]


def test_a_damaged_row_is_set_aside_and_its_neighbours_arrive(site, proxy, outbox):
    uids = leave_a_backlog(site, proxy, 3)
    overwrite(outbox, outbox.read_bytes().index(uids[1].encode()), b"F")
    site.start()
    site.wait_for(uids[2])
    assert site.uids() == [uids[0], uids[2]]
    site.mqtt.wait_for_problem("they were damaged on disk")
    site.wait_for_health(lambda health: (health["backlog"]["set_aside"], health["backlog"]["depth"]) == (1, 0))
    assert json.loads((site.gateway.state / "set-aside.jsonl").read_text())["tag"]["uid"] == "F" + uids[1][1:]


def test_two_processes_cannot_share_a_state_folder(site):
    site.start()
    second = rfid2mqtt("run", "--config", site.gateway.path)
    assert second.returncode == 1
    assert "is in use by" in second.stderr
    assert str(site.gateway.process.pid) in second.stderr
    site.wait_for(*site.tap())
    assert site.health()["broker"]["connects"] == 1
