"""`rfid2mqtt send`."""

import json
import secrets
from typing import Annotated

import typer

from drivers.errors import InvalidRequest
from gateway.cli.broker import (
    BaseTopicOption,
    BrokerConfigOption,
    BrokerOption,
    GatewayOption,
    Json,
    PasswordOption,
    ReaderOption,
    UsernameOption,
    connected,
    find_config,
    mqtt_options,
)
from gateway.cli.common import BAD_USAGE, JsonOption, fail
from gateway.cli.output import pairs, print_json, print_line, print_table, text_of
from gateway.cli.published import KnownGateway, payload_of, survey
from gateway.config.model import Config
from gateway.mqtt.client import Client
from gateway.mqtt.connection import ConnectFailed
from gateway.readers.pool import LONGEST_STOP
from gateway.topics import Topics, reader_leaf


def _complete_command(incomplete: str) -> list[tuple[str, str]]:
    from gateway.cli.declared import all_declared

    return [(name, each.command.summary) for name, each in all_declared().items() if name.startswith(incomplete)]


def _complete_argument(ctx: typer.Context, incomplete: str) -> list[str]:
    from gateway.cli.declared import all_declared

    declared = all_declared().get(ctx.params.get("command") or "")
    return declared.complete(incomplete, ctx.params.get("arguments") or ()) if declared else []


def send(
    ctx: typer.Context,
    command: Annotated[
        str | None, typer.Argument(metavar="COMMAND", help="Such as beep.", autocompletion=_complete_command)
    ] = None,
    arguments: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME=VALUE", help="Its arguments.", autocompletion=_complete_argument),
    ] = None,
    gateway: GatewayOption = None,
    reader: ReaderOption = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Default: as long as the command may take.")
    ] = None,
    as_json: JsonOption = False,
    config: BrokerConfigOption = None,
    broker: BrokerOption = None,
    username: UsernameOption = None,
    password_file: PasswordOption = None,
    base_topic: BaseTopicOption = None,
    show_help: Annotated[bool, typer.Option("--help", "-h", help="Show this, or the command's arguments.")] = False,
) -> None:
    """Send one command, once, and print its reply. The gateway and the reader may be left out if there is only one."""
    from gateway.cli.declared import find_declared, print_commands

    if command is None:
        print(ctx.get_help(), flush=True)
        print_commands()
        raise typer.Exit(0 if show_help else BAD_USAGE)
    try:
        declared = find_declared(command)
        if show_help:
            declared.print_help()
            return
        request = {"id": f"send-{secrets.token_hex(6)}", **declared.request(arguments or ())}
    except InvalidRequest as error:
        fail(error, BAD_USAGE)
    if reader and not declared.drivers:
        fail(f"{command} is for the gateway itself; leave out --reader", BAD_USAGE)
    if timeout is not None and not timeout > 0:
        fail("--timeout must be above 0", BAD_USAGE)
    settings = find_config(config, mqtt_options(broker, username, password_file, base_topic))
    if timeout is None:
        timeout = request.get("expires_in", 5) + request.get("wait", 0) + LONGEST_STOP
    with connected(settings.mqtt) as client:
        gateway, known = _choose_gateway(client, settings, gateway)
        scope = reader_leaf(_choose_reader(gateway, known, reader), "") if declared.drivers else ""
        topics = Topics(settings.mqtt.base_topic, gateway)
        client.subscribe(topics.of(f"{scope}reply"))
        try:
            client.publish(topics.of(f"{scope}command/{command}"), json.dumps(request).encode())
            reply = _await_reply(client, topics, request["id"], timeout)
        except (ConnectFailed, TimeoutError, KeyboardInterrupt) as error:
            fail(
                f"{str(error) or 'stopped waiting'}. The command was sent once and may have run, or may still. "
                f"For ten minutes, sending it with id={request['id']} is safe: it will not run twice"
            )
    _show(reply, as_json)


def _choose_gateway(client: Client, config: Config, name: str | None) -> tuple[str, KnownGateway]:
    # While the config's own gateway is down, its commands must not go to a neighbour.
    if name is None and (config.readers or "id" in config.gateway.model_fields_set):
        name = config.gateway.id
    base = config.mqtt.base_topic
    online = {each: known for each, known in survey(client, base, name).items() if known.online}
    if not online:
        who = f"the gateway {name} is not" if name else "no gateway is"
        fail(f"{who} online under {base}/ on {client.connection.url}; nothing was sent. `rfid2mqtt fleet` lists them")
    if len(online) > 1:
        fail(f"several gateways are online; choose with --gateway: {text_of(', '.join(online))}", BAD_USAGE)
    return online.popitem()


def _choose_reader(gateway: str, known: KnownGateway, name: str | None) -> str:
    if name is None and len(known.readers) == 1:
        return next(iter(known.readers))
    if name is None or name not in known.readers:
        readers = text_of(", ".join(sorted(known.readers)) or "it has none")
        fail(f"choose a reader of {text_of(gateway)} with --reader: {readers}", BAD_USAGE)
    return name


def _await_reply(client: Client, topics: Topics, request_id: str, timeout: float) -> Json:
    for message in client.messages(timeout):
        match payload_of(message):
            case {"id": id, "ok": bool()} as reply if id == request_id and not message.retained:
                return dict(reply)
            case {"state": "offline"} if message.topic == topics.of("status"):
                raise ConnectFailed("the gateway went offline")
    raise TimeoutError(f"no reply came in {timeout:g} s")


def _show(reply: Json, as_json: bool) -> None:
    if as_json:
        print_json(reply)
    match reply:
        case {"ok": False, "error": {"code": code, "message": message, **details}}:
            fail(f"{text_of(code)}: {text_of(message)}" + (f" ({pairs(details)})" if details else ""))
        case {"ok": False}:
            fail("the command failed")
        case _ if as_json:
            pass
        case {"result": dict(result)} if result:
            print_table(("Name", "Value"), result.items())
        case _:
            print_line("ok")
