"""Finding and selecting a card, which the PN532 does in one step, and passing data to it."""

import time

from drivers.cards.iso14443 import CASCADE_TAG, Atqb
from drivers.errors import BadReply, NoTag, ReaderError, TagError
from drivers.pn532 import codes
from drivers.pn532.chip import Chip
from drivers.pn532.codes import Op, Status
from drivers.tag import Protocol, Tag, type_a_tag
from drivers.values import to_hex

# A card needs 5 ms without a field to forget its state, and as long in one to start.
FIELD_SETTLES_IN = 0.006
TYPE_A_UID_LENGTHS = (4, 7, 10)
# Enough for the longest response that an APDU can ask for.
MOST_PIECES = 260


def decode_target(protocol: Protocol, data: bytes) -> Tag:
    if protocol == "iso14443b" and len(data) >= 12:
        return Atqb.parse(data).tag()
    if protocol == "felica" and len(data) >= 18:
        return Tag(uid=to_hex(data[2:10]), protocol="felica")
    if protocol == "iso14443a" and len(data) > 3 and data[3] in TYPE_A_UID_LENGTHS and len(data) >= 4 + data[3]:
        # The ATQA comes high byte first. An ATS may follow the uid.
        return type_a_tag(data[4 : 4 + data[3]], atqa=data[1::-1], sak=data[2])
    raise BadReply("the reader's description of the card is cut short")


def _cascaded(uid: bytes) -> bytes:
    return uid if len(uid) <= 4 else bytes([CASCADE_TAG]) + uid[:3] + _cascaded(uid[3:])


class Polling(Chip):
    radio_on = True
    # The chip's description of `target`.
    target_data = b""
    _parameters = b""
    # The protocols of the cards that were selected since the field was last off.
    _selected_before: frozenset[Protocol] = frozenset()

    def find(self, protocol: Protocol, uid: bytes = b"", *, rats: bool = False) -> Tag | None:
        """Select a card, whatever state it is in. `uid` singles out one of type A."""
        self.target = None
        if not self.radio_on:
            # A poll would switch the field on. This shows just as well that the reader is alive.
            self.request(Op.CONFIGURE_RF, codes.FIELD_OFF)
            return None
        self._set_up(codes.WITH_RATS if rats else codes.WITHOUT_RATS)
        poll = codes.TARGET + codes.POLLS[protocol] + _cascaded(uid)
        reply = self.request(Op.LIST_TARGETS, poll)
        if reply[:1] == b"\0" and protocol in self._selected_before:
            # A selected or halted card may ignore the poll. Cutting the field every time would be simpler,
            # but a phone would then draw a new random uid at each scan.
            self._restart_field()
            reply = self.request(Op.LIST_TARGETS, poll)
        if reply[:1] != b"\0":
            self._selected_before |= {protocol}
            self.target, self.target_data = decode_target(protocol, reply[2:]), reply[2:]
        return self.target

    def select(self, protocol: Protocol, *, rats: bool = False) -> Tag:
        """The card that the command names if it is there, else any."""
        wanted = self.session.wanted or b""
        can_single_out = protocol == "iso14443a" and len(wanted) in TYPE_A_UID_LENGTHS
        named = self.find(protocol, wanted, rats=rats) if can_single_out else None
        if not (card := named or self.find(protocol, rats=rats)):
            raise NoTag
        return card

    def data_exchange(self, data: bytes, extra_time: float = 0) -> bytes:
        """The chip runs the card's protocol: MIFARE's cipher and two-step commands, or ISO 14443-4's blocks."""
        response = b""
        for _ in range(MOST_PIECES):
            reply = self.request(Op.DATA_EXCHANGE, codes.TARGET + data, extra_time)
            response += self._card_data(reply)
            if not reply[0] & codes.MORE_FOLLOWS:
                return response
            data = b""
        raise BadReply("the card did not finish its response")

    def pass_through(self, frame: bytes) -> bytes:
        return self._card_data(self.request(Op.PASS_THROUGH, frame))

    def _card_data(self, reply: bytes) -> bytes:
        if not reply:
            raise BadReply("the reader's reply has no status")
        status = reply[0] & codes.ERROR_BITS
        if status == Status.OK:
            return reply[1:]
        self.target = None
        if status in codes.CHIP_PROBLEMS:
            raise ReaderError(codes.CHIP_PROBLEMS[status], status=status)
        if status == Status.NO_ANSWER:
            raise NoTag(status=status)
        raise TagError("the card refused, or its answer was damaged", status=status)

    def _set_up(self, parameters: bytes) -> None:
        if not self.set_up_for_polls:
            self.request(Op.CONFIGURE_RF, codes.FEW_RETRIES)
            self._restart_field()
            self.set_up_for_polls, self._parameters = True, b""
        if parameters != self._parameters:
            self.request(Op.SET_PARAMETERS, parameters)
            self._parameters = parameters

    def _restart_field(self) -> None:
        for state in (codes.FIELD_OFF, codes.FIELD_ON):
            self.request(Op.CONFIGURE_RF, state)
            time.sleep(FIELD_SETTLES_IN)
        self._selected_before = frozenset()
