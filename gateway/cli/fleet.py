"""`rfid2mqtt fleet`."""

from collections.abc import Iterator
from datetime import timedelta

from gateway.cli.broker import (
    BaseTopicOption,
    BrokerConfigOption,
    BrokerOption,
    PasswordOption,
    UsernameOption,
    connected,
    find_config,
    mqtt_options,
)
from gateway.cli.common import JsonOption, tell
from gateway.cli.output import print_json, print_table, text_of
from gateway.cli.published import KnownGateway, survey


def fleet(
    as_json: JsonOption = False,
    config: BrokerConfigOption = None,
    broker: BrokerOption = None,
    username: UsernameOption = None,
    password_file: PasswordOption = None,
    base_topic: BaseTopicOption = None,
) -> None:
    """List all gateways on the broker, and what needs attention."""
    mqtt = find_config(config, mqtt_options(broker, username, password_file, base_topic)).mqtt
    with connected(mqtt) as client:
        gateways = survey(client, mqtt.base_topic)
    if as_json:
        print_json([{"gateway": name, **vars(known)} for name, known in gateways.items()], indent=2)
    elif gateways:
        headings = ("Gateway", "State", "Version", "Uptime", "Readers", "Backlog", "Problems")
        print_table(headings, (_row(name, known) for name, known in gateways.items()))
    else:
        tell(f"No gateway has a status under {mqtt.base_topic}/ on {client.connection.url}.")


def _row(name: str, known: KnownGateway) -> tuple[object, ...]:
    identity = (name, known.status.get("state"), known.status.get("version"))
    if not known.online:
        # What it said before it went is no longer true.
        return (*identity, None, None, None, None)
    working = sum(status.get("state") == "online" for status in known.readers.values())
    backlog = known.health.get("backlog")
    depth = backlog.get("depth") if isinstance(backlog, dict) else None
    return (*identity, _uptime(known), f"{working}/{len(known.readers)}", depth, "; ".join(_problems(known)))


def _uptime(known: KnownGateway) -> str | None:
    try:
        return str(timedelta(seconds=int(known.health["uptime"])))
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def _problems(known: KnownGateway) -> Iterator[str]:
    for name, status in sorted(known.readers.items()):
        if trouble := status.get("reason") or status.get("notice"):
            yield f"{name}: {text_of(trouble)}"
    if isinstance(problems := known.health.get("problems"), list):
        yield from map(text_of, problems)
