"""Reading and writing MIFARE Classic blocks."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import groupby
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from drivers.cards import mifare_layout as layout
from drivers.cards.finding import select_card
from drivers.cards.iso14443 import TypeACards
from drivers.cards.writing import Written, write_and_verify
from drivers.commands.declaration import CardArgs, CardData, command
from drivers.errors import InvalidRequest, sized
from drivers.tag import Tag
from drivers.values import Bytes

Block = Annotated[int, Field(ge=0, le=255, description="The absolute block number.")]
Key = Annotated[bytes, Bytes(6, secret=True)]
KeyType = Annotated[
    Literal["A", "B"],
    BeforeValidator(lambda value: value.upper() if isinstance(value, str) else value),
    Field(description="Which of the sector's two keys it is."),
]


@dataclass(frozen=True)
class Access:
    """A card and the key for it. `key` is empty where the reader is to use the one that it stores."""

    card: Tag
    key: bytes
    key_type: KeyType

    @property
    def auth_code(self) -> int:
        return 0x60 if self.key_type == "A" else 0x61


class MifareCards(TypeACards):
    """Each primitive authenticates for itself, and selects the card again if a failure dropped it."""

    stores_keys: ClassVar[bool] = False

    @abstractmethod
    def mifare_read_blocks(self, access: Access, block: int, count: int) -> bytes:
        """The blocks all lie in one sector."""

    @abstractmethod
    def mifare_write_block(self, access: Access, block: int, data: bytes) -> None: ...


class Keyed(CardArgs):
    block: Block
    key: Key | None = Field(None, description="The sector's key. Left out, an rd300 uses its stored key.")
    key_type: KeyType = "A"

    def open(self, reader: MifareCards) -> Access:
        if self.key is None and not reader.stores_keys:
            raise InvalidRequest("key: is required, because this reader stores no keys")
        return Access(select_card(reader, reader.select_type_a, self.uid), self.key or b"", self.key_type)


class MifareRead(Keyed):
    count: int = Field(1, ge=1, le=256, description="How many blocks.")

    @model_validator(mode="after")
    def _fits_a_card(self) -> Self:
        if self.block + self.count > 256:
            raise ValueError("count: the last block of the largest card is 255")
        return self


class MifareWrite(Keyed):
    """Every spelling of a block write derives from this, and so has its guards."""

    data: Annotated[bytes, Bytes(16, 4096, step=16)] = Field(description="Whole blocks.")

    def blocks(self) -> dict[int, bytes]:
        starts = range(0, len(self.data), layout.BLOCK_SIZE)
        return {self.block + n: self.data[at : at + layout.BLOCK_SIZE] for n, at in enumerate(starts)}

    @model_validator(mode="after")
    def _harms_no_sector(self) -> Self:
        for block, data in self.blocks().items():
            if block > 255:
                raise ValueError("data: runs past block 255, the last of the largest card")
            if layout.is_trailer(block) and not layout.access_bits_agree(data):
                raise ValueError(
                    f"data: the access bits (bytes 6 to 8) for trailer block {block} contradict their "
                    "inverted copy, which would block the sector for good; the factory setting is FF0780"
                )
        return self

    def irreversible_because(self) -> str | None:
        for block in self.blocks():
            if block == 0:
                return "writing block 0"
            if layout.is_trailer(block):
                return f"writing the sector trailer in block {block}"
        return None


def read_block(reader: MifareCards, access: Access, block: int) -> bytes:
    return sized(reader.mifare_read_blocks(access, block, 1), layout.BLOCK_SIZE)


def hide_keys(block: int, data: bytes) -> bytes:
    """A card may reveal key B in a trailer. No key goes into a reply."""
    pieces = (data[at : at + layout.BLOCK_SIZE] for at in range(0, len(data), layout.BLOCK_SIZE))
    return b"".join(
        layout.without_keys(piece) if layout.is_trailer(number) else piece for number, piece in enumerate(pieces, block)
    )


@command("read", repeatable=True, confidential=True)
def mifare_read(reader: MifareCards, args: MifareRead) -> CardData:
    """Read MIFARE Classic blocks, across sectors if they share the key. A trailer's keys read as zeros."""
    access = args.open(reader)
    data = b""
    for _, in_sector in groupby(range(args.block, args.block + args.count), layout.sector_of):
        blocks = list(in_sector)
        data += sized(reader.mifare_read_blocks(access, blocks[0], len(blocks)), len(blocks) * layout.BLOCK_SIZE)
    return CardData(uid=access.card.uid, data=hide_keys(args.block, data))


@command("write", confidential=True)
def mifare_write(reader: MifareCards, args: MifareWrite) -> Written:
    """Write MIFARE Classic blocks and read them back.

    Block 0 and sector trailers also need `irreversible`, and a trailer with inconsistent access bits is
    refused.
    """
    access = args.open(reader)
    return write_and_verify(
        access.card.uid,
        args.block,
        args.data,
        unit=layout.BLOCK_SIZE,
        write=lambda block, data: reader.mifare_write_block(access, block, data),
        # A trailer's keys can't be read, and the key in hand may just have been replaced.
        read_back=lambda block, _: None if layout.is_trailer(block) else read_block(reader, access, block),
    )
