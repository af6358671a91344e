"""`rfid2mqtt watch`."""

import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Annotated

import typer

from gateway.cli.broker import (
    BaseTopicOption,
    BrokerConfigOption,
    BrokerOption,
    GatewayOption,
    Json,
    PasswordOption,
    ReaderOption,
    UsernameOption,
    find_config,
    mqtt_options,
)
from gateway.cli.common import JsonOption, fail, tell
from gateway.cli.output import pairs, print_json, print_line, text_of
from gateway.cli.published import levels_of, payload_of
from gateway.config.model import MqttConfig
from gateway.mqtt.client import Client
from gateway.mqtt.connection import ConnectFailed, Incoming

RECONNECT_EVERY = 1.0


def watch(
    gateway: GatewayOption = None,
    reader: ReaderOption = None,
    count: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after this many events.")] = None,
    as_json: JsonOption = False,
    config: BrokerConfigOption = None,
    broker: BrokerOption = None,
    username: UsernameOption = None,
    password_file: PasswordOption = None,
    base_topic: BaseTopicOption = None,
) -> None:
    """Print events as they happen, from every gateway and reader unless one is named."""
    mqtt = find_config(config, mqtt_options(broker, username, password_file, base_topic)).mqtt
    leaves = ["status", *(f"reader/{reader or '+'}/{leaf}" for leaf in ("status", "event", "batch"))]
    messages = _messages(mqtt, [f"{mqtt.base_topic}/{gateway or '+'}/{leaf}" for leaf in leaves])
    with suppress(KeyboardInterrupt):
        for event in islice((event for each in messages for event in _events_in(each, mqtt.base_topic)), count):
            if as_json:
                print_json(event)
            else:
                _print_event(event)


def _messages(mqtt: MqttConfig, topics: list[str]) -> Iterator[Incoming]:
    """Once it has worked, it outlasts the broker's outages."""
    has_worked = works = False
    while True:
        try:
            with Client(mqtt) as client:
                for topic in topics:
                    client.subscribe(topic)
                has_worked = works = True
                tell(f"Watching {client.connection.url}. Ctrl-C stops.")
                yield from client.messages()
        except ConnectFailed as error:
            if not has_worked:
                fail(error)
            if works:
                tell(f"{error}; events are missed until it is back")
            works = False
            time.sleep(RECONNECT_EVERY)


def _events_in(message: Incoming, base_topic: str) -> list[Json]:
    """A status is no event, and is told on the side."""
    match levels_of(message, base_topic), payload_of(message):
        case [*names, "status"], {"state": state, **status}:
            reason = f": {text_of(status['reason'])}" if "reason" in status else ""
            tell(f"{'/'.join(names[::2])} is {text_of(state)}{reason}")
        case [*_, "event"], {"tag": dict()} as event:
            return [dict(event)]
        case [*_, "batch"], list(events):
            return [each for each in events if isinstance(each, dict) and isinstance(each.get("tag"), dict)]
        case _ if message.payload:
            tell(f"ignored a message on {message.topic} that no gateway would send")
    return []


def _print_event(event: Json) -> None:
    tag = event["tag"]
    shown = ("id", "run", "seq", "time", "type", "gateway", "reader", "tag", "uid", "protocol")
    place = f"{text_of(event.get('gateway'))}/{text_of(event.get('reader'))}"
    details = pairs(tag | event, without=shown)
    print_line(event.get("time"), place, event.get("type"), tag.get("uid"), tag.get("protocol"), details)
