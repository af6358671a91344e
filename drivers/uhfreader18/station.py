"""One reader on the line: a request with its reply, and what the reader says of itself."""

import struct
from typing import NamedTuple

from drivers.cards.uhf import tag_refusal
from drivers.contract import Driver
from drivers.deframer import Framing
from drivers.errors import AuthFailed, BadReply, InvalidRequest, NoTag, ReaderError, RfidError, TagError
from drivers.uhfreader18.codes import Op, Status, works_on_tags
from drivers.uhfreader18.framing import FRAMING, MOST_BODY, Frame, encode
from drivers.uhfreader18.settings import BROADCAST, UhfReader18Settings

DESCRIPTION = struct.Struct("BB2x2sBB")
# A 288 adds its antennas and three more bytes.
DESCRIPTION_SIZE_288 = 12
# The stored scan time may be 25 s, or unlimited. Waiting that long would hide a dead reader.
LONGEST_SCAN = 5.0

_TAG_PROBLEMS: dict[int, str] = {
    Status.ZERO_KILL_PASSWORD: "a kill password of zero kills no tag",
    Status.TAG_LACKS_COMMAND: "the tag lacks this command",
}
_READER_PROBLEMS: dict[int, str] = {
    Status.NOT_SAVED: "the reader could not store the setting, which lasts until its power goes",
    Status.FIXED_POWER: "this model's power can't be changed",
    Status.ANTENNA_FAULT: "the reader reports an antenna fault; check the antenna and its cable",
    Status.UNKNOWN_COMMAND: "this model lacks the command, or the request reached it damaged",
    Status.BAD_PARAMETER: "a value is out of this model's range",
}


class Description(NamedTuple):
    address: int
    major: int
    minor: int
    band: bytes
    power: int
    scan_tenths: int


def failure(reply: Frame) -> RfidError:
    status = reply.body[0]
    if status in (Status.NO_TAG, Status.POOR_CONTACT, Status.KILL_FAILED):
        return NoTag("the tag did not answer; bring it closer, or raise the power", status=status)
    if status == Status.WRONG_PASSWORD:
        return AuthFailed("the tag refused the access password", status=status)
    if status == Status.TAG_REFUSED:
        return tag_refusal(int.from_bytes(reply.body[1:2]), status)
    if status in _TAG_PROBLEMS:
        return TagError(_TAG_PROBLEMS[status], status=status)
    if status == Status.FAILED:
        return BadReply("the reader failed while it ran the command", status=status)
    return ReaderError(_READER_PROBLEMS.get(status, "the reader refused the request"), status=status)


class Station(Driver):
    settings: UhfReader18Settings
    _scan_time = LONGEST_SCAN
    _line_echoes = False
    _echo: Frame | None = None

    def framing(self) -> Framing[Frame]:
        return FRAMING

    def describe(self) -> Description:
        self.send(Op.INFO)
        reply = self.reply_to(Op.INFO)
        # This request is too short to pass for a reply, so a copy of it proves an adapter that echoes.
        self._line_echoes = self._echo is None
        data = _data_of(reply)
        if len(data) < DESCRIPTION.size:
            raise BadReply("the reader's description of itself is cut short")
        model = "288" if len(data) >= DESCRIPTION_SIZE_288 else "18"
        if model != self.settings.model:
            raise BadReply(f'this reader is a UHFReader{model}; set model = "{model}"')
        description = Description(reply.address, *DESCRIPTION.unpack_from(data))
        self._scan_time = min(description.scan_tenths / 10 or LONGEST_SCAN, LONGEST_SCAN)
        return description

    def request(self, op: int, data: bytes = b"", extra_time: float = 0) -> bytes:
        """Return the reply's data, or raise the failure that it reports."""
        self.send(op, data)
        return _data_of(self.reply_to(op, extra_time))

    def send(self, op: int, data: bytes = b"") -> None:
        if len(data) > MOST_BODY:
            raise InvalidRequest(f"data: a frame of this reader holds at most {MOST_BODY} bytes")
        request = Frame(self.settings.address, op, data)
        # A request whose one byte is 00 looks just like its own success.
        self._echo = request if self._line_echoes or len(data) != 1 else None
        self.channel.send(encode(request))

    def reply_to(self, op: int, extra_time: float = 0) -> Frame:
        """The next frame that answers `op`. Its body holds at least a status."""

        def is_reply(frame: Frame) -> bool:
            return self.is_from_reader(frame) and frame.op in (op, Op.UNKNOWN)

        patience = self.channel.timeout + extra_time + (self._scan_time if works_on_tags(op) else 0)
        reply: Frame = self.channel.expect(is_reply, patience)
        return reply

    def is_from_reader(self, frame: Frame) -> bool:
        """False for a neighbour on the bus, and for the echo of the last request."""
        if frame == self._echo:
            self._echo = None
            return False
        return self.settings.address in (frame.address, BROADCAST) and bool(frame.body)


def _data_of(reply: Frame) -> bytes:
    if reply.body[0] != Status.OK:
        raise failure(reply)
    return reply.body[1:]
