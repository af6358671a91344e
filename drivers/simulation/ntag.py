"""A virtual NTAG213, 215 or 216, or a plain Ultralight."""

from typing import Literal

from drivers.cards.iso14443 import CASCADE_TAG
from drivers.simulation.field import Why
from drivers.simulation.type_a import TypeACard
from drivers.values import xor

Chip = Literal["ultralight", "213", "215", "216"]
# Pages in all, the capability container's size byte, and GET_VERSION's size byte.
CHIPS = {
    "ultralight": (16, 0, 0),
    "213": (45, 0x12, 0x0F),
    "215": (135, 0x3E, 0x11),
    "216": (231, 0x6D, 0x13),
}
GET_VERSION, READ, WRITE, PASSWORD_AUTH = 0x60, 0x30, 0xA2, 0x1B
ACK = b"\x0a"
# Counted from the end of an NTAG's memory.
DYNAMIC_LOCK, CONFIG_0, CONFIG_1, PASSWORD, PASSWORD_ACK = range(-5, 0)


class Ntag(TypeACard):
    atqa = b"\x44\x00"
    sak = 0x00

    def __init__(self, uid: bytes, chip: Chip = "213") -> None:
        count, size, self._version = CHIPS[chip]
        self.is_ntag = chip != "ultralight"
        self.pages = [bytes(4)] * count
        self.pages[0] = uid[:3] + bytes([CASCADE_TAG ^ xor(uid[:3])])
        self.pages[1] = uid[3:]
        self.pages[2] = bytes([xor(uid[3:]), 0x48, 0, 0])
        if self.is_ntag:
            self.pages[3] = bytes([0xE1, 0x10, size, 0])
            self.pages[4] = b"\x03\x00\xfe\x00"
            self.pages[CONFIG_0] = b"\x04\x00\x00\xff"
            self.pages[PASSWORD] = b"\xff" * 4
        super().__init__(uid)

    def end_session(self) -> None:
        self._authenticated = False

    def authenticate(self, password: bytes) -> bytes:
        if not self.active or not self.is_ntag or password != self.pages[PASSWORD]:
            raise self.refuse(Why.WRONG_KEY)
        self._authenticated = True
        return self.pages[PASSWORD_ACK][:2]

    def read(self, page: int) -> bytes:
        """Four pages, rolling over to page 0 at the end of what may be read."""
        protects_reads = self.is_ntag and self.pages[CONFIG_1][0] & 0x80
        end = self._open_pages() if protects_reads else len(self.pages)
        self._reach(page, end)
        secrets = range(len(self.pages) + PASSWORD, len(self.pages)) if self.is_ntag else ()
        numbers = [(page + offset) % end for offset in range(4)]
        return b"".join(bytes(4) if number in secrets else self.pages[number] for number in numbers)

    def write(self, page: int, data: bytes) -> None:
        self._reach(page, self._open_pages())
        if page < 2 or self._is_locked(page):
            raise self.refuse(Why.DENIED)
        old = self.pages[page]
        if page <= 3 or (self.is_ntag and page == len(self.pages) + DYNAMIC_LOCK):
            # One-time programmable: bits can be set, never cleared.
            data = bytes(a | b for a, b in zip(old, data, strict=True))
        self.pages[page] = old[:2] + data[2:] if page == 2 else data

    def answer(self, frame: bytes) -> bytes:
        if frame == bytes([GET_VERSION]) and self.is_ntag:
            return bytes([0, 4, 4, 2, 1, 0, self._version, 3])
        if len(frame) == 2 and frame[0] == READ:
            return self.read(frame[1])
        if len(frame) == 6 and frame[0] == WRITE:
            self.write(frame[1], frame[2:])
            return ACK
        if len(frame) == 5 and frame[0] == PASSWORD_AUTH:
            return self.authenticate(frame[1:])
        return super().answer(frame)

    def _open_pages(self) -> int:
        if not self.is_ntag or self._authenticated:
            return len(self.pages)
        return min(self.pages[CONFIG_0][3], len(self.pages))

    def _reach(self, page: int, end: int) -> None:
        if page >= len(self.pages):
            raise self.refuse(Why.NO_SUCH_ADDRESS)
        if page >= end or not self.active:
            raise self.refuse(Why.DENIED)

    def _is_locked(self, page: int) -> bool:
        if page < 16:
            return page >= 3 and bool(int.from_bytes(self.pages[2][2:], "little") >> page & 1)
        if page >= len(self.pages) + DYNAMIC_LOCK:
            return False
        pages_per_bit = 2 if len(self.pages) == 45 else 16
        return bool(int.from_bytes(self.pages[DYNAMIC_LOCK][:2], "little") >> (page - 16) // pages_per_bit & 1)
