"""The simulated reader's commands for ISO 14443A cards."""

import struct
from functools import partial
from typing import TypeVar

from drivers.cards import mifare_layout as layout
from drivers.cards.iso14443 import REQUEST_ALL
from drivers.compro.codes import SLOTS, Op, Status
from drivers.compro.simulator.front_end import Failure, FrontEnd, Handlers, first
from drivers.simulation import type_a
from drivers.simulation.field import Why
from drivers.simulation.mifare import MifareClassic
from drivers.simulation.ntag import Ntag
from drivers.simulation.smart_cards import IsoDepCard
from drivers.simulation.type_a import TypeACard

A = TypeVar("A", bound=TypeACard)


class RecordCard(IsoDepCard):
    """`items` are the record's texts, by their flags."""

    def __init__(self, uid: bytes, items: dict[str, str]) -> None:
        self.items = items
        super().__init__(uid)

    def power_up(self) -> None:
        super().power_up()
        self.was_read = False

    def record(self) -> bytes:
        return "".join(f"{flag}{text}\r\n" for flag, text in self.items.items()).encode("gb18030")


class BankCard(RecordCard):
    pass


class SocialSecurityCard(RecordCard):
    pass


class TypeA:
    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end = front_end
        self.contact_card: RecordCard | None = None

    def handlers(self) -> Handlers:
        classic, ntag = partial(self._selected, MifareClassic), partial(self._selected, Ntag)
        return {
            Op.REQUEST_A: self._request,
            Op.HALT_A: lambda _: self._selected(TypeACard).halt(),
            Op.TRANSFER_A: lambda data: self._selected(TypeACard).transceive(data),
            Op.MIFARE_AUTHENTICATE: lambda data: classic().authenticate(
                layout.blocks_of(data[1])[0], data[0], data[2:]
            ),
            Op.MIFARE_READ: lambda data: classic().read(data[0]),
            Op.MIFARE_WRITE: lambda data: classic().write(*struct.unpack("B16s", data)),
            Op.QUICK_READ: self._quick_read,
            Op.QUICK_WRITE: self._quick_write,
            Op.VALUE_INIT: self._init_value,
            Op.INCREMENT: partial(self._add, +1),
            Op.DECREMENT: partial(self._add, -1),
            Op.VALUE_READ: lambda data: struct.pack(">i", classic().value(data[0])),
            Op.VALUE_COPY: lambda data: classic().copy(data[1], to=data[0]),
            Op.NTAG_READ: lambda data: ntag().read(data[0])[:4],
            Op.NTAG_WRITE: lambda data: ntag().write(*struct.unpack("B4s", data)),
            Op.NTAG_AUTHENTICATE: self._give_password,
            Op.CPU_RESET: lambda _: self._selected(IsoDepCard, Status.CARD_RESET_FAILED).rats(),
            Op.APDU_A: lambda data: self._selected(IsoDepCard).apdu(data[2:]),
            Op.FM12XX_READ: lambda data: bytes(self._file_span(data)),
            Op.FM12XX_WRITE: self._write_file,
            Op.BANK_NUMBER: self._bank_number,
            Op.BANK_RECORD: lambda data: self._in_slot(BankCard, data[0]).record(),
            Op.SOCIAL_SECURITY: lambda data: self._in_slot(SocialSecurityCard, data[0]).record(),
        }

    def _select(self, code: int = REQUEST_ALL) -> TypeACard:
        card = first(type_a.wake(self._front_end.field, code, self._front_end.antenna))
        card.select()
        return card

    def _selected(self, kind: type[A], otherwise: Status = Status.CARD_ERROR) -> A:
        card = first([card for card in self._front_end.cards(TypeACard) if card.active])
        if not isinstance(card, kind):
            card.refuse(Why.NOT_SUPPORTED)
            raise Failure(otherwise)
        return card

    def _request(self, data: bytes) -> bytes:
        card = self._select(data[0])
        return card.atqa + bytes([card.sak]) + card.uid

    def _open_sector(self, auth_code: int, block: int, key: bytes, search: bool) -> MifareClassic:
        if search:
            self._select()
        card = self._selected(MifareClassic)
        card.authenticate(block, auth_code, key)
        return card

    def _quick_read(self, data: bytes) -> bytes:
        auth_code, block, search, key = struct.unpack("BB?6s", data)
        return self._open_sector(auth_code, block, key, search).read(block)

    def _quick_write(self, data: bytes) -> None:
        auth_code, block, key, content, search = struct.unpack("BB6s16s?", data)
        self._open_sector(auth_code, block, key, search).write(block, content)

    def _init_value(self, data: bytes) -> None:
        block, value = struct.unpack(">Bi", data)
        self._selected(MifareClassic).write(block, layout.encode_value(value, block))

    def _add(self, sign: int, data: bytes) -> None:
        block, amount = struct.unpack(">Bi", data)
        self._selected(MifareClassic).add(block, sign * amount)

    def _give_password(self, password: bytes) -> None:
        self._selected(Ntag).authenticate(password)

    def _file_span(self, data: bytes) -> memoryview:
        offset, length = struct.unpack_from(">HH", data)
        file = self._selected(IsoDepCard).applet.file
        if offset + length > len(file):
            raise Failure(Status.CARD_ERROR)
        return memoryview(file)[offset : offset + length]

    def _write_file(self, data: bytes) -> None:
        self._file_span(data)[:] = data[4:]

    def _in_slot(self, kind: type[RecordCard], slot: int) -> RecordCard:
        card = self._select() if slot == SLOTS["contactless"] else self.contact_card
        if not isinstance(card, kind):
            raise Failure(Status.NO_CARD if card is None else Status.CARD_ERROR)
        return card

    def _bank_number(self, data: bytes) -> bytes:
        again, slot = data
        card = self._in_slot(BankCard, slot)
        if card.was_read and not again:
            raise Failure(Status.NO_CARD)
        card.was_read = True
        return card.items["1"].encode()
