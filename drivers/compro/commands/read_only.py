"""The settings of read-only mode, in which the reader reports by itself."""

from typing import Annotated

from pydantic import Field, field_validator

from drivers.commands.declaration import Args, Done, command
from drivers.compro.codes import Op
from drivers.compro.driver import Compro
from drivers.compro.report_format import EXTRAS, FORMAT, Extras, Format, decode
from drivers.compro.station import failure
from drivers.values import Bytes, Model


class NewFormat(Format):
    key: Annotated[bytes, Bytes(6, secret=True)] | None = Field(
        None, description="The key for `block`. An NTAG's password is its first four bytes."
    )


@command("read", repeatable=True, confidential=True)
def get_read_only_format(reader: Compro, args: Args) -> Format:
    """Read what the reader reports in read-only mode, and in which notation. The stored key is left out."""
    return Format(**decode(FORMAT, reader.read_format()))


@command("configure", repeatable=True, confidential=True)
def set_read_only_format(reader: Compro, args: NewFormat) -> Done:
    """Store what the reader reports in read-only mode, and in which notation. What is left out stays."""
    reader.store_format(dict(args), args.key)
    return Done()


@command("read", repeatable=True)
def get_read_only_extras(reader: Compro, args: Args) -> Extras:
    """Read what the reader adds to each report in read-only mode."""
    return Extras(**decode(EXTRAS, reader.read_extras()))


@command("configure", repeatable=True)
def set_read_only_extras(reader: Compro, args: Extras) -> Done:
    """Store what the reader adds to each report in read-only mode. What is left out stays."""
    reader.store_extras(dict(args))
    return Done()


class Order(Model):
    order: list[int] = Field(description="For each byte of a report, its place in the original, from 0.")


class NewOrder(Args, Order):
    @field_validator("order")
    @classmethod
    def _loses_no_byte(cls, order: list[int]) -> list[int]:
        if not 1 <= len(order) <= 16 or sorted(order) != list(range(len(order))):
            raise ValueError("must name each of up to 16 places once, such as [3, 2, 1, 0]")
        return order


@command("read", repeatable=True)
def get_read_only_order(reader: Compro, args: Args) -> Order:
    """Read how the reader rearranges the bytes of each report in read-only mode."""
    return Order(order=reader.read_order())


@command("configure", repeatable=True)
def set_read_only_order(reader: Compro, args: NewOrder) -> Done:
    """Store how the reader rearranges the bytes of each report in read-only mode."""
    reader.store_order(args.order)
    return Done()


class Mode(Model):
    on: bool = Field(description="True for read-only mode, false for read-write mode.")


class NewMode(Args, Mode):
    save: bool = Field(False, description="Also make it the mode that the reader starts in.")


@command("read", repeatable=True)
def get_read_only_mode(reader: Compro, args: Args) -> Mode:
    """Tell whether the reader is in read-only mode just now. In auto mode it leaves that for each command."""
    body = reader.exchange(Op.GET_MODE).body
    # The manual's reply has the mode in place of the status.
    if body not in (b"\0", b"\1", b"\0\0", b"\0\1"):
        raise failure(Op.GET_MODE, body[0])
    return Mode(on=bool(body[-1]))


@command("configure", repeatable=True)
def set_read_only_mode(reader: Compro, args: NewMode) -> Done:
    """Switch read-only mode on or off. The next scan switches back to what `mode` needs, without saving."""
    reader.set_mode(args.on, args.save)
    return Done()
