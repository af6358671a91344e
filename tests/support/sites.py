"""A gateway with one streaming reader, behind a link that can be broken: the scene of the delivery tests."""

import os
import select
import threading
from contextlib import contextmanager
from itertools import count

from tests.support.waiting import wait_until

EVENTS, SCANS = "reader/door/event", "reader/door/scan"


class Site:
    def __init__(self, door, gateway, mqtt):
        self.door, self.gateway, self.mqtt = door, gateway, mqtt
        self._numbers = count(1)
        self.edit_reader(events=["arrived"], depart_after=600)

    def edit_reader(self, **settings):
        self.gateway.edit(readers={"door": {**self.door.config, **settings}})

    def start(self, *, connected=True, **options):
        """Return when the reader is online and, if `connected`, the broker has been told so."""
        logged = self.gateway.log.count("door: online") if self.gateway.process else 0
        published = len(self.mqtt.all("reader/door/status", state="online"))
        self.gateway.start(**options).wait_for_log("door: online", logged + 1)
        if connected:
            self.mqtt.wait_for("reader/door/status", published + 1, state="online")

    def tap(self, tags=1):
        """Have the reader report new tags, and return their uids when the gateway has read them from the port."""
        uids = [f"E00401{next(self._numbers):010X}" for _ in range(tags)]
        self.report(uids)
        return uids

    def report(self, uids):
        port = os.open(self.door.host.port, os.O_RDONLY | os.O_NOCTTY)
        try:
            # A pseudo-terminal holds 4 KiB.
            for start in range(0, len(uids), 300):
                self.door.host.send(b"".join(map(_frame, uids[start : start + 300])))
                wait_until(lambda: not select.select([port], [], [], 0)[0], "the gateway to read its port")
        finally:
            os.close(port)

    @contextmanager
    def under_load(self):
        """Up to 500 sightings a second, of one tag. They are events where `events` has `read`."""
        stop = threading.Event()

        def feed():
            while not stop.wait(0.01):
                self.door.host.send(_frame("E004010000000000") * 5)

        feeder = threading.Thread(target=feed)
        feeder.start()
        try:
            yield
        finally:
            stop.set()
            feeder.join()

    def uids(self, topic=EVENTS):
        """In the order of their first arrival."""
        return list(dict.fromkeys(event["tag"]["uid"] for event in self.mqtt.all(topic)))

    def wait_for(self, uid, topic=EVENTS):
        def find():
            seen = (each for each in self.mqtt.seen[::-1] if uid.encode() in each.payload)
            return next((each.json for each in seen if each.topic == self.mqtt.topic(topic)), None)

        return wait_until(find, f"{uid} on {topic}")

    def wait_until_stored(self, uid, state=None):
        files = [(state or self.gateway.state) / name for name in ("outbox.sqlite-wal", "outbox.sqlite")]
        wait_until(lambda: any(file.exists() and uid.encode() in file.read_bytes() for file in files), f"{uid} on disk")

    def health(self):
        return self.mqtt.result(None, "health")

    def wait_for_health(self, test):
        return wait_until(lambda: test(health := self.health()) and health, lambda: f"another {self.health()}")

    def wait_until_all_is_well(self):
        return self.wait_for_health(lambda health: not health["problems"] and not health["backlog"]["depth"])


def _frame(uid):
    return b"\x0c\x00\x00" + bytes.fromhex(uid)[::-1] + b"\xff"
