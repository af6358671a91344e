"""The one way in for commands, from MQTT or from anywhere else."""

import logging
import time
from collections.abc import Callable
from typing import Any

from drivers.commands.call import parse_args
from drivers.commands.declaration import Args
from drivers.errors import InvalidRequest, ReaderError, RfidError, UnknownCommand
from drivers.registry import find_command, gatekeeper
from drivers.settings import Level
from drivers.values import suggest
from gateway.commands.own import GATEWAY_COMMANDS
from gateway.commands.replies import Replies, Respond
from gateway.commands.request import BadRequest, parse_request
from gateway.commands.ticket import Ticket
from gateway.messages import Reply
from gateway.readers.jobs import Job
from gateway.readers.pool import ReaderPool

log = logging.getLogger(__name__)


class Dispatcher:
    """Safe to use from any thread. It never blocks: `respond` is called once, when there is a reply."""

    def __init__(self, pool: ReaderPool, replies: Replies, to_gateway: Callable[[Ticket, Args], None]) -> None:
        self._pool, self._replies, self._hand_to_gateway = pool, replies, to_gateway

    def submit(
        self, reader: str | None, command: str, payload: bytes, respond: Respond, retained: bool = False
    ) -> None:
        """`reader` is None for a command to the gateway itself."""
        command = command[:64]
        try:
            request = parse_request(payload)
            if retained:
                raise BadRequest("a retained command never runs; publish it without retain", request.envelope.id)
        except BadRequest as error:
            respond(Reply.to(error.id, command, error).encode())
            return
        ticket = Ticket(self._replies, reader or "", command, request.envelope, respond)
        if not ticket.is_first():
            return
        try:
            if reader is None:
                self._to_gateway(ticket, request.arguments, empty=not payload.strip())
            else:
                self._to_reader(reader, ticket, request.arguments, empty=not payload.strip())
        except RfidError as error:
            ticket.finish(error)
        except Exception:
            log.exception("the request %s could not be checked", command)
            ticket.finish(ReaderError("the gateway failed before it ran the command; see its log"))

    def _to_reader(self, name: str, ticket: Ticket, arguments: dict[str, Any], empty: bool) -> None:
        stations = self._pool.stations
        if (station := stations.get(name)) is None:
            raise InvalidRequest(f"this gateway has no such reader{suggest(name, stations)}")
        if empty:
            _refuse_empty(find_command(station.config.driver, ticket.command).level)
        call = gatekeeper(station.config, self._pool.shared.keys).prepare(ticket.command, arguments)
        self._pool.check_move(station, call.args.moves_reader_to())
        station.jobs.add(Job(call, ticket, time.monotonic()))

    def _to_gateway(self, ticket: Ticket, arguments: dict[str, Any], empty: bool) -> None:
        if ticket.command not in GATEWAY_COMMANDS:
            raise UnknownCommand(
                f"the gateway's commands are {', '.join(GATEWAY_COMMANDS)}; "
                "a reader's go to reader/<reader>/command/<name>"
            )
        command = GATEWAY_COMMANDS[ticket.command]
        if empty:
            _refuse_empty(command.level)
        self._hand_to_gateway(ticket, parse_args(command.args, arguments))


def _refuse_empty(level: Level) -> None:
    # Clearing a retained message delivers an empty one.
    if level not in ("read", "signal"):
        raise InvalidRequest("an empty payload runs only `read` and `signal` commands; send {}")
