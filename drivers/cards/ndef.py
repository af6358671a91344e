"""Reading and writing a tag's NDEF message."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from drivers.cards.finding import choose
from drivers.cards.iso15693 import Iso15693Cards, find_target
from drivers.cards.ndef_areas import UNIT, Area, Type2Area, Type5Area
from drivers.cards.ndef_records import Record, decode_message, encode_message
from drivers.cards.ntag import NtagCards, open_ntag
from drivers.cards.writing import Written
from drivers.commands.call import require_irreversible
from drivers.commands.declaration import CardArgs, CardResult, command
from drivers.errors import NoTag, RfidError, TagError, WrongTag, only_looking
from drivers.tag import Tag
from drivers.values import Bytes

# The types of the blocks (type, length, value) that an area holds.
PADDING, RESERVED_MEMORY, MESSAGE, END = 0x00, 0x02, 0x03, 0xFE
LONG_LENGTH = 0xFF

NdefCards = NtagCards | Iso15693Cards


class NdefArgs(CardArgs):
    password: Annotated[bytes, Bytes(4, secret=True)] | None = Field(None, description="For a protected NTAG.")


class NdefWrite(NdefArgs):
    records: list[Record] = Field(
        max_length=64,
        description="Each has a `type`: `uri` (`uri`), `text` (`text`, `language`) or `mime` (`mime_type`, `data`).",
    )


class NdefMessage(CardResult):
    records: list[Record]


@dataclass
class _Place:
    """Where the message's block starts, or where a new one would."""

    offset: int = 0
    value: int = 0
    length: int = 0
    has_reserved_memory: bool = False


def _open_area(reader: NdefCards, args: NdefArgs) -> Area:
    uid = args.uid or _only_tag(reader).uid_bytes
    if len(uid) == 8 and isinstance(reader, Iso15693Cards):
        return Type5Area(reader, find_target(reader, uid))
    if isinstance(reader, NtagCards):
        return Type2Area(reader, open_ntag(reader, uid, args.password))
    raise WrongTag("this reader reaches the memory of ISO 15693 tags only")


def _only_tag(reader: NdefCards) -> Tag:
    tags = reader.scan("iso15693") if isinstance(reader, Iso15693Cards) else []
    if isinstance(reader, NtagCards):
        with suppress(NoTag):
            tags = [*tags, reader.select_type_a()]
    return choose(tags, None)


def _find_message(area: Area) -> _Place:
    place, at = _Place(), 0
    while any(area.container) and at < area.size and (kind := area.read(at, 1)[0]) != END:
        if kind == PADDING:
            at += 1
            continue
        value, length = at + 2, area.read(at + 1, 1)[0]
        if length == LONG_LENGTH:
            value, length = at + 4, int.from_bytes(area.read(at + 2, 2))
        if kind == MESSAGE:
            return _Place(at, value, length, place.has_reserved_memory)
        place.has_reserved_memory |= kind == RESERVED_MEMORY
        place.offset = at = value + length
    return place


def _writes(area: Area, offset: int, message: bytes) -> list[tuple[int, bytes]]:
    """The length is made zero first and right last, so a tag that is pulled away holds an empty message."""
    length = bytes([len(message)]) if len(message) < LONG_LENGTH else bytes([LONG_LENGTH]) + len(message).to_bytes(2)
    block = bytes([MESSAGE]) + length + message
    if offset + len(block) > area.size:
        raise TagError(f"the message needs {offset + len(block)} bytes, and the tag has {area.size}")
    start = offset - offset % UNIT
    image = (area.read(start, offset - start) + block + bytes([END]))[: area.size - start]
    units = {(start + at) // UNIT: image[at : at + UNIT].ljust(UNIT, b"\0") for at in range(0, len(image), UNIT)}
    key, within = divmod(offset + 1, UNIT)
    final = units.pop(key)
    empty = (final[:within] + bytes([0, END])).ljust(UNIT, b"\0")[:UNIT]
    return [(key, empty), *units.items(), (key, final)]


@command("read", repeatable=True)
def ndef_read(reader: NdefCards, args: NdefArgs) -> NdefMessage:
    """Read the NDEF message of an NTAG, Ultralight or ISO 15693 tag. A blank tag has no records."""
    area = _open_area(reader, args)
    place = _find_message(area)
    return NdefMessage(uid=area.uid, records=decode_message(area.read(place.value, place.length)))


@command("write")
def ndef_write(reader: NdefCards, args: NdefWrite) -> Written:
    """Replace the NDEF message of an NTAG, Ultralight or ISO 15693 tag, and read it back.

    A tag that is pulled away is left with the old message or an empty one. A blank tag is formatted. On a blank
    Ultralight that sets one-time bits, so it also needs `irreversible`; NTAGs come formatted.
    """
    message = encode_message(args.records)
    with only_looking():
        area = _open_area(reader, args)
        blank = not any(area.container)
        if blank and area.container_is_otp:
            require_irreversible(reader.settings, args, "formatting a blank Ultralight")
        area.prepare_to_write()
        place = _find_message(area)
        if area.read_only or place.has_reserved_memory:
            raise TagError("the tag is marked read-only" if area.read_only else "the tag reserves part of its memory")
        writes = _writes(area, place.offset, message)
    done: list[Written] = []
    try:
        for unit, data in writes:
            done.append(area.write_unit(unit, data))
        if blank:
            # Last, so that the tag stays blank until it is whole.
            done.append(area.write_container())
    except RfidError as error:
        error.details["written"] = len(done)
        raise
    return Written(uid=area.uid, written=len(done), verified=all(each.verified for each in done))
