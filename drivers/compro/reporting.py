"""Read-only mode, in which the reader reports by itself: its stored settings, and `mode = "auto"`."""

import logging
from collections.abc import Mapping
from typing import Any

from drivers.compro import report_format as records
from drivers.compro.codes import Op
from drivers.compro.framing import LINE_END, Frame, Line
from drivers.compro.report_format import EXTRAS, EXTRAS_SIZE, FORMAT, FORMAT_SIZE, KEY, decode, patch
from drivers.compro.station import Station
from drivers.contract import Streaming
from drivers.errors import InvalidRequest, sized
from drivers.tag import Protocol, Tag

log = logging.getLogger(__name__)

# The manual's own reply lacks the last three flags.
SHORTEST_EXTRAS = 15
UID_ONLY = 0x0001
HEX_TEXT = {"size": 0, "direction": "forward", "notation": "hex_text", "width": 0}
BARE_LINES = {**decode(EXTRAS, bytes(EXTRAS_SIZE)), "suffix": LINE_END}
UID_SIZES: dict[Protocol, tuple[int, ...]] = {
    "iso14443a": (4, 7, 10),
    "iso14443b": (4,),
    "felica": (8,),
    "epc_gen2": tuple(range(4, 63, 2)),
}


class Reporting(Station, Streaming):
    def read_format(self) -> bytes:
        # The record holds a card key.
        with self.link.concealed():
            return sized(self.request(Op.GET_FORMAT), FORMAT_SIZE)

    def read_extras(self) -> bytes:
        record = sized(self.request(Op.GET_EXTRAS), *range(SHORTEST_EXTRAS, EXTRAS_SIZE + 1))
        record = record.ljust(EXTRAS_SIZE, b"\0")
        # This leaves prefix and suffix laid out as a request has them.
        return patch(EXTRAS, record, decode(EXTRAS, record))

    def read_order(self) -> list[int]:
        return records.decode_order(self.request(Op.GET_ORDER))

    def store_format(self, changes: Mapping[str, Any], key: bytes | None = None) -> None:
        stored = self.read_format()
        record = patch(FORMAT, stored, changes)
        if key is not None:
            record = record[: KEY.start] + key + record[KEY.stop :]
        self._protect_stream(patch(FORMAT, record, self._stream_format()) == record)
        if record != stored:
            log.info("%s: replacing the stored read-only format %s", self.link.name, decode(FORMAT, stored))
            with self.link.concealed():
                self.request(Op.SET_FORMAT, record)

    def store_extras(self, changes: Mapping[str, Any]) -> None:
        stored = self.read_extras()
        record = patch(EXTRAS, stored, changes)
        self._protect_stream(patch(EXTRAS, record, BARE_LINES) == record)
        if record != stored:
            self.request(Op.SET_EXTRAS, record)

    def store_order(self, order: list[int]) -> None:
        self._protect_stream(order == sorted(order))
        if order != self.read_order():
            self.request(Op.SET_ORDER, records.encode_order(order))

    def prepare_stream(self) -> None:
        self.set_mode(read_only=False)
        self.store_format(self._stream_format())
        self.store_extras(BARE_LINES)
        self.store_order(list(range(len(self.read_order()))))

    def start_stream(self) -> None:
        self.set_mode(read_only=True)

    def stop_stream(self) -> None:
        self.set_mode(read_only=False)

    def check_stream(self) -> None:
        self.set_mode(read_only=True)

    def decode_report(self, frame: Frame | Line) -> list[Tag]:
        if not isinstance(frame, Line) or len(frame.digits) % 2:
            return []
        uid = frame.digits.upper()
        if len(uid) == 16 and uid.startswith("E0"):
            return [Tag(uid=uid, protocol="iso15693", raw=uid)]
        fitting = [each for each in self.settings.protocols if len(uid) // 2 in UID_SIZES.get(each, ())]
        return [Tag(uid=uid, protocol=fitting[0] if len(fitting) == 1 else "unknown", raw=uid)] if fitting else []

    def _stream_format(self) -> Mapping[str, Any]:
        # Card data, an account number or a QR code would pass for a uid. But the bit for an EPC is not
        # documented, so a UHF reader keeps its bits.
        return HEX_TEXT if "epc_gen2" in self.settings.protocols else {**HEX_TEXT, "object_types": UID_ONLY}

    def _protect_stream(self, still_readable: bool) -> None:
        if self.settings.mode == "auto" and not still_readable:
            raise InvalidRequest('mode = "auto" needs bare uids as lines of hex text; change this with mode = "poll"')
