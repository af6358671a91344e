"""The three stored records that shape what the reader reports in read-only mode. No I/O happens here.

A field that is None is left as it is in a change, and had a code that the manual lacks in a result.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from drivers.cards.mifare import KeyType
from drivers.commands.declaration import Args
from drivers.values import AnyCase, Bytes

FORMAT_SIZE, EXTRAS_SIZE = 15, 18
KEY = slice(5, 11)
MOST_ATTACHED = 4

Attachment = Annotated[bytes, Bytes(0, MOST_ATTACHED)]


class Format(Args):
    size: int | None = Field(None, ge=0, le=255, description="How many bytes to report; 0 for all of them.")
    direction: Annotated[Literal["forward", "reverse"], AnyCase] | None = Field(None, description="Byte order.")
    notation: Annotated[Literal["decimal", "bytes", "hex_text", "wiegand"], AnyCase] | None = Field(
        None, description="How the data is written."
    )
    width: int | None = Field(None, ge=0, le=255, description="Pad with zeros to this many digits; 0 for none.")
    block: int | None = Field(None, ge=0, le=255, description="The block or page, if card data is reported.")
    key_type: KeyType | None = Field(None, description="Which of the sector's keys the stored key is.")
    object_types: int | None = Field(None, ge=0, le=0xFFFF, description="Bits for what is reported; 1 is the uid.")
    object_protocols: int | None = Field(None, ge=0, le=255, description="Bits for the protocols to look for.")


class Extras(Args):
    prefix: Attachment | None = Field(None, description="Bytes before each report.")
    suffix: Attachment | None = Field(None, description="Bytes after each report.")
    checksum: Annotated[Literal["none", "xor", "sum"], AnyCase] | None = Field(None, description="A check byte.")
    with_address: bool | None = Field(None, description="Add the reader's address.")
    with_time: bool | None = Field(None, description="Add the date and time.")
    with_length: bool | None = Field(None, description="Add the data's length.")
    with_object_type: bool | None = Field(None, description="Add the kind of data.")
    with_packet_type: bool | None = Field(None, description="Add the kind of packet.")
    with_serial: bool | None = Field(None, description="Add the reader's serial number.")
    framed: bool | None = Field(None, description="Wrap each report in a frame.")


@dataclass(frozen=True)
class Number:
    at: int
    size: int = 1

    def read(self, record: bytes) -> int:
        return int.from_bytes(record[self.at : self.at + self.size])

    def encode(self, value: int) -> bytes:
        return value.to_bytes(self.size)


@dataclass(frozen=True)
class Choice:
    """`values` are numbered from `first`."""

    at: int
    values: tuple[object, ...] = (False, True)
    first: int = 0

    def read(self, record: bytes) -> object:
        return dict(enumerate(self.values, self.first)).get(record[self.at])

    def encode(self, value: object) -> bytes:
        return bytes([self.first + self.values.index(value)])


@dataclass(frozen=True)
class Attached:
    """A length, and four bytes of room."""

    at: int

    def read(self, record: bytes) -> bytes:
        size, room = record[self.at], record[self.at + 1 :][:MOST_ATTACHED]
        # The manual's requests fill the room from the left, its reply from the right.
        return room[-size:] if size and any(room[size:]) and not any(room[:-size]) else room[:size]

    def encode(self, value: bytes) -> bytes:
        return bytes([len(value)]) + value.ljust(MOST_ATTACHED, b"\0")


Layout = Mapping[str, Number | Choice | Attached]

FORMAT: Layout = {
    "size": Number(0),
    "direction": Choice(1, ("reverse", "forward")),
    "notation": Choice(2, ("decimal", "bytes", "hex_text", "wiegand")),
    "width": Number(3),
    "block": Number(4),
    "key_type": Choice(11, ("A", "B"), first=0x60),
    "object_types": Number(12, size=2),
    "object_protocols": Number(14),
}
EXTRAS: Layout = {
    "with_address": Choice(0),
    "with_time": Choice(1),
    "prefix": Attached(2),
    "suffix": Attached(7),
    "with_length": Choice(12),
    "checksum": Choice(13, ("none", "xor", "sum")),
    "with_object_type": Choice(14),
    "with_packet_type": Choice(15),
    "framed": Choice(16),
    "with_serial": Choice(17),
}


def decode(layout: Layout, record: bytes) -> dict[str, Any]:
    return {name: place.read(record) for name, place in layout.items()}


def patch(layout: Layout, record: bytes, changes: Mapping[str, Any]) -> bytes:
    patched = bytearray(record)
    for name, place in layout.items():
        if changes.get(name) is not None:
            encoded = place.encode(changes[name])
            patched[place.at : place.at + len(encoded)] = encoded
    return bytes(patched)


def decode_order(record: bytes) -> list[int]:
    """For each byte of the report, its place in the original. Each stored byte is a move: from, then to."""
    source_of = {move & 0x0F: move >> 4 for move in record}
    return [source_of.get(place, place) for place in range(max(source_of, default=-1) + 1)]


def encode_order(order: list[int]) -> bytes:
    return bytes(source << 4 | place for place, source in enumerate(order))
