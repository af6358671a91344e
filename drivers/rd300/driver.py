"""The RD300 as a whole: identity, scanning, streaming and signals."""

import time

from drivers.commands.general import Beeper, Lights, RawFrames
from drivers.contract import Streaming
from drivers.errors import NoTag, Unsupported
from drivers.rd300.codes import Action, Op
from drivers.rd300.framing import Line, Reply, replies
from drivers.rd300.memory_cards import MemoryCards
from drivers.rd300.reports import infer_tag
from drivers.rd300.storage import Storage, same_card_time
from drivers.rd300.vicinity import Vicinity
from drivers.tag import Protocol, ReaderInfo, Tag
from drivers.values import printable

SHORT_SIGNAL, LONG_SIGNAL, BETWEEN_SIGNALS = 0.5, 1.0, 0.1


class Rd300(MemoryCards, Vicinity, Storage, Streaming, Beeper, Lights, RawFrames):
    checksummed = False

    def identify(self) -> ReaderInfo:
        model, _, firmware = printable(self.request(Op.VERSION)).partition(" ")
        return ReaderInfo(model=model, firmware=firmware.strip() or None, serial=printable(self.request(Op.SERIAL)))

    def connect(self) -> ReaderInfo:
        info = self.identify()
        self.act(Action.STOP_SENSING if self.settings.mode == "auto" else Action.START_SENSING)
        self.meet_needs()
        self.repeat_interval = same_card_time(self.settings)
        # Reports from before now may be old, or in another format.
        self.channel.unprompted.clear()
        return info

    def scan(self, protocol: Protocol) -> list[Tag]:
        self.release_sensing()
        try:
            return self._look(protocol)
        except Unsupported:
            # A damaged request gets the same status, and this answer ends scanning for the protocol.
            return self._look(protocol)

    def start_stream(self) -> None:
        self.act(Action.START_SENSING)

    def stop_stream(self) -> None:
        self.act(Action.STOP_SENSING)

    def decode_report(self, frame: Reply | Line) -> list[Tag]:
        if isinstance(frame, Line):
            raw = b"" if len(frame.digits) % 2 else bytes.fromhex(frame.digits)
        else:
            raw = frame.data if frame.op == Op.TAG_DATA else b""
        tag = infer_tag(raw, self.settings)
        return [tag] if tag else []

    def beep(self, duration: float, count: int) -> None:
        if duration < (SHORT_SIGNAL + LONG_SIGNAL) / 2:
            self._signal(Action.SHORT_BEEP, SHORT_SIGNAL, count)
        else:
            self._signal(Action.LONG_BEEP, LONG_SIGNAL, count)

    def flash(self, duration: float, count: int, led: int | None) -> None:
        self._signal(Action.GREEN, LONG_SIGNAL, count)

    def raw(self, body: bytes) -> bytes:
        # It may be a command that the manual doesn't list, and it may start or stop the reader's own search.
        self.channel.deframer.framing = replies(unchecked=body[0])
        self.sensing = None
        try:
            reply = self.exchange(body[0], body[1:])
        finally:
            self.channel.deframer.framing = self.framing()
        return bytes([reply.status]) + reply.data

    def _look(self, protocol: Protocol) -> list[Tag]:
        try:
            if protocol == "fingerprint":
                tag = infer_tag(self.sensed_data(), self.settings)
                return [tag] if tag and tag.protocol == protocol else []
            if protocol == "iso15693":
                return [self.find_iso15693()]
            return [self.find_type_a() if protocol == "iso14443a" else self.find_type_b()]
        except NoTag:
            return []

    def _signal(self, action: Action, lasts: float, count: int) -> None:
        self.act(action)
        for _ in range(count - 1):
            # The reader can't count, and signals that overlap would merge.
            time.sleep(lasts + BETWEEN_SIGNALS)
            self.act(action)
