"""One reader on the line: a request with its reply."""

from contextlib import suppress

from drivers.compro.codes import POWER_OFF, READER_OPS, Op, Status
from drivers.compro.framing import FROM_READER, MOST_BODY, Frame, Line, encode
from drivers.compro.settings import ComproSettings
from drivers.contract import Driver
from drivers.deframer import Framing
from drivers.errors import (
    InvalidRequest,
    NoTag,
    ReaderError,
    ReplyTimeout,
    RfidError,
    TagError,
    Unsupported,
    only_looking,
)

_READER_PROBLEMS: dict[int, str] = {
    Status.BAD_CHECKSUM: "the request reached the reader damaged; check the wiring",
    Status.BUSY: "the reader is busy; try again",
    Status.STILL_BUSY: "the reader is busy; try again",
}


def failure(op: int, status: int) -> RfidError:
    if status in (Status.UNKNOWN_COMMAND, Status.UNSUPPORTED):
        return Unsupported("this model lacks the command", status=status)
    if status in _READER_PROBLEMS or op in READER_OPS:
        return ReaderError(_READER_PROBLEMS.get(status, "the reader refused the request"), status=status)
    if status in (Status.NO_CARD, Status.CARD_TIMEOUT):
        return NoTag(status=status)
    if status == Status.CARD_RESET_FAILED:
        return TagError("the card did not answer the reset; it may have no processor", status=status)
    return TagError("the card refused; check the address, the key or password, and locks", status=status)


class Station(Driver):
    settings: ComproSettings
    # The reader takes card commands in read-write mode only.
    may_be_read_only = False
    _index = 0
    _line_echoes = False

    def framing(self) -> Framing[Frame | Line]:
        return FROM_READER

    def request(self, op: int, data: bytes = b"", extra_time: float = 0) -> bytes:
        """Return the reply's data, or raise the failure that it reports."""
        if self.may_be_read_only and op not in READER_OPS:
            with only_looking():
                self.leave_read_only_mode()
        body = self.exchange(op, data, extra_time).body
        if body[0] != Status.OK:
            raise failure(op, body[0])
        return body[1:]

    def set_mode(self, read_only: bool, save: bool = False) -> None:
        self.may_be_read_only = True
        self.request(Op.SET_MODE, bytes([read_only, save]))
        self.may_be_read_only = read_only

    def leave_read_only_mode(self) -> None:
        # A model without the command has no such mode.
        with suppress(Unsupported):
            self.set_mode(read_only=False)
        self.may_be_read_only = False

    def next_index(self) -> int:
        self._index = (self._index + 1) % 256
        return self._index

    def exchange(self, op: int, data: bytes = b"", extra_time: float = 0) -> Frame:
        """Send one request once. The reply's body holds at least a status."""
        if op == POWER_OFF:
            raise InvalidRequest("data: FFFF powers the reader off, and is never sent")
        if len(data) > MOST_BODY:
            raise InvalidRequest(f"data: a frame of this reader holds at most {MOST_BODY} bytes")
        request = Frame(self.next_index(), self.settings.address, op, data)
        copies = 0

        def is_reply(frame: Frame | Line) -> bool:
            nonlocal copies
            if frame == request:
                # An RS-485 adapter's echo would otherwise read as a reply with the first argument as status.
                copies += 1
                if copies == 1:
                    return False
            return isinstance(frame, Frame) and _answers(frame, request)

        try:
            reply: Frame = self.channel.exchange(encode(request), is_reply, extra_time)
        except ReplyTimeout:
            # A reply can equal its request, as for "radio off". It was no echo if this line has none.
            if copies and data and not self._line_echoes:
                return request
            raise
        self._line_echoes = copies > 0
        return reply


def _answers(reply: Frame, request: Frame) -> bool:
    # The manual prints the reply to "set link" with the code of "kill".
    same_op = reply.op == request.op or (request.op, reply.op) == (Op.UHF_SET_LINK, Op.UHF_KILL)
    return same_op and reply.index == request.index and request.device in (0, reply.device) and bool(reply.body)
