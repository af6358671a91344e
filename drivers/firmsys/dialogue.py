"""A request with its reply, on a line where replies don't name their request."""

import time

from drivers.contract import Driver
from drivers.deframer import Framing
from drivers.errors import ReaderError, ReplyTimeout, only_looking
from drivers.firmsys.codes import ACK, ERROR, READER_TIMEOUT, START_CODE, Op
from drivers.firmsys.framing import REPLIES, Shape, encode, is_ack, is_refusal, is_version
from drivers.firmsys.settings import FirmsysSettings

# Stands for the reply of a reader that said nothing, yet is alive.
SILENCE = b""


class Dialogue(Driver):
    settings: FirmsysSettings
    # False while a reply to an earlier request may still come.
    in_step = True
    # True after a start code, which may or may not mean a reset.
    may_have_reset = False

    def framing(self) -> Framing[bytes]:
        return REPLIES

    def ask_version(self) -> bytes:
        """Also gets back in step: the reader answers in order, and no other reply looks like this one."""
        request = encode(Op.VERSION.request())
        self.in_step = False
        reply = self._exchange(request, lambda body: is_version(body) or body in (ACK, ERROR, START_CODE))
        if not is_version(reply):
            # Either that was a late reply and ours follows, or a streaming reader took our first byte for
            # "stop" and needs its timeout to give up on the rest.
            try:
                reply = self.channel.expect(is_version, self._reader_gives_up)
            except ReplyTimeout:
                reply = self._exchange(request, is_version)
        self.in_step = True
        return reply

    def ask_reader(self, request: bytes, fits: Shape = is_ack) -> bytes:
        """For a request that involves no tag, and so always has an answer."""
        self._get_in_step()
        reply = self._exchange(encode(request), lambda body: fits(body) or body == ERROR)
        if reply == ERROR:
            raise ReaderError("the reader refused the request")
        return reply

    def ask_field(self, request: bytes, fits: Shape) -> bytes:
        """For a request that no tag may answer. Returns what `send_and_wait` does."""
        self._get_in_step()
        return self.send_and_wait(encode(request), fits)

    def send_and_wait(self, data: bytes, fits: Shape) -> bytes:
        """Return a reply that fits, a refusal, `START_CODE` or `SILENCE`. A hung reader raises `ReplyTimeout`."""
        # A start code that comes sooner is not the reader's timeout for this request.
        earliest_timeout = time.monotonic() + READER_TIMEOUT / 2

        def ends_the_wait(body: bytes) -> bool:
            return time.monotonic() > earliest_timeout if body == START_CODE else fits(body) or is_refusal(body)

        try:
            reply = self._exchange(data, ends_the_wait, max(self._reader_gives_up - self.settings.timeout, 0))
        except ReplyTimeout:
            reply = SILENCE
        if reply in (START_CODE, SILENCE):
            self.ask_version()
        return reply

    @property
    def _reader_gives_up(self) -> float:
        return READER_TIMEOUT + 2 * self.link.gap

    def _get_in_step(self) -> None:
        if not self.in_step:
            with only_looking():
                self.ask_version()

    def _exchange(self, data: bytes, is_reply: Shape, extra_time: float = 0) -> bytes:
        try:
            reply: bytes = self.channel.exchange(data, is_reply, extra_time)
        except ReplyTimeout:
            self.in_step = False
            raise
        self.may_have_reset |= reply == START_CODE
        while START_CODE in self.channel.unprompted:
            self.channel.unprompted.remove(START_CODE)
            self.may_have_reset = True
        return reply
