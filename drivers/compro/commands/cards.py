"""Card operations that the shared vocabulary lacks."""

import struct
from typing import Annotated, Self

from pydantic import Field, model_validator

from drivers.cards import mifare_layout as layout
from drivers.cards.finding import select_card
from drivers.cards.iso15693 import find_target
from drivers.cards.mifare import Access, Key, Keyed, MifareRead, MifareWrite, hide_keys
from drivers.cards.writing import Written, spans, write_and_verify
from drivers.commands.declaration import CardArgs, CardData, CardResult, command
from drivers.compro.codes import ANY_FELICA_SYSTEM, Op
from drivers.compro.driver import Compro
from drivers.errors import TagError, no_way_back, only_looking, sized
from drivers.tag import Tag
from drivers.values import Bytes, Hex, Model

# A SAK with this bit is a card with a processor.
SAK_CPU = 0x20
FM12XX_SIZE, FM12XX_BYTES_AT_ONCE = 0x10000, 128
OFFSET_AND_LENGTH = struct.Struct(">HH")


class KeyInHand(Keyed):
    key: Key = Field(description="The sector's key.")


@command("read", repeatable=True)
def mifare_authenticate(reader: Compro, args: KeyInHand) -> CardResult:
    """Check that a key opens the sector of `block`. The other MIFARE commands authenticate for themselves."""
    card = reader.open_type_a(args.uid)
    reader.authenticate(Access(card, args.key, args.key_type), args.block)
    return CardResult(uid=card.uid)


class QuickRead(KeyInHand, MifareRead):
    pass


class QuickWrite(KeyInHand, MifareWrite):
    pass


class QuickResult(Model):
    uid: str | None = Field(None, description="The card that was used, unless the reader found it by itself.")


class QuickData(QuickResult):
    data: Hex


class QuickWritten(QuickResult):
    written: int = Field(description="Blocks written. An error holds this count too.")
    verified: bool = Field(description="Whether all of it could be read back.")


class _Quick:
    """Requests that authenticate by themselves. Only the first may search, so that all reach one card."""

    def __init__(self, reader: Compro, args: KeyInHand) -> None:
        self._reader, self._key = reader, args.key
        self._auth_code = 0x60 if args.key_type == "A" else 0x61
        self._card = reader.open_type_a(args.uid) if args.uid or reader.settings.antennas else None
        self._search = self._card is None
        self.uid = self._card.uid if self._card else None

    def read(self, block: int) -> bytes:
        data = self._send(Op.QUICK_READ, bytes([self._auth_code, block, self._search]) + self._key)
        return sized(data, layout.BLOCK_SIZE)

    def write(self, block: int, data: bytes) -> None:
        self._send(Op.QUICK_WRITE, bytes([self._auth_code, block]) + self._key + data + bytes([self._search]))

    def _send(self, op: Op, data: bytes) -> bytes:
        self._search = False
        if self._card:
            return self._reader.ask_card(self._card, op, data)
        # Whichever card an earlier step chose, the reader may now have another.
        self._reader.session.card = None
        return self._reader.request(op, data)


@command("read", repeatable=True)
def mifare_quick_read(reader: Compro, args: QuickRead) -> QuickData:
    """Like `mifare_read`, with one request for each block. Without `uid` the reader finds the card itself."""
    quick = _Quick(reader, args)
    data = b"".join(map(quick.read, range(args.block, args.block + args.count)))
    return QuickData(uid=quick.uid, data=hide_keys(args.block, data))


@command("write")
def mifare_quick_write(reader: Compro, args: QuickWrite) -> QuickWritten:
    """Like `mifare_write`, and with the same guards. Without `uid` the reader finds the card itself."""
    quick = _Quick(reader, args)
    outcome = write_and_verify(
        quick.uid or "",
        args.block,
        args.data,
        unit=layout.BLOCK_SIZE,
        write=quick.write,
        read_back=lambda block, _: None if layout.is_trailer(block) else quick.read(block),
    )
    return QuickWritten(uid=quick.uid, written=outcome.written, verified=outcome.verified)


class Atr(CardResult):
    atr: Hex = Field(description="The card's answer to the reset.")


