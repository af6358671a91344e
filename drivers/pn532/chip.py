"""The chip on the line: its settings, waking it, and a request with its reply."""

import time

from pydantic import field_validator

from drivers.contract import Driver
from drivers.deframer import Framing
from drivers.errors import InvalidRequest, ReaderError, ReplyTimeout, only_looking
from drivers.pn532.codes import BAUD_CODES, NO_SAM, POWER_ON_BAUD, Op
from drivers.pn532.framing import ACK_FRAME, FRAMES, FROM_CHIP, LONGEST_BODY, SYNTAX_ERROR, TO_CHIP, WAKE_UP, encode
from drivers.settings import Baud, Protocols, ReaderSettings
from drivers.tag import Tag


class Pn532Settings(ReaderSettings):
    can_scan = ("iso14443a", "iso14443b", "felica")

    baud: Baud = POWER_ON_BAUD
    protocols: Protocols = ("iso14443a",)

    @field_validator("baud")
    @classmethod
    def _chip_has_speed(cls, baud: int) -> int:
        if baud not in BAUD_CODES:
            raise ValueError(f"this reader takes {', '.join(map(str, BAUD_CODES))}")
        return baud


class Chip(Driver):
    """It stores nothing, and reboots in silence and asleep. So a lost reply puts all of its state in doubt."""

    awake = False
    set_up_for_polls = False
    # The card that the chip talks to.
    target: Tag | None = None

    def framing(self) -> Framing[bytes]:
        return FRAMES

    def request(self, op: int, data: bytes = b"", extra_time: float = 0) -> bytes:
        """Send a command once, and return its reply's data."""
        if len(data) + 2 > LONGEST_BODY:
            raise InvalidRequest(f"data: a frame of this reader holds a code and at most {LONGEST_BODY - 2} bytes")
        if not self.awake:
            with only_looking():
                self.wake()
        return self.exchange(op, data, extra_time=extra_time)

    def exchange(self, op: int, data: bytes = b"", *, prefix: bytes = b"", extra_time: float = 0) -> bytes:
        # The ACK is not awaited: a sound reply counts even if the ACK before it was damaged.
        start = bytes([FROM_CHIP, op + 1 & 0xFF])
        request = prefix + encode(bytes([TO_CHIP, op]) + data)
        try:
            reply: bytes = self.channel.exchange(request, lambda body: body[:2] in (start, SYNTAX_ERROR), extra_time)
        except ReplyTimeout:
            self.awake = self.set_up_for_polls = False
            self.target = None
            raise
        if reply == SYNTAX_ERROR:
            raise ReaderError("the reader refused the request as malformed", status=SYNTAX_ERROR[0])
        return reply[2:]

    def wake(self) -> None:
        baud = self.settings.baud
        try:
            self._leave_sleep()
        except ReplyTimeout:
            # A socket:// server would not follow the change below.
            if baud == POWER_ON_BAUD or self.link.name.startswith("socket://"):
                raise
            try:
                self.link.set_baud(POWER_ON_BAUD)
                self._leave_sleep()
                self.send_baud(BAUD_CODES[baud])
            finally:
                self.link.set_baud(baud)
        self.awake = True

    def send_baud(self, code: int) -> None:
        self.exchange(Op.SET_BAUD, bytes([code]))
        # The chip changes over once its reply is acknowledged. That must be out before the port follows.
        self.channel.send(ACK_FRAME)
        time.sleep(self.link.wire_time(len(ACK_FRAME)) + self.link.gap)

    def _leave_sleep(self) -> None:
        """Also ends a command that still runs, so that no late reply can follow this one."""
        self.exchange(Op.CONFIGURE_SAM, NO_SAM, prefix=ACK_FRAME + WAKE_UP)
