"""The simulated PN532's dealings with cards. Each method returns its reply's data, or None for a syntax error."""

from collections.abc import Callable
from functools import partial

from drivers.cards.iso14443 import REQUEST_IDLE
from drivers.pn532.codes import CRC_ENABLED, RX_MODE, TX_MODE, CardOp, Status
from drivers.simulation import ntag, type_a
from drivers.simulation.field import Card, Field, Refused, Why
from drivers.simulation.mifare import MifareClassic
from drivers.simulation.ntag import Ntag
from drivers.simulation.smart_cards import FelicaCard, IsoDepCard, TypeBCard
from drivers.simulation.type_a import TypeACard

MIFARE_CODES = {0x60, 0x61, *CardOp} - {CardOp.PASSWORD}
HAS_CID = 0x08


def _crc(card: Card, data: bytes) -> bytes:
    crc, mask = (0x6363, 0) if isinstance(card, TypeACard) else (0xFFFF, 0xFFFF)
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8408 if crc & 1 else 0)
    return (crc ^ mask).to_bytes(2, "little")


class Radio:
    def __init__(self, field: Field) -> None:
        self.field = field
        self.sends_rats = True
        self.registers = {TX_MODE: CRC_ENABLED, RX_MODE: CRC_ENABLED}
        self._target: Card | None = None
        # What a MIFARE transfer will do, given its block.
        self._transfer: Callable[[int], object] | None = None

    def poll(self, request: bytes) -> bytes | None:
        self.field.switch_radio(True)
        self._target = self._transfer = None
        match tuple(request):
            case (0, *_):
                found = self._poll_type_a(request[1:])
            case (3, _):
                found = self._poll_type_b()
            case (1 | 2, 0, _, _, _, _):
                found = self._poll_felica()
            case _:
                return None
        return b"\1\1" + found if found else b"\0"

    def deselect(self) -> None:
        if isinstance(self._target, TypeACard):
            self._target.halt()

    def data_exchange(self, data: bytes) -> bytes | None:
        card = self._target
        if isinstance(card, TypeBCard) or (isinstance(card, IsoDepCard) and card.takes_apdus):
            return self._over_air(partial(card.apdu, data), Status.NO_ANSWER)
        if isinstance(card, FelicaCard):
            return self._over_air(partial(self._ask_felica, card, data), Status.NO_ANSWER)
        if not isinstance(card, TypeACard):
            return bytes([Status.NO_TARGET])
        authenticates = data[0] in (0x60, 0x61)
        if data[0] not in MIFARE_CODES or (authenticates and len(data) != 12):
            return None
        failure = Status.AUTH_FAILED if authenticates else Status.BAD_FORMAT
        return self._over_air(partial(self._ask_memory_card, card, data), failure)

    def pass_through(self, frame: bytes) -> bytes:
        reply = self._over_air(partial(self._transceive, frame), Status.NO_ANSWER)
        # An acknowledgement is four bits with no CRC.
        is_bare_ack = reply[1:] == ntag.ACK and self.registers[RX_MODE] & CRC_ENABLED
        return bytes([Status.BAD_CRC]) if is_bare_ack else reply

    def _poll_type_a(self, wanted: bytes) -> bytes:
        # Request-idle with no retry: as on real boards, a resting card answers only every second poll.
        for card in type_a.wake(self.field, REQUEST_IDLE):
            if wanted in (b"", b"".join(card.cascade_part(level) or b"" for level in (1, 2))):
                self._target = card
                card.select()
                ats = card.rats() if isinstance(card, IsoDepCard) and self.sends_rats else b""
                return card.atqa[::-1] + bytes([card.sak, len(card.uid)]) + card.uid + ats
        return b""

    def _poll_type_b(self) -> bytes:
        for card in self.field.cards(TypeBCard):
            if not card.active:
                self._target, atqb = card, card.request()
                card.attrib()
                return atqb + b"\x01\x01"
        return b""

    def _poll_felica(self) -> bytes:
        for card in self.field.cards(FelicaCard):
            self._target = card
            return b"\x14\x01" + card.uid + card.pmm + card.system_code
        return b""

    def _over_air(self, ask: Callable[[], bytes], failure: Status) -> bytes:
        if self._target not in self.field.cards(Card):
            return bytes([Status.NO_ANSWER])
        try:
            return bytes([Status.OK]) + ask()
        except Refused:
            return bytes([failure])

    def _transceive(self, frame: bytes) -> bytes:
        card = self._target
        assert card is not None
        if not self.registers[TX_MODE] & CRC_ENABLED:
            frame, crc = frame[:-2], frame[-2:]
            if not frame or crc != _crc(card, frame):
                raise Refused(Why.NOT_SUPPORTED)
        if isinstance(card, TypeACard):
            answer = card.transceive(frame)
        elif isinstance(card, TypeBCard):
            prologue = 2 if frame[0] & HAS_CID else 1
            answer = frame[:prologue] + card.apdu(frame[prologue:])
        else:
            raise Refused(Why.NOT_SUPPORTED)
        return answer if self.registers[RX_MODE] & CRC_ENABLED or answer == ntag.ACK else answer + _crc(card, answer)

    def _ask_felica(self, card: FelicaCard, data: bytes) -> bytes:
        if data[0] != len(data):
            raise Refused(Why.NOT_SUPPORTED)
        response = card.exchange(data[1:])
        return bytes([len(response) + 1]) + response

    def _ask_memory_card(self, card: TypeACard, data: bytes) -> bytes:
        if isinstance(card, MifareClassic):
            return self._ask_classic(card, data)
        if not isinstance(card, Ntag):
            raise card.refuse(Why.NOT_SUPPORTED)
        answer = card.transceive(data)
        return b"" if answer == ntag.ACK else answer

    def _ask_classic(self, card: MifareClassic, data: bytes) -> bytes:
        transfer, self._transfer = self._transfer, None
        match tuple(data):
            case (0x60 | 0x61 as code, block, *_) if data[8:] == card.uid[-4:]:
                card.authenticate(block, code, data[2:8])
            case (CardOp.READ, block):
                return card.read(block)
            case (CardOp.WRITE_BLOCK, block, *content) if len(content) == 16:
                card.write(block, bytes(content))
            case (CardOp.INCREMENT | CardOp.DECREMENT as op, block, _, _, _, _):
                amount = int.from_bytes(data[2:], "little") * (1 if op == CardOp.INCREMENT else -1)
                self._transfer = partial(self._add, card, block, amount)
            case (CardOp.RESTORE, block):
                self._transfer = partial(card.copy, block)
            case (CardOp.TRANSFER, block) if transfer:
                transfer(block)
            case _:
                raise card.refuse(Why.NOT_SUPPORTED)
        return b""

    def _add(self, card: MifareClassic, block: int, amount: int, to: int) -> None:
        # The virtual card can put a sum only back where it came from.
        if to != block:
            raise card.refuse(Why.NOT_SUPPORTED)
        card.add(block, amount)
