"""ISO 15693 tags: finding one, and its memory."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, Self

from pydantic import Field, model_validator

from drivers.cards.finding import choose
from drivers.cards.writing import Written, write_and_verify
from drivers.commands.declaration import CardArgs, CardData, CardResult, command
from drivers.contract import Driver, Session
from drivers.errors import BadReply, CardError, only_looking, sized
from drivers.tag import Tag
from drivers.values import Bytes, Hex, to_hex

BLOCK_SIZE = 4
HIGH_RATE, ADDRESSED, OPTION = 0x02, 0x20, 0x40
NXP, TEXAS_INSTRUMENTS = 0x04, 0x07


class Code(IntEnum):
    """The standard's command codes."""

    INVENTORY = 0x01
    STAY_QUIET = 0x02
    READ = 0x20
    WRITE = 0x21
    LOCK = 0x22
    READ_MULTIPLE = 0x23
    SELECT = 0x25
    RESET_TO_READY = 0x26
    WRITE_AFI = 0x27
    LOCK_AFI = 0x28
    WRITE_DSFID = 0x29
    LOCK_DSFID = 0x2A
    SYSTEM_INFO = 0x2B
    SECURITY = 0x2C


WRITES = frozenset({Code.WRITE, Code.LOCK, Code.WRITE_AFI, Code.LOCK_AFI, Code.WRITE_DSFID, Code.LOCK_DSFID})


@dataclass(frozen=True)
class Target:
    """The tag that a request is for. `uid` starts with E0."""

    uid: bytes
    addressed: bool = True

    @property
    def hex(self) -> str:
        return to_hex(self.uid)

    @property
    def manufacturer(self) -> int:
        return self.uid[1]

    @property
    def address(self) -> bytes:
        """The uid as a request carries it, or nothing for a plain request."""
        return self.uid[::-1] if self.addressed else b""

    def flags(self, code: int) -> int:
        # Texas Instruments tags write and lock only with the option flag.
        option = OPTION if code in WRITES and self.manufacturer == TEXAS_INSTRUMENTS else 0
        return HIGH_RATE | option | (ADDRESSED if self.addressed else 0)


class Iso15693Cards(Driver):
    """Tags are found with `scan("iso15693")`. A reader that has only addressed forms always uses them."""

    @abstractmethod
    def iso15693_read_blocks(self, target: Target, block: int, count: int) -> bytes: ...

    @abstractmethod
    def iso15693_write_block(self, target: Target, block: int, data: bytes) -> None: ...

    @abstractmethod
    def iso15693_system_info(self, target: Target) -> bytes:
        """The tag's answer from the info flags on, without the response flags."""


class TagArgs(CardArgs):
    addressed: bool = Field(True, description="False sends the plain form; the tag must then be alone.")

    def open(self, reader: Iso15693Cards) -> Target:
        return find_target(reader, self.uid, self.addressed)


def find_target(reader: Iso15693Cards, uid: bytes | None, addressed: bool = True) -> Target:
    reader.session = Session()
    with only_looking():
        tags = reader.scan("iso15693")
        if not addressed:
            # Every tag in the field obeys a plain request.
            choose(tags, None)
        elif uid is not None and len(uid) == 8 and all(tag.uid_bytes != uid for tag in tags):
            # A quiet tag, or one that a single-tag inventory passed over, still answers to its address.
            with suppress(CardError):
                reader.iso15693_read_blocks(Target(uid), 0, 1)
                return Target(uid)
        return Target(choose(tags, uid).uid_bytes, addressed)


class BlockArgs(TagArgs):
    block: int = Field(ge=0, le=255, description="The first block.")


class Blocks(BlockArgs):
    count: int = Field(1, ge=1, le=256, description="How many blocks.")

    @model_validator(mode="after")
    def _fits_a_tag(self) -> Self:
        if self.block + self.count > 256:
            raise ValueError("count: the last block is 255")
        return self


class BlockData(BlockArgs):
    data: Annotated[bytes, Bytes(4, 1024, step=4)] = Field(description="Whole blocks.")

    @model_validator(mode="after")
    def _fits_a_tag(self) -> Self:
        if self.block + len(self.data) // BLOCK_SIZE > 256:
            raise ValueError("data: runs past block 255")
        return self


class SystemInfo(CardResult):
    dsfid: Hex | None = None
    afi: Hex | None = None
    blocks: int | None = None
    block_size: int | None = None
    ic_reference: Hex | None = None

    @classmethod
    def parse(cls, answer: bytes) -> "SystemInfo":
        """The low four info flags say which of the fields after the uid are there."""
        present = answer[0] if answer else 0
        fields, at = [], 9
        for bit, size in enumerate((1, 1, 2, 1)):
            size *= present >> bit & 1
            fields.append(answer[at : at + size] or None)
            at += size
        if len(answer) < at:
            raise BadReply("the tag's system information is cut short")
        dsfid, afi, memory, ic_reference = fields
        return cls(
            uid=to_hex(answer[8:0:-1]),
            dsfid=dsfid,
            afi=afi,
            blocks=memory[0] + 1 if memory else None,
            block_size=(memory[1] & 0x1F) + 1 if memory else None,
            ic_reference=ic_reference,
        )


def read_blocks(reader: Iso15693Cards, target: Target, block: int, count: int) -> bytes:
    return sized(reader.iso15693_read_blocks(target, block, count), count * BLOCK_SIZE)


def write_blocks(reader: Iso15693Cards, target: Target, block: int, data: bytes) -> Written:
    return write_and_verify(
        target.hex,
        block,
        data,
        unit=BLOCK_SIZE,
        write=lambda number, piece: reader.iso15693_write_block(target, number, piece),
        read_back=lambda number, _: read_blocks(reader, target, number, 1),
    )


@command("read", repeatable=True)
def iso15693_read(reader: Iso15693Cards, args: Blocks) -> CardData:
    """Read four-byte blocks of an ISO 15693 tag."""
    target = args.open(reader)
    return CardData(uid=target.hex, data=read_blocks(reader, target, args.block, args.count))


@command("write")
def iso15693_write(reader: Iso15693Cards, args: BlockData) -> Written:
    """Write four-byte blocks of an ISO 15693 tag and read them back."""
    return write_blocks(reader, args.open(reader), args.block, args.data)


@command("read", repeatable=True)
def iso15693_info(reader: Iso15693Cards, args: TagArgs) -> SystemInfo:
    """Read an ISO 15693 tag's system information: its size, AFI, DSFID and chip."""
    return SystemInfo.parse(reader.iso15693_system_info(args.open(reader)))


class Iso15693OneSlot(Iso15693Cards):
    @abstractmethod
    def iso15693_one_slot(self) -> list[Tag]: ...


@command("read", repeatable=True)
def iso15693_inventory_single(reader: Iso15693OneSlot, args: CardArgs) -> Tag:
    """Find one ISO 15693 tag without anticollision. The tag must be alone; `inventory` lists several."""
    return choose(reader.iso15693_one_slot(), args.uid)
