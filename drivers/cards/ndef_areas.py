"""The part of a tag that its capability container gives to NDEF: NFC Forum type 2 (NTAG) and type 5 (ISO 15693)."""

import math
from abc import ABC, abstractmethod

from drivers.cards import iso15693, ntag
from drivers.cards.finding import select_card
from drivers.cards.iso15693 import Iso15693Cards, SystemInfo, Target
from drivers.cards.ntag import NtagCards
from drivers.cards.writing import Written
from drivers.errors import TagError
from drivers.tag import Tag

UNIT = 4
MAGIC, EXTENDED_MAGIC = 0xE1, 0xE2


class Area(ABC):
    """Offsets count from the first byte after the container."""

    uid: str
    # All zeros on a blank tag.
    container: bytes
    size: int
    read_only: bool
    container_is_otp = False
    _seen = b""

    def read(self, offset: int, length: int) -> bytes:
        """Read no more of the tag than needed: a tap is short."""
        if offset + length > self.size:
            raise TagError("the tag's NDEF data runs past the size in its capability container")
        if (missing := offset + length - len(self._seen)) > 0:
            self._seen += self._read_units(len(self._seen) // UNIT, math.ceil(missing / UNIT))
        return self._seen[offset : offset + length]

    @abstractmethod
    def _read_units(self, unit: int, count: int) -> bytes:
        """At least `count` units; more if they come for free."""

    @abstractmethod
    def write_unit(self, unit: int, data: bytes) -> Written: ...

    @abstractmethod
    def prepare_to_write(self) -> None:
        """Limit `size` to what the chip really has; on a blank tag, find that out."""

    @abstractmethod
    def write_container(self) -> Written: ...


def _require_ndef(container: bytes, *magic: int) -> None:
    if any(container) and container[0] not in magic:
        raise TagError("the tag holds other data where its NDEF capability container belongs")


class Type2Area(Area):
    container_is_otp = True

    def __init__(self, reader: NtagCards, card: Tag) -> None:
        self._reader, self._card, self.uid = reader, card, card.uid
        self.container = ntag.read_pages(reader, card, ntag.CAPABILITY_PAGE, 1)
        _require_ndef(self.container, MAGIC)
        self.size = min(self.container[2] * 8, (256 - ntag.FIRST_USER_PAGE) * UNIT)
        self.read_only = self.container[3] & 0x0F == 0x0F

    def _read_units(self, unit: int, count: int) -> bytes:
        page = ntag.FIRST_USER_PAGE + unit
        first = self._reader.ntag_read_pages(self._card, page)
        had = len(first) // UNIT
        return first[: had * UNIT] + ntag.read_pages(self._reader, self._card, page + had, max(count - had, 0))

    def write_unit(self, unit: int, data: bytes) -> Written:
        return self._write(ntag.FIRST_USER_PAGE + unit, data)

    def prepare_to_write(self) -> None:
        if any(self.container):
            self.size = min(self.size, (ntag.user_memory_end(self._reader, self._card) - ntag.FIRST_USER_PAGE) * UNIT)
            return
        try:
            # Of the chips that come blank, only those with 144 bytes, such as Ultralight C, have this page.
            ntag.read_pages(self._reader, self._card, ntag.FIRST_PAGE_PAST_NTAG212, 1)
            self.size = 144
        except TagError:
            select_card(self._reader, self._reader.select_type_a, self._card.uid_bytes)
            self.size = 48

    def write_container(self) -> Written:
        return self._write(ntag.CAPABILITY_PAGE, bytes([MAGIC, 0x10, self.size // 8, 0]))

    def _write(self, page: int, data: bytes) -> Written:
        return ntag.write_pages(self._reader, self._card, page, data, ntag.FIRST_USER_PAGE + self.size // UNIT)


class Type5Area(Area):
    def __init__(self, reader: Iso15693Cards, target: Target) -> None:
        self._reader, self._target, self.uid = reader, target, target.hex
        self.container = iso15693.read_blocks(reader, target, 0, 1)
        _require_ndef(self.container, MAGIC, EXTENDED_MAGIC)
        eighths = self.container[2]
        if self.container[0] and not eighths:
            # The long form, for a big tag.
            self.container += iso15693.read_blocks(reader, target, 1, 1)
            eighths = int.from_bytes(self.container[6:8])
        self._first = len(self.container) // UNIT
        self.size = min(eighths * 8, (256 - self._first) * UNIT)
        self.read_only = self.container[1] & 0x03 == 0x03

    def _read_units(self, unit: int, count: int) -> bytes:
        return iso15693.read_blocks(self._reader, self._target, self._first + unit, count)

    def write_unit(self, unit: int, data: bytes) -> Written:
        return iso15693.write_blocks(self._reader, self._target, self._first + unit, data)

    def prepare_to_write(self) -> None:
        blocks = SystemInfo.parse(self._reader.iso15693_system_info(self._target)).blocks
        if blocks is not None:
            room = (blocks - self._first) * UNIT
            self.size = min(self.size, room) if any(self.container) else room // 8 * 8
        elif not any(self.container):
            raise TagError("the tag does not tell its size, so it can't be formatted; format it with a phone")

    def write_container(self) -> Written:
        return iso15693.write_blocks(self._reader, self._target, 0, bytes([MAGIC, 0x40, self.size // 8, 0]))