@command("read", repeatable=True)
def cpu_reset(reader: Compro, args: CardArgs) -> Atr:
    """Reset a type A card that has a processor. In a sequence, APDUs can follow."""
    card = reader.open_type_a(args.uid)
    atr = reader.request(Op.CPU_RESET)
    reader.session.takes_apdus = True
    return Atr(uid=card.uid, atr=atr)


class Fm12xxArgs(CardArgs):
    offset: int = Field(0, ge=0, lt=FM12XX_SIZE, description="The first byte.")

    def open(self, reader: Compro) -> Tag:
        card = reader.open_type_a(self.uid)
        if not int(card.sak or "0", 16) & SAK_CPU:
            raise TagError("this is no FM12xx card: it has no processor")
        return card


class Fm12xxRead(Fm12xxArgs):
    count: int = Field(ge=1, le=8192, description="How many bytes.")

    @model_validator(mode="after")
    def _fits_a_card(self) -> Self:
        if self.offset + self.count > FM12XX_SIZE:
            raise ValueError(f"count: the last byte is {FM12XX_SIZE - 1}")
        return self


class Fm12xxWrite(Fm12xxArgs):
    data: Annotated[bytes, Bytes(1, 8192)] = Field(description="The bytes to store.")

    @model_validator(mode="after")
    def _fits_a_card(self) -> Self:
        if self.offset + len(self.data) > FM12XX_SIZE:
            raise ValueError(f"data: runs past byte {FM12XX_SIZE - 1}")
        return self


def _read_fm12xx(reader: Compro, card: Tag, offset: int, count: int) -> bytes:
    return sized(reader.ask_card(card, Op.FM12XX_READ, OFFSET_AND_LENGTH.pack(offset, count)), count)


@command("read", repeatable=True)
def fm12xx_read(reader: Compro, args: Fm12xxRead) -> CardData:
    """Read bytes from a Fudan FM12xx card."""
    card = args.open(reader)
    pieces = spans(args.offset, args.count, FM12XX_BYTES_AT_ONCE)
    return CardData(uid=card.uid, data=b"".join(_read_fm12xx(reader, card, *piece) for piece in pieces))


@command("write")
def fm12xx_write(reader: Compro, args: Fm12xxWrite) -> Written:
    """Write bytes to a Fudan FM12xx card and read them back. `written` counts bytes."""
    card = args.open(reader)

    def write(offset: int, data: bytes) -> None:
        reader.ask_card(card, Op.FM12XX_WRITE, OFFSET_AND_LENGTH.pack(offset, len(data)) + data)

    return write_and_verify(
        card.uid,
        args.offset,
        args.data,
        unit=1,
        most=FM12XX_BYTES_AT_ONCE,
        write=write,
        read_back=lambda offset, data: _read_fm12xx(reader, card, offset, len(data)),
    )


class FelicaRequest(CardArgs):
    system_code: Annotated[bytes, Bytes(2)] = Field(
        default_factory=lambda: ANY_FELICA_SYSTEM, description="The system to look for; by default FFFF, any."
    )


class FelicaCard(CardResult):
    pmm: Hex = Field(description="The manufacturer's parameters.")


@command("read", repeatable=True)
def felica_request(reader: Compro, args: FelicaRequest) -> FelicaCard:
    """Find a FeliCa card. Its uid is the IDm. In a sequence, APDUs can follow."""
    card = select_card(reader, lambda: reader.locate(lambda: reader.poll_felica(args.system_code), args.uid), args.uid)
    reader.session.takes_apdus = True
    return FelicaCard(uid=card.uid, pmm=reader.session.notes["pmm", card.uid])


class Custom(CardArgs):
    code: Annotated[bytes, Bytes(1)] = Field(description="The command code, from the tag's data sheet.")
    data: Annotated[bytes, Bytes(0, 240)] = Field(default_factory=bytes, description="What follows the uid.")


@command("raw")
def iso15693_custom(reader: Compro, args: Custom) -> CardData:
    """Send one of a manufacturer's own commands to an ISO 15693 tag. The driver addresses it."""
    target = find_target(reader, args.uid)
    with only_looking():
        reader.turn_to(target.hex)
    with no_way_back():
        response = reader.request(Op.CUSTOM_15693, args.code + bytes([target.manufacturer]) + target.uid + args.data)
    return CardData(uid=target.hex, data=response)
