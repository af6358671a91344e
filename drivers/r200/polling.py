"""Finding tags: one round for a scan, or round after round for `mode = "auto"`."""

import time

from drivers.cards.uhf import WORD_SIZE, epc_tag, tag_crc
from drivers.contract import Streaming
from drivers.errors import sized
from drivers.link import Link
from drivers.r200.codes import POLLS, QUERY_FILTER, SELECT_EXCEPT_IN_POLLS, Op, Status
from drivers.r200.framing import REPORT, Frame
from drivers.r200.station import R200Settings, Station, failure, status_of
from drivers.tag import Protocol, Tag

# A reserved byte, then 10,000 rounds.
MANY_ROUNDS = bytes.fromhex("22 2710")
# The stream ends without a word when its rounds are used up. Resting tags would depart, so it is renewed early.
RENEW_STREAM_AFTER = 10.0
LONGEST_ROUND = 2.0
# A report is RSSI, PC, EPC and CRC.
PC, EPC, CRC = slice(1, 3), slice(3, -2), slice(-2, None)


class Polling(Station, Streaming):
    def __init__(self, link: Link, settings: R200Settings) -> None:
        super().__init__(link, settings)
        # The PC word of each EPC that the last scan found.
        self.seen: dict[bytes, bytes] = {}
        # False while a stream, a selection or a Query that somebody else set up may be in force.
        self.settled = False
        self._renew_at = 0.0

    def settle(self) -> None:
        if not self.settled:
            self.stop_stream()
            self.reset_filters()
            self.settled = True

    def reset_filters(self) -> None:
        """Make polls find every tag, and make all other operations obey the selection."""
        query = int.from_bytes(sized(self.request(Op.GET_QUERY), 2))
        if query & QUERY_FILTER:
            self.order(Op.SET_QUERY, (query & ~QUERY_FILTER).to_bytes(2))
        self.order(Op.SELECT_MODE, SELECT_EXCEPT_IN_POLLS)

    def scan(self, protocol: Protocol) -> list[Tag]:
        self.settle()
        first = self.exchange(Op.POLL)
        status, tags, self.seen = status_of(first), {}, {}
        frame: Frame | None = first
        # Nothing marks the end of a round but a quiet line: even "no tag" may mean only one failed slot.
        deadline = time.monotonic() + LONGEST_ROUND
        while frame and time.monotonic() < deadline:
            if _is_sound_report(frame):
                self.seen[frame.data[EPC]] = frame.data[PC]
                tags[frame.data[EPC]] = self.found(_tag_in(frame))
            frame = self.channel.receive(self.link.gap)
        if not tags and status is not None and status != Status.NO_TAG:
            raise failure(status)
        return list(tags.values())

    def start_stream(self) -> None:
        self.settle()
        self.channel.send(self.encode(Op.POLL_REPEATEDLY, MANY_ROUNDS))
        self._renew_at = time.monotonic() + RENEW_STREAM_AFTER

    def stop_stream(self) -> None:
        # A module with nothing to stop may refuse, which is as good.
        self.exchange(Op.STOP)

    def stream_in_doubt(self) -> bool:
        return time.monotonic() >= self._renew_at

    def decode_report(self, frame: Frame) -> list[Tag]:
        return [_tag_in(frame)] if _is_sound_report(frame) else []


def _is_sound_report(frame: Frame) -> bool:
    """The frame's one-byte sum is weak, and says nothing of the air. The tag's own CRC covers both."""
    pc, epc = frame.data[PC], frame.data[EPC]
    whole_words = len(epc) > 0 and len(epc) % WORD_SIZE == 0
    return frame.kind == REPORT and frame.op in POLLS and whole_words and tag_crc(pc + epc) == frame.data[CRC]


def _tag_in(report: Frame) -> Tag:
    return epc_tag(report.data[EPC], rssi=int.from_bytes(report.data[:1], signed=True))
