"""Requests to the fingerprint sensor. Numbers and pages are big-endian."""

from dataclasses import dataclass

from drivers.errors import BadReply, ReaderError, RfidError, sized
from drivers.rd300 import codes
from drivers.rd300.codes import Op, Status
from drivers.rd300.station import Station

# The manual gives no times. These allow for a sensor that wakes up, or rewrites its whole memory.
STEP_TAKES, START_TAKES, ALL_TAKES = 2.0, 10.0, 30.0


def ask(reader: Station, op: Op, data: bytes = b"", extra_time: float = STEP_TAKES) -> bytes:
    """No card is involved, and some of these commands complete with a status from 01 to 0F."""
    reply = reader.exchange(op, data, extra_time)
    if reply.status == Status.COMMAND_ERROR:
        causes = "it is off" if op not in (Op.FINGER_TEMPLATE, Op.FINGER_IMAGE) else "it is off, or has no such print"
        raise ReaderError(f"the reader has no fingerprint sensor, or {causes}", status=reply.status)
    return reply.data


def outcome(reader: Station, op: Op, subject: bytes, extra_time: float = STEP_TAKES) -> bool:
    """The reply repeats the subject, and adds 0 or 1 in one or two bytes."""
    reply = ask(reader, op, subject, extra_time)
    if reply[:2] != subject or int.from_bytes(reply[2:]) > 1:
        raise BadReply("the reader's reply is not about this fingerprint")
    return any(reply[2:])


@dataclass(frozen=True)
class Paged:
    """A template or an image, moved in pages counted from 1. Page 0 starts a read."""

    op: Op
    pages: int
    page_size: int
    index_size: int

    @property
    def size(self) -> int:
        return self.pages * self.page_size

    def read(self, reader: Station, number: int) -> bytes:
        ask(reader, self.op, self._place(0, number), START_TAKES)
        data = b""
        for page in range(1, self.pages + 1):
            place = self._place(page, number)
            reply = sized(ask(reader, self.op, place), len(place) + self.page_size)
            if not reply.startswith(place):
                raise BadReply(f"the reader sent another page in place of page {page}")
            data += reply[len(place) :]
        return data

    def write(self, reader: Station, number: int, data: bytes) -> None:
        for written, at in enumerate(range(0, self.size, self.page_size)):
            place = self._place(written + 1, number)
            try:
                # The manual's LEN leaves room for only three bytes of an image's four.
                if not place.endswith(ask(reader, self.op, place + data[at : at + self.page_size], START_TAKES)):
                    raise BadReply(f"the reader acknowledged another page in place of page {written + 1}")
            except RfidError as error:
                error.details["written"] = written
                raise

    def _place(self, page: int, number: int) -> bytes:
        return page.to_bytes(self.index_size) + number.to_bytes(2)


TEMPLATE = Paged(Op.FINGER_TEMPLATE, codes.TEMPLATE_PAGES, codes.TEMPLATE_PAGE_SIZE, index_size=1)
IMAGE = Paged(Op.FINGER_IMAGE, codes.IMAGE_PAGES, codes.IMAGE_PAGE_SIZE, index_size=2)
