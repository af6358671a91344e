"""How the MQTT tools reach the broker."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.common import DEFAULT_CONFIG, fail, fail_on_config
from gateway.config.load import parse_config, with_environment
from gateway.config.model import Config, MqttConfig, check_name
from gateway.config.remote import merge
from gateway.config.text import ConfigError, read_toml
from gateway.mqtt.client import Client
from gateway.mqtt.connection import ConnectFailed
from gateway.mqtt.credentials import credential_mistakes

Json = dict[str, Any]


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
        fail_on_config(path, error)
    return config


@contextmanager
def connected(mqtt: MqttConfig) -> Iterator[Client]:
    try:
        with Client(mqtt) as client:
            yield client
    except ConnectFailed as error:
        fail(error)
