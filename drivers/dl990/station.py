"""One module on the line: its settings, and a request with its reply."""

from typing import Annotated

from pydantic import Field

from drivers.contract import Driver
from drivers.deframer import Framing
from drivers.dl990.codes import Op, Status
from drivers.dl990.framing import MOST_DATA, Frame, Style, encode, framing
from drivers.errors import (
    AuthFailed,
    InvalidRequest,
    NoTag,
    ReaderError,
    ReplyTimeout,
    RfidError,
    TagError,
    Unsupported,
    only_looking,
)
from drivers.settings import BusSettings
from drivers.values import AnyCase

# The manual's limit for a frame's data. Its own user-data examples break it, so only card transfers obey it.
CARD_DATA_LIMIT = 80

_CARD_PROBLEMS: dict[int, str] = {
    Status.BAD_CARD_DATA: "the card refused, or its answer was damaged",
    Status.VALUE_FAILED: "the card refused the value operation",
    Status.BAD_ANTICOLLISION: "the card's uid was damaged; present one card alone",
    Status.CARD_LACKS_COMMAND: "the tag lacks this command",
    Status.CARD_BAD_FORMAT: "the tag did not understand the request",
    Status.CARD_LACKS_OPTION: "the tag lacks this option",
    Status.NO_SUCH_BLOCK: "the tag has no such block",
    Status.LOCKED: "that part of the tag is locked",
    Status.LOCK_FAILED: "the tag failed to lock",
    Status.WRITE_FAILED: "the tag failed to write",
}


class Dl990Settings(BusSettings):
    can_scan = ("iso14443a", "iso14443b", "iso15693")

    framing: Annotated[Style, AnyCase] = Field("stx", description="`stx` is 02..03, `aabb` is AA..BB.")


def _failure(status: int) -> RfidError:
    if status in (Status.NO_CARD, Status.CARD_TIMEOUT):
        return NoTag(status=status)
    if status == Status.AUTH_FAILED:
        return AuthFailed(status=status)
    if status in _CARD_PROBLEMS:
        return TagError(_CARD_PROBLEMS[status], status=status)
    if status == Status.UNKNOWN_COMMAND:
        return Unsupported("this model lacks the command", status=status)
    return ReaderError("the reader refused the request", status=status)


class Station(Driver):
    settings: Dl990Settings
    _in_step = True

    def framing(self) -> Framing[Frame]:
        return framing(self.settings.framing)

    def request(self, op: int, data: bytes = b"", *, also_from: int | None = None) -> bytes:
        """Return the reply's data, or raise the failure that it reports."""
        reply = self.exchange(op, data, also_from=also_from)
        # Stay-quiet reports its success as a failure whose cause is "set OK".
        if reply.code == Status.OK or (op == Op.STAY_QUIET and reply.data == bytes([Status.SET_OK])):
            return reply.data
        raise _failure(reply.data[0] if reply.data else reply.code)

    def exchange(self, op: int, data: bytes, *, also_from: int | None = None) -> Frame:
        if len(data) > MOST_DATA:
            raise InvalidRequest(f"data: a frame of this reader holds at most {MOST_DATA} bytes")
        if not self._in_step:
            with only_looking():
                self._get_back_in_step()
        try:
            reply: Frame = self.channel.exchange(self._encode(op, data), lambda frame: self._is_reply(frame, also_from))
        except ReplyTimeout:
            self._in_step = False
            raise
        return reply

    def _encode(self, op: int, data: bytes = b"") -> bytes:
        return encode(self.settings.framing, Frame(self.settings.address, op, data))

    def _is_reply(self, frame: Frame, also_from: int | None = None) -> bool:
        # No command has the code 00 or 01, so an adapter's echo of the request never passes.
        ours = self.settings.address in (0, frame.address) or frame.address == also_from
        return ours and frame.code in (Status.OK, Status.FAILED)

    def _get_back_in_step(self) -> None:
        """A reply does not name its command, so a late one could pass for the next one's.

        The reader answers in order. Once it has answered a request for its serial number, whose reply has a
        length of its own, nothing older can follow.
        """
        self.channel.exchange(self._encode(Op.GET_SERIAL), lambda frame: self._is_reply(frame) and len(frame.data) == 9)
        self.channel.drain()
        self._in_step = True
