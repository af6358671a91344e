"""The simulated RD300's card commands."""

import struct
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from drivers.cards import mifare_layout as layout
from drivers.cards.iso15693 import Code, Target
from drivers.rd300.codes import CASCADE_CODES, FILE_SIZE, TUNE_OPS, Op
from drivers.rd300.simulator.cards import CepasCard, ChinaIdCard, CpuCard, File
from drivers.simulation import iso15693, type_a
from drivers.simulation.field import Card, Field, Refused, Why
from drivers.simulation.mifare import MifareClassic
from drivers.simulation.ntag import Ntag
from drivers.simulation.smart_cards import IsoDepCard, TypeBCard
from drivers.simulation.type_a import TypeACard
from drivers.tag import Protocol

Handlers = dict[int, Callable[[bytes], bytes]]
C = TypeVar("C", bound=Card)

FACTORY_KEY = b"\xff" * 6


def _as(kind: type[C], card: Card | None) -> C:
    """The reader has one status for a missing card and for one that refuses."""
    if not isinstance(card, kind):
        raise Refused(Why.NOT_SUPPORTED)
    return card


class Radio:
    def __init__(self, field: Field) -> None:
        self.field = field
        # By authentication code and sector.
        self.keys: dict[tuple[int, int], bytes] = {}
        self.sid_settings = bytes(37)
        self._tuned: Protocol | None = None
        self._woken: TypeACard | None = None
        self.handlers: Handlers = {
            **{op: partial(self._tune, protocol) for protocol, op in TUNE_OPS.items()},
            # The manual doesn't say which four bytes of a longer uid. These look most like a whole one.
            Op.SHORT_UID: lambda _: self._select(TypeACard).uid[:4],
            Op.LONG_UID: self._long_uid,
            Op.STORE_KEY: self._store_key,
            Op.MIFARE_READ: self.mifare_read,
            Op.MIFARE_WRITE: self._mifare_write,
            Op.NTAG_READ: lambda data: self._select(Ntag).read(data[2]),
            Op.NTAG_WRITE: self._ntag_write,
            Op.APDU: lambda data: _as(IsoDepCard, type_a.selected(field)).apdu(data),
            Op.REQUEST_A: self._request_a,
            Op.ANTICOLLISION_A: self._cascade_part,
            Op.SELECT_A: self._select_level,
            Op.ACTIVATE_B: lambda _: self._select_b(TypeBCard).atqb,
            Op.CHINA_GUID: lambda _: self._select_b(ChinaIdCard).guid,
            Op.CEPAS: lambda _: (card := self._select_b(CepasCard)).can + card.csn,
            Op.INVENTORY: self._inventory,
            Op.READ_BLOCKS: self._read_blocks,
            Op.WRITE_BLOCKS: self._write_block,
            Op.SYSTEM_INFO: lambda data: b"\0" + self._addressed(data, Code.SYSTEM_INFO),
            Op.TRANSPARENT: self._transparent,
            Op.TRANSPARENT_CRC: self._transparent,
            Op.STORE_SID_KEYS: self._store_sid_keys,
            Op.READ_SID: self._read_sid,
            Op.READ_FILE: self._read_file,
            Op.WRITE_FILE: self._write_file,
        }

    def disturb(self) -> None:
        """The reader's own search leaves no card selected."""
        self._woken = None
        for card in (*self.field.cards(TypeACard), *self.field.cards(TypeBCard)):
            card.power_up()

    def mifare_read(self, data: bytes) -> bytes:
        card, block = self._open_sector(data)
        return card.read(block)

    def _tune(self, protocol: Protocol, _: bytes) -> bytes:
        self.disturb()
        self._tuned = protocol
        return bytes(10) if protocol == "iso15693" else b""

    def _select(self, kind: type[C]) -> C:
        self._tuned = "iso14443a"
        card = _as(TypeACard, next(iter(type_a.wake(self.field)), None))
        card.select()
        return _as(kind, card)

    def _long_uid(self, _: bytes) -> bytes:
        card = self._select(TypeACard)
        if len(card.uid) != 7:
            raise card.refuse(Why.NOT_SUPPORTED)
        if isinstance(card, IsoDepCard):
            card.rats()
        return card.uid

    def _store_key(self, data: bytes) -> bytes:
        auth_code, key, sector = struct.unpack("B6sB", data)
        self.keys[auth_code, sector] = key
        return b""

    def _open_sector(self, place: bytes) -> tuple[MifareClassic, int]:
        auth_code, key, sector, index = struct.unpack("B6sBB" if len(place) > 3 else "B0sBB", place)
        block = layout.blocks_of(sector)[index]
        card = self._select(MifareClassic)
        card.authenticate(block, auth_code, key or self.keys.get((auth_code, sector), FACTORY_KEY))
        return card, block

    def _mifare_write(self, data: bytes) -> bytes:
        card, block = self._open_sector(data[:-16])
        card.write(block, data[-16:])
        return data[-16:]

    def _ntag_write(self, data: bytes) -> bytes:
        page, first = struct.unpack("2xB4s12x", data)
        self._select(Ntag).write(page, first)
        return data[3:]

    def _request_a(self, data: bytes) -> bytes:
        answering = type_a.wake(self.field, data[0]) if self._tuned == "iso14443a" else []
        self._woken = next(iter(answering), None)
        return _as(TypeACard, self._woken).atqa

    def _cascade_part(self, data: bytes) -> bytes:
        card = _as(TypeACard, self._woken if self._woken in self.field.placed() else None)
        if (part := card.cascade_part(CASCADE_CODES.index(data[0]) + 1)) is None:
            raise Refused(Why.NOT_SUPPORTED)
        return part

    def _select_level(self, data: bytes) -> bytes:
        card = _as(TypeACard, self._woken)
        if not card.uid.endswith(self._cascade_part(data)):
            # The SAK that says that another level follows.
            return b"\x04"
        card.select()
        return bytes([card.sak])

    def _select_b(self, kind: type[C]) -> C:
        self._tuned = "iso14443b"
        card = _as(TypeBCard, next(iter(self.field.cards(TypeBCard)), None))
        card.request()
        card.attrib()
        return _as(kind, card)

    def _inventory(self, _: bytes) -> bytes:
        self._tuned = "iso15693"
        card = _as(iso15693.Iso15693Card, next(iter(iso15693.inventory(self.field)), None))
        return bytes([0, card.dsfid]) + card.air_uid

    def _over_air(self, request: bytes) -> bytes:
        self._tuned = "iso15693"
        if (response := iso15693.broadcast(self.field, request)) is None:
            raise Refused(Why.NOT_SUPPORTED)
        return response

    def _addressed(self, air_uid: bytes, code: Code, parameters: bytes = b"") -> bytes:
        return self._over_air(bytes([Target(air_uid[::-1]).flags(code), code]) + air_uid + parameters)

    def _read_blocks(self, data: bytes) -> bytes:
        air_uid, block, count = struct.unpack("8sBB", data)
        return bytes([4 * count]) + self._addressed(air_uid, Code.READ_MULTIPLE, bytes([block, count - 1]))

    def _write_block(self, data: bytes) -> bytes:
        air_uid, block, value = struct.unpack("8sBx4s", data)
        self._addressed(air_uid, Code.WRITE, bytes([block]) + value)
        return b"\x04" + data[-4:]

    def _transparent(self, frame: bytes) -> bytes:
        if self._tuned == "iso15693":
            return b"\0" + self._over_air(frame)
        if self._tuned == "iso14443b":
            # An I-block: the answer starts with the same control byte.
            return frame[:1] + _as(TypeBCard, next(iter(self.field.cards(TypeBCard)), None)).apdu(frame[1:])
        cards = self.field.cards(TypeACard) if self._tuned else []
        return _as(TypeACard, next(iter(cards), None)).transceive(frame)

    def _store_sid_keys(self, data: bytes) -> bytes:
        (self.sid_settings,) = struct.unpack("37s", data)
        return data[:5]

    def _open_file(self, place: bytes) -> tuple[bytes, File]:
        name, key_number, key = struct.unpack("4sB16s" if len(place) > 5 else "4sB0s", place)
        card = self._select(CpuCard)
        return card.uid[:4], card.open(name, key_number, key or self.sid_settings[5:21])

    def _read_sid(self, _: bytes) -> bytes:
        uid, file = self._open_file(self.sid_settings[:21])
        if file.sid_keys != self.sid_settings[21:]:
            raise Refused(Why.WRONG_KEY)
        return uid + file.data[:8]

    def _read_file(self, data: bytes) -> bytes:
        uid, file = self._open_file(data)
        return uid + file.data

    def _write_file(self, data: bytes) -> bytes:
        uid, file = self._open_file(data[:-FILE_SIZE])
        file.data = data[-FILE_SIZE:]
        return uid
