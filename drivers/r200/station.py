"""One module on the line: its settings, and a request with its reply."""

from collections.abc import Callable
from typing import Annotated

from pydantic import Field

from drivers.cards.uhf import tag_refusal
from drivers.contract import Driver
from drivers.deframer import Framing
from drivers.errors import AuthFailed, BadReply, InvalidRequest, NoTag, ReaderError, RfidError, sized
from drivers.r200.codes import POLLS, REFUSED, UNANSWERED, Op, Status
from drivers.r200.framing import MOST_DATA, REPLY, REPORT, REQUEST, Frame, Style, encode, framing
from drivers.settings import Baud, Protocols, ReaderSettings
from drivers.values import AnyCase


class R200Settings(ReaderSettings):
    can_scan = ("epc_gen2",)
    modes = ("poll", "auto")

    baud: Baud = 115200
    protocols: Protocols = ("epc_gen2",)
    framing: Annotated[Style, AnyCase] = Field("bb7e", description="`bb7e` is BB..7E, `aadd` is AA..DD.")


def status_of(frame: Frame) -> int | None:
    """The error that a frame reports, if it does."""
    return frame.data[0] if frame.op == Op.FAILED and frame.data else None


def failure(status: int) -> RfidError:
    if status in UNANSWERED.values():
        return NoTag("the tag did not answer; bring it closer, or raise the power", status=status)
    if status == Status.WRONG_PASSWORD:
        return AuthFailed("the tag refused the access password", status=status)
    if status & 0xF0 in REFUSED.values():
        return tag_refusal(status & 0x0F, status)
    if status == Status.CHANNELS_BUSY:
        return ReaderError("every radio channel is busy; check the region, and for other readers", status=status)
    return ReaderError("the reader refused the request", status=status)


def may_answer(op: int, frame: Frame) -> bool:
    """False for an echo, and for what only a poll sends: repeated polling goes on until it has been stopped."""
    if frame.kind == REPORT or status_of(frame) == Status.NO_TAG:
        return op in POLLS
    return frame.kind == REPLY and (op, status_of(frame)) != (Op.STOP, Status.CHANNELS_BUSY)


def answers(op: int, frame: Frame) -> bool:
    # The manual prints the reply to "select mode" with the code of "select".
    same_op = frame.op == op or (op, frame.op) == (Op.SELECT_MODE, Op.SELECT)
    return may_answer(op, frame) and (same_op or status_of(frame) is not None)


class Station(Driver):
    settings: R200Settings

    def framing(self) -> Framing[Frame]:
        return framing(self.settings.framing)

    def request(self, op: int, data: bytes = b"", extra_time: float = 0) -> bytes:
        """Return the reply's data, or raise the failure that it reports."""
        reply = self.exchange(op, data, extra_time)
        if (status := status_of(reply)) is not None:
            raise failure(status)
        return reply.data

    def order(self, op: int, data: bytes = b"") -> None:
        """For a command whose reply is only a zero."""
        if status := sized(self.request(op, data), 1)[0]:
            raise BadReply("the reader did not confirm the request", status=status)

    def exchange(
        self, op: int, data: bytes = b"", extra_time: float = 0, fits: Callable[[int, Frame], bool] = answers
    ) -> Frame:
        reply: Frame = self.channel.exchange(self.encode(op, data), lambda frame: fits(op, frame), extra_time)
        return reply

    def encode(self, op: int, data: bytes) -> bytes:
        if len(data) > MOST_DATA:
            raise InvalidRequest(f"data: a frame of this reader holds at most {MOST_DATA} bytes")
        return encode(self.settings.framing, Frame(REQUEST, op, data))
