"""`rfid2mqtt init`."""

import logging
import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.broker import BaseTopicOption, BrokerOption, PasswordOption, UsernameOption, config_from, mqtt_options
from gateway.cli.common import BAD_USAGE, DEFAULT_CONFIG, ConfigOption, PortsArgument, fail, tell
from gateway.cli.probe import print_findings, search
from gateway.config.model import MqttConfig
from gateway.logs import set_up_logging
from gateway.mqtt.client import Client
from gateway.mqtt.connection import ConnectFailed


def init(
    ports: PortsArgument = None,
    config: ConfigOption = DEFAULT_CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the file if it exists.")] = False,
    broker: BrokerOption = None,
    username: UsernameOption = None,
    password_file: PasswordOption = None,
    base_topic: BaseTopicOption = None,
) -> None:
    """Find the readers, write a commented config for them, and check the broker."""
    from gateway.cli.first_config import first_config

    set_up_logging(logging.WARNING)
    options = mqtt_options(broker, username, password_file, base_topic)
    mqtt = config_from(None, options).mqtt
    overwrite = force or _may_overwrite(config)
    findings = search(ports)
    print_findings(findings)
    if not any(finding.driver for finding in findings):
        fail(f"no reader was found, so {config} was not written")
    try:
        # "x", because the file may have appeared during the search.
        with config.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(first_config(findings, {"url": mqtt.url[0], **options}))
    except OSError as error:
        fail(f"can't write {config}: {error.strerror}")
    tell(f"Wrote {config}.")
    _check_broker(mqtt, config)
    option = "" if config == DEFAULT_CONFIG else f" --config {shlex.quote(str(config))}"
    tell(f"Next: `rfid2mqtt run{option}`, and `rfid2mqtt watch{option}` in another terminal.")


def _may_overwrite(path: Path) -> bool:
    if not os.path.lexists(path):
        return False
    if not (sys.stdin.isatty() and typer.confirm(f"{path} exists. Overwrite it?", err=True)):
        fail(f"{path} exists and was left as it is; give --force, or another --config", BAD_USAGE)
    return True


def _check_broker(mqtt: MqttConfig, path: Path) -> None:
    try:
        with Client(mqtt) as client:
            tell(f"The broker at {client.connection.url} accepts the connection.")
    except ConnectFailed as error:
        tell(f"Warning: {error}. Start the broker, or correct [mqtt] in {path}.")
