"""Tells Home Assistant what somebody has just done with a tag, and nothing else.

It can't listen to `event`, which repeats and delivers late, nor to `scan`, which has no departures.
"""

import json
import time

from gateway.config.model import TagId
from gateway.homeassistant.tag_ids import esphome_id, phone_app_id
from gateway.messages import Event
from gateway.mqtt.mail import Trigger
from gateway.mqtt.uplink import Uplink
from gateway.readers.publisher import Observer
from gateway.topics import Topics

EVENT, LAST_TAG = "homeassistant/event", "homeassistant/last_tag"


class Taps(Observer):
    def __init__(self, uplink: Uplink, topics: Topics, tag_id: TagId) -> None:
        self._uplink, self._topics = uplink, topics
        self._identify = self._written_id if tag_id == "ndef" else lambda event: esphome_id(event.tag)
        # By reader and uid. Only an arrival carries the records, and the departure needs the id too.
        self._written_ids: dict[tuple[str, str], str] = {}

    def event(self, event: Event) -> None:
        tag_id = self._identify(event)
        # Restarts and replugs make tags arrive and depart that nobody has touched.
        by_hand = not event.initial if event.type == "arrived" else event.reason == "left"
        if not tag_id or not by_hand:
            return
        tap = {"event_type": event.type, "tag_id": tag_id, "uid": event.tag.uid, "protocol": event.tag.protocol}
        topic = self._topics.of_reader(event.reader, EVENT)
        self._uplink.post(Trigger(topic, json.dumps(tap).encode(), time.monotonic()))
        if event.type == "arrived":
            self._uplink.retain(self._topics.of_reader(event.reader, LAST_TAG), tag_id.encode())

    def removed(self, reader: str) -> None:
        self._uplink.retain(self._topics.of_reader(reader, LAST_TAG), b"")

    def _written_id(self, event: Event) -> str | None:
        visit = event.reader, event.tag.uid
        earlier = self._written_ids.pop(visit, None)
        if event.type == "departed":
            return earlier
        if tag_id := phone_app_id(event.tag):
            self._written_ids[visit] = tag_id
        return tag_id
