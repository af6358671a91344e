"""How the MQTT tools reach the broker, and what they learn from its retained messages."""

import json
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.common import BAD_USAGE, DEFAULT_CONFIG, fail
from gateway.config.load import parse_config, with_environment
from gateway.config.model import Config, MqttConfig, check_name
from gateway.config.remote import merge
from gateway.config.text import ConfigError, read_toml
from gateway.mqtt.client import Client
from gateway.mqtt.connection import ConnectFailed, Incoming
from gateway.mqtt.credentials import credential_mistakes

Json = dict[str, Any]

# MQTT marks no end of the retained messages. They have all come when none has for this long.
RETAINED_QUIET = 0.3


def _checked_name(name: str | None) -> str | None:
    try:
        return name if name is None else check_name(name)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def _broker_option(*names: str, metavar: str, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, rich_help_panel="Broker")


BrokerConfigOption = Annotated[
    Path | None,
    _broker_option("--config", "-c", metavar="FILE", help="Use this config's broker. Default: config.toml, if any."),
]
BrokerOption = Annotated[str | None, _broker_option("--broker", metavar="URL", help="Such as mqtt://host:1883.")]
UsernameOption = Annotated[str | None, _broker_option("--username", metavar="NAME", help="For the broker's login.")]
PasswordOption = Annotated[Path | None, _broker_option("--password-file", metavar="FILE", help="Holds the password.")]
BaseTopicOption = Annotated[str | None, _broker_option("--base-topic", metavar="TOPIC", help="Default: rfid.")]
GatewayOption = Annotated[
    str | None, typer.Option("--gateway", "-g", metavar="ID", help="Which gateway.", callback=_checked_name)
]
ReaderOption = Annotated[
    str | None, typer.Option("--reader", "-r", metavar="NAME", help="Which reader.", callback=_checked_name)
]


def mqtt_options(url: str | None, username: str | None, password_file: Path | None, base_topic: str | None) -> Json:
    """The options that were given, as settings of [mqtt]."""
    file = password_file and str(password_file.absolute())
    given = {"url": url, "username": username, "password_file": file, "base_topic": base_topic}
    return {name: value for name, value in given.items() if value is not None}


def find_config(path: Path | None, options: Json) -> Config:
    # A file that nobody named must not lend its password to a broker that is not its own.
    if path is None and "url" not in options and DEFAULT_CONFIG.exists():
        path = DEFAULT_CONFIG
    return config_from(path, options)


def config_from(path: Path | None, options: Json) -> Config:
    """Options count over the environment, and that over the file."""
    patch = {"password": None, **options} if "password_file" in options else options
    try:
        document = with_environment(read_toml(path) if path else {}, os.environ)
        config = parse_config(merge(document, {"mqtt": patch}), path.parent if path else Path())
        if mistakes := credential_mistakes(config.mqtt):
            raise ConfigError("\n".join(mistakes))
    except ConfigError as error:
        fail("\n".join(f"{path}: {line}" if path else line for line in str(error).splitlines()), BAD_USAGE)
    return config


@contextmanager
def connected(mqtt: MqttConfig) -> Iterator[Client]:
    try:
        with Client(mqtt) as client:
            yield client
    except ConnectFailed as error:
        fail(error)


def payload_of(message: Incoming) -> Any:
    """None if it is not JSON. Anybody may have published it, so its shape is not to be trusted."""
    try:
        return json.loads(message.payload, parse_constant=lambda _: None)
    except (ValueError, RecursionError):
        return None


def levels_of(message: Incoming, base_topic: str) -> list[str]:
    return message.topic.removeprefix(f"{base_topic}/").split("/")


@dataclass
class KnownGateway:
    status: Json = field(default_factory=dict)
    health: Json = field(default_factory=dict)
    readers: dict[str, Json] = field(default_factory=dict)

    @property
    def online(self) -> bool:
        return self.status.get("state") == "online"


def survey(client: Client, base_topic: str, gateway: str | None = None) -> dict[str, KnownGateway]:
    """Every gateway that has a status on the broker, or just the one."""
    for leaf in ("status", "health", "reader/+/status"):
        client.subscribe(f"{base_topic}/{gateway or '+'}/{leaf}")
    gateways: dict[str, KnownGateway] = defaultdict(KnownGateway)
    more_may_come = True
    while more_may_come:
        messages = list(client.messages(RETAINED_QUIET))
        more_may_come = any(message.retained for message in messages)
        for message in messages:
            match levels_of(message, base_topic), payload_of(message):
                case [name, "status"], dict(status):
                    gateways[name].status = status
                case [name, "health"], dict(health):
                    gateways[name].health = health
                case [name, "reader", reader, "status"], dict(status):
                    gateways[name].readers[reader] = status
    return {name: gateways[name] for name in sorted(gateways) if gateways[name].status}
