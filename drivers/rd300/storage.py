"""Reading and changing the stored parameters. They live in EEPROM, so only what differs is written."""

from contextlib import suppress
from typing import TypeVar

from drivers.errors import BadReply, InvalidRequest, ReaderError, Unsupported, only_looking
from drivers.rd300 import parameters
from drivers.rd300.codes import Op
from drivers.rd300.parameters import Parameter, SameCardTime, UsbMode
from drivers.rd300.station import Rd300Settings, Station

P = TypeVar("P", bound=Parameter)

FACTORY_SAME_CARD_TIME = 1.5


def same_card_time(settings: Rd300Settings) -> float:
    """Three reports fit into `depart_after`, so a lost one doesn't make a resting card depart."""
    return max(min(settings.depart_after / 3, FACTORY_SAME_CARD_TIME), 0.1)


def needed_by(settings: Rd300Settings) -> list[Parameter]:
    """What the reader must hold for its own reports to be understood. Polling for cards doesn't use them."""
    streams = settings.mode == "auto"
    if not streams and "fingerprint" not in settings.protocols:
        return []
    type_a = "iso14443a" in settings.protocols
    needs = [
        parameters.ReadMode(auto_read=True, same_card=True),
        parameters.MifareAutoRead(enabled=False),
        parameters.NtagAutoRead(enabled=False),
        parameters.Iso15693AutoRead(enabled=False),
        parameters.CardTypes(
            iso14443a_4_byte=type_a,
            iso14443a_7_byte=type_a,
            iso15693="iso15693" in settings.protocols,
            iso14443b="iso14443b" in settings.protocols,
            china_guid=False,
            cepas=False,
        ),
    ]
    if streams:
        needs.append(SameCardTime(duration=same_card_time(settings)))
        # Sixteen hex digits and a line end, with nothing else. A shorter format would cut a uid.
        needs.append(parameters.KeyboardFormat.parse(b"\x09\x01\x80"))
    return [*needs, UsbMode(mode="serial_auto_send" if streams else "serial")]


def _meeting(need: Parameter, value: bytes) -> bytes:
    changed = need.applied_to(value)
    # A shorter same-card time does as well.
    return min(value, changed) if isinstance(need, SameCardTime) and any(value) else changed


class Storage(Station):
    def read_parameter(self, kind: type[Parameter]) -> bytes:
        return self._parameter(kind)

    def change_parameter(self, change: P) -> P:
        """Return all that the parameter holds afterwards."""
        kind = type(change)
        with only_looking():
            before = self.read_parameter(kind)
        after = change.applied_to(before)
        if any(_meeting(need, after) != after for need in needed_by(self.settings) if type(need) is kind):
            raise InvalidRequest(
                "the reader's reports would be lost or misread with that value; "
                'it can be set with mode = "poll" and no `fingerprint` in `protocols`'
            )
        self._store(kind, before, after)
        return kind.parse(after)

    def meet_needs(self) -> None:
        for need in needed_by(self.settings):
            kind = type(need)
            # A model for one kind of card lacks the parameters of the others.
            with suppress(*([] if kind is UsbMode else [Unsupported])):
                before = self.read_parameter(kind)
                self._store(kind, before, _meeting(need, before))

    def _store(self, kind: type[Parameter], before: bytes, after: bytes) -> None:
        if after != before and self._parameter(kind, after) != after:
            raise ReaderError(f"the reader accepted parameter {kind.code:02X} but holds another value")

    def _parameter(self, kind: type[Parameter], value: bytes = b"") -> bytes:
        code = bytes([kind.code])
        reply = self.request(Op.PARAMETER, code + value)
        if kind is UsbMode and len(reply) == 1:
            # The manual's reply lacks the code that real units send.
            return reply
        if reply[:1] != code or len(reply) != 1 + kind.size:
            raise BadReply(f"the reader's reply is not parameter {kind.code:02X}")
        return reply[1:]
