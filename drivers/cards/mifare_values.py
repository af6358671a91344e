"""MIFARE Classic value blocks. These hold money: every answer is either certain or `outcome_unknown`."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.cards import mifare_layout as layout
from drivers.cards.mifare import Access, Block, Keyed, MifareCards, read_block
from drivers.commands.declaration import CardResult, command
from drivers.errors import CardError, NoTag, OutcomeUnknown, ReaderError, RfidError, TagError, WrongTag, only_looking

LOWEST, HIGHEST = -(2**31), 2**31 - 1


class MifareValueBlocks(MifareCards):
    """Any reader of blocks can read and format values. Override these where it has commands for it."""

    def mifare_get_value(self, access: Access, block: int) -> int:
        value = layout.decode_value(read_block(self, access, block))
        if value is None:
            raise TagError(f"block {block} is not a value block; format it with mifare_value_init")
        return value

    def mifare_set_value(self, access: Access, block: int, value: int) -> None:
        self.mifare_write_block(access, block, layout.encode_value(value, block))

    def mifare_copy_value(self, access: Access, block: int, to: int) -> None:
        self.mifare_set_value(access, to, self.mifare_get_value(access, block))


class MifarePurse(MifareValueBlocks):
    """The card's own increment and decrement. Reading, adding and writing would be no substitute."""

    @abstractmethod
    def mifare_increment(self, access: Access, block: int, amount: int) -> None: ...

    @abstractmethod
    def mifare_decrement(self, access: Access, block: int, amount: int) -> None: ...


def _can_hold_a_value(block: int) -> int:
    if block == 0 or layout.is_trailer(block):
        raise ValueError("block 0 and sector trailers can't hold a value")
    return block


ValueBlock = Annotated[Block, AfterValidator(_can_hold_a_value)]


class ValueArgs(Keyed):
    block: ValueBlock


class ValueInit(ValueArgs):
    amount: int = Field(ge=LOWEST, le=HIGHEST, description="The starting value.")


class ValueChange(ValueArgs):
    amount: int = Field(ge=1, le=HIGHEST, description="How much.")


class ValueCopy(ValueArgs):
    to: ValueBlock = Field(description="The block to overwrite, in the same sector.")

    @model_validator(mode="after")
    def _in_one_sector(self) -> Self:
        if layout.sector_of(self.to) != layout.sector_of(self.block):
            raise ValueError("to: must lie in the same sector as `block`")
        return self


class Value(CardResult):
    value: int


class NewValue(Value):
    verified: bool = Field(description="Whether the value could be read back.")


def _value_if_readable(reader: MifareValueBlocks, access: Access, block: int) -> int | None:
    try:
        return reader.mifare_get_value(access, block)
    except RfidError:
        return None


def _confirm(reader: MifareValueBlocks, access: Access, block: int, expected: int) -> NewValue:
    """The card acknowledged the change, so a failure to read it back is no failure of the command."""
    stored = _value_if_readable(reader, access, block)
    if stored not in (None, expected):
        raise OutcomeUnknown.after(TagError(f"the card holds {stored} where {expected} was expected"))
    return NewValue(uid=access.card.uid, value=expected, verified=stored is not None)


def _store(send: Callable[[], None]) -> None:
    try:
        send()
    except (NoTag, WrongTag) as error:
        raise OutcomeUnknown.after(NoTag("the card left during the write", status=error.status)) from error


def _change(reader: MifarePurse, args: ValueChange, sign: int, send: Callable[[Access, int, int], None]) -> NewValue:
    access = args.open(reader)
    with only_looking():
        before = reader.mifare_get_value(access, args.block)
    after = before + sign * args.amount
    if not LOWEST <= after <= HIGHEST:
        raise TagError(f"the value {before} would overflow; use a smaller amount")
    try:
        send(access, args.block, args.amount)
    except (CardError, ReaderError) as error:
        # A card at the edge of the field can commit the change and then fail to say so.
        stored = _value_if_readable(reader, access, args.block)
        if stored == before:
            raise
        if stored != after:
            raise OutcomeUnknown.after(error) from error
    return _confirm(reader, access, args.block, after)


@command("read", repeatable=True, confidential=True)
def mifare_value_read(reader: MifareValueBlocks, args: ValueArgs) -> Value:
    """Read a value block."""
    access = args.open(reader)
    return Value(uid=access.card.uid, value=reader.mifare_get_value(access, args.block))


@command("write", confidential=True)
def mifare_value_init(reader: MifareValueBlocks, args: ValueInit) -> NewValue:
    """Format a block as a value block that holds `amount`."""
    access = args.open(reader)
    _store(lambda: reader.mifare_set_value(access, args.block, args.amount))
    return _confirm(reader, access, args.block, args.amount)


@command("write", confidential=True)
def mifare_value_increment(reader: MifarePurse, args: ValueChange) -> NewValue:
    """Add to a value block."""
    return _change(reader, args, +1, reader.mifare_increment)


@command("write", confidential=True)
def mifare_value_decrement(reader: MifarePurse, args: ValueChange) -> NewValue:
    """Subtract from a value block. The value is signed, so it can fall below zero."""
    return _change(reader, args, -1, reader.mifare_decrement)


@command("write", confidential=True)
def mifare_value_copy(reader: MifareValueBlocks, args: ValueCopy) -> NewValue:
    """Copy the value in `block` to the block `to`."""
    access = args.open(reader)
    with only_looking():
        value = reader.mifare_get_value(access, args.block)
    _store(lambda: reader.mifare_copy_value(access, args.block, args.to))
    return _confirm(reader, access, args.to, value)
